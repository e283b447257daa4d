"""Files with a column for each named series: FRED's downloads and the Bank of Canada's Valet."""

import re
from collections.abc import Callable, Sequence

import polars as pl

from ifrs17_pipeline.intake.layouts._quotes import DATE_HEADINGS, described, government_bonds, position, quote_rows
from ifrs17_pipeline.intake.text.sheet import Layout, Sheet
from ifrs17_pipeline.problems import InputError, Problem, some
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.settings.market import SeriesDescription

SERIES_ID = re.compile(r"(?!ZC\d+YR|(?:INDEX|TERM|RATE|SERIES)$)[A-Z][A-Z0-9_.]+")
CANADA_TERMS = {f"BD.CDN.{n}YR.DQ.YLD": n for n in (2, 3, 5, 7, 10)} | {"BD.CDN.LONG.DQ.YLD": 30}
CANADA_BILLS = {f"TB.CDN.{30 * n}D.MID": n / 12 for n in (1, 2, 3, 6)} | {"TB.CDN.1Y.MID": 1}
CANADA_BILLS |= {"V80691342": 1 / 12, "V80691344": 0.25, "V80691345": 0.5, "V80691346": 1}
OFF_CURVE = re.compile(r"CDN\.AVG\..*|BD\.CDN\.RRB\.DQ\.YLD")
"""Average and real-return yields, which have no place on a nominal curve."""
US_TERMS = {f"DGS{n}MO": n / 12 for n in (1, 3, 6)} | {f"DGS{n}": n for n in (1, 2, 3, 5, 7, 10, 20, 30)}
HISTORY = {
    **dict.fromkeys(["V122487", "INTGSBCAM193N", "IRLTLT01CAM156N"], "long_bond"),
    **dict.fromkeys(["V122541", "INTGSTCAM193N"], "treasury_bill"),
    **dict.fromkeys(["V41690973", "CANCPIALLMINMEI"], "cpi"),
}

Known = Callable[[str], SeriesDescription | None]


def market_series(sheets: Sequence[Sheet], settings: Settings) -> pl.DataFrame | None:
    def known(heading: str) -> SeriesDescription | None:
        for currency, terms in (("CAD", CANADA_TERMS | CANADA_BILLS), ("USD", US_TERMS)):
            if heading in terms:
                return government_bonds(currency, settings, terms[heading])
        return None

    fix = "Monthly history for the ultimate rate belongs in inputs/rate_history. For a quote, set index, term and unit"
    if (rows := _series(sheets, settings, known, ["index", "term", "unit"], fix)) is None:
        return None
    # A bill is quoted at simple interest. Where both of its series are given, the daily one counts.
    heading, term = pl.col("source_column"), pl.col("term").cast(pl.Float64)
    is_bill, is_daily = heading.is_in(list(CANADA_BILLS)), heading.str.starts_with("TB.")
    written = pl.col("rate").str.normalize("NFKC")
    simple = written.str.strip_suffix("%").str.replace(",", ".").cast(pl.Float64, strict=False) / 100
    semiannual = (2 * ((1 + simple * term) ** (0.5 / term) - 1) * 1e12).round().cast(pl.Int64, strict=False)
    converted = pl.when(is_bill, pl.col("rate").str.ends_with("%"), compounding="semiannual")
    rows = rows.with_columns(rate=pl.coalesce(converted.then(semiannual.cast(pl.String) + "e-10%"), "rate"))
    return rows.remove(is_bill & ~is_daily & is_daily.any().over("date", "index", "term"))


def history_series(sheets: Sequence[Sheet], settings: Settings) -> pl.DataFrame | None:
    def known(heading: str) -> SeriesDescription | None:
        if (series := HISTORY.get(heading.upper())) is None:
            return None
        return SeriesDescription(index=series, compounding="semiannual", unit="percent")

    fix = "Set index (long_bond, treasury_bill or cpi) and unit"
    if (rows := _series(sheets, settings, known, ["index", "unit"], fix)) is None:
        return None
    is_cpi, value = pl.col("index") == "cpi", pl.col("rate")
    rows = rows.with_columns(level=pl.when(is_cpi).then(value.str.strip_suffix("%")), rate=pl.when(~is_cpi).then(value))
    return rows.rename({"index": "series"}).drop("term", "kind")


def _series(
    sheets: Sequence[Sheet], settings: Settings, known: Known, needed: list[str], fix: str
) -> pl.DataFrame | None:
    """FRED's workbook has a sheet for each frequency. A series that is not known or described is left out."""
    tables, unknown = [], dict[str, int]()
    for sheet, (number, date_at, headings) in [
        (s, found) for s in sheets if not s.hidden and (found := _header(s, settings))
    ]:
        columns = {
            at: (heading, described(known(heading) or SeriesDescription(), sheet, heading, settings))
            for at, heading in headings.items()
            if known(heading) or heading in settings.market.series
        }
        if vague := [
            heading for heading, about in columns.values() if any(getattr(about, key) is None for key in needed)
        ]:
            raise _undescribed(vague, fix, sheet, number)
        unknown |= {heading: number for at, heading in headings.items() if at not in columns}
        if columns:
            tables.append(_without_holidays(quote_rows(sheet, number, {"date": date_at}, columns), sheet))
    if unknown and not tables:
        raise _undescribed(list(unknown), fix, sheets[0], min(unknown.values()))
    for is_off_curve in (True, False):
        if names := [name for name in unknown if bool(OFF_CURVE.fullmatch(name)) == is_off_curve]:
            advice = "" if is_off_curve else f'To read one, describe it under [market.series."{names[0]}"].'
            sheets[0].left_out.append(Problem(f"these series are left out: {some(names, 30)}.", advice, sheets[0].file))
    return pl.concat(tables) if tables else None


def _undescribed(series: list[str], fix: str, sheet: Sheet, row: int) -> InputError:
    message = f"the file does not say what the series {some(series)} is, or its unit."
    return InputError(Problem(message, f'{fix} under [market.series."{series[0]}"].', sheet.file, row))


def _without_holidays(rows: pl.DataFrame, sheet: Sheet) -> pl.DataFrame:
    """In a workbook, a day on which every series is exactly 0 is taken as one that was not quoted."""
    holiday = (pl.col("rate").str.strip_suffix("%") == "0").all().over("source_row")
    if sheet.separator is None and len(days := rows.filter(holiday)["date"].unique().sort()):
        sheet.left_out.append(
            Problem(f"every series is 0 on {some(days.to_list())}, which is left out.", "", sheet.file)
        )
        return rows.remove(holiday)
    return rows


def _header(sheet: Sheet, settings: Settings) -> tuple[int, int, dict[int, str]] | None:
    # Valet lists every series before the observations.
    for number, cells in sheet.top_rows(500):
        if (date_at := position(cells[:1], DATE_HEADINGS)) is not None:
            headings = {at: cell for at, cell in enumerate(cells) if cell and at != date_at}
            if headings and all(SERIES_ID.fullmatch(h) or h in settings.market.series for h in headings.values()):
                return number, date_at, headings
    return None


MARKET_SERIES = Layout(
    "market", "Bill and bond yields from FRED or the Bank of Canada's Valet, a column a series.", market_series
)
HISTORY_SERIES = Layout("rate_history", "Monthly series from FRED or the Bank of Canada's Valet.", history_series)
