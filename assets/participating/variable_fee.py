"""The liability for remaining coverage under the variable fee approach."""

from datetime import date

import polars as pl

from ifrs17_pipeline.assets import itemising
from ifrs17_pipeline.assets.coverage import _reading as _coverage
from ifrs17_pipeline.assets.coverage.remaining import (
    CASH_AFTER_RECOGNITION,
    CASH_WITHIN_ESTIMATE,
    CHOICES_APPLY,
    HAS_COVERAGE_UNITS,
    HAS_ESTIMATE,
    NOTHING_OVERDUE,
    ONE_CLAIMS_ROUTE,
    UNITS_NOT_NEGATIVE,
)
from ifrs17_pipeline.assets.participating._reading import OWN_INPUTS
from ifrs17_pipeline.engine.stage import Chosen, Close, Output, stage, warning
from ifrs17_pipeline.measurement import warnings as general_warnings
from ifrs17_pipeline.measurement.givens.scope import Scope
from ifrs17_pipeline.measurement.vfa import VFA_WORKINGS
from ifrs17_pipeline.participating import problems, variable_fee, warnings
from ifrs17_pipeline.problems import refuse
from ifrs17_pipeline.schemas.claims.tables import CLAIM_RESERVES
from ifrs17_pipeline.schemas.coverage.loss_recovery import UNDERLYING_LOSSES
from ifrs17_pipeline.schemas.groups import GROUPS
from ifrs17_pipeline.schemas.participating.ledger import (
    UNSHARED_CASH_FLOWS,
    VFA_CSM_RELEASE,
    VFA_NEW_GROUPS,
    VFA_OVERDUE_CASH,
)
from ifrs17_pipeline.schemas.participating.tables import (
    OVERDUE_PREMIUMS,
    PARTICIPATING_CLASSES,
    PARTICIPATING_GROUPS,
)
from ifrs17_pipeline.schemas.transition import TRANSITION_BALANCES
from ifrs17_pipeline.valuation.groups import Period
from ifrs17_pipeline.valuation.items import Itemise, Itemiser
from ifrs17_pipeline.valuation.rates import Rates

GUARANTEES_PAID = warning(
    "guarantees_paid",
    "Where revenue includes guarantee payments, claims were incurred.",
    "Record what the entity paid under the guarantees as claims, and what it put into the pool as negative transfers.",
)


@stage(
    "measurement",
    writes=[VFA_WORKINGS, VFA_NEW_GROUPS, VFA_CSM_RELEASE, UNSHARED_CASH_FLOWS, UNDERLYING_LOSSES, VFA_OVERDUE_CASH],
    reads=[
        *_coverage.BUSINESS_READS,
        *_coverage.RATE_READS,
        PARTICIPATING_CLASSES,
        PARTICIPATING_GROUPS,
        OVERDUE_PREMIUMS,
        CLAIM_RESERVES,
        VFA_WORKINGS,
    ],
    needs=[GROUPS],
    chosen=Chosen(lambda policy: policy.model == "vfa", or_given=OWN_INPUTS),
    checks=[
        GUARANTEES_PAID,
        HAS_ESTIMATE,
        NOTHING_OVERDUE,
        CASH_WITHIN_ESTIMATE,
        CASH_AFTER_RECOGNITION,
        HAS_COVERAGE_UNITS,
        ONE_CLAIMS_ROUTE,
        CHOICES_APPLY,
        UNITS_NOT_NEGATIVE,
    ],
)
def variable_fee_approach(close: Close) -> Output:
    """Adjusts each group's CSM by the entity's share and by financial changes, and sets its revenue and finance."""
    settings, period = close.settings, Period(close.opening, close.date)
    overdue = close.table(OVERDUE_PREMIUMS)
    if variable_fee.variable_fee_groups(close.rows(GROUPS), settings).is_empty():
        close.check(NOTHING_OVERDUE, general_warnings.overdue(overdue))
        return {VFA_OVERDUE_CASH: overdue}
    business, state = _coverage.business(close), _coverage.opening_state(close, VFA_WORKINGS)
    shared = [close.table(PARTICIPATING_GROUPS, day) for day in _since_opening(close)]
    refuse(problems.unmeasurable(business, shared[-1], state, settings))
    scoped = variable_fee.unshared_scope(business, state, period, settings)
    refuse(problems.backward_periods(scoped))
    measured = variable_fee.measure(scoped, _rates(close, scoped), settings, shared, _class_aoci(close, shared[-1]))
    overdue = pl.concat([overdue, measured.arrears.aged(scoped.groups, period).select(overdue.columns)])
    close.check(NOTHING_OVERDUE, general_warnings.overdue(overdue))
    close.check(CASH_WITHIN_ESTIMATE, general_warnings.beyond_estimate(measured.arrears))
    workings = measured.gma
    close.check(GUARANTEES_PAID, warnings.unpaid_guarantees(workings))
    close.check(HAS_ESTIMATE, warnings.late_estimates(scoped))
    close.check(CASH_AFTER_RECOGNITION, general_warnings.early_cash(scoped))
    close.check(HAS_COVERAGE_UNITS, warnings.lacking_units(measured, scoped))
    close.check(ONE_CLAIMS_ROUTE, general_warnings.on_both_routes(scoped, close.table(CLAIM_RESERVES)))
    close.check(CHOICES_APPLY, warnings.idle_choices(scoped, settings))
    close.check(UNITS_NOT_NEGATIVE, general_warnings.negative_units(measured))
    already_closed = close.earlier(VFA_WORKINGS, close.previous)["group_id"]
    return {
        VFA_WORKINGS: workings,
        VFA_NEW_GROUPS: variable_fee.initial_recognition(workings, already_closed),
        VFA_CSM_RELEASE: variable_fee.csm_release(measured),
        UNSHARED_CASH_FLOWS: variable_fee.cash_flows(measured),
        VFA_OVERDUE_CASH: overdue,
        UNDERLYING_LOSSES: variable_fee.underlying_losses(workings),
    }


def _rates(close: Close, scoped: Scope) -> Rates:
    return variable_fee.unshared_rates(scoped, _coverage.rates(close, scoped))


def _itemise(close: Close) -> Itemise:
    state, period = _coverage.opening_state(close, VFA_WORKINGS), Period(close.opening, close.date)
    scoped = variable_fee.unshared_scope(_coverage.business(close), state, period, close.settings)
    return itemising.of_projections(close, scoped, _rates(close, scoped))


UNSHARED_ITEMS = Itemiser((VFA_WORKINGS,), _itemise)


def _class_aoci(close: Close, groups: pl.DataFrame) -> pl.DataFrame:
    opened, first = (
        close.table(table, close.calendar.transition) for table in (TRANSITION_BALANCES, PARTICIPATING_CLASSES)
    )
    return variable_fee.class_aoci(opened, groups, first, close.table(PARTICIPATING_CLASSES))


def _since_opening(close: Close) -> list[date]:
    return [day for day in close.calendar.closes(close.date) if close.opening is None or day > close.opening]
