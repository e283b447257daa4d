"""What treaties cede, and the rows by which they become groups of reinsurance held."""

from ifrs17_pipeline.schemas.base import GROUP, Column, Derived, Input, Table, amounts
from ifrs17_pipeline.schemas.claims.tables import ACCIDENT_YEAR, CLAIMS, SEGMENT
from ifrs17_pipeline.schemas.expenses.commissions import COMMISSIONS
from ifrs17_pipeline.schemas.groups import ACTUALS, COVERED_GROUPS, GROUPS, PROJECTIONS
from ifrs17_pipeline.schemas.reinsurance.inputs import KIND, TREATIES

TREATY = {
    "portfolio": Column("text", "The portfolio that holds the treaty."),
    "group_id": Column("text", "The treaty."),
}
CEDED = amounts(
    premium_earned="Before commission and reinstatements.",
    commission="The fixed ceding commission on that premium.",
    ceded_paid="Recoveries on the claims that are paid.",
    ceded_unpaid="Recoveries on incurred claims, less those.",
    reinstatement_premium="The cost of restoring the limit.",
)

CESSIONS = Table(
    "cessions",
    "Each treaty's workings. Amounts are positive, undiscounted and since it began, and leave out the actuary's own "
    "ceded estimates.",
    {
        **TREATY,
        "kind": KIND,
        "share": Column("share", "The share placed, with all its reinsurers."),
        **amounts(
            subject_premium="The gross premium earned on the business that it covers.",
            subject_paid="The paid claims that it sees, net of treaties of lower order.",
            subject_incurred="The same, incurred. An excess of loss sees no IBNR.",
            layer_incurred="The part of those that is in its layer, before `share`.",
            deducted="The part of that which the aggregate deductible keeps.",
            limit_used="What remains, up to `aggregate_limit`.",
        ),
        "aggregate_limit": Column("amount", "The limit with its reinstatements; blank if unlimited.", optional=True),
        **CEDED,
    },
    key=("group_id",),
)

CESSIONS_BY_PORTFOLIO = Table(
    "cessions_by_portfolio",
    "The same cessions, by the portfolio that they come from. A fixed premium is shared by subject premium, and a "
    "reinstatement premium by recoveries.",
    {**TREATY, "covered_portfolio": GROUP["portfolio"], **CEDED},
    key=("group_id", "covered_portfolio"),
)

TREATY_LOSSES = Table(
    "treaty_losses",
    "Each claim or event that pierces a layer, with its recovery. A treaty of another kind has one row, for all of "
    "its claims.",
    {
        **TREATY,
        "claim_id": Column("text", "The claim, if the layer applies to it alone.", optional=True),
        "event": Column("text", "The event, if the layer applies to its claims together.", optional=True),
        "accident_date": Column("date", "Its first accident. The limit is used in this order."),
        **{
            f"{step}{basis}": Column("amount", words.format(basis))
            for basis in ("paid", "incurred")
            for step, words in {
                "": "The {} amount, net of treaties of lower order.",
                "layer_": "The part of `{}` above the retention, up to the limit.",
                "deducted_": "The part of `layer_{}` that the aggregate deductible keeps.",
                "covered_": "The rest of `layer_{}`, up to what earlier losses have left of the aggregate limit.",
                "ceded_": "share × covered_{}.",
            }.items()
        },
    },
    key=("group_id", "claim_id", "event", "accident_date"),
)

TREATY_LINES = Table(
    "treaty_lines",
    "Each reinsurer's part of each treaty.",
    {
        **TREATY,
        "reinsurer": TREATIES.columns["reinsurer"],
        "rating": Column("text", "Its rating at the close.", optional=True),
        "non_performance_rate": Column("share", "The share of its recoveries that it is expected not to pay."),
        "claims_share": Column("share", "Its part of the treaty's recoveries."),
        "premium_share": Column("share", "Its part of the treaty's premium, net of commission."),
        "reinstatement_excess": Column("amount", "Its reinstatement premium, less its `claims_share` of them all."),
        "deposit_excess": Column("amount", "Its deposit so far less its premium earned, net of commission."),
    },
    key=("group_id", "reinsurer"),
)

TREATY_RECOVERIES = Table(
    "treaty_recoveries",
    "Calculated recoveries, by the segment and year of their claims.",
    {
        **TREATY,
        "segment": SEGMENT,
        "accident_year": ACCIDENT_YEAR,
        **{name: CEDED[name] for name in ("ceded_paid", "ceded_unpaid")},
    },
    key=("group_id", "segment", "accident_year"),
    published=False,
)

CEDED_ESTIMATES = Table(
    "ceded_estimates",
    "Each treaty's calculated recoveries, beside those that are booked once the actuary's own estimates are taken in.",
    {
        **TREATY,
        "segment": SEGMENT,
        "accident_year": ACCIDENT_YEAR,
        **amounts(
            calculated_paid="From the treaty's terms.",
            calculated_unpaid="From the treaty's terms.",
            booked_paid="With the treaty's rows in `claims`.",
            booked_unpaid="The same, undiscounted and before non-performance.",
            difference="Booked less calculated, paid and unpaid together.",
        ),
    },
    key=("group_id", "segment", "accident_year"),
)


def _rows_for(into: Input, name: str, *columns: str, **more: Column) -> Table:
    """A table of some of an input's columns. The warehouse keeps the name `valuation_date` for the close."""
    kept = {column.replace("valuation_date", "estimate_date"): into.columns[column] for column in columns}
    return Table(name, f"The rows that treaties add to `{into.name}`.", kept | more, published=False)


TREATY_GROUPS = _rows_for(
    GROUPS,
    "treaty_groups",
    *("group_id", "portfolio", "recognition_date", "coverage_end", "side", "covers"),
    *("risk_attaching", "non_performance", "retroactive"),
)
TREATY_COVERS = _rows_for(
    COVERED_GROUPS,
    "treaty_covers",
    "group_id",
    "underlying_group",
    "covered_share",
    "recovery_share",
    "later_contracts",
)
TREATY_CLAIMS = _rows_for(
    CLAIMS, "treaty_claims", "valuation_date", "segment", "accident_year", "paid", "unpaid", "group_id", "basis"
)
TREATY_ACTUALS = _rows_for(
    ACTUALS,
    "treaty_actuals",
    *("date", "group_id", "flow", "amount"),
    due=Column("flag", "Whether it fell due. If not, it cancels a settlement, which `reinsurer_balances` posts."),
)
TREATY_PROJECTIONS = _rows_for(
    PROJECTIONS,
    "treaty_projections",
    *("valuation_date", "group_id", "flow", "period_start", "period_end", "amount", "timing", "cause"),
)
TREATY_COMMISSIONS = _rows_for(COMMISSIONS, "treaty_commissions", "group_id", "agreement", "payee", "rate")

INTO_GROUPS = Derived(TREATY_GROUPS, GROUPS, "treaties", (TREATIES,), cumulative=True)
INTO_COVERED_GROUPS = Derived(TREATY_COVERS, COVERED_GROUPS, "treaties", (TREATIES,), cumulative=True)
INTO_CLAIMS = Derived(TREATY_CLAIMS, CLAIMS, "treaties", (TREATIES,))
INTO_ACTUALS = Derived(TREATY_ACTUALS, ACTUALS, "treaties", (TREATIES,), cumulative=True)
INTO_PROJECTIONS = Derived(TREATY_PROJECTIONS, PROJECTIONS, "treaties", (TREATIES,), cumulative=True)
INTO_COMMISSIONS = Derived(TREATY_COMMISSIONS, COMMISSIONS, "treaties", (TREATIES,), cumulative=True)
