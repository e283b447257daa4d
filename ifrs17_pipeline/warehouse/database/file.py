"""Replaces the database file whole, so that a reader is never blocked and never sees part of a run.

The next file starts as a copy of the last. Copying a long history would take longer than closing a month, so a large
database leaves the file that it replaced as a spare. The next run brings that up to date, if no one still has it open.
"""

import os
import shutil
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ifrs17_pipeline.intake.stamps import stamp
from ifrs17_pipeline.warehouse import layout
from ifrs17_pipeline.warehouse.caches.notes import read_note, write_note
from ifrs17_pipeline.warehouse.database.blocks import PREFIX, Blocks, blocks_of, hash_of
from ifrs17_pipeline.warehouse.files import flush, flush_folder, replacing, scratch_beside
from ifrs17_pipeline.warehouse.store import is_intact

NOTE, SPARE = "database.jsonl", "database.spare"
SPARED_BYTES = 50_000_000
"""A smaller file is copied in no time."""
SPARED_CLOSES = 3
"""A book with no more closes than this needs no spare, and a spare that is further behind is not worth updating."""


class DatabaseFile:
    def __init__(self, folder: Path) -> None:
        self.path, self._spare, self._note = folder / layout.DATABASE, folder / SPARE, folder / NOTE

    def has_hash(self, expected: str, trusting: bool = True) -> bool:
        """It trusts the file's stamp, unless asked not to. Format 1 recorded the SHA-256 of the whole file."""
        if not expected.startswith(PREFIX):
            return is_intact(self.path, expected)
        return (blocks := self._blocks(trusting)) is not None and hash_of(blocks) == expected

    @contextmanager
    def drafting(self, like: str | None) -> Iterator["Draft"]:
        """The next file: a database of this warehouse if the present one has the hash `like`, and otherwise none."""
        path = scratch_beside(self.path)
        try:
            blocks = self._blocks() if like else None
            is_sound = blocks is not None and hash_of(blocks) == like
            note = read_note(self._note) if is_sound else {}
            draft = Draft(path, note.get("present"))
            draft.blocks = self._take_spare(note, path) or self._copy(note.get("present"), path)
            yield draft
        finally:
            path.unlink(missing_ok=True)

    def replace(self, draft: "Draft", closes: int, changed: int) -> None:
        """Puts a sealed draft in place. It holds so many closes, of which so many are not the present file's."""
        is_large = sys.platform == "linux" and closes > SPARED_CLOSES and draft.path.stat().st_size > SPARED_BYTES
        self._spare.unlink(missing_ok=True)
        if is_large and changed <= SPARED_CLOSES and draft.replaces:
            with suppress(OSError):
                os.link(self.path, self._spare)
        # An analyst's unfinished write must not be replayed onto the new file.
        self.path.with_suffix(".duckdb.wal").unlink(missing_ok=True)
        written = stamp(draft.path)
        draft.path.replace(self.path)
        flush_folder(self.path.parent)
        note = {"present": _renamed(self.path, {"stamp": written, "blocks": draft.blocks})}
        if self._spare.exists():
            note["spare"] = _renamed(self._spare, draft.replaces)
        elif is_large:
            # A full disk is no reason to fail a run that has published.
            with suppress(OSError):
                with replacing(self._spare, durable=True) as scratch:
                    blocks = self._copy(note["present"], scratch)
                note["spare"] = {"stamp": stamp(self._spare), "blocks": blocks} if blocks else None
        write_note(self._note, note)

    def _blocks(self, trusting: bool = True) -> Blocks | None:
        if not self.path.is_file():
            return None
        found, noted = stamp(self.path), read_note(self._note).get("present") or {}
        if trusting and noted.get("stamp") == found:
            return list(noted["blocks"])
        blocks = blocks_of(self.path)
        if (present := {"stamp": found, "blocks": blocks}) != noted:
            write_note(self._note, {"present": present})
        return blocks

    def _take_spare(self, note: dict[str, Any], target: Path) -> Blocks | None:
        spare = note.get("spare")
        if not spare or spare["stamp"] != stamp(self._spare) or not _is_unused(self._spare):
            self._spare.unlink(missing_ok=True)
            return None
        self._spare.replace(target)
        return list(spare["blocks"])

    def _copy(self, present: dict[str, Any] | None, target: Path) -> Blocks | None:
        if present:
            shutil.copyfile(self.path, target)
            if stamp(self.path) == present["stamp"]:
                return list(present["blocks"])
            target.unlink()
        return None


class Draft:
    def __init__(self, path: Path, replaces: dict[str, Any] | None) -> None:
        self.path, self.replaces = path, replaces
        self.blocks: Blocks | None = None

    def seal(self) -> str:
        """Call it once the file is written. It returns the file's hash."""
        flush(self.path)
        self.blocks = blocks_of(self.path, self.blocks)
        return hash_of(self.blocks)


def _renamed(path: Path, noted: dict[str, Any] | None) -> dict[str, Any] | None:
    """A file's note with its stamp after a rename, which alters only the time of its last change."""
    found = stamp(path)
    return noted | {"stamp": found} if noted and noted["stamp"][:3] == found[:3] else None


def _is_unused(path: Path) -> bool:
    """Whether no program, this one included, has the file open or knows it by another name. Only Linux can tell."""
    if sys.platform != "linux":
        return False
    import fcntl

    try:
        with path.open("rb+") as file:
            # If someone opens it during the lease, the signal for that would otherwise end this process.
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_WRLCK)
            return os.fstat(file.fileno()).st_nlink == 1
    except OSError:
        return False
