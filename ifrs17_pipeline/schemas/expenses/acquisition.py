"""The asset for insurance acquisition cash flows (IFRS 17 paragraphs 28A to 28F and B35A to B35D)."""

from ifrs17_pipeline.schemas.base import GROUP, SIDE, Column, Feed, Input, Table
from ifrs17_pipeline.schemas.expenses.tables import ANY_GROUP, FED_ACTUALS, FED_PROJECTIONS
from ifrs17_pipeline.schemas.groups import ACTUALS, PROJECTIONS

ESTIMATE_DATE = Column("date", "The date of the estimate.")

FUTURE_GROUPS = Input(
    "future_groups",
    "Groups that bear acquisition cash flows before they are recognised. A group's latest row is in force.",
    {
        "valuation_date": ESTIMATE_DATE,
        "group_id": Column("text", "The name that it will have in `groups`."),
        "portfolio": Column("text", "Its portfolio."),
        "expected_recognition": Column("date", "When it, or the rest of its contracts, is expected to be recognised."),
        "net_inflow": Column(
            "amount",
            "The expected net cash inflow of the contracts still to come, as fulfilment cash flows, before the "
            "acquisition cash flows in the asset. Blank leaves the asset untested.",
            optional=True,
        ),
        "pending_share": Column(
            "share", "Once it is recognised, the share of its contracts still to join.", default=0, minimum=0, maximum=1
        ),
    },
    key=("valuation_date", "group_id"),
    dated_by="valuation_date",
    sets_horizon=True,
)

RENEWALS = Input(
    "renewals",
    "The acquisition cash flows of a group that belong to its renewals. Its rows of one date replace its earlier ones.",
    {
        "valuation_date": ESTIMATE_DATE,
        "group_id": ANY_GROUP,
        "renewal_group": Column("text", "The group that will hold the renewals, in `future_groups` or `groups`."),
        "share": Column("share", "Of the acquisition cash flows, other than premium tax.", minimum=0, maximum=1),
        "net_inflow": Column(
            "amount", "The expected net cash inflow of these renewals alone. Blank leaves them untested.", optional=True
        ),
    },
    key=("valuation_date", "group_id", "renewal_group"),
    dated_by="valuation_date",
)

ASSET_MOVEMENTS = {
    "paid": Column("amount", "Acquisition cash flows allocated to the group before its recognition."),
    "expensed": Column("amount", "The part expensed at once under paragraph 59(a)."),
    "reallocated": Column("amount", "Moved from other renewal groups by revised shares (B35B)."),
    "derecognised": Column("amount", "Taken into the group's measurement, net of impairment."),
    "impaired": Column("amount", "Impairment losses."),
    "reversed": Column("amount", "Reversals of impairment."),
}

ACQUISITION_ASSET = Table(
    "acquisition_asset",
    "The asset's roll-forward from the opening date, by the group that will take it and the group that paid. An asset "
    "is positive here.",
    {
        **GROUP,
        "side": SIDE,
        "paying_group": Column("text", "The group whose contracts caused the cost; another one, for renewals."),
        "model": Column("text", "The group's measurement model."),
        "opening": Column("amount", "The asset at the opening date."),
        **ASSET_MOVEMENTS,
        "cost": Column("amount", "At the close, before impairment."),
        "group_impairment": Column("amount", "At the close, by the test of the whole group (B35D(a))."),
        "renewal_impairment": Column("amount", "At the close, by the further test of renewals (B35D(b))."),
        "closing": Column("amount", "cost − both impairments."),
        "pending_share": Column("share", "The share of the group's contracts that is not yet recognised."),
        "expected_year": Column(
            "integer", "When it should be derecognised: 1 is within a year (paragraph 109A).", optional=True, minimum=1
        ),
    },
    key=("group_id", "paying_group"),
)

ACQUISITION_ACTUALS = Table(
    "acquisition_actuals",
    "Acquisition cash flows to date that left a group for its renewals, or entered one from them or from the asset.",
    FED_ACTUALS,
    published=False,
)
PROJECTED_DERECOGNITIONS = Table(
    "projected_derecognitions", "What each group took from the asset when recognised.", FED_PROJECTIONS, published=False
)
PROJECTED_RENEWALS = Table(
    "projected_renewals", "Projected acquisition cash flows that belong to renewals.", FED_PROJECTIONS, published=False
)

ASSET_JOINS_ACTUALS = Feed(ACQUISITION_ACTUALS, ACTUALS)
ASSET_JOINS_PROJECTIONS = Feed(PROJECTED_DERECOGNITIONS, PROJECTIONS)
RENEWALS_JOIN_PROJECTIONS = Feed(PROJECTED_RENEWALS, PROJECTIONS)
