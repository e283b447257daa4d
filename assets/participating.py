"""Participating contracts: the values that they share, and the variable fee approach."""

from datetime import date

import polars as pl
from polars import col

from ifrs17_pipeline.assets import _coverage, _participating
from ifrs17_pipeline.assets.coverage import (
    CASH_AFTER_RECOGNITION,
    CHOICES_APPLY,
    HAS_COVERAGE_UNITS,
    HAS_ESTIMATE,
    ONE_CLAIMS_ROUTE,
    UNITS_NOT_NEGATIVE,
)
from ifrs17_pipeline.coverage import doubts
from ifrs17_pipeline.coverage.groups import Period
from ifrs17_pipeline.participating import checks, general_model, problems, unshared, variable_fee
from ifrs17_pipeline.participating.business import VFA
from ifrs17_pipeline.participating.experience import Values
from ifrs17_pipeline.participating.sharing import value_close
from ifrs17_pipeline.problems import described, refuse
from ifrs17_pipeline.resources.stage import Check, Close, Output, stage, warning
from ifrs17_pipeline.schemas.claims import CLAIM_RESERVES
from ifrs17_pipeline.schemas.expenses_commissions import COMMISSIONS, PREMIUM_TAX_RATES
from ifrs17_pipeline.schemas.groups import GROUPS
from ifrs17_pipeline.schemas.participating import (
    CLOSING_ESTIMATES,
    CLOSING_TERMS,
    PARTICIPATING_CLASSES,
    PARTICIPATING_ESTIMATES,
    PARTICIPATING_GROUPS,
    SHARED_CASH_FLOWS,
)
from ifrs17_pipeline.schemas.participating_ledger import (
    UNSHARED_CASH_FLOWS,
    VFA_CSM_RELEASE,
    VFA_NEW_GROUPS,
    VFA_WORKINGS,
)
from ifrs17_pipeline.schemas.transition import TRANSITION_BALANCES, TRANSITION_VERDICTS

MARTINGALE = Check(
    "martingale",
    "The scenarios reprice the curve, equities and bonds at every year.",
    fix="Check that inputs/scenarios is risk-neutral and fitted to file_curve, or raise count under [scenarios].",
)
POOL_RECONCILES = Check(
    "pool_reconciles",
    "Each pool's opening value, cash, return and transfers add up to its closing value.",
    fix="Check its premiums and investment components in inputs/actuals, and its transfers in inputs/underlying_items.",
)
VFA_ELIGIBLE = Check(
    "vfa_eligible",
    "Every group under the variable fee approach has direct participation features.",
    fix='Move it to a portfolio with model = "gma".',
)
GMA_INELIGIBLE = warning(
    "gma_ineligible",
    "No participating group under the general model has direct participation features.",
    'The variable fee approach is not optional: set model = "vfa", or the thresholds that your judgement used.',
)
CLASSES_USED = warning("classes_used", "Every pool of underlying items belongs to a group.")
GUARANTEE_PRECISION = warning(
    "guarantee_precision", "Each cost of guarantees has a small sampling error.", "Use more scenarios."
)
FITS_THE_FUND = warning(
    "fits_the_fund",
    "Each estimate of shared cash flows is near what its fund can pay.",
    "Check assumed_return and entity_assets, or give a fresh estimate in inputs/shared_projections.",
)
GUARANTEES_PAID = warning(
    "guarantees_paid",
    "Where revenue includes guarantee payments, claims were incurred.",
    "Record what the entity paid under the guarantees as claims, and what it put into the pool as negative transfers.",
)
NO_LOSS_TO_RECOVER = warning(
    "no_loss_to_recover",
    "No treaty covers an onerous group under the variable fee approach.",
    "Its loss-recovery component is not measured: post it in inputs/adjustments.",
)
VALUES = (PARTICIPATING_CLASSES, PARTICIPATING_GROUPS, CLOSING_ESTIMATES, CLOSING_TERMS)
CARRIED = (*VALUES, PARTICIPATING_ESTIMATES)


