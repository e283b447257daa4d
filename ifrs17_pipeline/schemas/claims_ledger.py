"""The workings of incurred claims, and their postings (CIA 222159, section 12.3)."""

from ifrs17_pipeline.schemas.base import GROUP, SIDE, Column, Table
from ifrs17_pipeline.schemas.claims import ACCIDENT_YEAR, SEGMENT
from ifrs17_pipeline.schemas.postings import (
    CLAIMS_INCURRED,
    CLAIMS_PAID,
    RATE_CHANGE_OCI,
    RATE_CHANGE_PL,
    UNWINDING,
    Measurement,
    Posting,
    Step,
    finance_step,
)

CLAIMS_IFIE = Table(
    "claims_ifie",
    "The values that split the change in incurred claims, from the opening date. The basis curve is the current one "
    "under the PAA and the locked-in one otherwise.",
    {
        **GROUP,
        "side": SIDE,
        "accident_year": ACCIDENT_YEAR,
        "current_year": Column("flag", "Whether the accident year began in this financial year."),
        "new_share": Column("number", "The share of the year's claims so far that occurred since the opening date."),
        "paid": Column("amount", "Paid since the opening date."),
        "paid_to_date": Column("amount", "Paid so far, cumulative."),
        "unpaid": Column("amount", "Unpaid at the close, undiscounted."),
        "opening_value": Column("amount", "The opening payments, at the opening date, on its current curve."),
        "opening_basis_value": Column("amount", "The same on the basis curve."),
        "rolled_value": Column("amount", "The opening payments, at the close, on the rolled opening basis curve."),
        "repriced_value": Column("amount", "The opening payments, at the close, on the closing basis curve."),
        "closing_value": Column("amount", "The closing payments, at the close, on its current curve."),
        "closing_basis_value": Column("amount", "The same on the basis curve."),
        "current_method": Column("flag", "Whether `current_claims` measures the year's interest, in place of rolling."),
        "current_unwinding": Column("amount", "That interest since the opening date; see `current_claims_interest`."),
        "current_rate_change": Column("amount", "The step from the curve of that interest to the closing curve."),
        "current_left_out": Column("amount", 'With `current_claims = "none"`, an estimate of the interest left out.'),
        "opening_aoci": Column("amount", "With OCI, the opening value less that on the locked-in curve."),
        "closing_aoci": Column("amount", "With OCI, the closing value less that on the locked-in curve."),
        "opening_ra": Column("amount", "The risk adjustment at the opening date."),
        "closing_ra": Column("amount", "The risk adjustment at the close."),
        "non_performance_ratio": Column("number", "The allowance for non-performance, per unit of value after it."),
        "opening_ra_finance_share": Column("number", "`ra_finance_share` at the opening date."),
        "ra_finance_share": Column("number", "The risk adjustment's share of value if it is disaggregated, else 0."),
    },
    key=("group_id", "accident_year"),
)

CURRENT_CLAIMS_INTEREST = Table(
    "current_claims_interest",
    "Interest on a current accident year's claims since they were incurred (CIA 222159, sections 12.4 to 12.6).",
    {
        **GROUP,
        "side": SIDE,
        "segment": SEGMENT,
        "accident_year": ACCIDENT_YEAR,
        "method": Column("text", "`current_claims`. With `none`, the row is an estimate that is not posted."),
        "maturity_years": Column("number", "m: from the date of `incurred_value` to the close.", optional=True),
        "since_paid_years": Column("number", "p: from the average payment to the close.", optional=True),
        "payment_months": Column("number", "For `single_claim`, from a claim to its average payment.", optional=True),
        "paid": Column("amount", "Paid so far, cumulative."),
        "unpaid": Column("amount", "Undiscounted."),
        "incurred_value": Column("amount", "Paid and unpaid claims when incurred; for `lic_share`, as the year began."),
        "rolled_value": Column("amount", "The paid amount, and the unpaid at the close on the same curve, rolled."),
        "closing_value": Column("amount", "The paid amount, and the unpaid on the closing curve."),
        "share": Column("number", "The share of the interest that is on incurred claims; 1 except for `lic_share`."),
        "unwinding": Column("amount", "share × (rolled_value − incurred_value)."),
        "rate_change": Column("amount", "share × (closing_value − rolled_value)."),
    },
    key=("group_id", "segment", "accident_year"),
)

