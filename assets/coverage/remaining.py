"""The liability for remaining coverage, under the PAA and the general model."""

import polars as pl

from ifrs17_pipeline.assets.coverage import _covers
from ifrs17_pipeline.assets.coverage import _reading as _coverage
from ifrs17_pipeline.claims.workings import CLAIMS_IFIE
from ifrs17_pipeline.engine.stage import Check, Close, Output, stage, warning
from ifrs17_pipeline.measurement import warnings
from ifrs17_pipeline.measurement.coverage import Measured, initial_recognition, measure
from ifrs17_pipeline.measurement.givens import covers, modifications, retroactive
from ifrs17_pipeline.measurement.givens.scope import Business, among
from ifrs17_pipeline.measurement.loss_recovery import LOSS_RECOVERIES
from ifrs17_pipeline.measurement.models import GMA_WORKINGS, PAA_WORKINGS
from ifrs17_pipeline.measurement.problems import problems
from ifrs17_pipeline.problems import refuse
from ifrs17_pipeline.schemas.claims.tables import CLAIM_RESERVES, DISCOUNTED_CLAIMS
from ifrs17_pipeline.schemas.coverage.tables import (
    COVERAGE_CASH_FLOWS,
    EXPECTED_CSM_RELEASE,
    MODIFICATION_TRANSFERS,
    MODIFICATIONS,
    NEW_GROUPS,
    OVERDUE_CASH,
    RETROACTIVE_COVERS,
)
from ifrs17_pipeline.schemas.groups import GROUPS
from ifrs17_pipeline.schemas.participating.ledger import VFA_CSM_RELEASE, VFA_OVERDUE_CASH
from ifrs17_pipeline.valuation.groups import HELD

HAS_ESTIMATE = warning(
    "has_estimate", "Every group has an estimate from its recognition.", "Add it to inputs/projections."
)
HAS_HISTORY = warning(
    "has_history",
    "Every PAA group in force at transition has premiums from before it.",
    "Its opening liability comes from its cash since recognition: add that to inputs/actuals.",
)
NOTHING_OVERDUE = warning(
    "nothing_overdue",
    "No premium or acquisition cash flow is overdue.",
    "It is still expected, and the table overdue_cash lists it. If it was refunded or will never be paid, give a new "
    "estimate without it.",
)
CASH_WITHIN_ESTIMATE = warning(
    "cash_within_estimate",
    "No group that still projects premiums or acquisition cash flows has already had more than all of them.",
    "If that is still to come, add the extra cash to the estimate, or give a new one.",
)
LOSS_IS_NOT_TIMING = warning(
    "loss_is_not_timing",
    "No group is onerous only because a premium did not arrive in its period.",
    'If they are only late, set late_premiums = "carry", or give a new estimate that has them.',
)
EARNED_OVER_COVERAGE = warning(
    "earned_over_coverage",
    "Every group that is earned by contract_months has contracts up to the end of its coverage.",
    "Give its later contracts in inputs/new_business, or give coverage units.",
)
CASH_AFTER_RECOGNITION = warning(
    "cash_after_recognition",
    "No claim or expense is dated before its group's recognition.",
    "Check the date and the group in inputs/actuals.",
)
HAS_COVERAGE_UNITS = warning(
    "has_coverage_units",
    "Every group that needs coverage units has them.",
    "Give coverage_units rows in each of its estimates.",
)
ANNUAL_CONTRACTS = warning(
    "annual_contracts",
    "Acquisition cash flows are expensed only for contracts that cover a year or less.",
    "If each contract covers a year or less, give contract_months in inputs/groups. If not, defer them.",
)
HAS_RECOVERY_SHARE = warning(
    "has_recovery_share",
    "Every treaty that covers an onerous group says how much it recovers.",
    "Project its claims, or give its recovery_share in inputs/groups.",
)
RETROACTIVE_MARKED = warning(
    "retroactive_marked",
    "Every treaty that recovers claims of years before its recognition says whether it is retroactive.",
    "Set retroactive in inputs/groups. Give a treaty that covers both past and future claims as two groups.",
)
ONE_CLAIMS_ROUTE = warning(
    "one_claims_route",
    "No group has claims in both actuals and claims.",
    "Each has claims in both inputs/actuals and inputs/claims. A payment that is in both counts twice.",
)
OPENS_AS_CLOSED = warning(
    "opens_as_closed",
    "Every opening estimate has the value at which the opening close carried it.",
    "Its inputs or settings changed after that close was locked. The difference counts as a change of estimate.",
)
CHOICES_APPLY = warning(
    "choices_apply",
    "Every choice for remaining coverage suits its portfolio's model.",
    "Remove it, or change the model.",
)
UNITS_NOT_NEGATIVE = Check(
    "units_not_negative", "No group's coverage units are negative.", fix="Correct them in inputs/projections."
)


