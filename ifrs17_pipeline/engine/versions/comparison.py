"""Two versions of a close, of one book or two: how their figures differ, and what caused it."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Self

import polars as pl

from ifrs17_pipeline.engine.versions.causes import changed_files, named_causes, setting_changes
from ifrs17_pipeline.problems import InputError, Problem, some
from ifrs17_pipeline.schemas.base import Table
from ifrs17_pipeline.schemas.ledger.tables import BALANCES, LINES, STATEMENTS
from ifrs17_pipeline.warehouse.lineage import NO_ROWS, CloseVersion, Read, Stored
from ifrs17_pipeline.warehouse.manifest import Publication
from ifrs17_pipeline.warehouse.tables import same_figures, upgraded
from ifrs17_pipeline.warehouse.warehouse import Warehouse

GROUP = ["portfolio", "group_id"]
BALANCE_LINES = [name for name, column in BALANCES.columns.items() if column.kind == "amount"]
SMALLEST_CHANGE = 1e-6


@dataclass(frozen=True)
class Side:
    warehouse: Warehouse
    publication: Publication
    version: CloseVersion

    @classmethod
    def of(cls, warehouse: Warehouse, day: date, number: int | None = None) -> Self:
        """A numbered version, or else the latest."""
        kept = {each.number: each for each in warehouse.manifest().history.get(day, [])}
        if not kept:
            raise InputError(Problem(f"{warehouse.root} has not closed {day:%Y-%m}.", "Use `ifrs17 run`."))
        if (chosen := kept.get(number or max(kept))) is None:
            raise InputError(Problem(f"{day:%Y-%m} has no version {number}.", f"It has: {some(list(kept), 20)}."))
        return cls(warehouse, chosen, warehouse.version(day, chosen.version))

    def source(self, read: Read) -> "Side | None":
        """The version of an earlier close that this one read from, unless it has been cleaned away."""
        for each in reversed(self.warehouse.manifest().history.get(read.day, [])):
            if each.at <= self.publication.at:
                return Side(self.warehouse, each, self.warehouse.version(read.day, each.version))
        return None

    def table(self, table: Table) -> pl.DataFrame:
        stored = self.version.tables.get(table.name, NO_ROWS)
        return upgraded(table, self.warehouse.store.get(stored)) if stored.rows else table.empty()


def latest_in_common(old: Warehouse, new: Warehouse) -> date:
    if not (common := old.manifest().closes.keys() & new.manifest().closes.keys()):
        raise InputError(Problem("The two have no close in common."))
    return max(common)


def figures(table: Callable[[Table], pl.DataFrame], year_to_date: bool) -> pl.DataFrame:
    """Each group's statement lines and balances."""
    column = "year_to_date" if year_to_date else "amount"
    income = table(STATEMENTS).select(*GROUP, "line", table=pl.lit(STATEMENTS.name), value=column)
    balances = table(BALANCES).unpivot(BALANCE_LINES, index=GROUP, variable_name="line")
    return pl.concat([income, balances.with_columns(table=pl.lit(BALANCES.name))], how="diagonal")


def changes(old: Side, new: Side, year_to_date: bool) -> pl.DataFrame:
    return between(figures(old.table, year_to_date), figures(new.table, year_to_date))


def between(old: pl.DataFrame, new: pl.DataFrame) -> pl.DataFrame:
    """Every line of every group, old and new. A group that one side lacks is nil there."""
    key = ["table", "line", *GROUP]
    both = old.rename({"value": "old"}).join(new.rename({"value": "new"}), on=key, how="full", coalesce=True)
    rows = both.select(*key, pl.col("old", "new").fill_null(0.0)).with_columns(change=pl.col("new") - pl.col("old"))
    return rows.sort(pl.col("line").cast(pl.Enum([*LINES, *BALANCE_LINES])), *GROUP)


def by_line(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.group_by("table", "line", maintain_order=True).agg(pl.col("old", "new", "change").sum())


def changed(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.filter(pl.col("change").abs() > SMALLEST_CHANGE)


def changed_tables(old: Side, new: Side) -> list[str]:
    """Two books' files can differ in the last digits of a parallel sum, which is no change."""

    def differs(then: Stored, now: Stored) -> bool:
        if then == now or not (then.rows and now.rows):
            return then != now
        return not same_figures(old.warehouse.store.get(then), new.warehouse.store.get(now))

    then, now = old.version.tables, new.version.tables
    return [name for name in {**then, **now} if differs(then.get(name, NO_ROWS), now.get(name, NO_ROWS))]


def causes(old: Side, new: Side) -> list[str]:
    """What the two read differently, followed back through the earlier closes that they rest on."""
    first_read: dict[str, date] = {}
    queue, followed = [(old, new)], set()
    while queue:
        then, now = queue.pop(0)
        for text in _own_causes(then.version, now.version):
            first_read[text] = min(first_read.get(text, date.max), then.version.day)
        for read in _differing_reads(then.version, now.version, "table"):
            if read.day < then.version.day and read.day not in followed:
                followed.add(read.day)
                if (first := then.source(read)) and (second := now.source(read)):
                    queue.append((first, second))
    return [text + f", first read for {day:%Y-%m}" * (day < old.version.day) for text, day in first_read.items()]


def _own_causes(old: CloseVersion, new: CloseVersion) -> list[str]:
    then, now = ({read.name for read in _reads(version, "input")} for version in (old, new))
    names = {read.name for read in _differing_reads(old, new, "input")} & then & now
    one_sided = [text for name in sorted(then ^ now) for text in changed_files(name, old.files, new.files)]
    code = [version.results[0].code_version for version in (old, new)]
    code_change = [f"the code changed from {code[0]} to {code[1]}"] if code[0] != code[1] else []
    return (
        named_causes(setting_changes(old.settings, new.settings) + one_sided, names, old.files, new.files) + code_change
    )


def _reads(version: CloseVersion, kind: str) -> set[Read]:
    return {read for result in version.all_results for read in result.reads if read.kind == kind}


def _differing_reads(old: CloseVersion, new: CloseVersion, kind: str) -> list[Read]:
    """The reads that both made, with another outcome."""
    then = {(read.name, read.day, read.after): read.hash for read in _reads(old, kind)}
    differing = (
        read for read in _reads(new, kind) if then.get((read.name, read.day, read.after), read.hash) != read.hash
    )
    return sorted(differing, key=lambda read: (read.day, read.name), reverse=True)
