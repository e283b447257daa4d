"""The input rows behind a participating group's values. They are those of its whole dividend class."""

from collections.abc import Iterator
from datetime import date

import polars as pl
from polars import col

from ifrs17_pipeline.curves.sources import curve_used
from ifrs17_pipeline.formulas import Traced, Trail, Used
from ifrs17_pipeline.participating.experience import POOL_CASH
from ifrs17_pipeline.periods import month_end, month_number
from ifrs17_pipeline.schemas.groups import ACTUALS, DERECOGNITIONS, GROUPS, NEW_BUSINESS, PROJECTIONS
from ifrs17_pipeline.schemas.participating import inputs
from ifrs17_pipeline.schemas.participating.tables import (
    PARTICIPATING_CLASSES,
    PARTICIPATING_ESTIMATES,
    PARTICIPATING_GROUPS,
    SHARED_MOVEMENTS,
)


def _of_class(trail: Trail, used: Used) -> Iterator[Used]:
    """A balance rests on the close. A movement also rests on the close before it, and on what happened between."""
    valued = trail.table(PARTICIPATING_GROUPS)
    named = valued.join(used.rows, on="group_id" if "group_id" in used.rows.columns else "dividend_class", how="semi")
    members = valued.join(named, on="dividend_class", how="semi")
    moved = trail.previous is not None and (not used.figures or not SHARED_MOVEMENTS.keys().isdisjoint(used.figures))
    carries = any(trail.settings.policy(name).late_premiums == "carry" for name in members["portfolio"].unique())
    since, dated = trail.previous if moved else trail.date, col("valuation_date")
    in_force = (dated >= dated.filter(dated <= since).max().over("group_id")).fill_null(True) | carries
    own = col("group_id").is_in(members["group_id"].implode())
    pooled = col("dividend_class").is_in(members["dividend_class"].implode())
    cash = own & POOL_CASH & (moved or carries)
    wanted = {
        GROUPS: own,
        DERECOGNITIONS: own,
        inputs.SHARED_PROJECTIONS: own & in_force,
        inputs.SHARED_NEW_BUSINESS: own,
        inputs.POLICY_ACCOUNTS: own,
        inputs.DIVIDEND_CLASSES: pooled,
        inputs.UNDERLYING_ITEMS: pooled,
        inputs.VOLATILITIES: pl.lit(True),
        inputs.SCENARIOS: dated >= since,
        ACTUALS: cash,
        PROJECTIONS: cash,
        NEW_BUSINESS: cash,
    }
    rows = {spec: trail.scan(spec).filter(where).collect() for spec, where in wanted.items()}
    yield from (Used(spec, found) for spec, found in rows.items())
    days: set[date] = {trail.date}
    if moved and trail.previous:
        earlier = trail.table(PARTICIPATING_GROUPS, trail.previous).filter(pooled)
        yield Used(PARTICIPATING_GROUPS, earlier, trail.previous, used.figures and ("fund",))
        issued = [*rows[GROUPS]["recognition_date"], *rows[inputs.SHARED_NEW_BUSINESS]["issue_date"]]
        days |= {month_end(month_number(day) - 1) for day in issued if day > trail.previous}
    curves = {trail.settings.policy(name).lrc_curve for name in members["portfolio"]}
    yield from (curve_used(name, day) for name in sorted(curves) for day in sorted(days))


BEHIND_GROUPS = Traced(PARTICIPATING_GROUPS, _of_class)
BEHIND_CLASSES = Traced(PARTICIPATING_CLASSES, _of_class)
BEHIND_ESTIMATES = Traced(PARTICIPATING_ESTIMATES, _of_class)
