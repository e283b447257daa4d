"""The ledger steps of remaining coverage."""

from ifrs17_pipeline.schemas.postings import (
    DisclosureLine,
    Service,
    Step,
    finance_step,
)


def _revenue(name: str, description: str, paragraph: str, line: DisclosureLine | None = "service_provided") -> Step:
    return Step(name, "insurance_revenue", description, f"IFRS 17 paragraph {paragraph}", None, "current", line)


def expense(
    name: str, description: str, paragraph: str, line: DisclosureLine | None, service: Service = "current"
) -> Step:
    return Step(name, "insurance_service_expense", description, f"IFRS 17 paragraph {paragraph}", None, service, line)


def _future(name: str, description: str, paragraph: str, line: DisclosureLine | None) -> Step:
    return Step(name, "transfer", description, f"IFRS 17 paragraph {paragraph}", None, "future", line)


def _cash(name: str, description: str, paragraph: str) -> Step:
    return Step(name, "cash", description, f"IFRS 17 paragraph {paragraph}")


NEW_CONTRACTS = _future("new_contracts", "Contracts recognised in the period.", "104(a)(iii)", "new_contracts")
CHANGES_ADJUSTING_CSM = _future(
    "changes_adjusting_csm", "Changes in estimates that adjust the CSM.", "104(a)(i)", "changes_in_csm"
)
CHANGES_NOT_ADJUSTING_CSM = _future(
    "changes_not_adjusting_csm", "Changes in estimates that do not adjust the CSM.", "104(a)(ii)", "onerous_changes"
)
LOSS_ON_NEW_CONTRACTS = expense(
    "loss_on_new_contracts",
    "Losses on new onerous contracts, or their recovery.",
    "103(b)(iv)",
    "onerous_contracts",
    "future",
)
LOSSES_AND_REVERSALS = expense(
    "losses_and_reversals",
    "Later losses on onerous groups and their reversal, or recovery.",
    "103(b)(iv)",
    "onerous_contracts",
    "future",
)
LOSS_RELEASE = expense(
    "loss_release", "Claims and expenses that the loss component provided for.", "103(b)(i)", "incurred_claims"
)
LOSS_RELEASE_FROM_REVENUE = _revenue(
    "loss_release_from_revenue", "Amounts allocated to the loss component, which are not revenue.", "106(a)(i)"
)

RETROACTIVE_COST = expense("retroactive_cost", "The net cost of reinsuring past claims.", "65A", None, "past")
RETROACTIVE_CHANGES = expense(
    "retroactive_changes", "Changes in the recoveries projected for past claims.", "66(c)(ii)", None, "past"
)

EXPECTED_CLAIMS = _revenue("expected_claims", "Claims expected for the period.", "106(a)(i)")
EXPECTED_EXPENSES = _revenue("expected_expenses", "Maintenance expenses expected for the period.", "106(a)(i)")
RISK_RELEASE = _revenue("risk_release", "The risk adjustment for risk that has expired.", "106(a)(ii)")
CSM_RELEASE = _revenue("csm_release", "The CSM for services provided.", "106(a)(iii)")
PREMIUM_EXPERIENCE = _revenue("premium_experience", "Premium variances for current or past service.", "106(a)(iv)")
ACQUISITION_RECOVERY = _revenue("acquisition_recovery", "Premiums that recover acquisition cash flows.", "106(b)")
PREMIUM_EARNED = _revenue("premium_earned", "Premiums allocated to the period under the PAA.", "55(b)(v)", None)

ACQUISITION_AMORTISATION = expense(
    "acquisition_amortisation",
    "Acquisition cash flows amortised, or expensed as paid.",
    "103(b)(ii)",
    "acquisition_expense",
)
EXPENSES_INCURRED = expense("expenses_incurred", "Maintenance expenses incurred.", "103(b)(i)", "incurred_claims")
INVESTMENT_COMPONENT = Step(
    "investment_component", "transfer", "Investment components that fall due.", "IFRS 17 paragraph 103(c)"
)
OTHER_EXPENSES_INCURRED = Step(
    "other_expenses_incurred", "other_expenses", "Expenses that are not attributable.", "IFRS 17 paragraph B66(d)"
)

CSM_ACCRETION = finance_step("csm_accretion", "csm_accretion", "Interest on the CSM.", "IFRS 17 paragraph 44(b)")
FINANCIAL_CHANGES = finance_step(
    "financial_changes", "rate_change_pl", "Changes in cash flows from financial risk.", "IFRS 17 paragraph 87(b)"
)

PREMIUMS_RECEIVED = _cash("premiums_received", "Premiums received, or paid to reinsurers.", "105(a)(i)")
MODIFICATION = _cash(
    "modification", "Premiums that pass between groups with modified contracts. They sum to nil.", "77"
)
ACQUISITION_PAID = _cash("acquisition_paid", "Acquisition cash flows paid.", "105(a)(ii)")
EXPENSES_PAID = _cash("expenses_paid", "Maintenance expenses paid.", "105(a)(iii)")
INVESTMENT_COMPONENT_PAID = _cash("investment_component_paid", "Investment components paid.", "105(a)(iii)")
OTHER_EXPENSES_PAID = _cash("other_expenses_paid", "Expenses that are not attributable, paid.", "B66(d)")
