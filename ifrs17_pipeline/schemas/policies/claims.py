"""What claim records and ultimates are reduced to."""

from ifrs17_pipeline.schemas.base import GROUP, Column, Derived, Table, amounts
from ifrs17_pipeline.schemas.claims.tables import ACCIDENT_YEAR, CLAIMS, PAID, PAID_CLAIMS, SEGMENT
from ifrs17_pipeline.schemas.policies.inputs import CLAIM_TRANSACTIONS, POLICIES, ULTIMATES

YEAR = {"portfolio": GROUP["portfolio"], "segment": SEGMENT, "accident_year": ACCIDENT_YEAR}
PAID_AND_CASE = amounts(paid="Paid so far, net of recoveries.", case_reserve="The reserves on reported claims.")
ESTIMATE_DATE = Column("date", "The date of the position.")

REPORTED_CLAIMS = Table(
    "reported_claims",
    "Claim transactions, added up by the group of each claim's policy.",
    {
        **YEAR,
        "group_id": Column("text", "The group; null for claims with no policy.", optional=True),
        "claims": Column("integer", "The number of claims."),
        "open_claims": Column("integer", "Those that have a case reserve."),
        **PAID_AND_CASE,
    },
    key=("segment", "accident_year", "group_id"),
)

BOOKED_CLAIMS = Table(
    "booked_claims",
    "Claim transactions, added up by the month in which they were booked.",
    {
        **YEAR,
        "month": Column("date", "The month's last day."),
        "payments": Column("integer", "The number of rows that pay or recover something."),
        **amounts(
            paid="Paid in the month, net of recoveries.",
            reported="That, and the change in case reserves.",
            events="The part of `reported` that is on claims with an event.",
        ),
    },
    key=("segment", "accident_year", "month"),
    published=False,
)

ULTIMATE_CLAIMS = Table(
    "ultimate_claims",
    "Each accident year's ultimate, from its last review to the close.",
    {
        **YEAR,
        "review_date": Column("date", "The date of that review; null if there has been none.", optional=True),
        "method": Column("choice", "What the ultimate rests on.", ("review", "loss_ratio", "case_reserves")),
        **amounts(
            reviewed="The ultimate at the review, or paid claims and case reserves where that is the method.",
            expected_since="The loss ratio × the premium that the year has earned since the review.",
            events_since="The movement since the review in the reported amount of claims with an event.",
            raised="What is added so that the ultimate is no less than the amount paid.",
            ultimate="reviewed + expected_since + events_since + raised.",
        ),
        **PAID_AND_CASE,
        "ibnr": Column("amount", "ultimate − paid − case_reserve."),
    },
    key=("segment", "accident_year"),
)

CASE_AND_IBNR = Table(
    "case_and_ibnr",
    "Claims from records and ultimates by group, with case reserves and IBNR apart. All are undiscounted.",
    {
        **YEAR,
        "group_id": Column("text", "The group; null where the year's issue years decide it.", optional=True),
        **PAID_AND_CASE,
        **amounts(ibnr="The group's share of the year's IBNR.", unpaid="case_reserve + ibnr."),
    },
    key=("segment", "accident_year", "group_id"),
)

DERIVED_CLAIMS = Table(
    "claims_from_records",
    "`case_and_ibnr`, as rows of `claims`. At transition it has the earlier reviews too.",
    {
        "estimate_date": ESTIMATE_DATE,
        **{name: CLAIMS.columns[name] for name in ("segment", "accident_year", "group_id", "paid", "unpaid")},
    },
    key=("estimate_date", "segment", "accident_year", "group_id"),
    published=False,
)

PAID_HISTORY = Table(
    "paid_history",
    "The paid triangle that claim records give for dates before transition. Only that close has rows.",
    {"estimate_date": ESTIMATE_DATE, "segment": SEGMENT, "accident_year": ACCIDENT_YEAR, "paid": PAID},
    key=("segment", "accident_year", "estimate_date"),
)

RECORDS_MAKE_CLAIMS = Derived(DERIVED_CLAIMS, CLAIMS, "records", (CLAIM_TRANSACTIONS, ULTIMATES, POLICIES))
RECORDS_MAKE_HISTORY = Derived(PAID_HISTORY, PAID_CLAIMS, "records", (CLAIM_TRANSACTIONS,))
