"""How expenses reach the ledger, beyond what the models post of them."""

from ifrs17_pipeline.schemas import coverage_steps as steps
from ifrs17_pipeline.schemas.base import GROUP, SIDE, Column, Table
from ifrs17_pipeline.schemas.claims_ledger import PAST_SERVICE
from ifrs17_pipeline.schemas.expenses_acquisition import ACQUISITION_ASSET
from ifrs17_pipeline.schemas.expenses_commissions import COMMISSIONS_PAYABLE
from ifrs17_pipeline.schemas.postings import (
    CLAIMS_PAID,
    RATE_CHANGE_PL,
    UNWINDING,
    Measurement,
    Posting,
    Step,
)

OTHER_EXPENSES = Table(
    "other_expenses",
    "The ledger's expenses that no group bears, from the opening date.",
    {**GROUP, "side": SIDE, "amount": Column("amount", "Incurred and paid.")},
    key=("group_id",),
)

NOT_ATTRIBUTABLE = Measurement(
    OTHER_EXPENSES,
    postings=(
        Posting("other_payables", steps.OTHER_EXPENSES_INCURRED, "amount"),
        Posting("other_payables", steps.OTHER_EXPENSES_PAID, "-amount"),
    ),
    closing={},
)

CLAIMS_HANDLING_PAID = Table(
    "claims_handling_paid",
    "The ledger's claims handling costs from the opening date, for portfolios that have reserves.",
    {
        **GROUP,
        "side": SIDE,
        "amount": Column("amount", "Allocated to the group."),
        "past_share": Column("number", "The share of the portfolio's claim payments that was for earlier claims."),
    },
    key=("group_id",),
)

# The model takes every cost that is paid as current service.
HANDLING = Measurement(
    CLAIMS_HANDLING_PAID,
    postings=(
        Posting("lic_pv", steps.EXPENSES_INCURRED, "-amount * past_share"),
        Posting("lic_pv", PAST_SERVICE, "amount * past_share"),
    ),
    closing={},
)


def _on_coverage(step: Step, formula: str) -> tuple[Posting, Posting]:
    """A posting to the component in which the group's model holds its remaining coverage."""
    return (
        Posting("lrc_unearned", step, f"CASE WHEN model = 'paa' THEN {formula} ELSE 0 END"),
        Posting("lrc_pv", step, f"CASE WHEN model = 'paa' THEN 0 ELSE {formula} END"),
    )


REALLOCATED = Step(
    "acquisition_reallocated",
    "cash",
    "Acquisition cash flows moved between future groups by revised shares; nil in total.",
    "IFRS 17 paragraph B35B",
)
DERECOGNISED = Step(
    "acquisition_derecognised",
    "transfer",
    "The asset for acquisition cash flows, taken into its group's measurement.",
    "IFRS 17 paragraph 28C",
)
IMPAIRED = Step(
    "acquisition_impaired",
    "insurance_service_expense",
    "Impairment of the asset for acquisition cash flows.",
    "IFRS 17 paragraph 28E",
    service="future",
)
REVERSED = Step(
    "acquisition_impairment_reversed",
    "insurance_service_expense",
    "Reversal of that impairment.",
    "IFRS 17 paragraph 28F",
    service="future",
)

# The model takes what is derecognised as cash of that day. No cash moves then, so that entry becomes a transfer.
ASSET = Measurement(
    ACQUISITION_ASSET,
    postings=(
        Posting("acquisition_asset", steps.ACQUISITION_PAID, "-paid"),
        Posting("acquisition_asset", steps.ACQUISITION_AMORTISATION, "expensed"),
        Posting("acquisition_asset", REALLOCATED, "-reallocated"),
        Posting("acquisition_asset", IMPAIRED, "impaired"),
        Posting("acquisition_asset", REVERSED, "-reversed"),
        Posting("acquisition_asset", DERECOGNISED, "derecognised"),
        *_on_coverage(DERECOGNISED, "-derecognised"),
        *_on_coverage(steps.ACQUISITION_PAID, "derecognised"),
    ),
    closing={"acquisition_asset": "-closing"},
)

COMMISSION_DUE = Step(
    "commission_due",
    "transfer",
    "Acquisition commissions and premium refunds that are earned and not yet settled, net of those settled.",
    "IFRS 17 paragraph 105(d)",
)
COMMISSION_DISCOUNTED = Step(
    "commission_discounted",
    "insurance_service_expense",
    "The discount on commissions as they accrue.",
    "IFRS 17 paragraph 103(b)(i)",
    service="current",
    line="incurred_claims",
)


def _unpaid(*flows: str) -> str:
    names = ", ".join(f"'{flow}'" for flow in flows)
    return f"(CASE WHEN flow IN ({names}) THEN closing_payable - opening_payable ELSE 0 END)"


# The model takes a commission as paid when it accrues. What is still owed is put back from cash to incurred claims.
PAYABLE = Measurement(
    COMMISSIONS_PAYABLE,
    postings=(
        Posting("lic_pv", CLAIMS_PAID, _unpaid("claims")),
        Posting("lic_pv", steps.EXPENSES_PAID, _unpaid("maintenance")),
        Posting("lic_pv", steps.INVESTMENT_COMPONENT_PAID, _unpaid("investment_component")),
        *_on_coverage(steps.PREMIUMS_RECEIVED, _unpaid("premium")),
        *_on_coverage(steps.ACQUISITION_PAID, _unpaid("acquisition")),
        *_on_coverage(COMMISSION_DUE, f"-{_unpaid('premium', 'acquisition')}"),
        Posting("lic_pv", COMMISSION_DUE, _unpaid("premium", "acquisition")),
        Posting("lic_pv", UNWINDING, "opening_payable * (rolled_factor - opening_factor)"),
        Posting("lic_pv", RATE_CHANGE_PL, "opening_payable * (closing_factor - rolled_factor)"),
        Posting("lic_pv", COMMISSION_DISCOUNTED, "(closing_payable - opening_payable) * (closing_factor - 1)"),
    ),
    closing={"lic_pv": "closing_payable * closing_factor", "lic_undiscounted": "closing_payable"},
)
