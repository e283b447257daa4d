"""What each stored figure used, step by step down to input rows."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from typing import Any, TypeVar

import polars as pl

from ifrs17_pipeline.discovery import declared
from ifrs17_pipeline.formulas import Basis, Entries, Figure, Model, Traced, Used
from ifrs17_pipeline.formulas.sources import Record
from ifrs17_pipeline.formulas.terms import deciding
from ifrs17_pipeline.problems import InputError
from ifrs17_pipeline.reports.explain.trail import ChangedError, Evidence
from ifrs17_pipeline.schemas import catalog
from ifrs17_pipeline.schemas.base import Input, Table
from ifrs17_pipeline.valuation.items import Itemise, Itemiser, Items

T = TypeVar("T")
WITH_SOURCES = (*catalog.WITH_MODELS, "curves", "participating", "transition", "assets")
OWNERS = ("group_id", "portfolio", "segment", "accident_year", "dividend_class")


@dataclass(frozen=True)
class Cell:
    """One figure of one row of workings."""

    model: Model
    day: date
    key: tuple[Any, ...]
    name: str

    def beside(self, name: str) -> "Cell":
        return Cell(self.model, self.day, self.key, name)


@dataclass(frozen=True)
class TableRows:
    table: Table
    day: date
    figures: tuple[str, ...]
    content: tuple[int, ...]
    rows: pl.DataFrame = field(compare=False)


@dataclass(frozen=True, eq=False)
class InputRows:
    """Without `rows`, the input has changed since the close."""

    spec: Input
    day: date
    rows: pl.DataFrame | None


Node = Cell | TableRows | InputRows


def key_of(model: Model, row: Record) -> tuple[Any, ...]:
    return tuple(row[name] for name in model.workings.key)


class Graph:
    def __init__(self, evidence: Evidence) -> None:
        self.evidence, self._models = evidence, {model.workings: model for model in catalog.models()}
        self._traced = {found.table: found.used for found in _declared(Traced)}
        self._itemisers = {table: found.of for found in _declared(Itemiser) for table in found.tables}
        self.rows, self.used, self.items = cache(self._rows), cache(self._used), cache(self._items)
        self._itemise, self._on_basis = cache(self._itemiser), cache(self._all_flows)

    def row(self, cell: Cell) -> Record:
        return self.rows(cell.model, cell.day, cell.key[: 1 * (cell.model.workings.key[0] == "group_id")])[cell.key]

    def rows_of(self, model: Model, day: date, group: str) -> list[Record]:
        rows = self.rows(model, day, (group,) * (model.workings.key[0] == "group_id"))
        return [row for row in rows.values() if row["group_id"] == group]

    def figure(self, cell: Cell) -> Figure:
        return cell.model.variant_of(self.row(cell)).figures().get(cell.name, Figure(name=cell.name))

    def opening(self, cell: Cell) -> Cell | None:
        """The closing figure that a carried one was, if its row was there at the opening date."""
        day, name = self.evidence.settings.calendar.dates.opening(cell.day), self.figure(cell).carries
        earlier = Cell(cell.model, day, cell.key, name) if day and name else None
        try:
            return earlier if earlier and self.row(earlier) else None
        except KeyError:
            return None

    def behind(self, starts: Iterable[Node], past_cells: bool = True) -> list[Node]:
        """Everything that they used, however indirectly; or only as far as the next figures of some workings."""
        seen: dict[Node, None] = {}
        queue = list(starts)
        while queue:
            fresh = [node for node in self.used(queue.pop()) if node not in seen]
            seen |= dict.fromkeys(fresh)
            queue += [node for node in fresh if past_cells or not isinstance(node, Cell)]
        return list(seen)

    def _rows(self, model: Model, day: date, group: tuple[Any, ...]) -> dict[tuple[Any, ...], Record]:
        stored = self.evidence.table(model.workings, day)
        own = stored.filter(group_id=group[0]) if group else stored
        return {key_of(model, row): row for row in (model.completed(own).to_dicts() if len(own) else [])}

    def _itemiser(self, table: Table, day: date) -> Itemise:
        return self._itemisers[table](self.evidence.trail(table, day).close)

    def _all_flows(self, row: Cell, basis: Basis) -> Items:
        return self._itemise(row.model.workings, row.day)(self.row(row), basis)

    def _items(self, cell: Cell) -> Items | None:
        """A present value's cash flows, if today's inputs still give the stored figure."""
        figure, stored = self.figure(cell), self.row(cell)[cell.name]
        if figure.basis is None or stored is None:
            return None
        try:
            items = self._on_basis(cell.beside(""), figure.basis).of(figure.flows)
        except (ChangedError, InputError):
            return None
        size = float(items.flows["value"].abs().sum())
        return items if math.isclose(items.flows["value"].sum(), stored, abs_tol=1e-7 + 1e-10 * size) else None

    def _used(self, node: Node) -> list[Node]:
        if isinstance(node, InputRows):
            return []
        found: list[Node] = []
        try:
            for used in self._used_by_cell(node) if isinstance(node, Cell) else self._used_by_rows(node):
                found += self.nodes(used, node.day) if isinstance(used, Used) else [used]
        except ChangedError as changed:
            found.append(InputRows(changed.spec, node.day, None))
        return found

    def _used_by_cell(self, cell: Cell) -> Iterator[Used | Cell]:
        figure, row, table = self.figure(cell), self.row(cell), cell.model.workings
        if figure.calculation is not None:
            yield from (cell.beside(name) for name in dict.fromkeys(f.name for f in deciding(figure.calculation, row)))
        elif opening := self.opening(cell):
            yield opening
        elif figure.basis and (items := self.items(cell)):
            yield from items.used(items.flows)
        elif figure.basis and (row[cell.name] is not None or not figure.optional):
            yield from self._all_read(table, cell.day, pl.DataFrame([{n: row[n] for n in OWNERS if n in row}]))
        else:
            yield from (used for source in figure.sources for used in source(self.evidence.trail(table, cell.day), row))

    def _used_by_rows(self, node: TableRows) -> Iterable[Used | InputRows]:
        if node.table not in self._traced:
            return self._all_read(node.table, node.day, node.rows)
        used = Used(node.table, node.rows, node.day, node.figures)
        return self._traced[node.table](self.evidence.trail(node.table, node.day), used)

    def _all_read(self, table: Table, day: date, rows: pl.DataFrame) -> Iterator[Any]:
        """Whatever the stage read that is not plainly another group's, portfolio's, segment's or year's."""
        trail, tables, inputs = self.evidence.trail(table, day), catalog.tables(), catalog.inputs()
        for read in self.evidence.close.at(day).writer(table).reads:
            shape = tables.get(read.name) if read.kind == "table" else inputs.get(read.name)
            if shape is None or read.kind not in ("table", "input"):
                continue
            if isinstance(shape, Input) and not self.evidence.is_unchanged(shape, day):
                yield InputRows(shape, day, None)
                continue
            read_rows = (
                trail.close.scan(shape, read.after) if isinstance(shape, Input) else trail.table(shape, read.day).lazy()
            )
            shared = [
                name for name in OWNERS if name in shape.columns and name in rows.columns and not rows[name].has_nulls()
            ]
            own = (pl.col(name).is_null() | pl.col(name).is_in(rows[name].implode()) for name in shared)
            yield Used(shape, read_rows.filter(True, *own).collect(), read.day)

    def nodes(self, used: Used, day: date) -> Iterator[Node]:
        shape, rows, day = used.shape, used.rows, used.at or day
        if rows.is_empty():
            return
        if isinstance(shape, Input):
            yield from self._of_input(shape, rows, day)
        elif (model := self._models.get(shape)) and not isinstance(model, Entries):
            names = used.figures or [name for name, figure in model.figures.items() if figure.ledger] or model.figures
            yield from (Cell(model, day, key_of(model, row), name) for row in rows.to_dicts() for name in names)
        else:
            flat = rows.select(name for name, dtype in rows.schema.items() if not dtype.is_nested())
            yield TableRows(shape, day, used.figures, tuple(flat.hash_rows().sort()), rows)

    def _of_input(self, spec: Input, rows: pl.DataFrame, day: date) -> Iterator[Node]:
        """The user's own rows, and the rows of the tables that stood in for others."""
        derived = pl.col("derived_from").is_not_null() if "derived_from" in rows.columns else pl.lit(False)
        made = derived | pl.col("source_file").str.starts_with("the table ")
        if len(own := rows.filter(~made)):
            yield InputRows(spec, day, own)
        if (made_rows := rows.filter(made)).is_empty():
            return
        tables = [*catalog.feeds(spec), *(each.table for each in catalog.derived() if each.into is spec)]
        for table in tables:
            wanted = made_rows.rename({"valuation_date": "estimate_date"}, strict=False)
            on = [
                n
                for n, c in table.columns.items()
                if n in wanted.columns and c.kind != "amount" and n in (*spec.columns, "estimate_date")
            ]
            # A table holds each row from the close that made it, or only at that close.
            for close in reversed(self.evidence.settings.calendar.dates.closes(day)):
                if len(found := self.evidence.table(table, close).join(wanted, on=on, how="semi", nulls_equal=True)):
                    yield from self.nodes(Used(table, found), close)
                    if (wanted := wanted.join(found, on=on, how="anti", nulls_equal=True)).is_empty():
                        break


def _declared(kind: type[T]) -> list[T]:
    return [found for package in WITH_SOURCES for found in declared(f"ifrs17_pipeline.{package}", kind)]
