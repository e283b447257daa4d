"""Records by the user's own dimensions, and their reconciliation to the statements."""

from ifrs17_pipeline.schemas.base import GROUP, Column, Table, View, ViewPart, amounts
from ifrs17_pipeline.schemas.claims.tables import ACCIDENT_YEAR

DIMENSION = {
    "portfolio": GROUP["portfolio"],
    "group_id": Column("text", "The group; null for claims with no policy.", optional=True),
    "dimension": Column("text", "A name in the setting `dimensions`."),
    "value": Column("text", "What the policies have in that column; null if it is blank.", optional=True),
}
PREMIUM = amounts(written="Premium written since the group began.", earned="The part earned by the close.")
CLAIMS = amounts(paid="Claims paid so far, net of recoveries.", reported="Those, and the case reserves.")

PREMIUM_BY_DIMENSION = Table(
    "premium_by_dimension", "Premium by each dimension.", DIMENSION | PREMIUM, key=("group_id", "dimension", "value")
)

CLAIMS_BY_DIMENSION = Table(
    "claims_by_dimension",
    "Claim records by each dimension of their policies.",
    {**DIMENSION, "accident_year": ACCIDENT_YEAR, **CLAIMS},
    key=(*DIMENSION, "accident_year"),
)

BUSINESS_BY_DIMENSION = View(
    "business_by_dimension",
    "Premium and claims by each dimension. Every dimension holds the whole business, so choose one.",
    DIMENSION | PREMIUM | CLAIMS,
)

PREMIUM_AND_CLAIMS = ViewPart(
    BUSINESS_BY_DIMENSION,
    """SELECT valuation_date, portfolio, group_id, dimension, value,
              coalesce(sum(written), 0) AS written, coalesce(sum(earned), 0) AS earned,
              coalesce(sum(paid), 0) AS paid, coalesce(sum(reported), 0) AS reported
       FROM (FROM premium_by_dimension UNION ALL BY NAME FROM claims_by_dimension)
       GROUP BY ALL""",
)

RECORD_KIND = {
    "input": Column("choice", "The input.", ("policies", "receipts", "claim_transactions")),
    "item": Column("choice", "The amount that is added up.", ("premium", "acquisition", "paid")),
}

RECORD_TOTALS = Table(
    "record_totals",
    "The records booked by the close, and where their amounts went. Currencies are added without translation.",
    {
        **RECORD_KIND,
        "rows": Column("integer", "The rows booked on or before the close."),
        **amounts(
            amount="Their total, which is used + waiting + ignored.",
            used="What the groups' workings and claim estimates hold.",
            waiting="Policy rows that are not yet effective, and receipts whose policy is not yet booked.",
            ignored="Receipts of a kind that the settings take as paid when written.",
        ),
        "late_rows": Column("integer", "The rows added to earlier closes since those were locked, less any removed."),
        "late_amount": Column("amount", "The change in those closes' total, which falls into this close."),
    },
    key=tuple(RECORD_KIND),
)

RECORDS_RECONCILIATION = View(
    "records_reconciliation",
    "`record_totals`, with the rows that were booked after each close and up to the book's latest one.",
    {
        **RECORD_TOTALS.columns,
        "rows_after": Column("integer", "The rows booked after the close."),
        "amount_after": Column("amount", "Their total."),
    },
)

WITH_LATER_RECORDS = ViewPart(
    RECORDS_RECONCILIATION,
    """SELECT *, arg_max("rows", valuation_date) OVER kind - "rows" AS rows_after,
              arg_max(amount, valuation_date) OVER kind - amount AS amount_after
       FROM record_totals WINDOW kind AS (PARTITION BY input, item)""",
)
