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
from ifrs17_pipeline.warehouse.database.definitions import layout_hash
from ifrs17_pipeline.warehouse.database.file import DatabaseFile
from ifrs17_pipeline.warehouse.database.loading import build_database
from ifrs17_pipeline.warehouse.files import PARTIAL_SUFFIX, flush_all
from ifrs17_pipeline.warehouse.lineage import CloseVersion
from ifrs17_pipeline.warehouse.manifest import Manifest, SignOff
from ifrs17_pipeline.warehouse.store import Store
from ifrs17_pipeline.warehouse.versions import intact_version, read_version, version_path, write_version


class Warehouse:
    def __init__(self, book_root: Path) -> None:
        self.root, self.folder = book_root, layout.folder(book_root)
        self.database = self.folder / layout.DATABASE
        self.store = Store(self.folder)
        self.file = DatabaseFile(self.folder)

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
        return intact_version(self.folder, day, version_id)

    def all_published(self, after: date = date.min) -> dict[date, CloseVersion]:
        """The published closes whose records are intact."""
        closes = {day: version_id for day, version_id in self.manifest().closes.items() if day > after}
        return {day: version for day in closes if (version := self.intact_version(day, closes[day]))}

    def kept_path(self, sha256: str) -> Path:
        return layout.kept_path(self.folder, sha256)

    def database_is_current(self) -> bool:
        """False if it is missing, from another release, behind the manifest, or was changed by hand."""
        manifest = self.manifest()
        as_planned = (manifest.layout_hash, manifest.left_to_book) == (layout_hash(), self._left_to_book(manifest))
        return as_planned and self.file.has_hash(manifest.database_hash)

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
        changed = [day for day in {*before.closes, *after.closes} if before.closes.get(day) != after.closes.get(day)]
        self._flush({day: after.closes[day] for day in changed if day in after.in_database})
        is_reusable = before.layout_hash == layout_hash() and self._mostly_stands(before, after, changed)
        with self.file.drafting(before.database_hash if is_reusable else None) as draft:
            build_database(draft.path, after, self.store)
            after.model_copy(update={"database_hash": draft.seal(), "layout_hash": layout_hash()}).write(self.folder)
            self.file.replace(draft, len(after.in_database), len(changed))

    def _flush(self, versions: Mapping[date, str]) -> None:
        """Makes versions survive a power cut, before the manifest names them."""
        tables = {piece for each in versions.items() for piece in self.version(*each).object_hashes}
        records = [version_path(self.folder, *each) for each in versions.items()]
        flush_all([*map(self.store.path, tables), *records], self.store.shared)

    def _mostly_stands(self, before: Manifest, after: Manifest, changed: Sequence[date]) -> bool:
        """If much of the database is outdated, it is quicker to write a new one than to copy it and delete that."""
        outdated: set[str] = set()
        for day in changed:
            if day in before.in_database and (old := self.intact_version(day, before.closes[day])):
                new = self.version(day, after.closes[day]).object_hashes if day in after.in_database else set()
                outdated |= old.object_hashes - new
        return 4 * sum(map(_size, map(self.store.path, outdated))) < _size(self.database)

    def _remove_partial_files(self) -> None:
        places = ("", "kept/", "objects/*/", "results/*/", "ingested/", "ingested/*/", "closes/*/")
        for folder, place in product({self.folder, self.store.shared}, places):
            for path in folder.glob(f"{place}*{PARTIAL_SUFFIX}*"):
                if not path.is_dir():
                    path.unlink(missing_ok=True)


def _size(path: Path) -> int:
    return path.stat().st_size if path.is_file() else 0
