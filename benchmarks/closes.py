"""The command line on synthetic books. Each benchmark works in an empty folder and yields rows of the table."""

import time
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks import books
from benchmarks.measuring import Run, at_most, ifrs17, python
from benchmarks.what_ifs import what_if
from ifrs17_pipeline.intake.stamps import SETTLED_SECONDS

GROUPS, SEGMENTS, CLOSES = 10_000, 200, 120
REESTIMATED_GROUPS, REESTIMATED_CLOSES = 200, 29
ONE_PASS = """
import sys, duckdb
duckdb.execute('''
    SELECT group_id, sum(amount * pow(1.04, (valuation_date - period_end) / 365.25))
    FROM read_parquet(?) GROUP BY group_id
''', [sys.argv[1]]).fetchall()
"""


def gma(folder: Path, scale: float) -> Iterator[str]:
    """One close under the general model with OCI, beside one DuckDB pass and beside a tenth of itself."""
    groups, book = round(GROUPS * scale), folder / "full"
    books.write_gma_book(book, groups)
    books.write_gma_book(folder / "tenth", groups // 10)
    duckdb = python("-c", ONE_PASS, book / "inputs" / "projections" / "*.parquet", tries=3)
    _settle()
    full, tenth = ifrs17("run", book), ifrs17("run", folder / "tenth")
    books.correct_closing_curve(book)
    corrected, one_pass = ifrs17("run", book), f"One DuckDB pass: {duckdb}"
    work = f"GMA close of {groups:,} groups and {groups * books.ROWS_A_GROUP:,} rows, from files never seen"
    yield at_most(work, full, one_pass, full.seconds / duckdb.seconds, 10)
    yield at_most("The same after a corrected curve", corrected, one_pass, corrected.seconds / duckdb.seconds, 5)
    yield at_most("Its memory", full, "", max(full.gigabytes, corrected.gigabytes), 4, "GB")
    yield at_most("Its growth in time", full, f"A tenth: {tenth}", full.seconds / tenth.seconds, 11)
    yield at_most("Its growth in memory", full, f"A tenth: {tenth}", full.gigabytes / tenth.gigabytes, 3)


def history(folder: Path, scale: float) -> Iterator[str]:
    """Ten years of monthly closes of incurred claims: the last beside the third, an idle run and a what-if."""
    segments, young, old = round(SEGMENTS * scale), folder / "young", folder / "old"
    books.write_claims_book(young, segments, 2)
    books.write_claims_book(old, segments, CLOSES - 3)
    ifrs17("run", young)
    backfill = ifrs17("run", old)
    yield at_most(f"{CLOSES - 3} monthly closes of {segments} segments", backfill, "", backfill.seconds, 120, "s")
    third, last = _in_turns(
        lambda book, close: books.add_claims_month(book, segments, close), {young: 2, old: CLOSES - 3}
    )
    yield at_most(f"The {CLOSES}th monthly close", last, f"The 3rd: {third}", last.seconds / third.seconds, 1.3)
    idle, dagster = ifrs17("run", old, tries=3), python("-c", "import dagster", tries=3)
    yield at_most("A run with nothing to do", idle, f"`import dagster`: {dagster}", idle.seconds / dagster.seconds, 2)
    yield from what_if(old, CLOSES, last)


def estimates(folder: Path, scale: float) -> Iterator[str]:
    """A book with a whole new estimate each month: the same months of its first year and of its third."""
    groups, closed = round(REESTIMATED_GROUPS * scale), {folder / "young": 2, folder / "old": REESTIMATED_CLOSES - 3}
    for book, closes in closed.items():
        books.write_gma_book(book, groups)
        for close in range(2, closes):
            books.add_estimate(book, close)
        ifrs17("run", book)
    early, late = _in_turns(books.add_estimate, closed)
    work = f"A close of {groups} groups after {REESTIMATED_CLOSES - 2} monthly estimates"
    yield at_most(work, late, f"After 3: {early}", late.seconds / early.seconds, 1.3)


def _in_turns(add_month: Callable[[Path, int], None], closed: dict[Path, int]) -> list[Run]:
    """For each book, the middle time of its next three closes. They alternate, so a busy spell slows all alike."""
    runs: dict[Path, list[Run]] = {book: [] for book in closed}
    for step in range(3):
        for book, closes in closed.items():
            add_month(book, closes + step)
        _settle()
        for book in closed:
            runs[book].append(ifrs17("run", book))
    return [sorted(each, key=lambda run: run.seconds)[1] for each in runs.values()]


def _settle() -> None:
    """A file written just now is hashed again by the next run, as a month-old one is not."""
    time.sleep(SETTLED_SECONDS)


def demo(folder: Path, scale: float) -> Iterator[str]:
    """Writing the demo and closing its whole history."""
    run = ifrs17("demo", folder / "book")
    yield at_most("`ifrs17 demo`", run, "", run.seconds, 60, "s")


def startup(folder: Path, scale: float) -> Iterator[str]:
    """Help and a small query, beside importing DuckDB."""
    books.write_claims_book(folder / "book", segments=10, closes=2)
    ifrs17("run", folder / "book")
    duckdb = python("-c", "import duckdb", tries=5)
    sql = "SELECT line, sum(amount) FROM statements GROUP BY line"
    for work, arguments in {"`ifrs17 --help`": ["--help"], "A small `query`": ["query", folder / "book", sql]}.items():
        run = ifrs17(*arguments, tries=5)
        yield at_most(work, run, f"`import duckdb`: {duckdb}", run.seconds / duckdb.seconds, 4)
