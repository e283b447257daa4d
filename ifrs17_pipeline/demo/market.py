"""Synthetic rates and spreads: low for years, then a sharp rise through 2022."""

from datetime import date

import numpy as np
import polars as pl

from ifrs17_pipeline.curves.kernel import Floats
from ifrs17_pipeline.demo._book import CLOSES, DemoBook, Part, seeded
from ifrs17_pipeline.periods import month_end, month_number

TERMS = np.array([0.25, 1, 2, 3, 5, 7, 10, 20, 30])
MONTHS = np.arange(month_number(date(2011, 12, 31)), month_number(CLOSES[-1]) + 1)

# By time in years: the short rate, the long rate, and how wide credit spreads are.
PATH = {
    2012.0: (0.010, 0.026, 1.1),
    2016.5: (0.005, 0.018, 1.1),
    2019.0: (0.017, 0.022, 1.0),
    2020.3: (0.003, 0.013, 1.6),
    2021.0: (0.002, 0.014, 0.9),
    2022.0: (0.004, 0.018, 0.9),
    2022.5: (0.025, 0.032, 1.3),
    2023.0: (0.044, 0.032, 1.3),
    2023.8: (0.051, 0.038, 1.1),
    2024.0: (0.048, 0.031, 1.0),
}
LONG_SPREADS = {"provincial": 0.008, "corporate_a": 0.015, "corporate_bbb": 0.022}


def rates() -> dict[str, Floats]:
    """The risk-free spot rates and each spread, by month and term."""
    short, long, width = (
        np.interp(MONTHS / 12, list(PATH), values)[:, None] for values in np.transpose([*PATH.values()])
    )
    noise = seeded("market").normal(0, 0.0005, short.shape)
    spot = long + (short - long) * np.exp(-TERMS / 5) + noise
    spreads = {index: size * width * (1 - 0.6 * np.exp(-TERMS / 6)) for index, size in LONG_SPREADS.items()}
    return {"risk_free": spot, **spreads}


@Part
def market(book: DemoBook) -> None:
    days = pl.Series([month_end(int(month)) for month in np.repeat(MONTHS, len(TERMS))])
    quotes = [
        pl.DataFrame({"date": days, "index": index, "term": np.tile(TERMS, len(MONTHS))}).with_columns(
            rate=quoted.ravel().round(5), kind=pl.lit("spot" if index == "risk_free" else "spread")
        )
        for index, quoted in rates().items()
    ]
    book.add_input("market", "rates", pl.concat(quotes).sort("date", maintain_order=True))
