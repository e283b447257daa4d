"""Unit costs, and the expenses that they project for both liabilities (CIA 222095, section 5.2 and appendix 2)."""

from ifrs17_pipeline.schemas.base import SIDE, Column, Feed, Input, Table
from ifrs17_pipeline.schemas.claims.tables import ACCIDENT_YEAR, CLAIMS, SEGMENT
from ifrs17_pipeline.schemas.expenses.tables import ATTRIBUTABLE, BEHAVIOUR, DRIVER, FED_PROJECTIONS
from ifrs17_pipeline.schemas.groups import GROUP_ID, PROJECTIONS

UNIT_COSTS = Input(
    "unit_costs",
    "Expense assumptions. A portfolio's rows of one date replace all its earlier ones.",
    {
        "valuation_date": Column("date", "When the assumption was set. The unit cost is in money of that date."),
        "portfolio": Column("text", "The portfolio."),
        "side": SIDE,
        "expense_class": Column("choice", "What it pays for.", ATTRIBUTABLE),
        "driver": Column(
            "text",
            "A driver of `projected_drivers`; `premium`, `claims` or `coverage_units` of `projections`; or "
            "`unpaid_claims`, for the liability for incurred claims.",
        ),
        "behaviour": BEHAVIOUR,
        "unit_cost": Column(
            "number", "For each unit of the driver; blank for the ledger's own.", optional=True, minimum=0
        ),
        "inflation": Column("rate", "A year, beyond any that the driver already holds.", minimum=-0.5),
        "productivity": Column("rate", "The yearly fall in cost for each unit.", default=0, maximum=0.5),
        "growth": Column(
            "rate", "The entity's yearly growth in volume, which spreads a fixed cost.", default=0, minimum=-0.9
        ),
        "cause": PROJECTIONS.columns["cause"],
    },
    key=("valuation_date", "portfolio", "side", "expense_class", "driver", "behaviour"),
    dated_by="valuation_date",
)

PROJECTED_DRIVERS = Input(
    "projected_drivers",
    "Expected volumes, for unit costs. A group's rows of one valuation date replace all its earlier ones.",
    {
        "valuation_date": PROJECTIONS.columns["valuation_date"],
        "group_id": GROUP_ID,
        "driver": DRIVER,
        **{name: PROJECTIONS.columns[name] for name in ("period_start", "period_end")},
        "volume": Column("number", "The volume of the whole period.", minimum=0),
        "timing": PROJECTIONS.columns["timing"],
    },
    key=("valuation_date", "group_id", "driver", "period_start", "period_end", "timing"),
    dated_by="valuation_date",
)

PROJECTED_EXPENSES = Table(
    "projected_expenses",
    "Every estimate to date of the expenses of remaining coverage: volume × unit cost × trend.",
    {
        **FED_PROJECTIONS,
        "driver": Column("text", "The measure of volume.", optional=True),
        "volume": Column("number", "The volume of the period.", optional=True),
        "unit_cost": Column("number", "In money of the assumption's date.", optional=True),
        "trend": Column("number", "Inflation, productivity and growth since that date.", optional=True),
    },
)

CLAIMS_HANDLING_RESERVES = Table(
    "claims_handling_reserves",
    "The expected cost of settling unpaid claims, at each review to date.",
    {
        "estimate_date": CLAIMS.columns["valuation_date"],
        "segment": SEGMENT,
        "accident_year": ACCIDENT_YEAR,
        "group_id": CLAIMS.columns["group_id"],
        "paid": Column("amount", "Nil: the costs that are paid come from the ledger."),
        "unpaid": Column("amount", "Unpaid claims × unit cost × trend to their payment, undiscounted."),
    },
    key=("estimate_date", "segment", "accident_year", "group_id"),
)

EXPENSES_JOIN_PROJECTIONS = Feed(PROJECTED_EXPENSES, PROJECTIONS)
HANDLING_JOINS_CLAIMS = Feed(CLAIMS_HANDLING_RESERVES, CLAIMS)
