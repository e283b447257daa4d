"""Commissions on premium, for issuer and holder (CIA 222095, appendix 2, sections 2 to 4).

What is settled with the premium follows each premium. The rest accrues as coverage passes, on the expected ultimate
premium and loss ratio, and is owed until its settlement date.
"""

import polars as pl

from ifrs17_pipeline.expenses.estimates import as_estimates, restated
from ifrs17_pipeline.expenses.on_premium.experience import FIRST_DAY_AHEAD
from ifrs17_pipeline.expenses.rows import stacked
from ifrs17_pipeline.problems import described, refuse_rows
from ifrs17_pipeline.schemas.base import SOURCE

PURCHASER = pl.col("payee") == "purchaser"
PART = ["group_id", "agreement", "flow"]
PREMIUM, LOSS_RATIO = pl.col("premium"), pl.col("loss_ratio")


def rate_at(loss_ratio: pl.Expr) -> pl.Expr:
    """The commission as a share of premium. A profit commission is a slide down to its break-even loss ratio."""
    lower, upper = pl.col("lower_loss_ratio"), pl.col("upper_loss_ratio")
    return pl.col("rate") + (pl.col("slide") * (upper - loss_ratio.clip(lower, upper))).fill_null(0)


def terms(commissions: pl.DataFrame, groups: pl.DataFrame) -> pl.DataFrame:
    """The checked terms of the groups that are recognised, with blanks filled."""
    _check(commissions)
    # Reinsurance held has no acquisition cash flows, so its brokerage is an ordinary cost.
    treatment = pl.when(side="held").then(pl.lit("maintenance")).otherwise("treatment")
    return commissions.join(groups.drop(SOURCE.names()), on="group_id").with_columns(
        pl.col("provisional_rate").fill_null(pl.col("rate")),
        pl.col("settlement_date").fill_null(pl.col("coverage_end")),
        expense_class=pl.when(~PURCHASER).then(treatment),
    )


def split(terms: pl.DataFrame, experience: pl.DataFrame) -> pl.DataFrame:
    """Each commission's parts, at each date of the experience."""
    on_target = pl.col("premium_target").fill_null(float("-inf")) <= PREMIUM
    later = pl.col("non_contingent") - pl.col("provisional")
    return (
        terms.join(experience, on="group_id")
        .with_columns(
            commission=pl.when(on_target).then(PREMIUM * rate_at(LOSS_RATIO)).otherwise(0.0),
            provisional=PREMIUM * pl.col("provisional_rate"),
            non_contingent=pl.when(PURCHASER).then(PREMIUM * rate_at(pl.lit(0.0))).otherwise(0.0),
        )
        .with_columns(
            investment_component=pl.when(PURCHASER, "due_on_cancellation")
            .then(later.clip(lower_bound=0))
            .otherwise(0.0),
            contingent=pl.col("commission") - pl.col("non_contingent"),
        )
    )


def excessive(split: pl.DataFrame) -> list[str]:
    total = pl.col("commission").sum().over("group_id", "estimate_date")
    return described(split.filter(PREMIUM > 0, total > PREMIUM), "those of {group_id} do")


def deferred_parts(split: pl.DataFrame) -> pl.DataFrame:
    """What is not settled with the premium, by the flow that it adjusts: `ultimate`, and what has `accrued`."""
    purchasers, returned = split.filter(PURCHASER), pl.col("investment_component")
    rebate = pl.col("non_contingent") - pl.col("provisional") - returned
    parts = [
        purchasers.with_columns(flow=pl.lit("premium"), ultimate=-rebate),
        purchasers.with_columns(flow=pl.lit("investment_component"), ultimate=returned),
        purchasers.with_columns(flow=pl.lit("claims"), ultimate="contingent"),
        split.filter(~PURCHASER).with_columns(
            flow="expense_class", ultimate=pl.col("commission") - pl.col("provisional")
        ),
    ]
    # A reward for volume alone relates to future service, so it stays in remaining coverage until it is paid.
    for_volume = (pl.col("flow") == "acquisition") & (pl.col("slide") == 0)
    settled = pl.col("estimate_date") >= pl.col("settlement_date")
    return (
        pl.concat(parts)
        .with_columns(for_volume=for_volume, settled=settled)
        .with_columns(
            accrued=pl.col("ultimate") * pl.when(for_volume).then(settled.cast(float)).otherwise("earned_share")
        )
    )


