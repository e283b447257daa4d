"""Turns a table of cells into an input's typed rows.

Each column is read through its distinct cells, so the work on a large table is a few lazy expressions.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import polars as pl

from ifrs17_pipeline.problems import nearest, some
from ifrs17_pipeline.readers import numbers
from ifrs17_pipeline.readers.dates import DateColumn
from ifrs17_pipeline.readers.faults import BLANK, MISSING, Fault, Readings, read_each, spreadsheet_faults
from ifrs17_pipeline.readers.numbers import NumberColumn
from ifrs17_pipeline.readers.sheet import PADDING, header_key
from ifrs17_pipeline.readers.source import Source
from ifrs17_pipeline.schemas.base import Column
from ifrs17_pipeline.settings.inputs import DateOrder, Unit

FLAGS = dict.fromkeys(["true", "t", "yes", "y", "1", "1.0", "vrai", "oui", "o"], True)
FLAGS |= dict.fromkeys(["false", "f", "no", "n", "0", "0.0", "faux", "non"], False)
NOT_A_FLAG = Fault("is neither true nor false", "Write true or false.")
ROWS_NAMED = 4


@dataclass(frozen=True)
class Cells:
    """Columns named as the input's, with `source_row`. Each holds text, or numbers or dates stored as such."""

    source: Source
    frame: pl.LazyFrame
    separator: str | None = None
    units: Mapping[str, Unit] = field(default_factory=dict)
    in_memory: bool = True

    def number_column(self, name: str) -> NumberColumn:
        unit = self.units.get(name) or self.source.options.units.get(name)
        return NumberColumn(name, self.source.spec.columns[name], unit, self.source.table)

    def date_column(self, name: str) -> DateColumn:
        spec, calendar = self.source.spec, self.source.settings.calendar
        is_valuation = spec.columns[name].kind == "valuation"
        return DateColumn(name, is_valuation, is_valuation or name == spec.dated_by, calendar.year_end_month == 12)


def typed_rows(table: Cells) -> pl.LazyFrame:
    """The rows, with every column of the input. Faults are reported to the table's source."""
    spec, stored = table.source.spec, table.frame.collect_schema()
    names = [name for name in spec.columns if name in stored]
    distinct = _distinct(table, {name: stored[name] for name in names})
    written = {name: _written(cells, spec.columns[name]) for name, cells in distinct.items()}
    readings = _read_columns(table, written, stored)
    values = {name: pl.lit(column.default, column.dtype) for name, column in spec.columns.items()}
    for name in names:
        column, cell = spec.columns[name], written[name]
        value = _looked_up(cell, readings[name])
        faults = {fault: cell.is_in(cells.implode()) for fault, cells in readings[name].faults.items()}
        raw = distinct[name].cast(pl.String)
        faults |= {fault: raw.is_in(cells.implode()) for fault, cells in spreadsheet_faults(raw).items()}
        if column.required:
            faults[BLANK] = cell.is_null() & ~raw.is_in(_all(spreadsheet_faults(raw))).fill_null(False)
        for fault, where in faults.items():
            if where.any():
                _report(table, name, fault, distinct[name].filter(where))
        values[name] = _value(table, name, distinct[name], value.cast(column.dtype, strict=False))
    return table.frame.with_columns(**values, source_file=pl.lit(table.source.name)).select(
        *spec.columns, "source_file", pl.col("source_row").cast(pl.Int64)
    )


def _all(faults: dict[Fault, pl.Series]) -> pl.Series:
    return pl.concat([pl.Series(dtype=pl.String), *faults.values()]).implode()


def _is_stored_number(dtype: pl.DataType, column: Column) -> bool:
    return dtype == pl.Float64 and column.dtype.is_numeric()


def _distinct(table: Cells, stored: dict[str, pl.DataType]) -> dict[str, pl.Series]:
    """Each column's distinct cells. Of numbers stored as such, only the doubtful ones."""
    queries = []
    for name, dtype in stored.items():
        rows = table.frame.select(name)
        if _is_stored_number(dtype, table.source.spec.columns[name]):
            rows = rows.filter(table.number_column(name).doubtful(pl.col(name)))
        queries.append(rows.unique())
    return {name: found[name] for name, found in zip(stored, pl.collect_all(queries), strict=True)}


def _written(cells: pl.Series, column: Column) -> pl.Series:
    """The cells as trimmed text; null where one is missing or is a spreadsheet's error."""
    raw = cells.cast(pl.String)
    text = raw.str.strip_chars(PADDING).str.replace(r'^="(.*)"$', "$1")
    if column.kind == "text":
        missing = text.is_in(["", "#N/A"])
    else:
        missing = text.str.to_lowercase().is_in(["", *(word for word in MISSING if word not in column.choices)])
    return text.set((missing | raw.is_in(_all(spreadsheet_faults(raw)))).fill_null(False), None)


