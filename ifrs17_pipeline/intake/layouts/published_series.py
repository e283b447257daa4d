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
US_TERMS = {f"DGS{n}MO": n / 12 for n in (1, 3, 6)} | {f"DGS{n}": n for n in (1, 2, 3, 5, 7, 10, 20, 30)}
HISTORY = {
    **dict.fromkeys(["V122487", "INTGSBCAM193N", "IRLTLT01CAM156N"], "long_bond"),
    **dict.fromkeys(["V122541", "INTGSTCAM193N"], "treasury_bill"),
    **dict.fromkeys(["V41690973", "CANCPIALLMINMEI"], "cpi"),
}


def market_series(sheets: Sequence[Sheet], settings: Settings) -> pl.DataFrame | None:
    def known(heading: str) -> SeriesDescription | None:
        for currency, terms in (("CAD", CANADA_TERMS), ("USD", US_TERMS)):
            if heading in terms:
                return government_bonds(currency, settings, terms[heading])
        return None

    fix = "Monthly history for the ultimate rate belongs in inputs/rate_history. For a quote, set index, term and unit"
    return _series(sheets[0], settings, known, ["index", "term", "unit"], fix)


def history_series(sheets: Sequence[Sheet], settings: Settings) -> pl.DataFrame | None:
    def known(heading: str) -> SeriesDescription | None:
        if (series := HISTORY.get(heading.upper())) is None:
            return None
        return SeriesDescription(index=series, compounding="semiannual", unit="percent")

    fix = "Set index (long_bond, treasury_bill or cpi) and unit"
    if (rows := _series(sheets[0], settings, known, ["index", "unit"], fix)) is None:
        return None
    is_cpi, value = pl.col("index") == "cpi", pl.col("rate")
    rows = rows.with_columns(level=pl.when(is_cpi).then(value.str.strip_suffix("%")), rate=pl.when(~is_cpi).then(value))
    return rows.rename({"index": "series"}).drop("term", "kind")


def _series(
    sheet: Sheet, settings: Settings, known: Callable[[str], SeriesDescription | None], needed: list[str], fix: str
) -> pl.DataFrame | None:
    """Series that are neither known nor described are other columns, unless the file has nothing else."""
    if (header := _header(sheet, settings)) is None:
        return None
    number, date_at, headings = header
    columns = {
        at: (heading, described(known(heading) or SeriesDescription(), sheet, heading, settings))
        for at, heading in headings.items()
        if known(heading) or heading in settings.market.series
    }
    vague = [heading for heading, about in columns.values() if any(getattr(about, key) is None for key in needed)]
    if unread := vague if columns else list(headings.values()):
        message = f"the file does not say what the series {some(unread)} is, or its unit."
        raise InputError(Problem(message, f'{fix} under [market.series."{unread[0]}"].', sheet.file, number))
    return quote_rows(sheet, number, {"date": date_at}, columns)


def _header(sheet: Sheet, settings: Settings) -> tuple[int, int, dict[int, str]] | None:
    # Valet lists every series before the observations.
    for number, cells in sheet.top_rows(500):
        if (date_at := position(cells[:1], DATE_HEADINGS)) is not None:
            headings = {at: cell for at, cell in enumerate(cells) if cell and at != date_at}
            if headings and all(SERIES_ID.fullmatch(h) or h in settings.market.series for h in headings.values()):
                return number, date_at, headings
    return None


MARKET_SERIES = Layout(
    "market", "Bond yields from FRED or the Bank of Canada's Valet, a column a series.", market_series
)
HISTORY_SERIES = Layout("rate_history", "Monthly series from FRED or the Bank of Canada's Valet.", history_series)
