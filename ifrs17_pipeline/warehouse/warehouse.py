"""The published closes. `manifest.json` names the version of each; the database is rebuilt to match it."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from datetime import UTC, date, datetime
from itertools import product
from pathlib import Path
from typing import Self

from filelock import FileLock, Timeout

from ifrs17_pipeline.problems import CloseError, InputError, Problem
from ifrs17_pipeline.warehouse import layout
from ifrs17_pipeline.warehouse.database import build_database, layout_hash
from ifrs17_pipeline.warehouse.draft import Draft, drafted
from ifrs17_pipeline.warehouse.files import PARTIAL_SUFFIX, file_hash, replacing
from ifrs17_pipeline.warehouse.lineage import CloseVersion
from ifrs17_pipeline.warehouse.manifest import Manifest, SignOff
from ifrs17_pipeline.warehouse.store import DamageError, Store, is_intact
from ifrs17_pipeline.warehouse.versions import read_version, write_version


class Warehouse:
    def __init__(self, book_root: Path) -> None:
        self.root, self.folder = book_root, layout.folder(book_root)
        self.database = self.folder / layout.DATABASE
        self.store = Store(self.folder)
        self._draft: Draft | None = None

    @classmethod
    def existing(cls, book_root: Path) -> Self:
        if not (warehouse := cls(book_root)).manifest().closes:
            raise InputError(Problem(f"{book_root} has no results yet.", "Close it first with `ifrs17 run`."))
        return warehouse

    def manifest(self) -> Manifest:
        return Manifest.read(self.folder)

    def version(self, day: date, version_id: str) -> CloseVersion:
        return read_version(self.folder, day, version_id)

    def published(self, day: date) -> CloseVersion | None:
        version_id = self.manifest().closes.get(day)
        return self.version(day, version_id) if version_id else None

    def intact_version(self, day: date, version_id: str) -> CloseVersion | None:
        """None if its record is damaged: a run makes it again."""
        try:
            return self.version(day, version_id)
        except DamageError:
            return None

    def all_published(self, after: date = date.min) -> dict[date, CloseVersion]:
        """The published closes whose records are intact."""
        closes = {day: version_id for day, version_id in self.manifest().closes.items() if day > after}
        return {day: version for day in closes if (version := self.intact_version(day, closes[day]))}

    def kept_path(self, sha256: str) -> Path:
        """Where a lock keeps an input or settings file."""
        return self.store.shared / "kept" / sha256

    def database_is_current(self) -> bool:
        """False if it is missing, from another release, behind the manifest, or was changed by hand."""
        manifest = self.manifest()
        as_planned = (manifest.layout_hash, manifest.left_to_book) == (layout_hash(), self._left_to_book(manifest))
        return as_planned and is_intact(self.database, manifest.database_hash)

    @contextmanager
    def exclusive(self, on_busy: Callable[[], None] = lambda: None) -> Iterator[None]:
        """Waits to be the only writer. The operating system frees the lock if its holder is killed."""
        self.folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.store.shared / "run.lock", thread_local=False)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            on_busy()
            lock.acquire(poll_interval=0.2)
        try:
            self._remove_partial_files()
            yield
        finally:
            lock.release()

    def undisturbed(self, on_busy: Callable[[], None]) -> AbstractContextManager[None]:
        """Keeps runs out while it is read. A read-only copy, such as an auditor's, has none to keep out."""
        return self.exclusive(on_busy) if os.access(self.store.shared, os.W_OK) else nullcontext()

    @contextmanager
    def drafting(self) -> Iterator[Draft]:
        """Starts the next database now, for whatever is published within the block."""
        with drafted(self.database) as self._draft:
            try:
                yield self._draft
            finally:
                self._draft = None

    def publish(
        self,
        versions: Sequence[CloseVersion],
        is_close: Callable[[date], bool],
        settled: Mapping[date, str] | None = None,
    ) -> dict[date, str]:
        """Makes these closes visible, all or none, and withdraws any open date that is no longer a close.

        `settled` names further versions to publish, which are stored already. It returns the version of each close.
        """
        with self._publishing() as before:
            candidates, locks = [self._book_closes(), before.closes], before.locks
            closes = {**(settled or {}), **{new.day: self._version_id(new, candidates) for new in versions}}
            if locked := [day for day in locks if closes.setdefault(day, before.closes[day]) != before.closes[day]]:
                raise CloseError(f"{locked[0]} was locked during the run, so nothing was published. Run it again.")
            others = {day: each for day, each in before.closes.items() if day not in closes and is_close(day)}
            closes |= {day: each for day, each in others.items() if self.intact_version(day, each)}
            after = before.publishing(closes, datetime.now(UTC))
            self._commit(before, after.model_copy(update={"left_to_book": self._left_to_book(after)}))
        return closes

    def _version_id(self, new: CloseVersion, published: Sequence[Mapping[date, str]]) -> str:
        """A version that says the same as one that is published takes its place, and is not stored."""
        for version_id in filter(None, (closes.get(new.day) for closes in published)):
            if (old := self.intact_version(new.day, version_id)) and old.says_the_same(new):
                return version_id
        return write_version(self.folder, new)

    def _book_closes(self) -> dict[date, str]:
        """For a what-if, what its book has published."""
        return {} if self.store.shared == self.folder else Manifest.read(self.store.shared).closes

    def _left_to_book(self, manifest: Manifest) -> list[date]:
        return [day for day, version in self._book_closes().items() if manifest.closes.get(day) == version]

    def sign(self, sign_off: SignOff) -> None:
        with self._publishing() as before:
            if any(before.closes.get(day) != version for day, version in sign_off.closes.items()):
                raise CloseError("The closes were restated meanwhile, so nothing was signed. Try again.")
            self._commit(before, before.model_copy(update={"sign_offs": [*before.sign_offs, sign_off]}))

    @contextmanager
    def _publishing(self) -> Iterator[Manifest]:
        self.folder.mkdir(parents=True, exist_ok=True)
        with FileLock(self.folder / "publish.lock"):
            yield self.manifest()

    def _commit(self, before: Manifest, after: Manifest) -> None:
        """The manifest goes first. If no database follows it, the old one is whole and its hash gives it away."""
        if after == before and self.database_is_current():
            return
        drafting = nullcontext(self._draft) if self._draft else self.drafting()
        with drafting as draft, replacing(self.database, durable=True) as scratch:
            if reusable := (draft.source_hash.result(), layout_hash()) == (before.database_hash, before.layout_hash):
                draft.path.replace(scratch)
            held = before.in_database.items() if reusable else ()
            load = [self.version(*item) for item in after.in_database.items() if item not in held]
            build_database(scratch, load, after, self.store)
            hashes = {"database_hash": file_hash(scratch), "layout_hash": layout_hash()}
            after.model_copy(update=hashes).write(self.folder)
            # An analyst's unfinished write must not be replayed onto the new file.
            self.database.with_suffix(".duckdb.wal").unlink(missing_ok=True)

    def _remove_partial_files(self) -> None:
        places = ("", "kept/", "objects/*/", "results/*/", "closes/*/")
        for folder, place in product({self.folder, self.store.shared}, places):
            for path in folder.glob(f"{place}*{PARTIAL_SUFFIX}*"):
                if not path.is_dir():
                    path.unlink(missing_ok=True)
