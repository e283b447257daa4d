"""The disclosures whose figures the entity states. `issued` is that side of `financial_position`."""

import polars as pl
from polars import col

from ifrs17_pipeline.problems import described, nearest, refuse_rows

ROUNDING = 1e-4


def composition(assets: pl.DataFrame, classes: pl.DataFrame, issued: pl.DataFrame) -> pl.DataFrame:
    _require_known(assets, classes, "dividend_class", "has no underlying items")
    placed = assets.join(classes.select("dividend_class", "portfolio"), on="dividend_class")
    return placed.join(issued, on="portfolio").with_columns(col("fair_value") * col("exchange_rate"))


def unlike_their_pools(assets: pl.DataFrame, classes: pl.DataFrame) -> list[str]:
    both = assets.group_by("dividend_class").agg(listed=col("fair_value").sum()).join(classes, on="dividend_class")
    wrong = both.filter(~col("listed").is_close(col("fair_value"), rel_tol=ROUNDING, abs_tol=1))
    return described(wrong, "{dividend_class} lists assets of {listed:,.2f}, and is worth {fair_value:,.2f}")


def on_demand(payable: pl.DataFrame, issued: pl.DataFrame) -> pl.DataFrame:
    _require_known(payable, issued, "portfolio", "has no contracts issued")
    return payable.join(issued, on="portfolio").with_columns(payable=col("amount") * col("exchange_rate"))


def _require_known(rows: pl.DataFrame, known: pl.DataFrame, column: str, fault: str) -> None:
    unknown = rows.join(known, on=column, how="anti")
    hints = pl.Series([nearest(name, known[column]) or "Remove the row." for name in unknown[column]], dtype=pl.String)
    refuse_rows(unknown.with_columns(hint=hints), f"{{{column}!r}} {fault} at {{valuation_date}}.", "{hint}", column)
