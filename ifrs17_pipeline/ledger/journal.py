"""Finds the general ledger account of each side of each entry."""

import polars as pl

from ifrs17_pipeline.problems import Problem, nearest, refuse
from ifrs17_pipeline.schemas.catalog import steps

USE = ["portfolio", "side", "step", "item"]
NARROWED_BY = ["step", "portfolio", "side"]
COMMON_TO_BOTH_SIDES = ["cash", "opening_equity", "other_expenses", "other_payables"]


def journal_accounts(movements: pl.DataFrame, chart: pl.DataFrame) -> pl.DataFrame:
    """An account for every use that the movements make; null where the chart has none."""
    uses = (
        movements.unpivot(["component", "account"], index=["portfolio", "side", "step"], value_name="item")
        .filter(pl.col("item") != "transfer")
        .select(USE)
        .unique()
    )
    return _charted(uses, chart) if len(chart) else _own_names(uses)


def unmapped(accounts: pl.DataFrame) -> list[str]:
    lacking = accounts.filter(pl.col("account_code").is_null()).group_by("item", "side").agg(pl.col("portfolio").min())
    return [
        f"{item} has no account for {portfolio} ({side})" for item, side, portfolio in lacking.sort(pl.all()).rows()
    ]


def idle_rows(chart: pl.DataFrame, portfolios: set[str]) -> list[str]:
    """The chart's rows for a portfolio that the book does not have."""
    idle = chart.filter(~pl.col("portfolio").is_in(portfolios)).select("source_file", "source_row", "portfolio")
    return [f"{file}, row {row}: no portfolio is named {name!r}" for file, row, name in idle.rows()]


def _charted(uses: pl.DataFrame, chart: pl.DataFrame) -> pl.DataFrame:
    unknown = chart.filter(~pl.col("step").is_in(list(steps()))).select("step", "source_file", "source_row")
    refuse(
        Problem(f"{step!r} is not a step of the ledger.", nearest(step, steps()), file, row, "step")
        for step, file, row in unknown.rows()
    )
    wanted = {name: pl.col(f"{name}_wanted") for name in NARROWED_BY}
    best = (
        uses.join(chart, on="item", suffix="_wanted")
        .filter(column.is_null() | (column == pl.col(name)) for name, column in wanted.items())
        .sort(*(column.is_not_null() for column in wanted.values()), "valid_from")
        .unique(USE, keep="last")
    )
    return uses.join(best.select(*USE, "account_code", "account_name"), on=USE, how="left")


def _own_names(uses: pl.DataFrame) -> pl.DataFrame:
    """Without a chart, the ledger's own names serve as accounts."""
    apart = (pl.col("side") == "held") & ~pl.col("item").is_in(COMMON_TO_BOTH_SIDES)
    code = pl.when(apart).then("held_" + pl.col("item")).otherwise("item")
    return uses.with_columns(account_code=code, account_name=code.str.replace_all("_", " "))
