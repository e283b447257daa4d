"""The workings of incurred claims, and their postings (CIA 222159, section 12.3)."""

from ifrs17_pipeline.schemas.base import GROUP, SIDE, Column, Table
from ifrs17_pipeline.schemas.claims import ACCIDENT_YEAR
from ifrs17_pipeline.schemas.postings import (
    CLAIMS_INCURRED,
    CLAIMS_PAID,
    RATE_CHANGE_OCI,
    RATE_CHANGE_PL,
    UNWINDING,
    Measurement,
    Posting,
    Step,
)

CLAIMS_IFIE = Table(
    "claims_ifie",
    "The values that split the change in incurred claims, from the opening date. The basis curve is the current one "
    "under the PAA and the locked-in one otherwise.",
    {
        **GROUP,
        "side": SIDE,
        "accident_year": ACCIDENT_YEAR,
        "current_year": Column("flag", "Whether the accident year was still running at the opening date."),
        "paid": Column("amount", "Paid since the opening date."),
        "unpaid": Column("amount", "Unpaid at the close, undiscounted."),
        "opening_value": Column("amount", "The opening payments, at the opening date, on its current curve."),
        "opening_basis_value": Column("amount", "The same on the basis curve."),
        "rolled_value": Column("amount", "The opening payments, at the close, on the rolled opening basis curve."),
        "repriced_value": Column("amount", "The opening payments, at the close, on the closing basis curve."),
        "closing_value": Column("amount", "The closing payments, at the close, on its current curve."),
        "closing_basis_value": Column("amount", "The same on the basis curve."),
        "opening_aoci": Column("amount", "With OCI, the opening value less that on the locked-in curve."),
        "closing_aoci": Column("amount", "With OCI, the closing value less that on the locked-in curve."),
        "opening_ra": Column("amount", "The risk adjustment at the opening date."),
        "closing_ra": Column("amount", "The risk adjustment at the close."),
        "ra_finance_share": Column("number", "The risk adjustment's share of value if it is disaggregated, else 0."),
    },
    key=("group_id", "accident_year"),
)

PAST_SERVICE = Step(
    "past_service",
    "insurance_service_expense",
    "Changes in the estimate of claims incurred earlier.",
    "IFRS 17 paragraph 103(b)(iii)",
    service="past",
)

_UNWINDING = "rolled_value - opening_basis_value"
_RATE_CHANGE = (
    "repriced_value - rolled_value + (closing_value - closing_basis_value) - (opening_value - opening_basis_value)"
)
_OCI = "closing_aoci - opening_aoci"
_FINANCE = {UNWINDING: _UNWINDING, RATE_CHANGE_PL: f"{_RATE_CHANGE} - ({_OCI})", RATE_CHANGE_OCI: _OCI}
_SERVICE = {
    "lic_pv": "paid + closing_basis_value - repriced_value",
    "lic_ra": f"closing_ra - opening_ra - ra_finance_share * ({_UNWINDING} + {_RATE_CHANGE})",
}

INCURRED_CLAIMS = Measurement(
    CLAIMS_IFIE,
    postings=(
        *(Posting("lic_pv", step, formula) for step, formula in _FINANCE.items()),
        *(Posting("lic_ra", step, f"ra_finance_share * ({formula})") for step, formula in _FINANCE.items()),
        *(Posting(c, CLAIMS_INCURRED, f"CASE WHEN current_year THEN {f} ELSE 0 END") for c, f in _SERVICE.items()),
        *(Posting(c, PAST_SERVICE, f"CASE WHEN current_year THEN 0 ELSE {f} END") for c, f in _SERVICE.items()),
        Posting("lic_pv", CLAIMS_PAID, "-paid"),
    ),
    closing={
        "lic_pv": "closing_value",
        "lic_ra": "closing_ra",
        "lic_undiscounted": "unpaid",
        "aoci": "(1 + ra_finance_share) * closing_aoci",
    },
)
