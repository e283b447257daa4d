"""Shares the change between two versions of a close among its causes, by changing one at a time and closing again."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import pairwise, takewhile
from pathlib import Path

import polars as pl

from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.engine.stage import CheckError, Stage
from ifrs17_pipeline.engine.versions import comparison
from ifrs17_pipeline.engine.versions.comparison import Side
from ifrs17_pipeline.engine.what_ifs.overrides import Key, settings_from
from ifrs17_pipeline.engine.what_ifs.recalculation import Basis, Scratch, basis_of
from ifrs17_pipeline.problems import InputError
from ifrs17_pipeline.schemas.base import Input
from ifrs17_pipeline.settings.base import SETTINGS_FILE
from ifrs17_pipeline.settings.reference import toml
from ifrs17_pipeline.settings.what_ifs import SECTION
from ifrs17_pipeline.warehouse.manifest import SignOff
from ifrs17_pipeline.warehouse.release import code_version

Cause = Key | Input
START = (SECTION, "from")


def apportioned(old: Side, new: Side, stages: Sequence[Stage], year_to_date: bool) -> pl.DataFrame:
    """Each cause's part in each line of each group. Every part is the difference between two whole calculations."""
    with basis_of(old, stages) as first, basis_of(new, stages) as last:
        steps = list(_Walk(old, new, first, last, stages, year_to_date).steps())
    parts = (
        comparison.between(before, after).select(pl.lit(cause).alias("cause"), pl.exclude("old", "new"))
        for (_, before), (cause, after) in pairwise(steps)
    )
    return comparison.changed(pl.concat(parts))


@dataclass
class _Walk:
    old: Side
    new: Side
    first: Basis
    last: Basis
    stages: Sequence[Stage]
    year_to_date: bool
    taken: list[Cause] = field(default_factory=list)
    stores: dict[Path, Scratch] = field(default_factory=dict)

    def steps(self) -> Iterator[tuple[str, pl.DataFrame]]:
        """The figures after each step. The first and the last are as published."""
        yield "", comparison.figures(self.old.table, self.year_to_date)
        yield _recalculating(self.old, "old"), self._figures(self.first, self.old)
        if self._common_locks != self.first.locks:
            yield "reopening the locked closes before it", self._figures(self._mixed([]), self.old)
        waiting: list[Cause] = []
        for cause in self._causes():
            waiting.append(cause)
            with suppress(InputError, CheckError):
                figures = self._figures(self._mixed([*self.taken, cause]), self.new)
                self.taken.append(waiting.pop())
                yield self._named(cause), figures
        # What cannot close alone, such as a new group without its projections, changes together.
        if waiting:
            yield " with ".join(map(self._named, waiting)), self._figures(self._mixed(self.taken + waiting), self.new)
        if self._common_locks != self.last.locks:
            yield "keeping the locked closes before it", self._figures(self.last, self.new)
        yield _recalculating(self.new, "new"), comparison.figures(self.new.table, self.year_to_date)

    def _causes(self) -> list[Cause]:
        """Settings, then inputs. The date `from` means nothing until there is a shift or a scale, or once none is."""
        then, now, day = self.first.book, self.last.book, self.new.version.day
        keys = [key for key in {**then.keys, **now.keys} if then.keys.get(key) != now.keys.get(key)]
        had_changes = any(key[0] == SECTION and key != START for key in then.keys)
        inputs = [spec for spec in self.first.readings if _seen(then, spec, day) != _seen(now, spec, day)]
        return [*sorted(keys, key=lambda key: (key == START) == had_changes), *inputs]

    def _mixed(self, taken: Sequence[Cause]) -> Basis:
        """The old basis, with the new one's part for some causes."""
        keys = {key: value for key, value in self.first.book.keys.items() if key not in taken}
        keys |= {key: value for key, value in self.last.book.keys.items() if key in taken}
        readings = {spec: (self.last if spec in taken else self.first).readings[spec] for spec in self.first.readings}
        settings, _ = settings_from(keys, SETTINGS_FILE)
        return replace(self.last, settings=settings, readings=readings, locks=self._common_locks)

    @property
    def _common_locks(self) -> dict[date, SignOff]:
        return dict(takewhile(lambda item: self.last.locks.get(item[0]) == item[1], self.first.locks.items()))

    def _figures(self, basis: Basis, like: Side) -> pl.DataFrame:
        store = self.stores.setdefault(like.warehouse.root, Scratch(like.warehouse))
        return comparison.figures(basis.closed(like.version.day, self.stages, store), self.year_to_date)

    def _named(self, cause: Cause) -> str:
        if isinstance(cause, Input):
            return f"inputs/{cause.name}"
        value = self.last.book.keys.get(cause)
        return f"{'.'.join(cause)} {'removed' if value is None else '= ' + toml(value)}"


def _seen(book: Book, spec: Input, day: date) -> tuple[str, str]:
    return book.rows_hash(spec, day), book.given_hash(spec)


def _recalculating(side: Side, which: str) -> str:
    """With the same code, this step changes nothing, and so it is not shown."""
    code = side.version.results[0].code_version
    return (
        f"the code of the {which} version, {code}" if code != code_version() else f"recalculating the {which} version"
    )
