"""The market quotes in force at a date, as annual effective rates."""

from datetime import date

import numpy as np
import polars as pl

from ifrs17_pipeline.curves.bootstrap import bootstrap
from ifrs17_pipeline.curves.kernel import Floats


def latest_quotes(market: pl.DataFrame) -> pl.DataFrame:
    """Each index's quotes of its last day."""
    return market.filter(pl.col("date") == pl.col("date").max().over("index")).rename({"date": "quote_date"})


def staleness(quotes: pl.DataFrame, index: str, day: date, max_age_days: int) -> str | None:
    """Why an index cannot be used on a date, if it cannot."""
    quoted = quotes.filter(index=index)["quote_date"]
    if len(quoted) and (day - quoted[0]).days <= max_age_days:
        return None
    last = f"; its last are of {quoted[0]}" if len(quoted) else ""
    return f"the market index {index} has no quotes in the {max_age_days} days to {day}{last}"


def rates_at(quotes: pl.DataFrame, terms_years: Floats) -> Floats:
    """One index's annual effective rates: linear between its quoted terms, flat outside them."""
    if quotes["kind"][0] == "par":
        par = quotes.sort("term")
        nodes = bootstrap(par["term"].to_numpy(), par["rate"].to_numpy(), par["compounding"][0], np.interp)
        return np.asarray(np.interp(terms_years, *nodes))
    rate, compounding = pl.col("rate"), pl.col("compounding")
    effective = (
        pl.when(compounding == "continuous")
        .then(rate.exp() - 1)
        .when(compounding == "semiannual")
        .then((1 + rate / 2) ** 2 - 1)
        .otherwise(rate)
    )
    ordered = quotes.sort("term").select("term", effective.alias("rate"))
    return np.asarray(np.interp(terms_years, ordered["term"].to_numpy(), ordered["rate"].to_numpy()))
