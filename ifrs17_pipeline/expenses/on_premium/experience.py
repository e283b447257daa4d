"""A group's expected ultimate premium and loss ratio at a date, on which its commissions depend."""

from datetime import date

import polars as pl

from ifrs17_pipeline.expenses.estimates import estimate_dates, restated
from ifrs17_pipeline.expenses.rows import in_force
from ifrs17_pipeline.measurement.givens.overdue import arrears
from ifrs17_pipeline.periods import end_instant, start_instant
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.valuation.groups import LATE_PREMIUMS

# An estimate speaks from the start of its day, unless that is a month-end.
_DAY = pl.col("estimate_date")
FIRST_DAY_AHEAD = pl.when(_DAY.dt.month_end() == _DAY).then(_DAY.dt.offset_by("1d")).otherwise(_DAY)
AT = ["group_id", "estimate_date"]
AMOUNT, NOW = pl.col("amount"), pl.col("now")


def review_dates(groups: pl.DataFrame, projections: pl.DataFrame, earlier: pl.DataFrame, day: date) -> pl.DataFrame:
    """A commission is estimated at the close, and with each of its group's estimates since the `earlier` ones."""
    last = earlier.group_by("group_id").agg(last=pl.col("estimate_date").max())
    dates = estimate_dates(projections, groups.with_columns(valuation_date=day)).join(last, on="group_id", how="left")
    return dates.filter((pl.col("last") < _DAY).fill_null(True)).drop("last")


def reserved(reserves: pl.DataFrame, day: date) -> pl.DataFrame:
    """Each group's paid and unpaid claims or recoveries, without handling costs or non-performance."""
    claims = pl.sum_horizontal("paid", "unpaid") - pl.sum_horizontal(
        "handling_paid", "handling_unpaid", "non_performance"
    )
    signed = pl.when(side="held").then(-claims).otherwise(claims)
    return reserves.group_by("group_id").agg(valuation_date=day, claims_reserved=signed.sum())


def out_of_step(
    groups: pl.DataFrame, actuals: pl.DataFrame, estimates: pl.LazyFrame, day: date, settings: Settings
) -> pl.DataFrame:
    """The premium that is overdue at a close, or came early, in the groups that carry it."""
    transition, recognition = settings.calendar.transition_date, pl.col("recognition_date")
    choice = pl.col("late_premiums").cast(pl.String).fill_null(LATE_PREMIUMS)
    carrying = settings.with_policy(groups, "model", "late_premiums").filter(
        choice == "carry", (pl.col("derecognised") > day).fill_null(True)
    )
    dated = carrying.with_columns(
        recognised=start_instant(recognition), stated_on=pl.when(recognition < transition).then(transition), through=day
    )
    premiums = arrears(estimates, actuals.lazy(), dated).balances.filter(flow="premium")
    return premiums.select("group_id", estimate_date=day, premium_overdue="overdue")


def experience(
    dates: pl.DataFrame,
    groups: pl.DataFrame,
    actuals: pl.DataFrame,
    projections: pl.DataFrame,
    claims: pl.DataFrame,
    overdue: pl.DataFrame,
) -> pl.DataFrame:
    """What has happened plus what is overdue or projected. With no projected claims, the loss ratio is that to date.

    `groups` has the date on which each is `derecognised`, after which nothing is to come, and `cash_is_earned` for a
    treaty whose premium arrives only as it is earned. `claims` is from `reserved`.
    """
    start, end = start_instant(pl.col("recognition_date")), end_instant(pl.col("coverage_end"))
    day = pl.col("estimate_date")
    begun, ended = day > pl.col("recognition_date"), (day >= pl.col("derecognised")).fill_null(False)
    now = pl.when(ended).then(float("inf")).when(begun).then(start_instant(day)).otherwise(start)
    passed = pl.when("cash_is_earned").then(1.0).otherwise(((now - start) / (end - start)).clip(0, 1).fill_nan(1))
    points = dates.join(groups, on="group_id").select(*AT, begun=begun, now=now, earned_share=passed)
    figures = points
    for part in (
        _cash(points, actuals),
        _reserved(points, claims),
        _still_projected(points, projections),
        overdue,
    ):
        figures = figures.join(part, on=AT, how="left")
    premium = pl.sum_horizontal("premium_received", "premium_overdue", "premium_to_come")
    exposure = premium * pl.when("claims_projected").then(1.0).otherwise("earned_share")
    losses = pl.sum_horizontal("claims_paid", "claims_reserved", "claims_to_come")
    return figures.select(
        *AT, "earned_share", premium=premium, loss_ratio=pl.when(exposure > 0).then(losses / exposure).otherwise(0.0)
    )


def _cash(points: pl.DataFrame, actuals: pl.DataFrame) -> pl.DataFrame:
    moved = points.filter("begun").join(actuals, on="group_id").filter(pl.col("date") < FIRST_DAY_AHEAD)
    return moved.group_by(AT).agg(
        premium_received=AMOUNT.filter(flow="premium").sum(), claims_paid=AMOUNT.filter(flow="claims").sum()
    )


def _reserved(points: pl.DataFrame, claims: pl.DataFrame) -> pl.DataFrame:
    return in_force(points.filter("begun").select(AT), "estimate_date", claims, "valuation_date", ["group_id"])


def _still_projected(points: pl.DataFrame, projections: pl.DataFrame) -> pl.DataFrame:
    start, end, timing = start_instant(pl.col("period_start")), end_instant(pl.col("period_end")), pl.col("timing")
    share = (
        pl.when(~pl.col("begun"))
        .then(1.0)
        .when(timing == "start")
        .then(start >= NOW)
        .when(timing == "mid")
        .then((start + end) / 2 > NOW)
        .when((timing == "end") | (end == start))
        .then(end > NOW)
        .otherwise(((end - NOW) / (end - start)).clip(0, 1))
    )
    return (
        restated(points, projections)
        .with_columns(AMOUNT * share)
        .group_by(AT)
        .agg(
            premium_to_come=AMOUNT.filter(flow="premium").sum(),
            claims_to_come=AMOUNT.filter(flow="claims").sum(),
            claims_projected=(pl.col("flow") == "claims").any(),
        )
    )
