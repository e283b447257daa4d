"""Market data with a row a day and a column a term, of which the US Treasury's par yields are a case."""

import re
from collections.abc import Sequence

import polars as pl

from ifrs17_pipeline.intake.layouts import _quotes
from ifrs17_pipeline.intake.text.sheet import Layout, Sheet
from ifrs17_pipeline.problems import InputError, Problem
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.settings.market import SeriesDescription

TERM = re.compile(r"(\d+(?:[.,]\d+)?)[ _-]*([a-z]*?)\.?[ _]*[(\[]?(%|bps?)?[)\]]?")
UNITS_A_YEAR = {
    **dict.fromkeys(["", "y", "yr", "yrs", "year", "years", "a", "an", "ans"], 1),
    **dict.fromkeys(["m", "mo", "mos", "mth", "month", "months", "mois"], 12),
    **dict.fromkeys(["w", "wk", "week", "weeks"], 52),
    **dict.fromkeys(["d", "day", "days"], 365),
}
TREASURY_TERMS = {"3 Mo", "6 Mo", "1 Yr", "2 Yr", "3 Yr", "5 Yr", "7 Yr", "10 Yr"}
LEAST_TREASURY_YIELD = 0.3
"""In percent. The 10-year yield has never been lower, and as a fraction it would be 30%."""


def wide_quotes(sheets: Sequence[Sheet], settings: Settings) -> pl.DataFrame | None:
    """Every visible sheet that has such a table is read."""
    shown = [sheet for sheet in sheets if not sheet.hidden]
    tables = [_wide_sheet(sheet, *header, settings) for sheet in shown if (header := _header(sheet))]
    return pl.concat(tables, how="diagonal") if tables else None


def _header(sheet: Sheet) -> tuple[int, list[str], int] | None:
    for number, cells in sheet.top_rows():
        if (date_at := _quotes.position(cells, _quotes.DATE_HEADINGS)) is not None and any(map(_term, cells)):
            return number, cells, date_at
    return None


def _wide_sheet(sheet: Sheet, number: int, cells: list[str], date_at: int, settings: Settings) -> pl.DataFrame:
    terms = {at: _term(cell) for at, cell in enumerate(cells) if cell[:1].isdigit()}
    places = {name: _quotes.position(cells, [name]) for name in ("index", "kind", "compounding")}
    beside = {"date": date_at} | {name: at for name, at in places.items() if at is not None}
    treasury = len(beside) == 1 and _is_treasury(sheet, number, cells)
    default = _quotes.government_bonds("USD", settings) if treasury else SeriesDescription()
    about = _quotes.described(default, sheet, "", settings)
    if about.index is None and "index" not in beside:
        about = about.model_copy(update={"index": _quotes.index_of_file(sheet, settings)})
    columns = {}
    for at, term in terms.items():
        if term is None:
            raise InputError(
                Problem("the heading is not a term.", "Write it as 3M or 10Y.", sheet.file, number, cells[at])
            )
        columns[at] = cells[at], about.model_copy(update=term)
    rows = _quotes.quote_rows(sheet, number, beside, columns)
    return rows.with_columns(_month_first(pl.col("date"))) if treasury else rows


def _term(heading: str) -> dict[str, object] | None:
    """The term in years, and the unit if the heading gives one, as in `10Y (%)`."""
    if not (found := TERM.fullmatch(heading.casefold())) or found[2] not in UNITS_A_YEAR:
        return None
    unit = {"unit": "percent" if found[3] == "%" else "bp"} if found[3] else {}
    return {"term": float(found[1].replace(",", ".")) / UNITS_A_YEAR[found[2]], **unit}


def _is_treasury(sheet: Sheet, header_row: int, cells: list[str]) -> bool:
    """By its headings and its two decimals: a file of fractions under the same headings is not taken for percents."""
    if not set(cells) >= TREASURY_TERMS:
        return False
    rates = sheet.below(header_row, {cell: cells.index(cell) for cell in TREASURY_TERMS}).drop("source_row")
    quoted = rates.unpivot()["value"].drop_nulls()
    percents = quoted.str.contains(r"^(N/A|-?\d+(\.\d\d?)?)$").all()
    return bool(percents and (quoted.cast(pl.Float64, strict=False) >= LEAST_TREASURY_YIELD).any())


def _month_first(day: pl.Expr) -> pl.Expr:
    short = day.str.contains(r"/\d\d$")
    parsed = [day.str.to_date(f"%m/%d/{year}", strict=False) for year in ("%y", "%Y")]
    return pl.coalesce(pl.when(short).then(parsed[0]).otherwise(parsed[1]).cast(pl.String), day).alias("date")


WIDE_QUOTES = Layout(
    "market", "A row a date and a column a term, such as `3M` or `10Y`; also the US Treasury's par yields.", wide_quotes
)
