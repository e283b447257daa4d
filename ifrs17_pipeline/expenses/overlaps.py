"""Finds expenses that may be counted twice, because two sources give a group the same kind of cost."""

import polars as pl

from ifrs17_pipeline.expenses.rows import stacked
from ifrs17_pipeline.periods import latest
from ifrs17_pipeline.problems import described
from ifrs17_pipeline.settings import Settings

SOURCES = {
    "input": "actuals",
    "allocated_expenses": "the expense ledger",
    "commission_actuals": "commissions",
    "premium_tax": "premium_tax_rates",
    "projections": "projections",
    "projected_expenses": "unit_costs",
    "projected_commissions": "commissions",
    "projected_premium_tax": "premium_tax_rates",
}
CLASS, ORIGIN = pl.col("expense_class"), pl.col("origin")


def projected_kinds(projections: pl.LazyFrame, fed: pl.DataFrame, groups: pl.DataFrame) -> pl.DataFrame:
    """The classes of expense that each source projects for the groups that have a calculated one."""
    given = projections.filter(pl.col("group_id").is_in(fed["group_id"].unique().implode())).collect()
    is_expense = pl.col("flow").is_in(["acquisition", "maintenance"])
    own = given.with_columns(origin=pl.lit("projections"), expense_class=pl.when(is_expense).then("flow"))
    rows = latest(stacked([own, fed]), "group_id", "origin").drop_nulls("expense_class")
    return rows.join(groups, on="group_id")


def counted_twice(paid: pl.DataFrame, projected: pl.DataFrame, settings: Settings) -> list[str]:
    """Calculated commissions are set against the ledger's commissions alone, and not against unit costs."""
    is_commission = ORIGIN.is_in(["commission_actuals", "projected_commissions"])
    ledger_commission = pl.col("category").str.ends_with("commissions")
    return [
        *_overlaps(paid.filter(~is_commission), settings),
        *_overlaps(paid.filter(is_commission | (ORIGIN == "input")), settings),
        *_overlaps(
            paid.filter(is_commission | ledger_commission).with_columns(expense_class=pl.lit("commission")), settings
        ),
        *_overlaps(projected.filter(~is_commission), settings),
        *_overlaps(projected.filter(is_commission | (ORIGIN == "projections")), settings),
    ]


def _overlaps(expenses: pl.DataFrame, settings: Settings) -> list[str]:
    # The user's own inputs call every cost of fulfilment `maintenance`, and give what is not attributable to a group.
    kind = CLASS.replace({"claims_handling": "maintenance", "investment": "maintenance"})
    owner = pl.when(CLASS == "not_attributable").then("portfolio").otherwise("group_id")
    found = (
        expenses.filter(pl.col("amount") != 0, ~settings.policy_column("combine_expense_sources"))
        .group_by(owner=owner, kind=kind)
        .agg(sources=ORIGIN.replace(SOURCES).unique().sort())
        .filter(pl.col("sources").list.len() > 1)
    )
    return described(found.with_columns(pl.col("sources").list.join(" and ")), "{owner} has {kind} from both {sources}")
