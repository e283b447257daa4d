"""The groups that can bear an expense, and the cash flow that it is for them."""

import polars as pl

from ifrs17_pipeline.expenses.rows import stacked
from ifrs17_pipeline.periods import latest
from ifrs17_pipeline.problems import refuse_rows
from ifrs17_pipeline.settings import Settings


def known_groups(groups: pl.DataFrame, future_groups: pl.DataFrame) -> pl.DataFrame:
    """Every group with its portfolio and side. One that is still to be recognised has no dates."""
    future = latest(future_groups, "group_id")
    refuse_rows(
        future.join(groups.select("group_id", "portfolio", "side"), on="group_id", suffix="_recognised").filter(
            (pl.col("portfolio") != pl.col("portfolio_recognised")) | (pl.col("side") == "held")
        ),
        "{group_id} is expected as insurance issued in {portfolio}, but is {side} in {portfolio_recognised}.",
        "Make future_groups and groups agree.",
        "portfolio",
    )
    awaited = future.join(groups, on="group_id", how="anti").select("group_id", "portfolio", side=pl.lit("issued"))
    return stacked([groups.select("group_id", "portfolio", "side", "recognition_date", "coverage_end"), awaited])


def require_known(rows: pl.DataFrame, groups: pl.DataFrame, column: str = "group_id") -> None:
    refuse_rows(
        rows.with_columns(name=column).join(groups, left_on="name", right_on="group_id", how="anti"),
        "{name!r} is not a recognised group.",
        "Correct the name or, if it is recognised later, add it to future_groups.",
        column,
    )


def as_cash_flows(expenses: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Gives each class of expense the flow that the models know. Premium tax that is excluded is a lower premium."""
    expense_class, issued = pl.col("expense_class"), pl.col("side") == "issued"
    is_tax = (expense_class == "premium_tax") & issued
    viewed = expenses.with_columns(view=settings.policy_column("premium_tax").cast(pl.String))
    refuse_rows(
        viewed.filter(is_tax, pl.col("view").is_null()).select("portfolio").unique(),
        "{portfolio} bears premium tax and has not chosen how to present it.",
        'Set premium_tax = "excluded" or "acquisition" in [defaults] or [portfolios.{portfolio}].',
    )
    excluded = is_tax & (pl.col("view") == "excluded")
    # Only insurance issued has acquisition cash flows (IFRS 17 appendix A).
    acquires = is_tax | ((expense_class == "acquisition") & issued)
    flow = pl.when(excluded).then(pl.lit("premium")).when(acquires).then(pl.lit("acquisition"))
    return viewed.with_columns(
        flow=flow.otherwise(pl.lit("maintenance")), amount=pl.when(excluded).then(-pl.col("amount")).otherwise("amount")
    ).drop("view")
