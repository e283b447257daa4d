"""The Bank of Canada's zero-coupon yield curves."""

import re
from collections.abc import Sequence

import polars as pl

from ifrs17_pipeline.intake.layouts._quotes import DATE_HEADINGS, described, position, quote_rows
from ifrs17_pipeline.intake.text.sheet import Layout, Sheet
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.settings.market import SeriesDescription

ZERO_COUPON_TERM = re.compile(r"ZC(0*[1-9]\d{0,3})YR", re.IGNORECASE)


def zero_curves(sheets: Sequence[Sheet], settings: Settings) -> pl.DataFrame | None:
    """A row a day and a column a term: `ZC025YR` is a quarter of a year. Holidays are rows of `na`."""
    published = SeriesDescription(index="risk_free", compounding=settings.market.zero_curve_compounding)
    for number, cells in sheets[0].top_rows():
        terms = {
            at: int(found[1]) / 100 for at, cell in enumerate(cells) if (found := ZERO_COUPON_TERM.fullmatch(cell))
        }
        if terms and (date_at := position(cells, DATE_HEADINGS)) is not None:
            about = described(published, sheets[0], "", settings)
            columns = {at: (cells[at], about.model_copy(update={"term": term})) for at, term in terms.items()}
            return quote_rows(sheets[0], number, {"date": date_at}, columns)
    return None


ZERO_CURVES = Layout("market", "A Bank of Canada zero-coupon yield curve download, read as `risk_free`.", zero_curves)
