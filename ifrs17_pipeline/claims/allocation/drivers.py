"""Shares an issue year's claims among its groups (CIA 222159, section 13).

Each month's claims go to the groups that existed then, by the weights in force at that month's close. So a later group
or a later weight takes a share of new claims only, and never moves a reserve that is already booked.
"""

from datetime import date

import polars as pl

from ifrs17_pipeline.claims.allocation.issue_years import TERM
from ifrs17_pipeline.claims.cover import ENDS, LINE, Cover
from ifrs17_pipeline.claims.exposure import EARNING, incurred_share
from ifrs17_pipeline.claims.rows import HELD
from ifrs17_pipeline.periods import Calendar, month_number, month_number_of
from ifrs17_pipeline.problems import Problem, refuse

ISSUE = ["portfolio", "side", "issue_year"]
COHORT = [*ISSUE, "accident_year"]
MONTH = [*COHORT, "month"]
RECOGNISED, WEIGHT = pl.col("first_month"), pl.col("weight")


def group_shares(
    claims: pl.DataFrame, cover: Cover, drivers: pl.DataFrame, day: date, calendar: Calendar
) -> pl.DataFrame:
    """Each cohort's `group_share` by `group_id`, null where it had no group. `unweighted` marks an equal split."""
    candidates = cover.groups
    cohorts = claims.select(*COHORT, "earning_months", "policy_term_months").unique(COHORT)
    from_the_start = (12 * pl.col("issue_year") - cover.lead + 1).clip(
        lower_bound=month_number(calendar.transition)
    ) >= RECOGNISED
    contested = candidates.filter(~from_the_start | (pl.len().over(ISSUE) > 1))
    # Ceded claims go by the month in which they occurred, from the first treaty on.
    first = candidates.filter(HELD).group_by(LINE).agg(first_year=pl.col("issue_year").min())
    ceded = cohorts.join(first, on=LINE).filter(pl.col("issue_year") >= pl.col("first_year"))
    by_month = pl.concat([contested.select(ISSUE), ceded.select(ISSUE)])
    plain = cohorts.join(by_month, on=ISSUE, how="anti").join(candidates, on=ISSUE, how="left")
    plain = plain.select(*COHORT, "group_id", group_share=1.0, unweighted=False)
    cohorts = cohorts.join(by_month, on=ISSUE, how="semi")
    if cohorts.is_empty():
        return plain
    months = _months(cohorts, cover, day, calendar)
    takers = _weighted(_treaties_in_force(_takers(months, candidates), months, cover), drivers)
    shared = (
        months.join(takers, on=MONTH, how="left")
        .group_by(*COHORT, "group_id")
        .agg(group_share=(pl.col("incurred") * WEIGHT.fill_null(1)).sum(), unweighted=pl.col("unweighted").any())
    )
    return pl.concat([plain, shared.filter(pl.col("group_share") > 0)])


def _months(cohorts: pl.DataFrame, cover: Cover, day: date, calendar: Calendar) -> pl.DataFrame:
    """The share of a cohort's claims `incurred` in each month so far, and the close that first held that month."""
    start, month, transition = (
        12 * pl.col("accident_year") - cover.lead,
        pl.col("month"),
        month_number(calendar.transition),
    )
    since_issue = month + cover.lead - 12 * pl.col("issue_year")
    # A table of issue years may give claims to a year that the policy term gives none; they are then spread evenly.
    incurred = incurred_share(since_issue, TERM) - incurred_share(since_issue - 1, TERM) + 1e-18
    next_close = month + (calendar.year_end_month - month) % calendar.months_apart
    return (
        cohorts.with_columns(month=pl.int_ranges(start + 1, (start + 12 + EARNING).clip(None, month_number(day)) + 1))
        .explode("month")
        .join(cover.new_lines, on=LINE, how="left")
        .remove(month <= pl.col("began"), pl.col("issue_year") >= pl.col("first_year"))
        .select(*MONTH, incurred=incurred, close=pl.when(month <= transition).then(transition).otherwise(next_close))
        .with_columns(pl.col("incurred") / pl.col("incurred").sum().over(COHORT))
    )


def _takers(months: pl.DataFrame, candidates: pl.DataFrame) -> pl.DataFrame:
    """The groups recognised by each month or, if there were none, the first to be recognised by its close."""
    known = months.join(candidates, on=ISSUE).filter(pl.col("close") >= RECOGNISED)
    return known.filter(pl.max_horizontal("month", RECOGNISED.min().over(MONTH)) >= RECOGNISED)


def _treaties_in_force(takers: pl.DataFrame, months: pl.DataFrame, cover: Cover) -> pl.DataFrame:
    """A month's ceded claims go to the treaties in force: those of their issue year, or else the others.

    A risk-attaching treaty has its own issue year only. So has one that `covers` named groups, unless it stands in for
    a treaty that has expired. With none in force, the claims stay where they are.
    """
    names, month = [*MONTH, "close", "group_id"], pl.col("month")
    running = (month >= RECOGNISED) & (month - 1 < ENDS)
    own = takers.filter(~HELD | running)
    others = (
        months.join(own, on=MONTH, how="anti")
        .join(takers.select(MONTH).unique().with_columns(has_own=True), on=MONTH, how="left")
        .join(cover.treaties.drop("issue_year"), on=LINE)
        .filter(running, ~pl.col("risk_attaching"), pl.col("covers").is_null() | pl.col("has_own"))
    )
    chosen = pl.concat([own.select(names), others.select(names)])
    return pl.concat([chosen, takers.select(names).join(chosen, on=MONTH, how="anti")])


def _weighted(takers: pl.DataFrame, drivers: pl.DataFrame) -> pl.DataFrame:
    weights = drivers.select("group_id", "weight", close=month_number_of(pl.col("valuation_date")).fill_null(0))
    takers = takers.sort("close").join_asof(weights.sort("close"), on="close", by="group_id", check_sortedness=False)
    takers = takers.with_columns(
        several=pl.len().over(MONTH) > 1, given=WEIGHT.count().over(MONTH), total=WEIGHT.sum().over(MONTH)
    )
    by_weight = pl.col("several") & (pl.col("given") > 0)
    unusable = takers.filter(by_weight, WEIGHT.is_null() | (pl.col("total") == 0))
    refuse(
        Problem(
            f"Group {group!r} shares the claims of {portfolio} {year}, but "
            + ("has no weight while another group has one." if missing else "all their weights are 0."),
            "Give each of those groups a weight in inputs/claim_drivers, from its first close.",
        )
        for group, portfolio, year, missing in sorted(
            unusable.select("group_id", "portfolio", "issue_year", WEIGHT.is_null()).unique().rows()
        )
    )
    return takers.select(
        *MONTH,
        "group_id",
        weight=pl.when(by_weight).then(WEIGHT / pl.col("total")).otherwise(1 / pl.len().over(MONTH)),
        unweighted=pl.col("several") & ~by_weight,
    )
