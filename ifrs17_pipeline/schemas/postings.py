"""The ledger's vocabulary: its components, and the steps by which they move."""

from dataclasses import dataclass
from typing import Literal

# Every component is positive for a liability, and together they add up to the carrying amount.
COMPONENTS = {
    "lrc_pv": "Remaining coverage: present value of future cash flows.",
    "lrc_ra": "Remaining coverage: risk adjustment.",
    "csm": "The contractual service margin.",
    "lrc_unearned": "Remaining coverage under the PAA: premiums not yet earned, less deferred acquisition cash flows.",
    "loss_component": "The loss component; for reinsurance held, the loss-recovery component, which is negative.",
    "loss_component_offset": "The loss component's opposite, where `lrc_pv`, `lrc_ra` and `csm` already hold it.",
    "lic_pv": "Incurred claims: present value of future cash flows.",
    "lic_ra": "Incurred claims: risk adjustment.",
    "acquisition_asset": "The asset for insurance acquisition cash flows, which is negative.",
    "other_payables": "Expenses that are not attributable to insurance contracts; paid as they are incurred.",
}

# Measured at each close, but not part of the carrying amount.
MEMORANDA = {
    "lic_undiscounted": "Unpaid claims before discounting.",
    "aoci": "Cumulative finance expense in other comprehensive income.",
}

# The other side of a movement. A `transfer` moves an amount between components, so a group's transfers sum to nil.
Account = Literal[
    "insurance_revenue",
    "insurance_service_expense",
    "insurance_finance_pl",
    "insurance_finance_oci",
    "other_expenses",
    "cash",
    "transfer",
    "opening_equity",
]
FinanceKind = Literal["unwinding", "current_claims_unwinding", "csm_accretion", "rate_change_pl", "rate_change_oci"]
Service = Literal["current", "past", "future"]
# The standard lines of the disclosures in IFRS 17 paragraphs 103(b), 104 and 106.
DisclosureLine = Literal[
    "incurred_claims",
    "acquisition_expense",
    "past_claims",
    "onerous_contracts",
    "changes_in_csm",
    "onerous_changes",
    "new_contracts",
    "service_provided",
]


@dataclass(frozen=True)
class Step:
    """A reason why a balance moves."""

    name: str
    account: Account
    description: str
    paragraph: str
    """Its source, such as `IFRS 17 paragraph 87(a)`."""
    finance: FinanceKind | None = None
    """For finance steps, the column of `ifie`."""
    service: Service | None = None
    """For service steps and transfers, the service that it relates to (IFRS 17 paragraph 104)."""
    line: DisclosureLine | None = None
    """The standard line on which it is disclosed. With none, it is a line of its own."""


def finance_step(name: str, kind: FinanceKind, description: str, paragraph: str) -> Step:
    account: Account = "insurance_finance_oci" if kind == "rate_change_oci" else "insurance_finance_pl"
    return Step(name, account, description, paragraph, finance=kind)


TRANSITION = Step("transition", "opening_equity", "Balances at the transition date.", "IFRS 17 paragraph C4")
UNWINDING = finance_step("unwinding", "unwinding", "Unwinding of the discount.", "IFRS 17 paragraph 87(a)")
RATE_CHANGE_PL = finance_step(
    "rate_change_pl", "rate_change_pl", "Changes in discount rates, in profit or loss.", "IFRS 17 paragraph 87(a)"
)
RATE_CHANGE_OCI = finance_step(
    "rate_change_oci", "rate_change_oci", "Changes in discount rates, in OCI.", "IFRS 17 paragraph 88(b)"
)
CLAIMS_INCURRED = Step(
    "claims_incurred",
    "insurance_service_expense",
    "Claims incurred in the period.",
    "IFRS 17 paragraph 103(b)(i)",
    service="current",
    line="incurred_claims",
)
CLAIMS_PAID = Step("claims_paid", "cash", "Claims paid.", "IFRS 17 paragraph 105(a)(iii)")
