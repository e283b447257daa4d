"""The dates whose curves remaining coverage locks in (IFRS 17 B72 and B73)."""

from datetime import date

import polars as pl
from polars import col

from ifrs17_pipeline.curves.locked_in import LOCK_WEIGHTS
from ifrs17_pipeline.periods import month_end_of, month_number, start_instant
from ifrs17_pipeline.problems import Problem, refuse
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.valuation.groups import GMA, NEEDS_LOCKED_CURVE, PAA, in_force_at_transition


def lock_weights(
    groups: pl.DataFrame,
    projections: pl.LazyFrame,
    summary: pl.DataFrame,
    new_business: pl.DataFrame,
    stated: pl.Series,
    day: date,
    settings: Settings,
) -> pl.DataFrame:
    """The month-end at or before recognition; for an open cohort, that of each joining, weighted by its premiums.

    A general-model group in force at transition that is not among the `stated` is refused later, so it gets none.
    """
    transition = settings.calendar.transition_date
    locked = settings.with_policy(groups, "model", "financing_adjustment", "lrc_curve").filter(
        NEEDS_LOCKED_CURVE, ~(GMA & in_force_at_transition(settings)) | col("group_id").is_in(stated.implode())
    )
    if locked.is_empty():
        return pl.DataFrame(schema=LOCK_WEIGHTS)
    # A group with only incurred claims, or that had run off by transition, needs no curve for remaining coverage.
    projected = col("group_id").is_in(summary.filter(col("last_day") >= transition)["group_id"].implode())
    locked = locked.filter(projected | (PAA & (col("coverage_end") > transition)))
    joinings = _joinings(locked, projections, new_business)
    still_open = month_number(day) < start_instant(col("recognition_date")) + 12
    return (
        locked.join(joinings, on="group_id", how="left")
        .with_columns(
            issue_year=col("recognition_date").dt.year().cast(pl.Int64),
            purpose=pl.lit("lrc"),
            provisional=col("weight").is_not_null() & still_open,
            curve="lrc_curve",
            curve_date=month_end_of(start_instant(pl.coalesce("issue_date", "recognition_date")).floor().cast(int)),
            weight=col("weight").fill_null(1.0),
        )
        .select(LOCK_WEIGHTS.names())
    )


def with_cohort_weights(lic: pl.DataFrame, lrc: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """The weights of both liabilities. Under the general model, incurred claims take their cohort's."""
    cohorts = lrc.filter(pl.len().over("group_id") > 1, settings.policy_column("model") == "gma")
    if cohorts.is_empty():
        return pl.concat([lic, lrc])
    dates = cohorts.select("group_id", "provisional", "curve_date", "weight")
    weighted = lic.drop("provisional", "curve_date", "weight").unique().join(dates, on="group_id")
    return pl.concat([lic.join(dates, on="group_id", how="anti"), weighted.select(lic.columns), lrc])


def _joinings(groups: pl.DataFrame, projections: pl.LazyFrame, new_business: pl.DataFrame) -> pl.DataFrame:
    """The premiums with which each open cohort began, and those of each date on which contracts joined it."""
    premiums = col("amount").filter(flow="premium").sum()
    joined = (
        new_business.join(groups, on="group_id", how="semi").group_by("group_id", "issue_date").agg(weight=premiums)
    )
    if joined.is_empty():
        return joined
    cohorts = groups.join(joined, on="group_id", how="semi").select("group_id", issue_date="recognition_date")
    first = (
        projections.join(cohorts.lazy(), on="group_id")
        .filter(col("valuation_date") <= col("issue_date"))
        .group_by("group_id", "issue_date", "origin", "valuation_date")
        .agg(weight=premiums)
        .collect(engine="streaming")
        .filter(col("valuation_date") == col("valuation_date").max().over("group_id", "origin"))
        .group_by("group_id", "issue_date")
        .agg(col("weight").sum())
    )
    weights = pl.concat([first.select(joined.columns), joined])
    unusable = weights.filter((col("weight") < 0) | (col("weight").sum().over("group_id") == 0))
    refuse(
        Problem(
            f"The contracts that join {group} on {day} have premiums of {weight:,.2f}, which cannot weight its curve.",
            "Give their premiums in inputs/new_business, or in inputs/projections for the first contracts.",
        )
        for group, day, weight in unusable.sort("group_id", "issue_date").rows()
    )
    return weights
