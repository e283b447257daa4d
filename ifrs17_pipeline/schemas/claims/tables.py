"""Incurred claims: the inputs, and the tables from reserves to discounted payments."""

from dataclasses import replace

from ifrs17_pipeline.schemas.base import GROUP, SIDE, Column, Input, Table, ViewPart
from ifrs17_pipeline.schemas.cash_flows import DISCOUNTED, DISCOUNTED_CASH_FLOWS

SEGMENT = Column("text", "The reserving segment.")
ACCIDENT_YEAR = Column("integer", "The calendar year in which the claims were incurred.", minimum=1900, maximum=2199)
AGE = Column("number", "Months from the start of the accident year.", minimum=0, maximum=1200)
CUMULATIVE_PAID = Column("share", "The share of the ultimate that is paid by that age.", minimum=-1, maximum=2)
FROM_CLOSE = Column("valuation", "The first close that uses it; blank for all.", optional=True)
ONE_YEAR = replace(ACCIDENT_YEAR, description="The one year that it is for; blank for the rest.", optional=True)
PAID = Column("amount", "Paid so far, cumulative.")
ONE_OFF = Column("amount", "The part of paid + unpaid that will not recur, such as a catastrophe.", optional=True)

CLAIMS = Input(
    "claims",
    "Paid and unpaid claims by accident year. Rows before the transition date are history.",
    {
        "valuation_date": Column("valuation", "The month-end of the estimate."),
        "segment": SEGMENT,
        "accident_year": ACCIDENT_YEAR,
        "paid": PAID,
        "unpaid": Column("amount", "The undiscounted estimate of what remains."),
        "group_id": Column("text", "The group, if known.", optional=True, refers_to="groups.group_id"),
        "basis": Column(
            "choice",
            "Claims gross of, ceded to or net of reinsurance, or their handling expenses. Blank is gross.",
            ("gross", "ceded", "net", "handling"),
            optional=True,
        ),
        "one_off": ONE_OFF,
    },
    key=("valuation_date", "segment", "accident_year", "group_id", "basis"),
    dated_by="valuation_date",
    sets_horizon=True,
)

PAID_CLAIMS = Input(
    "paid_claims",
    "Paid claims with no estimate of what remains: history, or closes that `missing_unpaid` completes.",
    {name: column for name, column in CLAIMS.columns.items() if name not in ("unpaid", "one_off")},
    key=CLAIMS.key,
    dated_by="valuation_date",
    sets_horizon=True,
)

# A book has incurred claims if either has rows.
CLAIM_INPUTS = (CLAIMS, PAID_CLAIMS)

PATTERNS = Input(
    "patterns",
    "Payment patterns. A segment with no rows takes its pattern from its own triangle.",
    {
        "segment": SEGMENT,
        "age_months": AGE,
        "cumulative_paid": CUMULATIVE_PAID,
        "valuation_date": FROM_CLOSE,
        "side": SIDE,
        "accident_year": ONE_YEAR,
    },
    key=("segment", "age_months", "valuation_date", "side", "accident_year"),
    dated_by="valuation_date",
)

ESTIMATE = Column(
    "choice",
    "Where the unpaid amount comes from; `new_year` is a year or a treaty that has had no review yet.",
    ("given", "settled", "chain_ladder", "rolled_forward", "new_year"),
)

CLAIM_POSITIONS = Table(
    "claim_positions",
    "Paid and unpaid claims before allocation, and where they come from. Both sides are positive.",
    {
        "portfolio": Column("text", "The portfolio whose settings the segment follows."),
        "segment": SEGMENT,
        "side": SIDE,
        "kind": Column("text", "`claims`, `handling`, `records`, `treaties`, or the table that supplies handling."),
        "accident_year": ACCIDENT_YEAR,
        "group_id": Column("text", "The group, if the rows name one.", optional=True),
        "paid": PAID,
        "unpaid": Column("amount", "Undiscounted."),
        "estimate": ESTIMATE,
        "first_date": Column("date", "The date of the first row.", optional=True),
        "first_claim_date": Column("date", "The date of the first row that is not nil.", optional=True),
        "reported_date": Column("date", "The date of the latest row.", optional=True),
        "reported_paid": Column("amount", "Paid by then.", optional=True),
        "review_date": Column("date", "The date of the latest row with an unpaid amount.", optional=True),
        "review_paid": Column("amount", "Paid by then.", optional=True),
        "review_unpaid": Column("amount", "Unpaid then.", optional=True),
        "one_off": ONE_OFF,
    },
    key=("segment", "side", "kind", "accident_year", "group_id", "estimate"),
)

CLAIM_RESERVES = Table(
    "claim_reserves",
    "Paid and unpaid claims, allocated to groups. Reinsurance held is negative.",
    {
        **GROUP,
        "side": SIDE,
        "issue_year": Column("integer", "The year in which the group's contracts were issued."),
        "segment": SEGMENT,
        "accident_year": ACCIDENT_YEAR,
        "paid": PAID,
        "unpaid": Column("amount", "Undiscounted, with handling expenses and after non-performance."),
        "handling_paid": Column("amount", "The part of `paid` that is claims handling expenses."),
        "handling_unpaid": Column("amount", "The part of `unpaid` that is."),
        "non_performance": Column("amount", "The recoveries that reinsurers are expected not to pay."),
        "estimate": ESTIMATE,
    },
    key=("group_id", "segment", "accident_year"),
)

GROSS_POSITIONS = replace(
    CLAIM_POSITIONS, name="gross_positions", description="The positions behind `gross_claims`.", published=False
)

GROSS_CLAIMS = Table(
    "gross_claims",
    "The claims that treaties apply to: those of contracts issued, by group, without handling expenses.",
    {
        **{name: CLAIM_RESERVES.columns[name] for name in (*GROUP, "issue_year", "segment", "accident_year", "paid")},
        "unpaid": Column("amount", "Undiscounted."),
    },
    key=CLAIM_RESERVES.key,
)

PAYMENT_PATTERNS = Table(
    "payment_patterns",
    "The payment pattern that each segment uses at the close.",
    {
        "portfolio": Column("text", "The portfolio whose settings the segment follows."),
        "segment": SEGMENT,
        "side": SIDE,
        "accident_year": ONE_YEAR,
        "age_months": AGE,
        "cumulative_paid": CUMULATIVE_PAID,
        "indicated": Column("number", "The same, before it is kept from falling or passing 100%."),
        "development_factor": Column("number", "Indicated, to the next age; at the last, to ultimate.", optional=True),
        "source": Column(
            "choice",
            "Given, from its triangle by either method, that of the underlying claims, or one of the two fallbacks.",
            ("given", "paid_to_ultimate", "development_factors", "underlying", "portfolio", "fallback"),
        ),
        "note": Column("text", "What is wrong with its triangle.", optional=True),
    },
    key=("segment", "side", "accident_year", "age_months"),
)

PAYMENT = {**GROUP, "segment": SEGMENT, "accident_year": ACCIDENT_YEAR}

EXPECTED_CLAIMS = Table(
    "expected_claims",
    "Unpaid claims, spread over their expected payment dates.",
    {**PAYMENT, "term_months": DISCOUNTED["term_months"], "amount": DISCOUNTED["amount"]},
    published=False,
)

DISCOUNTED_CLAIMS = Table(
    "discounted_claims", "Expected claim payments with their present values, by segment.", {**PAYMENT, **DISCOUNTED}
)

CLAIM_FLOWS = ViewPart(DISCOUNTED_CASH_FLOWS, "SELECT *, 'lic' AS liability, 'claims' AS flow FROM discounted_claims")
