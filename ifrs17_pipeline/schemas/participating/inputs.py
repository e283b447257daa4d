"""What a book says of its participating contracts."""

from ifrs17_pipeline.schemas.base import Column, Input
from ifrs17_pipeline.schemas.groups import GROUP_ID

BENEFITS = ("death_benefit", "surrender", "maturity")
CLASS = Column("text", "The dividend class: the groups that share one pool of underlying items.")

SHARED_PROJECTIONS = Input(
    "shared_projections",
    "Expected cash flows into and out of the underlying items, at the class's assumed return and on its current "
    "dividend scale. A group's rows of one valuation date are one estimate.",
    {
        "valuation_date": Column("date", "The date of the estimate."),
        "group_id": GROUP_ID,
        "dividend_class": Column("text", "The group's class. By default, one named after the group.", optional=True),
        "flow": Column(
            "choice",
            "What is projected. `expense` is the expenses, taxes and net reinsurance cost that policyholders share.",
            ("premium", *BENEFITS, "expense", "dividend"),
        ),
        "period_start": Column("date", "The first day of the period."),
        "period_end": Column("date", "Its last day."),
        "amount": Column("amount", "Positive in its natural direction, before any minimum applies."),
        "minimum": Column("amount", "The least that a dividend or unit-linked benefit can be.", default=0, minimum=0),
        "timing": Column("choice", "When in the period.", ("start", "mid", "end", "uniform"), default="mid"),
    },
    key=("valuation_date", "group_id", "flow", "period_start", "period_end", "timing"),
    dated_by="valuation_date",
    sets_horizon=True,
)

SHARED_NEW_BUSINESS = Input(
    "shared_new_business",
    "The shared cash flows of contracts that join a group under the variable fee approach after its recognition. They "
    "add to the estimate in force, until a `shared_projections` estimate dated on or after that day replaces both.",
    {
        "issue_date": Column("date", "When the contracts join the group."),
        **{
            name: c
            for name, c in SHARED_PROJECTIONS.columns.items()
            if name not in ("valuation_date", "dividend_class")
        },
    },
    key=("issue_date", *SHARED_PROJECTIONS.key[1:]),
    dated_by="issue_date",
    sets_horizon=True,
)


def _share(description: str) -> Column:
    return Column("share", description, default=0, minimum=0, maximum=1)


DIVIDEND_CLASSES = Input(
    "dividend_classes",
    "The terms on which each dividend class or unit-linked fund shares its experience. A row holds until the next.",
    {
        "valuation_date": Column("date", "The date from which the row applies."),
        "dividend_class": CLASS,
        "sharing": Column(
            "choice",
            "Whether returns reach policyholders as dividends or in each benefit.",
            ("dividends", "unit_linked"),
        ),
        "identified_pool": Column("flag", "Whether the contracts name a clearly identified pool (IFRS 17 B106)."),
        "enforceable": Column("flag", "Whether the link to that pool is enforceable (IFRS 17 B105)."),
        "assumed_return": Column(
            "rate", "The yearly return, before fees, that `shared_projections` assume.", minimum=0
        ),
        "equity_share": Column("share", "The share of the pool in equities; the rest is bonds.", minimum=0, maximum=1),
        "block": Column(
            "choice", "A closed block belongs wholly to its policyholders.", ("open", "closed"), default="open"
        ),
        "fee_rate": Column(
            "rate",
            "The entity's yearly fee: a deduction from the return, or for unit-linked contracts a share of the fund.",
            default=0,
            minimum=0,
            maximum=0.25,
        ),
        "fee_share": _share("The entity's share of the return: 10% in a 90/10 fund."),
        "smoothing_years": Column(
            "number", "The years of dividends over which a gain or loss is spread.", default=0, minimum=0, maximum=100
        ),
        "recoupment": Column("flag", "Whether guarantee payments are recovered from later dividends.", default=False),
        "guarantee_price": Column(
            "rate", "The yearly charge on the fund that was priced for the guarantees.", optional=True, minimum=0
        ),
        "pricing_rate": Column(
            "rate", "The interest rate at which the guaranteed benefits were priced.", optional=True
        ),
        "guarantee_hedged": _share("The share of the guarantees under the risk mitigation option (IFRS 17 B115)."),
        "fee_hedged": _share("The share of the entity's fees under that option."),
    },
    key=("valuation_date", "dividend_class"),
    dated_by="valuation_date",
)

