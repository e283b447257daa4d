"""Participating contracts: the values that they share with policyholders."""

import polars as pl
from polars import col

from ifrs17_pipeline.assets.coverage.remaining import CASH_WITHIN_ESTIMATE
from ifrs17_pipeline.assets.participating import _reading as _participating
from ifrs17_pipeline.engine.stage import Check, Close, Output, stage, warning
from ifrs17_pipeline.measurement.warnings import beyond_estimate
from ifrs17_pipeline.participating import general_model, problems, warnings
from ifrs17_pipeline.participating.business import VFA
from ifrs17_pipeline.participating.experience import Values
from ifrs17_pipeline.participating.late_premiums import late_premiums
from ifrs17_pipeline.participating.sharing import value_close
from ifrs17_pipeline.problems import described, refuse
from ifrs17_pipeline.schemas.expenses.commissions import COMMISSIONS, PREMIUM_TAX_RATES
from ifrs17_pipeline.schemas.participating.tables import (
    CLOSING_ESTIMATES,
    CLOSING_TERMS,
    OVERDUE_PREMIUMS,
    PARTICIPATING_CLASSES,
    PARTICIPATING_ESTIMATES,
    PARTICIPATING_GROUPS,
    SHARED_CASH_FLOWS,
)
from ifrs17_pipeline.schemas.transition import TRANSITION_VERDICTS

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
VALUES = (PARTICIPATING_CLASSES, PARTICIPATING_GROUPS, CLOSING_ESTIMATES, CLOSING_TERMS)
CARRIED = (*VALUES, PARTICIPATING_ESTIMATES)


@stage(
    "measurement",
    writes=[*CARRIED, SHARED_CASH_FLOWS, OVERDUE_PREMIUMS],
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
        CASH_WITHIN_ESTIMATE,
    ],
)
def participating_values(close: Close) -> Output:
    """Values what policyholders share and the guarantees on it, and assesses each new group's eligibility."""
    business, markets = _participating.business(close), _participating.Markets(close)
    before = Values(*(close.earlier(table, close.previous) for table in VALUES))
    refuse(problems.of_business(business, before, close.date))
    refuse(problems.rates_on_shared_premiums(business, close.rows(COMMISSIONS), close.rows(PREMIUM_TAX_RATES)))
    close.check(CLASSES_USED, warnings.unused_classes(business, close.date))
    if business.members.is_empty():
        return {}
    replayed = close.table(TRANSITION_VERDICTS, close.calendar.transition)
    late = late_premiums(business, replayed["group_id"], close.date)
    shared = value_close(business, late, before, close.previous, close.date, markets)
    earlier, groups = close.earlier(PARTICIPATING_ESTIMATES, close.previous), shared.values.groups
    estimates = general_model.estimates(business, shared, earlier, close.date, markets)
    if close.previous is None:
        groups = groups.update(replayed, on="group_id", include_nulls=True)
    close.check(MARTINGALE, markets.failures)
    close.check(POOL_RECONCILES, warnings.unreconciled_pools(shared.experience) if shared.experience else [])
    close.check(VFA_ELIGIBLE, described(groups.filter(VFA, ~col("eligible")), "{group_id}: {reasons}"))
    close.check(GMA_INELIGIBLE, described(groups.filter(~VFA, "eligible"), "{group_id}: {reasons}"))
    close.check(GUARANTEE_PRECISION, warnings.imprecise(shared))
    close.check(FITS_THE_FUND, warnings.unbalanced_estimates(shared))
    close.check(CASH_WITHIN_ESTIMATE, beyond_estimate(late.arrears))
    flows = pl.concat([shared.closing.cash_flows().drop("month"), shared.account_flows], how="vertical_relaxed")
    return {
        PARTICIPATING_CLASSES: shared.values.classes,
        PARTICIPATING_GROUPS: groups,
        CLOSING_ESTIMATES: shared.values.estimates,
        CLOSING_TERMS: shared.values.terms,
        PARTICIPATING_ESTIMATES: estimates,
        OVERDUE_PREMIUMS: late.aged,
        SHARED_CASH_FLOWS: flows.join(groups.filter(VFA), on="group_id", how="semi", maintain_order="left"),
    }
