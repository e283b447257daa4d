"""Groups of contracts, their projections and their cash."""

from ifrs17_pipeline.schemas.base import SIDE, Column, Input

CASH_FLOWS = ("premium", "claims", "maintenance", "acquisition", "investment_component")
GROUP_ID = Column("text", "A group of the `groups` input.", refers_to="groups.group_id")

GROUPS = Input(
    "groups",
    "Groups of contracts.",
    {
        "group_id": Column("text", "The group's name."),
        "portfolio": Column("text", "Its portfolio."),
        "recognition_date": Column("date", "When it is first recognised."),
        "coverage_end": Column("date", "The last day of its coverage."),
        "side": SIDE,
        "covers": Column(
            "text", "For reinsurance held, the underlying group.", optional=True, refers_to="groups.group_id"
        ),
    },
    key=("group_id",),
    dated_by="recognition_date",
)

PROJECTIONS = Input(
    "projections",
    "Expected cash flows of remaining coverage. A group's rows of one valuation date are one estimate.",
    {
        "valuation_date": Column("date", "The date of the estimate."),
        "group_id": GROUP_ID,
        "flow": Column("choice", "What is projected.", (*CASH_FLOWS, "risk_adjustment", "coverage_units")),
        "period_start": Column("date", "The first day of the period."),
        "period_end": Column("date", "Its last day."),
        "amount": Column("amount", "Positive in its natural direction."),
        "timing": Column("choice", "When in the period.", ("start", "mid", "end", "uniform"), default="mid"),
        "cause": Column("choice", "Why the estimate changed.", ("estimate", "financial"), default="estimate"),
    },
    key=("valuation_date", "group_id", "flow", "period_start", "period_end", "timing"),
    dated_by="valuation_date",
    sets_horizon=True,
)

ACTUALS = Input(
    "actuals",
    "Cash that moved. Equal rows can be real, so only a repeated file counts once.",
    {
        "date": Column("date", "When it moved."),
        "group_id": GROUP_ID,
        "flow": Column("choice", "What it was.", (*CASH_FLOWS, "non_attributable")),
        "amount": Column("amount", "Positive in its natural direction."),
    },
    dated_by="date",
    sets_horizon=True,
)
