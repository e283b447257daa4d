"""Commissions and premium tax that follow from rates (CIA 222095, section 5.6 and appendix 2)."""

from ifrs17_pipeline.schemas.base import GROUP, SIDE, Column, Feed, Input, Table, ViewPart
from ifrs17_pipeline.schemas.cash_flows import DISCOUNTED_CASH_FLOWS
from ifrs17_pipeline.schemas.expenses.tables import FED_ACTUALS, FED_PROJECTIONS
from ifrs17_pipeline.schemas.groups import ACTUALS, CASH_FLOWS, GROUP_ID, PROJECTIONS

AGREEMENT = Column("text", "A name for the commission. A group's commissions add up.")
PAYEE = Column(
    "choice",
    "The purchaser of the contract, which for reinsurance held is the entity; or a broker or agent.",
    ("purchaser", "intermediary"),
)

COMMISSIONS = Input(
    "commissions",
    "Commissions, as shares of gross premium: rate + slide × (upper loss ratio − loss ratio, within its limits).",
    {
        "group_id": GROUP_ID,
        "agreement": AGREEMENT,
        "payee": PAYEE,
        "rate": Column("share", "The commission at the worst loss ratio.", minimum=0, maximum=0.99),
        "slide": Column(
            "share",
            "Points of commission for a point of loss ratio; or the profit share.",
            default=0,
            minimum=0,
            maximum=2,
        ),
        "lower_loss_ratio": Column("share", "Below it, the commission rises no more.", default=0, minimum=0, maximum=3),
        "upper_loss_ratio": Column("share", "Above it, only `rate` is due.", optional=True, minimum=0, maximum=3),
        "provisional_rate": Column(
            "share", "Settled with each premium; blank for `rate`.", optional=True, minimum=0, maximum=0.99
        ),
        "settlement_date": Column("date", "When the rest is settled; blank for the end of coverage.", optional=True),
        "due_on_cancellation": Column(
            "flag", "Whether a purchaser is paid the non-contingent amount in all circumstances.", default=True
        ),
        "treatment": Column("choice", "Required for an intermediary.", ("acquisition", "maintenance"), optional=True),
        "premium_target": Column(
            "amount", "For an intermediary, the premium below which nothing is due.", optional=True, minimum=0
        ),
    },
    key=("group_id", "agreement"),
)

PREMIUM_TAX_RATES = Input(
    "premium_tax_rates",
    "Premium tax on insurance issued, where the expense ledger does not hold it.",
    {
        "portfolio": Column("text", "The portfolio."),
        "rate": Column("rate", "Of gross premium.", minimum=0),
        "effective_date": Column("date", "The first day of the rate; blank for the first rate.", optional=True),
    },
    key=("portfolio", "effective_date"),
    dated_by="effective_date",
)

COMMISSION_SPLIT = Table(
    "commission_split",
    "Each commission as it is expected to end, and its parts. They are positive when the payee receives them.",
    {
        **GROUP,
        "side": SIDE,
        "agreement": AGREEMENT,
        "payee": PAYEE,
        "premium": Column("amount", "Gross: to date, and still projected."),
        "loss_ratio": Column("number", "The expected ultimate loss ratio."),
        "earned_share": Column("share", "The share of the coverage that has passed."),
        "commission": Column("amount", "The whole commission at that loss ratio."),
        "provisional": Column("amount", "The part that is settled with the premium."),
        "non_contingent": Column(
            "amount", "For a purchaser, the commission if there are no claims; it is not revenue."
        ),
        "investment_component": Column("amount", "The part of that which is settled later, in all circumstances."),
        "contingent": Column("amount", "commission − non_contingent. For a purchaser, it is part of claims."),
    },
    key=("group_id", "agreement"),
)

COMMISSIONS_PAYABLE = Table(
    "commissions_payable",
    "Commission that is earned and not yet settled, from the opening date. It is positive when the entity owes it.",
    {
        **GROUP,
        "side": SIDE,
        "agreement": AGREEMENT,
        "flow": Column("choice", "The cash flow that it adjusts.", CASH_FLOWS),
        "model": Column("text", "The group's measurement model."),
        "term_months": Column("number", "From the close to settlement.", minimum=0),
        "opening_payable": Column("amount", "At the opening date, undiscounted."),
        "closing_payable": Column("amount", "At the close, undiscounted."),
        "opening_factor": Column("number", "The discount factor at the opening date."),
        "rolled_factor": Column("number", "At the close, on the rolled opening curve."),
        "closing_factor": Column("number", "At the close, on its own curve."),
    },
    key=("group_id", "agreement", "flow"),
)

PAYABLE_FLOWS = ViewPart(
    DISCOUNTED_CASH_FLOWS,
    """SELECT valuation_date, portfolio, group_id, 'lic' AS liability, 'commission' AS flow,
    NULL::BIGINT AS accident_year, term_months, closing_payable AS amount, closing_factor AS discount_factor,
    closing_payable * closing_factor AS present_value FROM commissions_payable WHERE closing_payable <> 0""",
)

FOLLOWS = {
    "follows_premium": Column(
        "flag", "Whether it moves with a premium, and so is as late or early. If false, it accrues.", optional=True
    )
}
COMMISSION_ACTUALS = Table(
    "commission_actuals", "Commissions to date, as they accrue.", FED_ACTUALS | FOLLOWS, published=False
)
PROJECTED_COMMISSIONS = Table(
    "projected_commissions", "Every estimate of commissions.", FED_PROJECTIONS | FOLLOWS, published=False
)
PREMIUM_TAX = Table(
    "premium_tax", "Premium tax to date, as the cash flow that its portfolio takes it for.", FED_ACTUALS
)
PROJECTED_PREMIUM_TAX = Table(
    "projected_premium_tax", "Every estimate of premium tax.", FED_PROJECTIONS | FOLLOWS, published=False
)

COMMISSIONS_JOIN_ACTUALS = Feed(COMMISSION_ACTUALS, ACTUALS)
COMMISSIONS_JOIN_PROJECTIONS = Feed(PROJECTED_COMMISSIONS, PROJECTIONS)
TAX_JOINS_ACTUALS = Feed(PREMIUM_TAX, ACTUALS)
TAX_JOINS_PROJECTIONS = Feed(PROJECTED_PREMIUM_TAX, PROJECTIONS)
