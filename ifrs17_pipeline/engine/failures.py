"""Any failure as a short message and an exit status."""

import re
from collections.abc import Iterator

from ifrs17_pipeline.problems import CloseError, InputError

# How the operating systems, DuckDB and SQLite each say it.
DISK_FULL = re.compile(r"no space left|not enough space|disk is full|quota exceeded|file too large", re.IGNORECASE)
DISK_FAULT = re.compile(r"disk I/O error|unable to open database file", re.IGNORECASE)
UNHARMED = "Published closes are unharmed."


def explained(error: BaseException) -> tuple[str, int]:
    chain = list(_causes(error))
    for each in chain:
        if isinstance(each, InputError):
            return str(each), 2
        if isinstance(each, CloseError):
            return str(each), 2 if each.blames_input else 1
    if any(DISK_FULL.search(str(each)) for each in chain):
        return f"The disk is full. {UNHARMED} Free some space (`ifrs17 clean` may help) and try again.", 1
    if any(DISK_FAULT.search(str(each)) for each in chain):
        return f"The run history cannot be written: the disk is full, read-only or failing. {UNHARMED}", 1
    if isinstance(error, OSError):
        return str(error), 1
    first_line = "".join(str(error).strip().splitlines()[:1])[:300]
    return f"Unexpected {type(error).__name__}: {first_line}\nSet IFRS17_TRACEBACK=1 to see where, and report it.", 1


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    seen = set()
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        yield error
        error = error.__cause__ or (None if error.__suppress_context__ else error.__context__)
