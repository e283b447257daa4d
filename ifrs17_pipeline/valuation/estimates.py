"""Which estimate of a group's cash flows is in force when."""

from datetime import date

import numpy as np
import polars as pl

from ifrs17_pipeline.periods import end_instant, month_number_of, start_instant
from ifrs17_pipeline.schemas.groups import FLOWS

ESTIMATE = ["group_id", "origin", "valuation_date"]
JOINING = "new_business"
"""The `origin` of contracts that join an open cohort. Each date's rows add to the estimate in force."""
COSTS = ["claims", "maintenance", "risk_adjustment"]


def as_estimates(new_business: pl.DataFrame) -> pl.LazyFrame:
    joining = new_business.lazy().rename({"issue_date": "valuation_date"})
    return joining.with_columns(origin=pl.lit(JOINING), cause=pl.lit("estimate"))


def summarised(projections: pl.LazyFrame) -> pl.DataFrame:
    """One row an estimate, with what must be known of it before its rows are valued, as in `coverage_estimates`."""
    flow, financial = pl.col("flow"), pl.col("financial")
    first, last = pl.col("first_day"), pl.col("last_day")
    by_flow = projections.group_by(*ESTIMATE, "flow").agg(
        rows=pl.len(),
        financial=(pl.col("cause") == "financial").sum(),
        backwards=(pl.col("period_end") < pl.col("period_start")).sum(),
        first_day=pl.col("period_start").min(),
        last_day=pl.col("period_end").max(),
    )
    bit = flow.replace_strict({name: 1 << place for place, name in enumerate(FLOWS)}, return_dtype=pl.Int64)
    summary = (
        by_flow.with_columns(bit=bit)
        .group_by(ESTIMATE)
        .agg(
            backwards=pl.col("backwards").sum().cast(pl.Int64),
            last_day=last.max(),
            first_due_day=pl.when(flow.is_in(["premium", "acquisition"])).then(first).min(),
            first_unit_day=pl.when(flow == "coverage_units").then(first).min(),
            last_claim_day=pl.when(flow == "claims").then(last).max(),
            last_cost_day=pl.when(flow.is_in(COSTS)).then(last).max(),
            only_expenses=flow.is_in(["acquisition", "maintenance"]).all(),
            financial_flows=(pl.col("bit") * (financial > 0)).sum(),
            other_flows=(pl.col("bit") * (financial < pl.col("rows"))).sum(),
        )
    )
    return summary.collect(engine="streaming")


def on_dates(projections: pl.LazyFrame, estimates: pl.DataFrame) -> pl.LazyFrame:
    """The rows dated like any of some estimates. The range lets a scan pass over whole files and row groups."""
    days, day = estimates["valuation_date"].unique(), pl.col("valuation_date")
    if days.is_empty():
        return projections.clear()
    return projections.filter(
        day.is_between(days.min(), days.max()), day.is_in(days.implode()) if len(days) > 2 else True
    )


def in_force(summary: pl.DataFrame, groups: pl.DataFrame, transition: date) -> pl.DataFrame:
    """The estimates that bear on the period, each numbered, with the months for which it is in force.

    An estimate serves the months that begin on or after its date, until the next of its group and origin does: those
    after month `since`, up to month `until`. A `base` estimate is part of the opening one: it was the latest at the
    group's start, or it `joins` in the period with new contracts.
    """
    day, start_date = pl.col("valuation_date"), pl.col("start_date")
    joining = pl.col("origin") == JOINING
    numbered = groups.with_row_index("group").select("group", "group_id", "new", "start", "start_date", "derecognised")
    dated = with_next_date(summary.join(numbered, on="group_id").sort("valuation_date", "group_id", "origin"))
    following = pl.col("next_date")
    current = (day <= start_date) & (following > start_date).fill_null(True)
    joins = (current & pl.col("new")) | (joining & (day > start_date))
    derecognised = pl.col("derecognised")
    ended = (~pl.col("new") & (derecognised <= pl.col("start"))) | (end_instant(day) > derecognised)
    joins_on = pl.max_horizontal(day, start_date)
    kept = (
        dated.lazy()
        .filter(current | (day > start_date), ~ended.fill_null(False))
        .with_row_index("estimate")
        .with_columns(
            base=current | joining,
            joins=joins,
            entry=pl.when(joins).then(start_instant(joins_on)).otherwise("start"),
            first_month=pl.when(joins).then(month_number_of(joins_on)).otherwise(0),
            since=pl.when(joins | (pl.col("new") & tells_history(transition)))
            .then(-np.inf)
            .when(current)
            .then("start")
            .otherwise(start_instant(day).ceil()),
            until=pl.min_horizontal(start_instant(following).ceil(), derecognised.ceil(), np.inf),
            successor_origin=pl.when(joining).then(pl.lit("input")).otherwise("origin"),
        )
        .collect()
    )
    successors = kept.select("group_id", successor_origin="origin", next_date="valuation_date", successor="estimate")
    return kept.join(successors, on=["group_id", "successor_origin", "next_date"], how="left", maintain_order="left")


def with_next_date(estimates: pl.DataFrame) -> pl.DataFrame:
    """The date of the estimate that replaces each. For joining contracts, it is the group's next full estimate."""
    day, joining = pl.col("valuation_date"), pl.col("origin") == JOINING
    ordered = estimates.sort(day, ~joining, maintain_order=True)
    next_full = pl.when(pl.col("origin") == "input").then(day).backward_fill().over("group_id")
    next_own = day.shift(-1).over("group_id", "origin")
    return ordered.with_columns(next_date=pl.when(joining).then(next_full).otherwise(next_own))


def tells_history(transition: date) -> pl.Expr:
    """A group's first estimate, if it is dated by transition, also speaks for the months before its date."""
    day = pl.col("valuation_date")
    return (day <= transition) & (day == day.min().over("group_id", "origin"))
