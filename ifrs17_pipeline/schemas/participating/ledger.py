"""The ledger steps of the variable fee approach, and its rows of the tables that every model has."""

from ifrs17_pipeline.schemas.base import Table, ViewPart
from ifrs17_pipeline.schemas.cash_flows import DISCOUNTED_CASH_FLOWS
from ifrs17_pipeline.schemas.coverage.tables import (
    COVERAGE_CASH_FLOWS,
    COVERAGE_FLOWS,
    EXPECTED_CSM_RELEASE,
    INITIAL_RECOGNITION,
    OVERDUE_CASH,
)
from ifrs17_pipeline.schemas.postings import Step, finance_step

UNDERLYING_RETURN = finance_step(
    "underlying_return", "rate_change_pl", "The fair value return on the underlying items.", "IFRS 17 paragraph B111"
)
MUTUALISATION = finance_step(
    "mutualisation", "rate_change_pl", "Funds passed between the groups of a dividend class.", "IFRS 17 paragraph B68"
)
RISK_MITIGATION = finance_step(
    "risk_mitigation", "rate_change_pl", "Hedged changes that do not adjust the CSM.", "IFRS 17 paragraph B115"
)
POLICY_ACCOUNT_CASH = Step(
    "policy_account_cash", "cash", "Net cash on amounts on deposit and policy loans.", "IFRS 17 paragraph 105(a)(i)"
)

VFA_NEW_GROUPS = Table(
    "vfa_new_groups",
    "The rows of `initial_recognition` for the variable fee approach.",
    INITIAL_RECOGNITION.columns,
    key=("group_id",),
)
RECOGNISED_UNDER_VFA = ViewPart(INITIAL_RECOGNITION, "SELECT * FROM vfa_new_groups")

VFA_CSM_RELEASE = Table(
    "vfa_csm_release",
    "The rows of `expected_csm_release` for the variable fee approach.",
    EXPECTED_CSM_RELEASE.columns,
    key=("group_id", "years_ahead"),
    published=False,
)

VFA_OVERDUE_CASH = Table(
    "vfa_overdue_cash",
    "The rows of `overdue_cash` for participating groups.",
    OVERDUE_CASH.columns,
    OVERDUE_CASH.key,
    published=False,
)

UNSHARED_CASH_FLOWS = Table(
    "unshared_cash_flows",
    "The unshared cash flows of groups under the variable fee approach, in lists.",
    COVERAGE_CASH_FLOWS.columns,
)
UNSHARED_FLOWS = ViewPart(
    DISCOUNTED_CASH_FLOWS, COVERAGE_FLOWS.sql.replace(COVERAGE_CASH_FLOWS.name, UNSHARED_CASH_FLOWS.name)
)
