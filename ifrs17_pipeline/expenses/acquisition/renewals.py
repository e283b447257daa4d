"""Allocates a group's acquisition cash flows between it and its renewals (IFRS 17 paragraph B35A)."""

import polars as pl

from ifrs17_pipeline.expenses.estimates import as_estimates, estimate_dates, restated
from ifrs17_pipeline.expenses.groups import require_known
from ifrs17_pipeline.expenses.rows import in_force
from ifrs17_pipeline.problems import refuse_rows
from ifrs17_pipeline.settings import Settings

AMOUNT, SHARE = pl.col("amount"), pl.col("share")
IS_SHARED = (pl.col("flow") == "acquisition") & pl.col("expense_class").ne_missing("premium_tax")


def expenses_at_once(settings: Settings) -> pl.Expr:
    """Whether a row's portfolio applies paragraph 59(a)."""
    return settings.policy_column("expense_acquisition") & (settings.policy_column("model") == "paa")


def check(renewals: pl.DataFrame, groups: pl.DataFrame, settings: Settings) -> None:
    for column in ("group_id", "renewal_group"):
        require_known(renewals, groups, column)
        named = renewals.with_columns(name=column).join(groups, left_on="name", right_on="group_id")
        refuse_rows(
            named.filter((pl.col("side") == "held") | expenses_at_once(settings)),
            "{name} defers no acquisition cash flows: it is reinsurance held, or its portfolio expenses them.",
            "Remove the row.",
            column,
        )
    portfolios = groups.select("group_id", "portfolio")
    pairs = renewals.join(portfolios, on="group_id").join(portfolios, left_on="renewal_group", right_on="group_id")
    refuse_rows(
        pairs.filter(
            (pl.col("portfolio") != pl.col("portfolio_right")) | (pl.col("group_id") == pl.col("renewal_group"))
        ),
        "{renewal_group} is not another group of {portfolio}.",
        "Name the later group that will hold the renewals.",
        "renewal_group",
    )
    refuse_rows(
        renewals.with_columns(total=SHARE.sum().over("group_id", "valuation_date")).filter(pl.col("total") > 1 + 1e-9),
        "the shares of {group_id} sum to {total:.10g}.",
        "They may not exceed 1; the group itself keeps the rest.",
        "share",
    )


def shared_out(cash: pl.DataFrame, renewals: pl.DataFrame) -> pl.DataFrame:
    """The parts of each payment that move, as signed rows: from the paying group, and to each renewal group.

    A payment takes the shares in force on its date; one that precedes them all in the same period takes the first.
    """
    first = renewals.group_by("group_id").agg(first=pl.col("valuation_date").min())
    payments = cash.filter(IS_SHARED).join(first, on="group_id").with_columns(at=pl.max_horizontal("date", "first"))
    shares = renewals.select("valuation_date", "group_id", "renewal_group", "share")
    parts = in_force(payments, "at", shares, "valuation_date", ["group_id"]).with_columns(paying_group="group_id")
    moves = [parts.with_columns(-AMOUNT * SHARE), parts.with_columns(AMOUNT * SHARE, group_id="renewal_group")]
    return pl.concat(moves).select("date", "group_id", "paying_group", "amount")


def total_shares(renewals: pl.DataFrame) -> pl.DataFrame:
    return renewals.group_by("valuation_date", "group_id").agg(SHARE.sum())


def projected(projections: pl.DataFrame, renewals: pl.DataFrame) -> pl.DataFrame:
    """Takes the renewals' share out of each estimate of the paying group, whatever its origin."""
    dates = estimate_dates(projections, renewals)
    shared = in_force(dates, "estimate_date", total_shares(renewals), "valuation_date", ["group_id"])
    shared = shared.drop("valuation_date")
    origins = shared.join(projections.select("group_id", "origin").unique(), on="group_id")
    rows = restated(origins, projections, ["group_id", "origin"]).filter(IS_SHARED)
    first = rows.group_by("group_id").agg(first=pl.col("estimate_date").min())
    begun = shared.join(first, on="group_id").filter(pl.col("estimate_date") >= pl.col("first"))
    return as_estimates(rows.with_columns(-AMOUNT * SHARE), begun)
