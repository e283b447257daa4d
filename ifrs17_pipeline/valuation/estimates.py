"""Which estimate of a group's cash flows is in force when."""

from datetime import date

import numpy as np
import polars as pl

from ifrs17_pipeline.periods import end_instant, month_number_of, start_instant

ESTIMATE = ["group_id", "origin", "valuation_date"]
JOINING = "new_business"
"""The `origin` of contracts that join an open cohort. Each date's rows add to the estimate in force."""
COSTS = ["claims", "maintenance", "risk_adjustment"]


def with_new_business(projections: pl.LazyFrame, new_business: pl.DataFrame) -> pl.LazyFrame:
    if new_business.is_empty():
        return projections
    joining = new_business.rename({"issue_date": "valuation_date"})
    labelled = joining.with_columns(origin=pl.lit(JOINING), cause=pl.lit("estimate"))
    return pl.concat([projections, labelled.lazy()], how="diagonal")


def summarised(projections: pl.LazyFrame) -> pl.DataFrame:
    """One row an estimate, with what must be known of it before its rows are valued."""
    flow, rows, financial = pl.col("flow"), pl.col("rows"), pl.col("financial")
    by_flow = projections.group_by(*ESTIMATE, "flow").agg(
        rows=pl.len(),
        financial=(pl.col("cause") == "financial").sum(),
        backwards=(pl.col("period_end") < pl.col("period_start")).sum(),
        first_day=pl.col("period_start").min(),
        last_day=pl.col("period_end").max(),
    )
    summary = by_flow.group_by(ESTIMATE).agg(
        pl.col("rows", "backwards").sum(),
        pl.col("last_day").max(),
        first_unit_day=pl.col("first_day").filter(flow == "coverage_units").min(),
        last_claim_day=pl.col("last_day").filter(flow == "claims").max(),
        last_cost_day=pl.col("last_day").filter(flow.is_in(COSTS)).max(),
        all_financial=(financial == rows).all(),
        only_expenses=flow.is_in(["acquisition", "maintenance"]).all(),
        financial_flows=flow.filter(financial == rows),
        mixed_flows=flow.filter(financial > 0, financial < rows),
    )
    return summary.collect(engine="streaming")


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
