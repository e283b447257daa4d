"""The rows of data under a header, without the units, totals and notes that surround them."""

import re

import polars as pl

from ifrs17_pipeline.intake.source import Source
from ifrs17_pipeline.intake.text.header import Header, stated_unit
from ifrs17_pipeline.intake.text.numbers import to_numbers
from ifrs17_pipeline.intake.text.sheet import Sheet
from ifrs17_pipeline.problems import some

TOTAL = r"(?i)^((grand|sub|sous)[- ]?)?(totals?|totaux|sum|somme)( g[eé]n[eé]ral)? ?:?$"
NAMED_TOTAL = r"(?i)^(sub|sous)?-?total\b|\b(sub)?total ?:?$"
VALUE = r"^[^\p{L}]*\d[^\p{L}]*$|^\d{1,2}[- ]?\p{L}{3,9}\.?[- ]?\d{2,4}\b|^\d{4}\S*$"
REMARK = r"(?i)^([#*`=_(\[-]|(sources?|notes?|nb|end|fin|confidenti[ae]l)\b)|:"
SCALE = re.compile(r"(?i)\b(in|en) (\$ ?)?(thousands|millions|milliers)\b|[$'(]000s?\b|\b[km]\$")


def data_rows(sheet: Sheet, header: Header, source: Source) -> pl.DataFrame:
    """The sheet's cells in those rows. A row of units is recorded in the header."""
    cells = sheet.cells.slice(header.row).filter(pl.any_horizontal(pl.exclude("source_row").is_not_null()))
    own = {name: pl.nth(at + 1) for name, at in header.positions.items()}
    rows = cells.select(
        "source_row",
        **own,
        _filled=pl.sum_horizontal(pl.exclude("source_row").is_not_null()),
        _first=pl.coalesce(pl.exclude("source_row")),
        _spills=_spills(sheet, header, source),
    )
    again = pl.all_horizontal(pl.col(name).eq_missing(header.cells[at]) for name, at in header.positions.items())
    rows = _without_units(rows.filter(~again), header, source)
    rows = _without_totals(rows, source, sheet)
    if len(spilt := rows.filter("_spills")["source_row"]):
        others = f" So do rows {some(spilt[1:].to_list())}." if len(spilt) > 1 else ""
        fix = f"Put quotes around a cell that holds {sheet.separator!r}, or give the extra column a header."
        source.error(f"the row has more cells than the header, so they may be out of place.{others}", fix, spilt[0])
    _check_title(sheet, header, source)
    return sheet.cells.filter(pl.col("source_row").is_in(rows.filter(~pl.col("_spills"))["source_row"].implode()))


def _spills(sheet: Sheet, header: Header, source: Source) -> pl.Expr:
    """Whether a row of a text file runs past its header, as when 1,234.50 is not in quotes."""
    if sheet.widths is None:
        return pl.lit(False)
    last, width = max(at for at, cell in enumerate(header.cells) if cell), sheet.widths[header.row - 1]
    beyond = [pl.nth(at + 1).is_not_null() for at in range(width, sheet.cells.width - 1)]
    # A longer row may also have pushed digits into a last column that is unnamed or unread.
    longer = pl.lit(sheet.widths).gather(pl.col("source_row") - 1) > width
    first_unread = (
        max((at for name, at in header.positions.items() if source.spec.columns[name].required), default=0) + 1
    )
    unread = [at for at in range(max(first_unread, last), width) if at not in header.positions.values()]
    pushed = [longer & (longer.mean() < 1) & pl.nth(at + 1).str.contains(r"^\d+(\.\d+)?$") for at in unread]
    return pl.any_horizontal(False, *beyond, *pushed).fill_null(False)


def _holds_a_value(rows: pl.DataFrame, source: Source) -> pl.Expr:
    """Whether any cell looks like what its column of dates, numbers or categories should hold."""
    tests = [
        pl.col(name).str.to_lowercase().is_in(column.choices) if column.choices else pl.col(name).str.contains(VALUE)
        for name, column in source.spec.columns.items()
        if name in rows.columns and column.kind != "text"
    ]
    return pl.any_horizontal(False, *tests).fill_null(False)


def _without_units(rows: pl.DataFrame, header: Header, source: Source) -> pl.DataFrame:
    """The first row is one of units if each of its cells is a unit or a dash."""
    first, columns = rows.row(0, named=True) if len(rows) else {}, source.spec.columns
    filled = {name: first[name] for name in header.positions if first.get(name)}
    stated = {name: cell for name, cell in filled.items() if cell != "-"}
    units = {name: stated_unit(cell, columns[name], source.settings.entity.currency) for name, cell in stated.items()}
    if not filled or not all(units.values()):
        return rows
    header.units |= {name: unit for name, unit in units.items() if not isinstance(unit, bool)}
    source.note(f"row {first['source_row']} is read as the columns' units.")
    return rows.slice(1)


