"""The tables and steps by which expenses reach the ledger, beyond what the models post of them."""

from ifrs17_pipeline.schemas.base import GROUP, SIDE, Column, Table
from ifrs17_pipeline.schemas.postings import (
    Step,
)

OTHER_EXPENSES = Table(
    "other_expenses",
    "The ledger's expenses that no group bears, from the opening date.",
    {**GROUP, "side": SIDE, "amount": Column("amount", "Incurred and paid.")},
    key=("group_id",),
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
