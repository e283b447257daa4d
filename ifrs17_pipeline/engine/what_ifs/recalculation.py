"""A what-if that exists only in memory: a published close, calculated again with some settings or inputs changed."""

import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from functools import cached_property, partial
from itertools import chain, takewhile
from pathlib import Path
from typing import Self

import polars as pl

from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.engine.engine import Engine
from ifrs17_pipeline.engine.locking.sign_off import restore
from ifrs17_pipeline.engine.stage import Stage
from ifrs17_pipeline.engine.versions.comparison import Side
from ifrs17_pipeline.intake.folder import Folder
from ifrs17_pipeline.intake.inputs import Reading
from ifrs17_pipeline.intake.names import check_references
from ifrs17_pipeline.intake.source import Findings
from ifrs17_pipeline.problems import InputError, Problem, refuse
from ifrs17_pipeline.schemas import catalog
from ifrs17_pipeline.schemas.base import Input, Table
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.warehouse import layout
from ifrs17_pipeline.warehouse.lineage import Result
from ifrs17_pipeline.warehouse.manifest import Manifest, SignOff
from ifrs17_pipeline.warehouse.store import DryStore
from ifrs17_pipeline.warehouse.warehouse import Warehouse

Tables = Callable[[Table], pl.DataFrame]


class Scratch(DryStore):
    """Remembers its results, so that several calculations share what they have in common. It writes nothing."""

    def __init__(self, warehouse: Warehouse) -> None:
        super().__init__(warehouse.folder)
        self._results: dict[tuple[str, date], list[Result]] = defaultdict(list)

    def keep(self, result: Result) -> None:
        self._results[result.stage, result.day].append(result)

    def results(self, stage: str, day: date) -> Iterator[Result]:
        return chain(super().results(stage, day), self._results[stage, day])


@dataclass(frozen=True)
class Basis:
    """All that a close is calculated from."""

    book: Book
    settings: Settings
    readings: Mapping[Input, Reading]
    locks: Mapping[date, SignOff]

    @classmethod
    def of(cls, book: Book, locks: Mapping[date, SignOff]) -> Self:
        refuse(book.folder.findings.errors)
        return cls(book, book.settings, {spec: book.folder.reading(spec) for spec in catalog.inputs().values()}, locks)

    def closed(self, day: date, stages: Sequence[Stage], store: Scratch) -> Tables:
        """It reuses whichever of the store's results still hold, and computes the rest on demand."""
        if not self.settings.calendar.dates.is_close(day):
            raise InputError(Problem(f"{day:%Y-%m} is not a close."))
        engine = Engine(_Assembled(self), stages, store, self.locks)
        return partial(engine.table, day=day)


@contextmanager
def basis_of(side: Side, stages: Sequence[Stage]) -> Iterator[Basis]:
    """What a version was calculated from: today's files if they still give it, or else those that were kept."""
    root, day, files = side.warehouse.root, side.version.day, side.version.files
    book, manifest = Book(root), Manifest.read(layout.folder(layout.book_of(root)))
    signed = [each for each in manifest.sign_offs if each.files and each.closes.get(day) == side.publication.version]
    with tempfile.TemporaryDirectory() as folder:
        locks = _locks_behind(side, manifest)
        if _still_gives(book, side, stages):
            locks = book.locks()
        elif files != book.file_hashes and signed:
            restore(side.warehouse, signed[0], Path(folder))
            book = Book(folder)
        elif files != book.file_hashes:
            book = Book(root, files)
        until = min(day, book.variation.first_change) if book.variation else day
        yield Basis.of(book, {each: lock for each, lock in locks.items() if each < until})


def _still_gives(book: Book, side: Side, stages: Sequence[Stage]) -> bool:
    engine, day = Engine(book, stages, DryStore(side.warehouse.folder)), side.version.day
    return day not in engine.locks.closes and engine.settled.get(day) == side.publication.version


def _locks_behind(side: Side, manifest: Manifest) -> dict[date, SignOff]:
    """The locks in force when a version was published and, of those since, the ones that hold what it opened from."""
    then = side.publication.at
    earlier = manifest.model_copy(update={"sign_offs": [each for each in manifest.sign_offs if each.at <= then]})
    unchanged = takewhile(lambda item: manifest.history[item[0]][-1].at <= then, manifest.locks.items())
    return dict(unchanged) | earlier.locks


class _Assembled(Book):
    def __init__(self, basis: Basis) -> None:
        super().__init__(basis.book.root)
        self.settings, self.calendar = basis.settings, basis.settings.calendar.dates
        self.folder = _Chosen(basis)


class _Chosen(Folder):
    def __init__(self, basis: Basis) -> None:
        super().__init__(basis.book.root, basis.settings, basis.book.folder.listed)
        self._chosen = {
            spec: Reading(each.parts, Findings(), each.digest, each.names) for spec, each in basis.readings.items()
        }

    def reading(self, spec: Input) -> Reading:
        return self._chosen[spec]

    @cached_property
    def findings(self) -> Findings:
        """Each input was sound where it came from, but may name a group that another no longer has."""
        check_references(self._chosen)
        return Findings()
