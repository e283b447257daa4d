"""What there is to measure in a period, and so which curves it needs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta

import polars as pl
from polars import col

from ifrs17_pipeline.measurement.givens.cash import period_cash
from ifrs17_pipeline.measurement.givens.retroactive import with_settlement, without_reserved_recoveries
from ifrs17_pipeline.periods import month_end_of, start_instant
from ifrs17_pipeline.schemas.coverage.tables import RETROACTIVE_COVERS
from ifrs17_pipeline.schemas.groups import DERECOGNITIONS, NEW_BUSINESS
from ifrs17_pipeline.schemas.transition import OPENING, TRANSITION_BALANCES
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.valuation.estimates import JOINING, as_estimates, in_force, on_dates, summarised, tells_history
from ifrs17_pipeline.valuation.groups import GMA, HELD, PAA, Period, prepared

BALANCES = tuple(OPENING)


@dataclass(frozen=True)
class Business:
    """The inputs as the close sees them. Projections and actuals have an `origin`, `input` for the book's own."""

    groups: pl.DataFrame
    projections: pl.LazyFrame
    actuals: pl.LazyFrame
    new_business: pl.DataFrame = field(default_factory=NEW_BUSINESS.empty)
    derecognitions: pl.DataFrame = field(default_factory=DERECOGNITIONS.empty)
    measured_apart: Sequence[str] = ()
    transition_balances: pl.DataFrame = field(default_factory=TRANSITION_BALANCES.empty)
    retroactive: pl.DataFrame = field(default_factory=RETROACTIVE_COVERS.empty)
    opening_retroactive: pl.DataFrame = field(default_factory=RETROACTIVE_COVERS.empty)
    summary: pl.DataFrame | None = None
    """`summarised(projections)`, if it is known already. Whatever replaces the projections must clear it."""
    projections_after: Callable[[date], pl.LazyFrame] | None = None
    """At least the projections dated after a day, without opening earlier files. It is used only with a `summary`."""

    def rows(self, estimates: pl.DataFrame | None = None) -> pl.LazyFrame:
        """The projections and new business to be valued: all of them, or those dated like some estimates."""
        rows = self.projections
        if self.projections_after and self.summary is not None and estimates is not None and len(estimates):
            rows = self.projections_after(estimates.select(col("valuation_date").min()).item() - timedelta(1))
        if len(self.new_business):
            rows = pl.concat([rows, as_estimates(self.new_business)], how="diagonal")
        rows = without_reserved_recoveries(rows, self.retroactive)
        return rows if estimates is None else on_dates(rows, estimates)


@dataclass(frozen=True)
class Scope:
    """The groups under the PAA or the general model that have an estimate, cash or a balance."""

    period: Period
    groups: pl.DataFrame
    idle: pl.DataFrame
    """Those that have none of the three."""
    summary: pl.DataFrame
    """Every estimate so far."""
    estimates: pl.DataFrame
    """Those that bear on the period."""
    projections: pl.LazyFrame
    actuals: pl.LazyFrame
    cash: pl.DataFrame
    """The period's part of `actuals`."""
    rows_of: Callable[[pl.DataFrame], pl.LazyFrame]
    """The part of `projections` that is dated like some estimates."""

    def closing_curves(self) -> list[str]:
        return self.groups.drop_nulls("curve_date")["lrc_curve"].unique().sort().to_list()

    def joining_curves(self) -> pl.DataFrame:
        """The `lrc_curve` and `curve_date` on which new contracts are valued. Only a `required` one must exist."""
        return self.estimates.drop_nulls("curve_date").group_by("curve_date", "lrc_curve").agg(col("required").any())


def state_of(*workings: pl.DataFrame) -> pl.DataFrame:
    """What the next period opens with: `group_id`, and `opening_NAME` for each of `BALANCES`.

    It takes any frames with `group_id` and some of the columns `closing_NAME`; a balance that a model lacks is nil.
    """
    return pl.concat(
        frame.select(
            "group_id",
            *(pl.coalesce(f"^closing_{name}$", 0.0).alias(f"opening_{name}") for name in BALANCES),
        )
        for frame in workings
    )