UNDERLYING_ITEMS = Input(
    "underlying_items",
    "Each dividend class's pool at each close. Flows are since the class's previous row.",
    {
        "valuation_date": Column("valuation", "The date of the fair value."),
        "dividend_class": CLASS,
        "fair_value": Column("amount", "The fair value of the underlying items.", minimum=0),
        "investment_return": Column("amount", "Their fair value return: income and gains, realised or not."),
        "transfers": Column(
            "amount",
            "What left the pool other than as `investment_component`, such as fees and premiums that are not shared, "
            "less what the entity put in.",
            default=0,
        ),
        "book_income": Column("amount", "The part of the return in profit or loss. `oci` needs it.", optional=True),
        "entity_assets": Column(
            "amount", "The part of the fair value that is not held for policyholders, such as surplus.", optional=True
        ),
        "stabilisation_reserve": Column(
            "amount", "The dividend stabilisation reserve, in place of `entity_assets`.", optional=True
        ),
        "unrecouped": Column("amount", "Past guarantee payments that may still be recouped.", default=0, minimum=0),
    },
    key=("valuation_date", "dividend_class"),
    dated_by="valuation_date",
    sets_horizon=True,
)

POLICY_ACCOUNTS = Input(
    "policy_accounts",
    "Amounts on deposit and policy loans whose experience is not shared, at each close. Their cash is given here and "
    "not in `actuals`.",
    {
        "valuation_date": Column("valuation", "The date of the balance."),
        "group_id": GROUP_ID,
        "account": Column("choice", "Which it is.", ("deposits", "policy_loans")),
        "balance": Column("amount", "The balance, with interest.", minimum=0),
        "net_additions": Column("amount", "Deposited less withdrawn, or lent less repaid, since the previous row."),
        "run_off": Column("share", "The share that is withdrawn or repaid each year.", minimum=0, maximum=1),
        "spread": Column("rate", "The entity's margin on the curve's forward rate.", default=0),
        "fixed_rate": Column("rate", "The rate credited or charged, if it does not follow the curve.", optional=True),
        "minimum_rate": Column("rate", "The least rate that is credited or charged.", optional=True),
    },
    key=("valuation_date", "group_id", "account"),
    dated_by="valuation_date",
)

CREDITING_RATES = Input(
    "crediting_rates",
    "The rates that are credited to policyholders, and expected to be. Each month takes its latest row.",
    {
        "valuation_date": Column("date", "The date on which the rate is known or estimated."),
        "group_id": GROUP_ID,
        "period_start": Column("date", "The first day of the period."),
        "period_end": Column("date", "Its last day."),
        "rate": Column("rate", "Annual effective.", minimum=-0.99),
    },
    key=("valuation_date", "group_id", "period_start", "period_end"),
    dated_by="valuation_date",
)

VOLATILITIES = Input(
    "volatilities",
    "The calibration of the generated scenarios. A row holds until the next, so a new one restates nothing.",
    {
        "valuation_date": Column("date", "The date from which the row applies."),
        "rate_volatility": Column("rate", "The short rate's yearly standard deviation.", minimum=0, maximum=0.25),
        "equity_volatility": Column("share", "That of the return on equities over cash.", minimum=0, maximum=1),
    },
    key=("valuation_date",),
    dated_by="valuation_date",
)

SCENARIOS = Input(
    "scenarios",
    "Risk-neutral scenarios from your own generator, in place of the built-in ones. Each close from the first "
    "valuation date on needs a set.",
    {
        "valuation_date": Column("valuation", "The date at which the paths start."),
        "scenario": Column("integer", "The path's number."),
        "term_months": Column("integer", "Months from that date.", minimum=0),
        "discount_factor": Column("number", "The path's discount factor for the whole term.", minimum=0),
        "equity_index": Column("number", "The total return index of equities, which starts at 1.", minimum=0),
        "bond_index": Column(
            "number", "That of bonds. Without it, bonds earn the short rate.", optional=True, minimum=0
        ),
    },
    key=("valuation_date", "scenario", "term_months"),
    dated_by="valuation_date",
)
