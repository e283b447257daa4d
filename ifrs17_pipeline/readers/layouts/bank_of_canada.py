"""The Bank of Canada's downloads."""

import re
from collections.abc import Sequence

import polars as pl

from ifrs17_pipeline.readers.sheet import Layout, Sheet
from ifrs17_pipeline.settings import Settings

ZERO_COUPON_TERM = re.compile(r"ZC(\d+)YR", re.IGNORECASE)


def zero_curves(sheets: Sequence[Sheet], settings: Settings) -> pl.DataFrame | None:
    """A row a day and a column a term: `ZC025YR` is a quarter of a year. Holidays are rows of `na`."""
    for number, cells in sheets[0].top_rows():
        terms = {cell: str(int(found[1]) / 100) for cell in cells if (found := ZERO_COUPON_TERM.fullmatch(cell))}
        dates = [at for at, cell in enumerate(cells) if cell.casefold() == "date"]
        if terms and dates:
            wide = sheets[0].below(number, {"date": dates[0]} | {cell: cells.index(cell) for cell in terms})
            return (
                wide.unpivot(index=["source_row", "date"], variable_name="source_column", value_name="rate")
                .filter(pl.col("rate").str.to_lowercase() != "na")
                .with_columns(
                    term=pl.col("source_column").replace(terms),
                    index=pl.lit("risk_free"),
                    compounding=pl.lit(settings.market.zero_curve_compounding),
                )
            )
    return None


ZERO_CURVES = Layout("market", "A Bank of Canada zero-coupon yield curve download, read as `risk_free`.", zero_curves)
