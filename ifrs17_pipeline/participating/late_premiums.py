"""Premiums of participating groups that are out of step with their estimates, under `late_premiums = "carry"`.

`actuals` do not say which premiums are shared, so a group's arrears are found on both kinds together and then split.
"""

from dataclasses import dataclass
from datetime import date

import polars as pl
from polars import col

from ifrs17_pipeline.measurement.givens.overdue import NO_ARREARS, Arrears, arrears
from ifrs17_pipeline.participating.business import Participating
from ifrs17_pipeline.periods import month_number, start_instant
from ifrs17_pipeline.schemas.coverage.tables import OVERDUE_CASH
from ifrs17_pipeline.valuation.estimates import JOINING
from ifrs17_pipeline.valuation.groups import Period

PROJECTED = ("group_id", "valuation_date", "flow", "period_start", "period_end", "amount", "timing")
OVERDUE = ("overdue_shared_premium", "overdue_unshared_premium")


@dataclass(frozen=True)
class LatePremiums:
    arrears: Arrears
    aged: pl.DataFrame
    """The rows of `overdue_cash`."""
    groups: pl.DataFrame
    """Every member, with the amounts of `OVERDUE`. They are negative for cash that came early."""


def late_premiums(business: Participating, replayed: pl.Series, close: date) -> LatePremiums:
    """A group in force at transition starts with no arrears, unless its history was `replayed`."""
    transition, recognised = business.settings.calendar.transition_date, col("recognition_date")
    members = business.members.select("group_id")
    groups = (
        business.settings.with_policy(business.members, "late_premiums")
        .filter(col("late_premiums").cast(pl.String) == "carry")
        .filter((col("last_month") > month_number(close)).fill_null(True))
        .with_columns(
            recognised=start_instant(recognised),
            stated_on=pl.when((recognised < transition) & ~col("group_id").is_in(replayed.implode())).then(transition),
            through=close,
        )
    )
    if groups.is_empty():
        return LatePremiums(NO_ARREARS, OVERDUE_CASH.empty(), members.with_columns(**dict.fromkeys(OVERDUE, 0.0)))
    # Estimates of a group with no unshared premiums say nothing of its premiums, so they must not drop its arrears.
    unshared = _premiums(business.projections, business.new_business, "unshared")
    unshared = unshared.filter((col("amount") != 0).any().over("group_id"))
    shared = _premiums(business.shared_projections, business.shared_new_business, "input")
    received = business.actuals.filter(flow="premium")
    both = arrears(pl.concat([shared, unshared]), received, groups)
    aged = both.aged(groups, Period(None, close))
    parts = _unshared_part(both, aged, arrears(unshared, received.clear(), groups))
    split = both.balances.filter(flow="premium").join(parts, on="group_id", how="left")
    split = split.select(
        "group_id",
        overdue_shared_premium=col("overdue") - col("part").fill_null(0.0),
        overdue_unshared_premium="part",
    )
    return LatePremiums(both, aged, members.join(split, "group_id", "left", maintain_order="left").fill_null(0.0))


def _premiums(projections: pl.LazyFrame, new_business: pl.DataFrame, origin: str) -> pl.LazyFrame:
    """Other rows stay as nil premiums, so that an estimate with none still replaces the one before."""
    joining = new_business.lazy().rename({"issue_date": "valuation_date"})
    return pl.concat(
        rows.select(*PROJECTED, origin=pl.lit(name)) for rows, name in [(projections, origin), (joining, JOINING)]
    ).with_columns(amount=col("amount") * (col("flow") == "premium"), flow=pl.lit("premium"), cause=pl.lit("estimate"))


def _unshared_part(both: Arrears, aged: pl.DataFrame, unshared: Arrears) -> pl.DataFrame:
    """What is late is split like the premiums of its due date, and what is early like those still to come."""

    def by_day(found: Arrears, name: str) -> pl.DataFrame:
        return found.dues.group_by("group_id", "day").agg(col("amount").sum().alias(name))

    late = aged.join(by_day(both, "whole"), ["group_id", "day"]).join(by_day(unshared, "own"), ["group_id", "day"])
    early = both.balances.filter(col("overdue") < 0).select("group_id", amount="overdue", whole="later")
    early = early.join(unshared.balances.select("group_id", own="later"), on="group_id")
    part = col("amount") * (col("own") / col("whole")).clip(0, 1)
    return pl.concat(rows.select("group_id", part=part) for rows in (late, early)).group_by("group_id").sum()


def due_at_once(groups: pl.DataFrame, amount: str, month: int) -> pl.DataFrame:
    """One of `OVERDUE` as a position's cash flows, at the start of the next month."""
    return groups.filter(col(amount) != 0).select(
        "group_id", flow=pl.lit("premium"), month=pl.lit(month + 1, pl.Int64), early=True, amount=amount, minimum=0.0
    )