@stage(
    "measurement",
    writes=[
        GMA_WORKINGS,
        PAA_WORKINGS,
        NEW_GROUPS,
        EXPECTED_CSM_RELEASE,
        COVERAGE_CASH_FLOWS,
        LOSS_RECOVERIES,
        OVERDUE_CASH,
        RETROACTIVE_COVERS,
    ],
    reads=[
        *_coverage.SCOPE_READS,
        *_coverage.RATE_READS,
        *_covers.READS,
        MODIFICATIONS,
        CLAIM_RESERVES,
        DISCOUNTED_CLAIMS,
        VFA_CSM_RELEASE,
        VFA_OVERDUE_CASH,
    ],
    needs=[GROUPS],
    checks=[
        HAS_ESTIMATE,
        HAS_HISTORY,
        NOTHING_OVERDUE,
        CASH_WITHIN_ESTIMATE,
        LOSS_IS_NOT_TIMING,
        EARNED_OVER_COVERAGE,
        CASH_AFTER_RECOGNITION,
        HAS_COVERAGE_UNITS,
        ANNUAL_CONTRACTS,
        HAS_RECOVERY_SHARE,
        RETROACTIVE_MARKED,
        ONE_CLAIMS_ROUTE,
        OPENS_AS_CLOSED,
        CHOICES_APPLY,
        UNITS_NOT_NEGATIVE,
    ],
)
def remaining_coverage(close: Close) -> Output:
    """Measures each group's remaining coverage from the opening date: revenue, the CSM, losses and finance."""
    settings, (business, scoped) = close.settings, _coverage.scope_of(close)
    covered = _covers.covers(close)
    refuse([*problems(business, scoped, settings), *covers.problems(covered)])
    refuse(modifications.problems(close.rows(MODIFICATIONS), business, settings))
    close.check(HAS_ESTIMATE, warnings.unestimated(scoped, settings))
    if scoped.groups.is_empty():
        return {EXPECTED_CSM_RELEASE: close.table(VFA_CSM_RELEASE), OVERDUE_CASH: close.table(VFA_OVERDUE_CASH)}
    measured = measure(scoped, _coverage.rates(close, scoped), settings, covered)
    close.check(HAS_HISTORY, warnings.unopened(measured, scoped, settings))
    overdue = measured.arrears.aged(scoped.groups, scoped.period)
    close.check(NOTHING_OVERDUE, warnings.overdue(overdue))
    close.check(CASH_WITHIN_ESTIMATE, warnings.beyond_estimate(measured.arrears))
    close.check(LOSS_IS_NOT_TIMING, warnings.onerous_by_variance(measured))
    close.check(EARNED_OVER_COVERAGE, warnings.earned_early(measured, scoped))
    close.check(CASH_AFTER_RECOGNITION, warnings.early_cash(scoped))
    close.check(HAS_COVERAGE_UNITS, warnings.lacking_units(measured, scoped))
    close.check(ANNUAL_CONTRACTS, warnings.unproven_annual(scoped))
    close.check(HAS_RECOVERY_SHARE, covers.unknown_shares(measured.recoveries))
    close.check(ONE_CLAIMS_ROUTE, warnings.on_both_routes(scoped, close.table(CLAIM_RESERVES)))
    close.check(OPENS_AS_CLOSED, warnings.restated(measured))
    close.check(CHOICES_APPLY, warnings.idle_choices(scoped, settings))
    close.check(UNITS_NOT_NEGATIVE, warnings.negative_units(measured))
    close.check(RETROACTIVE_MARKED, _unmarked(close, business.groups.filter(HELD, among(scoped.groups)), business))
    cash_flows = pl.concat([measured.future.cash_flows(), measured.arrears.cash_flows(measured.gma)], how="diagonal")
    return {
        GMA_WORKINGS: measured.gma,
        PAA_WORKINGS: measured.paa,
        NEW_GROUPS: initial_recognition(measured, _already_closed(close), settings),
        EXPECTED_CSM_RELEASE: _csm_release(close, measured, cash_flows),
        COVERAGE_CASH_FLOWS: cash_flows,
        RETROACTIVE_COVERS: business.retroactive.filter(among(scoped.groups)),
        OVERDUE_CASH: pl.concat([overdue, close.table(VFA_OVERDUE_CASH)], how="diagonal"),
        LOSS_RECOVERIES: measured.recoveries,
    }


@stage("cash_flows", writes=[MODIFICATION_TRANSFERS], reads=[MODIFICATIONS], needs=[MODIFICATIONS])
def contract_modifications(close: Close) -> Output:
    """Sets the premium that passes from one group to another with contracts that are modified."""
    rows = close.rows(MODIFICATIONS)
    refuse(modifications.before_transition(rows, close.calendar.transition))
    return modifications.transfers(rows)


def _unmarked(close: Close, treaties: pl.DataFrame, business: Business) -> list[str]:
    if treaties.is_empty():
        return []
    ceded = retroactive.with_ceded_claims(treaties, close.table(CLAIMS_IFIE), close.settings)
    return retroactive.unmarked(ceded, business.retroactive, close.date)


def _csm_release(close: Close, measured: Measured, cash_flows: pl.DataFrame) -> pl.DataFrame:
    parts = [measured.future.csm_release(measured.gma.filter(retroactive=False)), close.table(VFA_CSM_RELEASE)]
    if len(treaties := measured.gma.filter("retroactive")):
        projected = cash_flows.filter(among(treaties), flow="claims").explode("terms_months", "amounts")
        recoveries = [
            projected.select("group_id", term_months="terms_months", amount="amounts"),
            close.table(DISCOUNTED_CLAIMS).select("group_id", "term_months", "amount"),
        ]
        parts.append(retroactive.csm_release(treaties, pl.concat(recoveries)))
    return pl.concat(parts, how="diagonal_relaxed")


def _already_closed(close: Close) -> pl.Series:
    return pl.concat(close.earlier(table, close.previous)["group_id"] for table in (GMA_WORKINGS, PAA_WORKINGS))