CLAIMS_RISK = Table(
    "claims_risk_adjustment",
    "The risk adjustment on incurred claims, by segment. Reinsurance held is negative.",
    {
        "portfolio": GROUP["portfolio"],
        "side": SIDE,
        "segment": SEGMENT,
        "method": Column("text", "`risk_adjustment_method`."),
        "present_value": Column("amount", "Of unpaid claims."),
        "risk_adjustment": Column("amount", "At the close."),
    },
    key=("portfolio", "side", "segment"),
)

CLAIMS_CONFIDENCE = Table(
    "claims_confidence",
    "The confidence level of the risk adjustment on incurred claims (IFRS 17 paragraph 119), in the book's currency.",
    {
        "portfolio": Column("text", "The portfolio; blank for the entity.", optional=True),
        "side": SIDE,
        "present_value": Column("amount", "Of unpaid claims."),
        "risk_adjustment": Column("amount", "At the close."),
        "variation": Column("number", "The coefficient of variation; blank without `claims_variation`.", optional=True),
        "confidence_level": Column("share", "The probability that both together are enough.", optional=True),
    },
    key=("side", "portfolio"),
)

PAST_SERVICE = Step(
    "past_service",
    "insurance_service_expense",
    "Changes in the estimate of claims incurred earlier.",
    "IFRS 17 paragraph 103(b)(iii)",
    service="past",
    line="past_claims",
)
CLAIMS_NON_PERFORMANCE = Step(
    "claims_non_performance",
    "insurance_service_expense",
    "Changes in the allowance for reinsurers' non-performance on incurred claims.",
    "IFRS 17 paragraph 105(b)",
    service="past",
)
CURRENT_CLAIMS_UNWINDING = finance_step(
    "current_claims_unwinding",
    "current_claims_unwinding",
    "Interest on claims of the current accident year.",
    "CIA 222159, sections 12.4 to 12.6",
)


def _finance(opening: str, closing: str) -> dict[Step, str]:
    """The finance steps of a balance that is a multiple of the present value, at the opening date and the close."""
    rate_change = (
        f"{opening}(repriced_value - rolled_value - (opening_value - opening_basis_value))"
        f" + {closing}(closing_value - closing_basis_value + current_rate_change)"
    )
    oci = f"{closing}closing_aoci - {opening}opening_aoci"
    return {
        UNWINDING: f"{opening}(rolled_value - opening_basis_value)",
        CURRENT_CLAIMS_UNWINDING: f"{closing}current_unwinding",
        RATE_CHANGE_PL: f"{rate_change} - ({oci})",
        RATE_CHANGE_OCI: oci,
    }


def _service(component: str, total: str, to_date: str) -> tuple[Posting, Posting]:
    """A year that began earlier is past service, except for its claims that occurred since the opening date."""
    new = f"new_share * ({to_date})"
    return (
        Posting(component, CLAIMS_INCURRED, f"CASE WHEN current_year THEN {total} ELSE {new} END"),
        Posting(component, PAST_SERVICE, f"CASE WHEN current_year THEN 0 ELSE {total} - {new} END"),
    )


_RA_FINANCE = _finance("opening_ra_finance_share * ", "ra_finance_share * ")
_ESTIMATE = "closing_basis_value - repriced_value - current_unwinding - current_rate_change"
_ALLOWANCE = "non_performance_ratio * (closing_basis_value - repriced_value)"

INCURRED_CLAIMS = Measurement(
    CLAIMS_IFIE,
    postings=(
        *(Posting("lic_pv", step, formula) for step, formula in _finance("", "").items()),
        *(Posting("lic_ra", step, formula) for step, formula in _RA_FINANCE.items()),
        *_service(
            "lic_pv",
            f"paid + {_ESTIMATE} + {_ALLOWANCE}",
            "paid_to_date + (1 + non_performance_ratio) * closing_basis_value",
        ),
        *_service("lic_ra", f"closing_ra - opening_ra - ({' + '.join(_RA_FINANCE.values())})", "closing_ra"),
        Posting("lic_pv", CLAIMS_NON_PERFORMANCE, f"-{_ALLOWANCE}"),
        Posting("lic_pv", CLAIMS_PAID, "-paid"),
    ),
    closing={
        "lic_pv": "closing_value",
        "lic_ra": "closing_ra",
        "lic_undiscounted": "unpaid",
        "aoci": "(1 + ra_finance_share) * closing_aoci",
    },
)
