"""Converts a table's cells to the values of an input's columns.

Each column is read through its distinct cells, so the work on a large table is a few lazy expressions.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

import polars as pl

from ifrs17_pipeline.intake.cells.table import Cells
from ifrs17_pipeline.intake.survey import IDENTIFIERS
from ifrs17_pipeline.intake.text import numbers
from ifrs17_pipeline.intake.text.origins import read_origin
from ifrs17_pipeline.intake.text.problems import BLANK, MISSING, Fault, Readings, read_each, spreadsheet_faults
from ifrs17_pipeline.intake.text.sheet import PADDING, header_key
from ifrs17_pipeline.problems import nearest, some
from ifrs17_pipeline.schemas.base import Column
from ifrs17_pipeline.settings.inputs import DateOrder
from ifrs17_pipeline.settings.reference import toml

FLAGS = dict.fromkeys(["true", "t", "yes", "y", "1", "1.0", "vrai", "oui", "o"], True)
FLAGS |= dict.fromkeys(["false", "f", "no", "n", "0", "0.0", "faux", "non"], False)
NOT_A_FLAG = Fault("is neither true nor false", "Write true or false.")
NOT_A_CHOICE = "is not a choice of this column"
ROWS_NAMED = 4
REMEMBERED_LABELS = 2000
PLAIN_IDENTIFIER = r"^[0-9A-Za-z]([ -~]*[!-~])?$"


def scrutinised(table: Cells, name: str) -> pl.Expr:
    """The cells of a column that must be looked at: all, or of numbers stored as such only the doubtful ones.

    So too of identifiers, which are too many to gather.
    """
    cell = pl.col(name)
    if name in IDENTIFIERS:
        return cell.filter(~cell.str.contains(PLAIN_IDENTIFIER).fill_null(False))
    return cell.filter(table.number_column(name).doubtful(cell)) if _holds_numbers(table, name) else cell


def conversions(table: Cells, distinct: Mapping[str, pl.Series]) -> dict[str, pl.Expr]:
    """The values of each column whose cells are not its values already. Faults are reported to the table's source."""
    columns = table.source.spec.columns
    distinct = {name: cells for name, cells in distinct.items() if not _needs_no_reading(table, name, cells)}
    written = {name: _written(cells, columns[name]) for name, cells in distinct.items()}
    readings = _read_columns(table, written)
    found = {}
    for name, cells in distinct.items():
        faults = {fault: written[name].is_in(bad.implode()) for fault, bad in readings[name].faults.items()}
        values = _looked_up(written[name], readings[name])
        if columns[name].required:
            faults[BLANK] = written[name].is_null()
        for fault, where in faults.items():
            if where.any():
                _report(table, name, fault, cells.filter(where))
        found[name] = _value(table, name, cells, values)
    return {name: value for name, value in found.items() if not value.meta.is_column()}


def _needs_no_reading(table: Cells, name: str, cells: pl.Series) -> bool:
    """True of most columns of a clean file, which spares a book of many files most of its queries."""
    column = table.source.spec.columns[name]
    if cells.dtype != column.dtype:
        return False
    if column.dtype.is_numeric():
        return cells.is_empty() and not table.number_column(name).power
    return column.dtype == pl.String and len(cells) <= REMEMBERED_LABELS and _are_clean(frozenset(cells), column)


@lru_cache(maxsize=256)
def _are_clean(labels: frozenset[str | None], column: Column) -> bool:
    """Each month's file usually has the same names as the last."""
    cells = pl.Series(list(labels), dtype=pl.String)
    written = _written(cells, column)
    return (
        not written.has_nulls()
        and not spreadsheet_faults(written)
        and _read_labels(written, column).values.equals(cells)
    )


def _holds_numbers(table: Cells, name: str) -> bool:
    return table.frame.collect_schema()[name].is_numeric()


def _written(cells: pl.Series, column: Column) -> pl.Series:
    """The cells as trimmed text; null where one is missing. Excel's `="007"` is the text within."""
    if cells.dtype == pl.Date:
        return cells.cast(pl.String)
    text = pl.first().cast(pl.String).str.strip_chars(PADDING).str.replace(r'^="(.*)"$', "$1")
    words = ["", *(word for word in MISSING if word not in column.choices)]
    missing = text.is_in(["", "#N/A"]) if column.kind == "text" else text.str.to_lowercase().is_in(words)
    return cells.to_frame().select(pl.when(~missing).then(text)).to_series()