def scope(business: Business, state: pl.DataFrame, period: Period, settings: Settings) -> Scope:
    transition = settings.calendar.transition_date
    own = business.groups.filter(~col("group_id").is_in(business.measured_apart))
    groups = prepared(own, business.derecognitions, state["group_id"], period, settings).filter(GMA | PAA)
    summary = summarised(business.projections) if business.summary is None else business.summary
    if len(business.new_business):
        summary = pl.concat([summary, summarised(as_estimates(business.new_business))])
    cash = period_cash(business.actuals, groups)
    known = (
        groups.lazy()
        .join(_facts(summary, groups, transition), on="group_id", how="left", maintain_order="left")
        .join(state.lazy(), on="group_id", how="left", maintain_order="left")
        .join(_stated(business.transition_balances, transition), on="group_id", how="left", maintain_order="left")
        .with_columns(col("^stated_(earned|unearned|amortised|unamortised)$").fill_null(0.0))
        .with_columns(col("estimated_in_time", "reweighted", "reaches_book").fill_null(False))
        .with_columns(
            col(f"opening_{name}" for name in BALANCES).fill_null(0.0),
            has_units=col("units_from").is_not_null(),
            open=col("reaches_book") | (PAA & (col("coverage_end") > transition)),
            active=col("carried") | col("estimate_date").is_not_null() | among(cash),
        )
        .collect()
    )
    groups = with_settlement(
        known.filter("active"), business.retroactive, business.opening_retroactive, period.opening is None
    )
    estimates = _with_joining_curve(in_force(summary, groups, transition), groups, transition)
    groups = groups.with_columns(curve_date=pl.when(among(_valued_at_close(estimates, period))).then(period.close))
    idle = known.filter(~col("active"))
    return Scope(period, groups, idle, summary, estimates, business.rows(), business.actuals, cash, business.rows)


def among(frame: pl.DataFrame) -> pl.Expr:
    """Whether a row's group is one of the frame's."""
    return col("group_id").is_in(frame["group_id"].implode())


def _stated(balances: pl.DataFrame, transition: date) -> pl.LazyFrame:
    """The groups whose balances at transition do not come from their own estimates and cash."""
    return (
        balances.lazy()
        .filter(col("source") != "replay")
        .select(
            "group_id",
            stated_on=transition,
            stated_earned="opening_earned",
            stated_unearned=col("opening_received") - col("opening_earned"),
            stated_amortised="opening_amortised",
            stated_unamortised=col("opening_acquisition_paid") - col("opening_amortised"),
        )
    )


def _facts(summary: pl.DataFrame, groups: pl.DataFrame, transition: date) -> pl.LazyFrame:
    """What all of a group's estimates so far say about it."""
    day, has_units = col("valuation_date"), col("first_unit_day").is_not_null()
    in_time, joining, own = day <= col("recognition_date"), col("origin") == JOINING, col("origin") == "input"
    first_units = has_units & (day == day.filter(has_units).min().over("group_id"))
    units_from = pl.min_horizontal(start_instant(col("first_unit_day")), start_instant(day).ceil())
    first_estimate = pl.coalesce(day.filter(own & in_time).max(), day.filter(own).min()).over("group_id")
    return (
        summary.lazy()
        .join(groups.lazy().select("group_id", "recognition_date", "recognised", "start_date"), on="group_id")
        .with_columns(
            units_from=pl.when(has_units & in_time).then("recognised").when(first_units).then(units_from),
            late_units=first_units & ~(in_time | joining | tells_history(transition)),
            first_estimate=own & (day == first_estimate),
        )
        .group_by("group_id")
        .agg(
            col("units_from").min(),
            late_units_date=day.filter("late_units").min(),
            late_units_origin=col("origin").filter("late_units").min(),
            first_estimate_date=day.filter("first_estimate").min(),
            first_claims_end=col("last_claim_day").filter("first_estimate").min(),
            estimate_date=day.max(),
            estimated_in_time=(in_time & (own | ~col("only_expenses"))).any(),
            reweighted=(joining & (day > col("start_date"))).any(),
            reaches_book=(col("last_day") >= transition).any(),
        )
    )


def _with_joining_curve(estimates: pl.DataFrame, groups: pl.DataFrame, transition: date) -> pl.DataFrame:
    """New contracts are valued on the last month-end's curve: under the PAA, only if they have costs to test."""
    own = groups.select("model", "side", "lrc_curve", "retroactive")[estimates["group"]]
    has_costs = col("last_cost_day").is_not_null().any().over("group_id")
    valued = col("joins") & (GMA | has_costs)
    in_book = pl.max_horizontal("valuation_date", "start_date") >= transition
    month_end = month_end_of(col("entry").floor().cast(pl.Int64))
    return estimates.hstack(own).with_columns(curve_date=pl.when(valued & in_book).then(month_end), required=GMA)


def _valued_at_close(estimates: pl.DataFrame, period: Period) -> pl.DataFrame:
    """The closing estimates that need the close's curve: under the PAA, only to test for a loss or a net cost."""
    tested = (~HELD | col("retroactive")) & (col("last_cost_day") > period.close)
    return estimates.filter(
        col("until").is_infinite(), pl.when(GMA).then(col("last_day") >= period.close).otherwise(tested)
    )
