"""Policy and claim records, and the actuary's view of them."""

from ifrs17_pipeline.schemas.base import Column, Input
from ifrs17_pipeline.schemas.claims.tables import ACCIDENT_YEAR, SEGMENT
from ifrs17_pipeline.settings.policies import DIMENSIONS

PORTFOLIO = Column("text", "The portfolio.")
BOOKED_DATE = Column("date", "When the row was entered. A close sees the rows booked on or before it.")
PROFITABILITY = Column(
    "choice",
    "The set of IFRS 17 paragraph 16: onerous, with no significant possibility of becoming so, or the rest.",
    ("onerous", "profitable", "remaining"),
    optional=True,
)

POLICIES = Input(
    "policies",
    "One row for each transaction on a policy: new business, renewal, endorsement or cancellation.",
    {
        "policy_id": Column("text", "The policy. A renewal may keep its number."),
        "portfolio": PORTFOLIO,
        "booked_date": BOOKED_DATE,
        "effective_date": Column("date", "The first day that this row covers."),
        "expiry_date": Column("date", "When the term ends. The setting `expiry` says whether that day is covered."),
        "premium": Column("amount", "What this row adds to the premium; negative for a cancellation."),
        "acquisition": Column("amount", "What it adds to commission and other acquisition costs.", default=0.0),
        "group_id": Column("text", "The group. Blank is PORTFOLIO-YEAR, by the start of the term.", optional=True),
        "profitability": PROFITABILITY,
        **{
            name: Column("text", f"The column that is number {number} in the setting `dimensions`.", optional=True)
            for number, name in enumerate(DIMENSIONS, 1)
        },
    },
    dated_by="booked_date",
    sets_horizon=True,
)

RECEIPTS = Input(
    "receipts",
    "Cash on policies.",
    {
        "date": Column("date", "When it moved."),
        "policy_id": Column("text", "A policy of the `policies` input."),
        "amount": Column("amount", "Premium received, or acquisition costs paid; negative for a refund."),
        "flow": Column("choice", "What it was.", ("premium", "acquisition"), default="premium"),
        "portfolio": Column("text", "The portfolio that takes it while its policy is unknown.", optional=True),
    },
    dated_by="date",
    sets_horizon=True,
)

LOSS_RATIOS = Input(
    "loss_ratios",
    "Expected claims and maintenance as shares of premium. A group takes the latest of the rows that fit it best.",
    {
        "valuation_date": Column("date", "The date from which it serves."),
        "portfolio": PORTFOLIO,
        "loss_ratio": Column("share", "Undiscounted claims. It may exceed 1.", minimum=0, maximum=10),
        "maintenance_ratio": Column("share", "Maintenance and claims handling.", default=0.0, minimum=0, maximum=2),
        "issue_year": Column("integer", "The one year that it is for.", optional=True, minimum=1900, maximum=2199),
        "profitability": PROFITABILITY,
        "group_id": Column("text", "The one group that it is for.", optional=True, refers_to="groups.group_id"),
    },
    key=("valuation_date", "portfolio", "issue_year", "profitability", "group_id"),
    dated_by="valuation_date",
)

CLAIM_TRANSACTIONS = Input(
    "claim_transactions",
    "One row for each payment or change of reserve on a claim. Each gives `reserve_change` or `case_reserve`.",
    {
        "claim_id": Column("text", "The claim."),
        "segment": SEGMENT,
        "accident_date": Column("date", "When the loss occurred."),
        "booked_date": BOOKED_DATE,
        "paid": Column("amount", "This transaction's payment; negative for a recovery."),
        "reserve_change": Column("amount", "What it adds to the case reserve.", optional=True),
        "case_reserve": Column("amount", "The claim's reserve after it.", optional=True),
        "recovery": Column("amount", "Salvage and subrogation received, if `paid` leaves them out.", default=0.0),
        "policy_id": Column("text", "A policy of the `policies` input.", optional=True),
        "event": Column("text", "The catastrophe or other event that caused it.", optional=True),
    },
    dated_by="booked_date",
    sets_horizon=True,
    in_sequence=True,
)

ULTIMATES = Input(
    "ultimates",
    "The actuary's reviews, for claims incurred by their dates. Each row gives `ultimate` or `ibnr`.",
    {
        "valuation_date": Column("valuation", "The month-end of the review."),
        "segment": SEGMENT,
        "accident_year": ACCIDENT_YEAR,
        "ultimate": Column("amount", "Paid and unpaid claims, undiscounted.", optional=True),
        "ibnr": Column("amount", "What the ultimate adds to paid claims and case reserves.", optional=True),
    },
    key=("valuation_date", "segment", "accident_year"),
    dated_by="valuation_date",
    sets_horizon=True,
)