def with_premium(terms: pl.DataFrame, flows: pl.DataFrame) -> pl.DataFrame:
    """The provisional commission on each premium, received or projected. A purchaser's lowers the premium."""
    amount = pl.col("amount") * pl.col("provisional_rate")
    return (
        flows.filter(flow="premium")
        .join(terms.select("group_id", "agreement", "payee", "provisional_rate", "expense_class"), on="group_id")
        .with_columns(
            flow=pl.col("expense_class").fill_null("premium"),
            amount=pl.when(PURCHASER).then(-amount).otherwise(amount),
            follows_premium=True,
        )
        .filter(pl.col("amount") != 0)
    )


def projected(terms: pl.DataFrame, parts: pl.DataFrame, projections: pl.DataFrame, dates: pl.DataFrame) -> pl.DataFrame:
    """At each date: the provisional commission on projected premium, and what has yet to accrue."""
    for_volume = pl.col("for_volume")
    unearned_from = pl.when(pl.col("estimate_date") <= pl.col("recognition_date")).then("recognition_date")
    unaccrued = parts.with_columns(
        amount=pl.col("ultimate") - pl.col("accrued"),
        period_start=pl.when(for_volume).then("settlement_date").otherwise(unearned_from.otherwise(FIRST_DAY_AHEAD)),
        period_end=pl.when(for_volume).then("settlement_date").otherwise("coverage_end"),
        timing=pl.when(for_volume).then(pl.lit("end")).otherwise(pl.lit("uniform")),
        cause=pl.lit("estimate"),
    )
    rows = [with_premium(terms, restated(dates, projections)), unaccrued.filter(pl.col("amount") != 0)]
    return as_estimates(stacked(rows), dates).with_columns(pl.col("follows_premium").fill_null(False))


def _check(commissions: pl.DataFrame) -> None:
    slides, upper = pl.col("slide") > 0, pl.col("upper_loss_ratio")
    has_limits = upper.is_not_null() | (pl.col("lower_loss_ratio") > 0)
    faults = [
        (
            slides & (upper <= pl.col("lower_loss_ratio")).fill_null(True),
            "upper_loss_ratio",
            "Give one above the lower.",
        ),
        (~slides & has_limits, "slide", "Give the slide, or leave the loss ratios blank."),
        (~PURCHASER & pl.col("treatment").is_null(), "treatment", "Choose acquisition or maintenance."),
        (PURCHASER & pl.col("treatment").is_not_null(), "treatment", "Leave it blank: this is not an expense."),
        (PURCHASER & pl.col("premium_target").is_not_null(), "premium_target", "It is for intermediaries only."),
    ]
    for fault, column, fix in faults:
        refuse_rows(commissions.filter(fault), "this does not fit the other terms of {agreement!r}.", fix, column)
    # The purchaser's total is piecewise linear in the loss ratio, so it is least at nil or at one of the limits.
    scales = commissions.filter(PURCHASER, slides)
    corners = scales.select("group_id", loss_ratio=upper).unique()
    gain = LOSS_RATIO + (rate_at(LOSS_RATIO) - rate_at(pl.lit(0.0))).sum().over("group_id", "loss_ratio")
    refuse_rows(
        scales.join(corners, on="group_id").filter(gain < -1e-12),
        "the purchaser of {group_id} would receive less at a loss ratio of {loss_ratio:.0%} than with no claims.",
        "Check the slide: it is points of commission for each point of loss ratio.",
        "slide",
    )
