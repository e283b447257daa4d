"""The premium that groups have earned by any instant, for treaties that take a share of it."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
from polars import col

from ifrs17_pipeline.measurement.givens.earning import (
    EARNS_FROM,
    SHARE_BEFORE_UNITS,
    batch_share,
    batches_of,
    expected_totals,
    monthly_units,
    share_since_start,
)
from ifrs17_pipeline.measurement.givens.scope import Business, Scope, scope, state_of
from ifrs17_pipeline.periods import start_instant
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.valuation.estimates import ESTIMATE, JOINING, with_next_date
from ifrs17_pipeline.valuation.groups import Period


def earned_premiums(business: Business, close: date, instants: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Each `group_id` and `instant` with the `expected_premium` at the close, and the `earned_share` of it by then.

    It follows the PAA under any model, without interest. A group with no estimate and no cash has no rows.
    """
    own = business.groups.join(instants, on="group_id", how="semi")
    as_paa = {
        name: policy.model_copy(update={"model": "paa"})
        for name, policy in {"": settings.defaults, **settings.portfolios}.items()
    }
    settings = settings.model_copy(update={"defaults": as_paa.pop(""), "portfolios": as_paa})
    unopened = state_of(pl.DataFrame(schema={"group_id": pl.String}))
    scoped = scope(replace(business, groups=own), unopened, Period(None, close), settings)
    groups, instant = scoped.groups, col("instant").cast(pl.Float64)
    totals = expected_totals(scoped, groups.with_columns(through=close)).select("group_id", expected_premium="premium")
    points = instants.select("group_id", "instant").unique().join(groups, on="group_id")
    served = _served_units(scoped).join(points.select("group_id", "instant"), on="group_id")
    provided = (col("units") * (instant - col("month") + 1).clip(0, 1)).sum()
    by_units = served.group_by("group_id", "instant").agg(by_units=(provided / col("units").sum()).fill_nan(1.0))
    before = pl.when(col("units_from") > EARNS_FROM).then(share_since_start(pl.min_horizontal("units_from", instant)))
    shares = points.join(by_units, on=["group_id", "instant"], how="left").select(
        "group_id",
        "instant",
        earned_share=pl.when("has_units")
        .then(before.fill_null(0.0) + (1 - SHARE_BEFORE_UNITS) * col("by_units").fill_null(1.0))
        .otherwise(share_since_start(instant)),
    )
    if len(batches := batches_of(scoped)):
        each = batches.join(points.select("group_id", "instant"), on="group_id").group_by("group_id", "instant")
        shares = shares.update(each.agg(earned_share=batch_share(instant, "premium")), on=["group_id", "instant"])
    return (
        instants.join(shares, on=["group_id", "instant"], maintain_order="left")
        .join(totals, on="group_id", how="left", maintain_order="left")
        .with_columns(col("expected_premium").fill_null(0.0))
    )


def _served_units(scoped: Scope) -> pl.DataFrame:
    """Each month's units from the estimate in force when it began, or from the first to give any."""
    groups = scoped.groups.filter("has_units").select("group_id", "recognition_date", "derecognised")
    day, following = col("valuation_date"), col("next_date")
    estimates = with_next_date(scoped.summary.join(groups, on="group_id"))
    with_units = estimates.filter((following > col("recognition_date")).fill_null(True)).drop_nulls("first_unit_day")
    turns = with_units.select(
        *ESTIMATE,
        since=pl.when((day == day.min().over("group_id")) | (col("origin") == JOINING))
        .then(-np.inf)
        .otherwise(start_instant(day).ceil()),
        until=pl.min_horizontal(start_instant(following).ceil(), col("derecognised").ceil(), np.inf),
    )
    return monthly_units(scoped.projections, turns).filter(col("month").is_between("since", "until", "right"))