@stage(
    "measurement",
    writes=[*CARRIED, SHARED_CASH_FLOWS],
    reads=[
        *_participating.BUSINESS_READS,
        *_participating.MARKET_READS,
        *CARRIED,
        TRANSITION_VERDICTS,
        COMMISSIONS,
        PREMIUM_TAX_RATES,
    ],
    needs=_participating.OWN_INPUTS,
    checks=[
        MARTINGALE,
        POOL_RECONCILES,
        VFA_ELIGIBLE,
        GMA_INELIGIBLE,
        CLASSES_USED,
        GUARANTEE_PRECISION,
        FITS_THE_FUND,
    ],
)
def participating_values(close: Close) -> Output:
    """Values what policyholders share and the guarantees on it, and assesses each new group's eligibility."""
    business, markets = _participating.business(close), _participating.Markets(close)
    before = Values(*(close.earlier(table, close.previous) for table in VALUES))
    refuse(problems.refusals(business, before, close.date))
    refuse(problems.rates_on_shared_premiums(business, close.rows(COMMISSIONS), close.rows(PREMIUM_TAX_RATES)))
    close.check(CLASSES_USED, checks.unused_classes(business, close.date))
    if business.members.is_empty():
        return {}
    shared = value_close(business, before, close.previous, close.date, markets)
    earlier, groups = close.earlier(PARTICIPATING_ESTIMATES, close.previous), shared.values.groups
    estimates = general_model.estimates(business, shared, earlier, close.date, markets)
    if close.previous is None:
        groups = groups.update(close.table(TRANSITION_VERDICTS), on="group_id", include_nulls=True)
    close.check(MARTINGALE, markets.failures)
    close.check(POOL_RECONCILES, checks.unreconciled_pools(shared.experience) if shared.experience else [])
    close.check(VFA_ELIGIBLE, described(groups.filter(VFA, ~col("eligible")), "{group_id}: {reasons}"))
    close.check(GMA_INELIGIBLE, described(groups.filter(~VFA, "eligible"), "{group_id}: {reasons}"))
    close.check(GUARANTEE_PRECISION, checks.imprecise(shared))
    close.check(FITS_THE_FUND, checks.unbalanced_estimates(shared))
    flows = pl.concat([shared.closing.cash_flows().drop("month"), shared.account_flows], how="vertical_relaxed")
    return {
        PARTICIPATING_CLASSES: shared.values.classes,
        PARTICIPATING_GROUPS: groups,
        CLOSING_ESTIMATES: shared.values.estimates,
        CLOSING_TERMS: shared.values.terms,
        PARTICIPATING_ESTIMATES: estimates,
        SHARED_CASH_FLOWS: flows.join(groups.filter(VFA), on="group_id", how="semi", maintain_order="left"),
    }


@stage(
    "measurement",
    writes=[VFA_WORKINGS, VFA_NEW_GROUPS, VFA_CSM_RELEASE, UNSHARED_CASH_FLOWS],
    reads=[
        *_coverage.BUSINESS_READS,
        *_coverage.RATE_READS,
        PARTICIPATING_CLASSES,
        PARTICIPATING_GROUPS,
        CLAIM_RESERVES,
        VFA_WORKINGS,
    ],
    needs=[GROUPS],
    checks=[
        GUARANTEES_PAID,
        HAS_ESTIMATE,
        CASH_AFTER_RECOGNITION,
        HAS_COVERAGE_UNITS,
        ONE_CLAIMS_ROUTE,
        CHOICES_APPLY,
        UNITS_NOT_NEGATIVE,
        NO_LOSS_TO_RECOVER,
    ],
)
def variable_fee_approach(close: Close) -> Output:
    """Adjusts each group's CSM by the entity's share and by financial changes, and sets its revenue and finance."""
    settings, period = close.settings, Period(close.opening, close.date)
    if unshared.variable_fee_groups(close.rows(GROUPS), settings).is_empty():
        return {}
    business, state = _coverage.business(close), _coverage.opening_state(close, VFA_WORKINGS)
    shared = [close.table(PARTICIPATING_GROUPS, day) for day in _since_opening(close)]
    refuse(problems.unmeasurable(business, shared[-1], state, settings))
    scoped = unshared.unshared_scope(business, state, period, settings)
    refuse(problems.backward_periods(scoped))
    valued = unshared.measure_unshared(scoped, _coverage.rates(close, scoped), settings)
    measured = variable_fee.workings(valued, shared, _class_aoci(close, shared[-1]), period)
    close.check(GUARANTEES_PAID, checks.unpaid_guarantees(measured))
    close.check(HAS_ESTIMATE, checks.late_estimates(scoped))
    close.check(CASH_AFTER_RECOGNITION, doubts.early_cash(scoped))
    close.check(HAS_COVERAGE_UNITS, checks.lacking_units(measured, valued, scoped))
    close.check(ONE_CLAIMS_ROUTE, doubts.on_both_routes(scoped, close.table(CLAIM_RESERVES)))
    close.check(CHOICES_APPLY, checks.idle_choices(scoped, settings))
    close.check(UNITS_NOT_NEGATIVE, doubts.negative_units(valued))
    close.check(NO_LOSS_TO_RECOVER, checks.unrecovered_losses(measured, business.groups, close.date))
    already_closed = close.earlier(VFA_WORKINGS, close.previous)["group_id"]
    return {
        VFA_WORKINGS: measured,
        VFA_NEW_GROUPS: variable_fee.initial_recognition(measured, already_closed),
        VFA_CSM_RELEASE: variable_fee.csm_release(measured, valued),
        UNSHARED_CASH_FLOWS: valued.future.cash_flows(),
    }


def _class_aoci(close: Close, groups: pl.DataFrame) -> pl.DataFrame:
    opened, first = (
        close.table(table, close.calendar.transition) for table in (TRANSITION_BALANCES, PARTICIPATING_CLASSES)
    )
    return variable_fee.class_aoci(opened, groups, first, close.table(PARTICIPATING_CLASSES))


def _since_opening(close: Close) -> list[date]:
    return [day for day in close.calendar.closes(close.date) if close.opening is None or day > close.opening]