def _without_totals(rows: pl.DataFrame, source: Source, sheet: Sheet) -> pl.DataFrame:
    """Leaves out rows that are labelled as totals, and the notes and totals that end the sheet."""
    columns = {name: column for name, column in source.spec.columns.items() if name in rows.columns}
    labels = [name for name, column in columns.items() if column.dtype != pl.Float64]
    typed = [name for name, c in columns.items() if c.kind != "text" and "total" not in c.choices]
    amounts = [name for name, column in columns.items() if column.kind == "amount"]
    needed = [name for name, c in columns.items() if c.required and not (source.options.credits and name in amounts)]
    incomplete = pl.any_horizontal(False, *(pl.col(name).is_null() for name in needed))

    total = _any_says(typed, NAMED_TOTAL) | (incomplete & _any_says([*labels, "_first"], TOTAL))
    named = _any_says(labels, NAMED_TOTAL if amounts else TOTAL)
    final_total = named & (named.sum() == 1) & (pl.len() > 1) & _all_blank([name for name in labels if name in typed])
    apart = (pl.col("source_row").diff() > 1).fill_null(False)
    prose = apart | _any_says(["_first"], REMARK) | ((pl.col("_filled") == 1) & _any_says(["_first"], r"\s"))
    note = ~_holds_a_value(rows, source) & prose & (incomplete | any(columns[name].required for name in typed))
    unlabelled, unread = _all_blank(labels) & bool(amounts and labels), _all_blank(list(columns))
    ending = (total | final_total | unlabelled | note | unread).cast(pl.Int8).cum_min(reverse=True) == 1
    marked = rows.with_columns(
        _out=total | unread | ending, _total=total | (final_total & _any_says(labels, TOTAL)), _note=note | unread
    )
    data, out = marked.filter(~pl.col("_out")), marked.filter("_out")
    if len(out):
        source.note(f"left out as notes or totals: row {some(out['source_row'].to_list())}.")
        _check_total(data, out.filter(pl.col("_total") | ~pl.col("_note")), amounts, source, sheet)
    return data


def _any_says(names: list[str], pattern: str) -> pl.Expr:
    return pl.any_horizontal(False, *(pl.col(name).str.contains(pattern) for name in names)).fill_null(False)


def _all_blank(names: list[str]) -> pl.Expr:
    return pl.all_horizontal(True, *(pl.col(name).is_null() for name in names))


def _check_total(data: pl.DataFrame, totals: pl.DataFrame, amounts: list[str], source: Source, sheet: Sheet) -> None:
    """A sheet's only total should be the sum of its rows. One that is not, and has no label, may be data."""
    labelled = totals.filter("_total")
    suspects = pl.concat([totals.filter(~pl.col("_total")), labelled if len(totals) == 1 else labelled.clear()])
    for name in amounts if len(suspects) else []:
        values = to_numbers(pl.concat([data[name], suspects[name]]), sheet, source.settings)
        added = float(values[: len(data)].sum())
        for (row, cell, is_labelled), value in zip(
            suspects.select("source_row", name, "_total").rows(), values[len(data) :], strict=True
        ):
            # Each row may have been rounded to a whole number.
            if cell and (value is None or abs(value - added) > min(0.5 * len(data), 1e-3 * abs(added)) + 1e-6):
                report = source.warn if is_labelled else source.error
                message = f"{cell[:60]!r} is in a row that looks like a total, but the rows add up to {added:,.2f}."
                report(
                    message, "Check that no row is missing. If this row is data, fill in its other cells.", row, name
                )


def _check_title(sheet: Sheet, header: Header, source: Source) -> None:
    """A title is not trusted to scale the amounts, nor passed over if it says that they are scaled."""
    amounts = [name for name in header.positions if source.spec.columns[name].kind == "amount"]
    if unscaled := [name for name in amounts if name not in header.units and name not in source.options.units]:
        for number, cells in sheet.top_rows(header.row - 1):
            if found := SCALE.search(" ".join(cells)):
                fix = f'Set units = {{ {unscaled[0]} = "thousands" }}, "millions" or "ones" under {source.table}.'
                source.error(f"the title says {found[0]!r}, but not of which columns.", fix, number)
                return