def _read_columns(table: Cells, written: dict[str, pl.Series], stored: pl.Schema) -> dict[str, Readings]:
    columns = table.source.spec.columns
    cells = {name: text.drop_nulls().unique() for name, text in written.items()}
    readings = _read_dates(table, {name: cells[name] for name in cells if columns[name].dtype == pl.Date})
    readings |= _read_numbers(table, {name: cells[name] for name in cells if columns[name].dtype.is_numeric()}, stored)
    return readings | {name: _read_labels(cells[name], columns[name]) for name in cells if name not in readings}


def _read_labels(cells: pl.Series, column: Column) -> Readings:
    if column.kind == "flag":
        return read_each(cells, lambda cell: FLAGS.get(cell.casefold(), NOT_A_FLAG), column.dtype)
    if not column.choices:
        return Readings(cells, cells.str.normalize("NFC"))
    choices = {header_key(choice): choice for choice in column.choices}

    def choose(cell: str) -> str | Fault:
        found = choices.get(header_key(cell))
        return found or Fault("is not a choice of this column", nearest(cell[:60], column.choices))

    return read_each(cells, choose, column.dtype)


def _read_dates(table: Cells, cells: dict[str, pl.Series]) -> dict[str, Readings]:
    """A column's own dates decide its order of day and month; failing that, those of the columns beside it."""
    chosen = table.source.options.date_order
    orders = {name: [chosen] if chosen else table.date_column(name).orders(cells[name]) for name in cells}
    shown = {fitting[0] for fitting in orders.values() if len(fitting) == 1}
    fix = f'Set date_order = "dmy", "mdy" or "ymd" under {table.source.table}, or write dates as 2024-12-31.'
    either = Fault("does not show which is the day and which the month", fix)

    def read_column(name: str) -> Readings:
        column = table.date_column(name)
        fitting: list[DateOrder] = list(shown) if len(shown) == 1 and shown <= set(orders[name]) else orders[name]

        def read(cell: str) -> object:
            days = {column.read(cell, order) for order in fitting} or {column.read(cell, None)}
            return days.pop() if len(days) == 1 else either

        return read_each(cells[name], read, pl.Date())

    return {name: read_column(name) for name in cells}


def _read_numbers(table: Cells, cells: dict[str, pl.Series], dtypes: pl.Schema) -> dict[str, Readings]:
    """A column's own numbers decide its decimal mark; failing that, those beside it, or a separator of commas."""
    options, currency = table.source.options, table.source.settings.entity.currency
    stored = {name: table.separator is None or dtypes[name] == pl.Float64 for name in cells}
    parts = {name: numbers.split(cells[name], currency) for name in cells if len(cells[name])}
    marks = {name: numbers.shown_mark(parts[name], stored[name]) for name in parts}
    shown = {mark for mark in marks.values() if mark}
    usual = shown.pop() if len(shown) == 1 else "." if table.separator == "," and not shown else None
    readings = {name: Readings(cells[name], pl.Series(dtype=pl.Float64)) for name in cells}
    for name in parts:
        mark = options.decimal_mark or marks[name] or usual
        readings[name] = table.number_column(name).read(parts[name], mark, stored[name], options.dash_is_zero)
    return readings


def _looked_up(cells: pl.Series, readings: Readings) -> pl.Series:
    known = pl.DataFrame({"cell": readings.cells, "value": readings.values})
    return cells.to_frame("cell").join(known, on="cell", how="left", maintain_order="left")["value"]


def _value(table: Cells, name: str, cells: pl.Series, values: pl.Series) -> pl.Expr:
    """The column's values, by the cheapest expression that gives them."""
    column, value = table.source.spec.columns[name], pl.col(name)
    if _is_stored_number(cells.dtype, column):
        value = table.number_column(name).scaled(value).cast(column.dtype, strict=False)
    elif cells.dtype != values.dtype or not cells.equals(values):
        value = value.replace_strict(cells, values, default=None, return_dtype=column.dtype)
    return value.fill_null(column.default) if column.default is not None and values.has_nulls() else value


def _report(table: Cells, name: str, fault: Fault, cells: pl.Series) -> None:
    """One problem for all the cells of a column that share a fault."""
    has_place = "source_column" in table.frame.collect_schema()
    place = pl.col("source_column").cast(pl.String) if has_place else pl.lit(None, pl.String)
    rows = table.frame.filter(pl.col(name).is_in(cells.implode(), nulls_equal=True))
    shown = rows.select("source_row", pl.col(name).cast(pl.String), place.alias("place")).head(ROWS_NAMED)
    found, count = pl.collect_all([shown, rows.select(pl.len())])
    (row, cell, heading), *others = found.rows()
    message = f"{_quoted(cell)} {fault.says}." if cell and cell.strip(PADDING) else "the cell is blank."
    if others:
        listed = some([f"{number} ({_quoted(text)})" if text else number for number, text, _ in others])
        more = count.item() - len(found)
        message += f" Likewise row {listed}{f' and {more:,} more' if more else ''}."
    report = table.source.error if fault.blocks else table.source.warn
    report(message, fault.fix, row, f"{heading} ({name})" if heading else name)


def _quoted(cell: str) -> str:
    return repr(re.sub(r"[\xa0\u202f]", " ", cell if len(cell) <= 60 else f"{cell[:57]}..."))