def _read_columns(table: Cells, written: dict[str, pl.Series]) -> dict[str, Readings]:
    columns = table.source.spec.columns
    broken = {name: spreadsheet_faults(text) for name, text in written.items()}
    cells = {name: text.drop_nulls().unique(maintain_order=True) for name, text in written.items()}
    for name, faults in broken.items():
        for bad in faults.values():
            cells[name] = cells[name].filter(~cells[name].is_in(bad.implode()))
    readings = _read_dates(table, {name: cells[name] for name in cells if columns[name].dtype == pl.Date})
    if "accident_year" in cells and not _holds_numbers(table, "accident_year"):
        readings["accident_year"] = _read_origins(table, cells["accident_year"])
    numeric = [name for name in cells if columns[name].dtype.is_numeric() and name not in readings]
    readings |= _read_numbers(table, {name: cells[name] for name in numeric})
    readings |= {name: _read_labels(cells[name], columns[name]) for name in cells if name not in readings}
    return {name: replace(found, faults=found.faults | broken[name]) for name, found in readings.items()}


def _read_labels(cells: pl.Series, column: Column) -> Readings:
    if column.kind == "flag":
        return read_each(cells, lambda cell: FLAGS.get(cell.casefold(), NOT_A_FLAG), column.dtype)
    if not column.choices:
        return Readings(cells, cells.str.normalize("NFC"))
    choices = {header_key(choice): choice for choice in column.choices}

    def choose(cell: str) -> str | Fault:
        found = choices.get(header_key(cell))
        return found or Fault(NOT_A_CHOICE, nearest(cell[:60], column.choices))

    return read_each(cells, choose, column.dtype)


def _read_origins(table: Cells, cells: pl.Series) -> Readings:
    calendar = table.source.settings.calendar

    def read(cell: str) -> int | Fault:
        found = read_origin(cell, calendar.accident_lead, calendar.year_end_month == 12)
        return found if isinstance(found, Fault) else found.code

    return read_each(cells, read, pl.Int64())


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


def _read_numbers(table: Cells, cells: dict[str, pl.Series]) -> dict[str, Readings]:
    """A column's own numbers decide its decimal mark; failing that, those beside it, or a separator of commas."""
    options, currency = table.source.options, table.source.settings.entity.currency
    stored = {name: table.separator is None or _holds_numbers(table, name) for name in cells}
    parts = {name: numbers.split(cells[name], currency) for name in cells if len(cells[name])}
    marks = {name: numbers.shown_mark(parts[name], stored[name]) for name in parts}
    shown = {mark for mark in marks.values() if mark}
    readings = {name: Readings(cells[name], pl.Series(dtype=pl.Float64)) for name in cells}
    for name in parts:
        # Between commas, "1,250" is surely a large amount, but it may well be a small factor.
        doubt = table.source.spec.columns[name].kind == "number" and cells[name].str.contains(",").any()
        usual = shown or ({"."} if table.separator == "," and not doubt else set())
        mark = options.decimal_mark or marks[name] or (min(usual) if len(usual) == 1 else None)
        readings[name] = table.number_column(name).read(parts[name], mark, stored[name], options.dash_is_zero)
    return readings


def _looked_up(cells: pl.Series, readings: Readings) -> pl.Series:
    if cells.equals(readings.cells):
        return readings.values
    known = pl.DataFrame({"cell": readings.cells, "value": readings.values})
    return cells.to_frame("cell").join(known, on="cell", how="left", maintain_order="left")["value"]


def _value(table: Cells, name: str, cells: pl.Series, values: pl.Series) -> pl.Expr:
    """The column's values, by the cheapest expression that gives them."""
    column, value = table.source.spec.columns[name], pl.col(name)
    values = values.cast(column.dtype, strict=False)
    if _holds_numbers(table, name):
        value = table.number_column(name).scaled(value)
        if len(refused := cells.filter(values.is_null()).drop_nulls()):
            value = pl.when(~pl.col(name).is_in(refused.implode())).then(value)
        value = value if cells.dtype == column.dtype else value.cast(column.dtype, strict=False)
    elif name in IDENTIFIERS:
        value = value if cells.equals(values) else value.replace(cells, values)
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
    if fault.says == NOT_A_CHOICE:
        codes = toml({name: dict.fromkeys(cells.drop_nulls().sort().head(ROWS_NAMED), "...")})
        fault = replace(fault, fix=f"{fault.fix} Or say what it means under {table.source.table}: codes = {codes}")
    report = table.source.error if fault.blocks else table.source.warn
    report(message, fault.fix, row, f"{heading} ({name})" if heading else name)


def _quoted(cell: str) -> str:
    return repr(re.sub(r"[\xa0\u202f]", " ", cell if len(cell) <= 60 else f"{cell[:57]}..."))
