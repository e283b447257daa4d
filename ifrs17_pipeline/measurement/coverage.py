"""Measures remaining coverage for one period: a function of the business, the rates, an opening state and settings.

`scope` finds what there is to measure, and so which curves it needs. `measure` values it. To run a book forward, give
each period's `Measured.state` to the next.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date

import polars as pl
from polars import col

from ifrs17_pipeline.curves.kernel import Curves, Floats
from ifrs17_pipeline.formulas import Basis
from ifrs17_pipeline.measurement import loss_recovery
from ifrs17_pipeline.measurement.givens.cash import with_cash
from ifrs17_pipeline.measurement.givens.covers import Covers
from ifrs17_pipeline.measurement.givens.earning import with_earning
from ifrs17_pipeline.measurement.givens.overdue import NO_ARREARS, Arrears, overdue
from ifrs17_pipeline.measurement.givens.scope import Scope, state_of
from ifrs17_pipeline.measurement.margin import total
from ifrs17_pipeline.measurement.models import GENERAL_MODEL, PREMIUM_ALLOCATION
from ifrs17_pipeline.periods import end_instant, month_number
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.valuation.future import Future
from ifrs17_pipeline.valuation.groups import GMA, HELD, PAA, Period
from ifrs17_pipeline.valuation.projections import itemised, valued
from ifrs17_pipeline.valuation.rates import Rates, locked_discounting


@dataclass(frozen=True)
class Valued:
    groups: pl.DataFrame
    future: Future
    arrears: Arrears


@dataclass(frozen=True)
class Measured:
    gma: pl.DataFrame
    paa: pl.DataFrame
    future: Future
    recoveries: pl.DataFrame
    arrears: Arrears = NO_ARREARS

    @property
    def state(self) -> pl.DataFrame:
        return state_of(self.gma, self.paa)


def measure(scoped: Scope, rates: Rates, settings: Settings, covers: Covers | None = None) -> Measured:
    values, period = valued_groups(scoped, rates, settings), scoped.period
    groups = values.groups
    measured = _models(loss_recovery.with_components(groups, pl.DataFrame(), period))
    lines = pl.concat(frame.select("group_id", "accretion_rate", "units_remaining") for frame in measured)
    treaties = groups.filter(HELD).join(lines, on="group_id", maintain_order="left")
    if len(recoveries := loss_recovery.recoveries(treaties, measured, covers or Covers(groups), period)):
        measured = _models(loss_recovery.with_components(groups, recoveries, period))
    return Measured(measured[0], measured[1], values.future, recoveries, values.arrears)


def valued_groups(scoped: Scope, rates: Rates, settings: Settings) -> Valued:
    """The groups with their present values, and with every figure that the models are given."""
    period, locked = scoped.period, locked_discounting(scoped.groups, rates.locked_in)
    estimates = _on_available_curves(scoped.estimates, rates.current, period)
    # An estimate that had run out by the opening date adds nothing, though it is still its group's latest.
    running = estimates.filter(end_instant(col("last_day")) >= pl.min_horizontal("since", "start"))
    values = valued(scoped.rows_of(running), estimates, scoped.groups, locked, rates, period, settings)
    joined = estimates.group_by("group_id").agg(joining_curve_date=col("curve_date").min())
    arrears = overdue(scoped)
    since_transition = locked.each(month_number(settings.calendar.transition_date)) / locked.each(period.end)
    groups = (
        with_cash(values.groups, scoped.cash, locked, period)
        .with_columns(col("stated_earned") * since_transition)
        .pipe(arrears.onto)
        .pipe(with_earning, scoped, locked)
        .lazy()
        .join(joined.lazy(), on="group_id", how="left", maintain_order="left")
        .with_columns(
            has_opened=period.opening is not None,
            cash_interest=total("interest", "premium", "transfer_in")
            - total("interest", "investment_component", "transfer_out"),
        )
        .collect()
    )
    return Valued(groups, values.future, arrears)


def itemised_flows(
    scoped: Scope, rates: Rates, settings: Settings
) -> Callable[[str, Basis], tuple[pl.DataFrame, dict[str, Floats]]]:
    """The cash flows behind a group's present values."""
    estimates = _on_available_curves(scoped.estimates, rates.current, scoped.period)
    locked = locked_discounting(scoped.groups, rates.locked_in)
    return itemised(scoped.projections, estimates, scoped.groups, locked, rates, scoped.period, settings)


def initial_recognition(measured: Measured, already_closed: pl.Series, settings: Settings) -> pl.DataFrame:
    """The groups that no earlier close has held, except those from before transition."""
    nil, first = pl.lit(0.0), ~col("group_id").is_in(already_closed.implode())
    in_book = col("recognition_date") >= settings.calendar.transition_date
    premium, others = col("new_inflows"), total("new", "claims", "investment_component", "acquisition")
    others = others + pl.coalesce("^taken_over$", 0.0)
    return pl.concat(
        frame.filter(first, in_book, "estimated_in_time").select(
            "portfolio",
            "group_id",
            "side",
            "model",
            curve_date="joining_curve_date",
            pv_inflows=pl.when(HELD).then(0 - others).otherwise(premium),
            pv_outflows=pl.when(HELD).then(-premium).otherwise(others) + col("new_maintenance"),
            pv_acquisition="new_acquisition",
            risk_adjustment="new_risk_adjustment",
            csm=csm - cost,
            loss=pl.when(HELD).then(0 - cost).otherwise("new_loss"),
            loss_recovery=pl.when(HELD).then("new_loss").otherwise(0.0),
        )
        for frame, csm, cost in [(measured.gma, col("new_csm"), col("new_cost")), (measured.paa, nil, nil)]
    )


def _models(groups: pl.LazyFrame) -> list[pl.DataFrame]:
    known = groups.collect()
    return [GENERAL_MODEL.calculate(known.filter(GMA)), PREMIUM_ALLOCATION.calculate(known.filter(PAA))]


def _on_available_curves(estimates: pl.DataFrame, current: Mapping[date, Curves], period: Period) -> pl.DataFrame:
    """Where the market data lacks a PAA group's month, its first test takes the close's curve, or failing that none."""

    def exists(day: pl.Expr) -> pl.Expr:
        names = [f"{name} {when}" for when, curves in current.items() for name in curves.names]
        return pl.format("{} {}", "lrc_curve", day).is_in(names)

    day, close = col("curve_date"), pl.lit(period.close)
    chosen = pl.when(col("required") | day.is_null() | exists(day)).then(day).when(exists(close)).then(close)
    return estimates.with_columns(curve_date=chosen)
