"""What the stages of remaining coverage read."""

from dataclasses import replace
from datetime import date
from functools import partial

import polars as pl

from ifrs17_pipeline.assets._reading import CURRENT_CURVES, LOCKED_IN, current_curves, locked_in, with_feeds
from ifrs17_pipeline.assets.coverage import _estimates
from ifrs17_pipeline.claims.workings import CLAIMS_IFIE
from ifrs17_pipeline.discovery import declared
from ifrs17_pipeline.engine.stage import Close
from ifrs17_pipeline.measurement.givens import retroactive
from ifrs17_pipeline.measurement.givens.scope import Business, Scope, scope, state_of
from ifrs17_pipeline.measurement.models import GMA_WORKINGS, PAA_WORKINGS
from ifrs17_pipeline.schemas.base import Input, Table
from ifrs17_pipeline.schemas.catalog import PACKAGE, feeds
from ifrs17_pipeline.schemas.coverage.tables import (
    COVERAGE_ESTIMATES,
    MODIFICATION_TRANSFERS,
    RETROACTIVE_COVERS,
    MeasuredApart,
)
from ifrs17_pipeline.schemas.groups import ACTUALS, DERECOGNITIONS, GROUPS, NEW_BUSINESS, PROJECTIONS
from ifrs17_pipeline.schemas.transition import TRANSITION_BALANCES, TRANSITION_GROUPS
from ifrs17_pipeline.transition.routes import STATE
from ifrs17_pipeline.valuation import locked_in as lock_dates
from ifrs17_pipeline.valuation.groups import HELD, Period
from ifrs17_pipeline.valuation.rates import Rates

_APART = [apart.table for apart in declared(PACKAGE, MeasuredApart)]
_ESTIMATES: tuple[Input | Table, ...] = (GROUPS, PROJECTIONS, NEW_BUSINESS, COVERAGE_ESTIMATES, *feeds(PROJECTIONS))
LOCK_READS = (*_ESTIMATES, TRANSITION_GROUPS)
BUSINESS_READS = (*_ESTIMATES, ACTUALS, DERECOGNITIONS, *feeds(ACTUALS), *_APART, TRANSITION_BALANCES)
SCOPE_READS = (*BUSINESS_READS, MODIFICATION_TRANSFERS, CLAIMS_IFIE, RETROACTIVE_COVERS, GMA_WORKINGS, PAA_WORKINGS)
RATE_READS = (*CURRENT_CURVES, *LOCKED_IN)


def lock_weights(close: Close) -> pl.DataFrame:
    groups, new_business = close.rows(GROUPS), close.rows(NEW_BUSINESS)
    projections, summary = _estimates.with_summary(close)
    stated = close.rows(TRANSITION_GROUPS)["group_id"]
    return lock_dates.lock_weights(groups, projections, summary, new_business, stated, close.date, close.settings)


def business(close: Close) -> Business:
    projections, summary = _estimates.with_summary(close)
    return Business(
        close.rows(GROUPS),
        projections,
        with_feeds(close, ACTUALS),
        close.rows(NEW_BUSINESS),
        close.rows(DERECOGNITIONS),
        [name for table in _APART for name in close.table(table)["group_id"]],
        close.table(TRANSITION_BALANCES, close.calendar.transition),
        summary=summary,
        projections_after=partial(with_feeds, close, PROJECTIONS),
    )


def scope_of(close: Close) -> tuple[Business, Scope]:
    """What `remaining_coverage` measures. The stage must list `SCOPE_READS`."""
    own = business(close)
    if len(transfers := close.table(MODIFICATION_TRANSFERS)):
        own = replace(own, actuals=pl.concat([own.actuals, transfers.lazy()], how="diagonal"))
    if len(treaties := own.groups.filter(HELD, ~pl.col("group_id").is_in(own.measured_apart))):
        own = _with_retroactive(close, own, treaties)
    state = opening_state(close, GMA_WORKINGS, PAA_WORKINGS)
    return own, scope(own, state, Period(close.opening, close.date), close.settings)


def _with_retroactive(close: Close, own: Business, treaties: pl.DataFrame) -> Business:
    ceded = retroactive.with_ceded_claims(treaties, close.table(CLAIMS_IFIE), close.settings)
    previous = close.earlier(RETROACTIVE_COVERS, close.previous)
    covers = retroactive.covers(treaties, ceded, previous, close.date)
    opened = close.earlier(RETROACTIVE_COVERS, close.opening)
    if len(newly := covers.join(opened, on="group_id", how="anti")):
        earlier = [close.table(GMA_WORKINGS, day) for day in retroactive.openings(close.calendar, close.date)]
        covers = retroactive.with_released_cost(covers, newly, earlier)
    return replace(own, retroactive=covers, opening_retroactive=opened)


def opening_state(close: Close, *workings: Table) -> pl.DataFrame:
    """The balances of some workings at the opening date, or those with which groups open at transition."""
    if close.opening is None:
        return close.table(TRANSITION_BALANCES).select("group_id", *STATE)
    return state_of(*(close.table(table, close.opening) for table in workings))


def rates(close: Close, scoped: Scope) -> Rates:
    required: dict[date, list[str]] = {close.date: scoped.closing_curves()}
    for day, name, is_required in scoped.joining_curves().sort("curve_date", "lrc_curve").rows():
        required.setdefault(day, []).extend([name] if is_required else [])
    return Rates({day: current_curves(close, names, day) for day, names in required.items()}, locked_in(close))
