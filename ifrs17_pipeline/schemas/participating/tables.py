"""The values of participating contracts: each dividend class, each group's part of it, and their cash flows."""

from ifrs17_pipeline.schemas.base import GROUP, Column, Feed, Table, View, ViewPart, amounts
from ifrs17_pipeline.schemas.cash_flows import DISCOUNTED, DISCOUNTED_CASH_FLOWS
from ifrs17_pipeline.schemas.coverage.tables import OVERDUE_CASH
from ifrs17_pipeline.schemas.groups import PROJECTIONS
from ifrs17_pipeline.schemas.participating.inputs import CLASS, DIVIDEND_CLASSES, SHARED_PROJECTIONS

PARTICIPATING_CLASSES = Table(
    "participating_classes",
    "Each dividend class at the close: its underlying items, the policyholders' share and the cost of guarantees.",
    {
        "portfolio": GROUP["portfolio"],
        "dividend_class": CLASS,
        **amounts(
            fair_value="The fair value of the underlying items (IFRS 17 B104(a)).",
            fund="The part that is held for policyholders, before the entity's future fees.",
            stabilisation_reserve="The fund less what the projected cash flows need: experience not yet passed on.",
            implicit_value="The shared cash flows with perfect pass-through, at the assumed return.",
            explicit_value="The same, projected and discounted on the curve.",
            policyholders_share="The one of those two that the portfolio uses.",
            entity_share="fair_value − policyholders_share (IFRS 17 B104(b)(i)).",
            guarantee_cost="The cost of guarantees, by the portfolio's method.",
        ),
        "standard_error": Column("amount", "Its sampling error; null if it is not simulated.", optional=True),
        **amounts(
            intrinsic_value="The cost of guarantees if the fund earns the forward rates.",
            dividend_room="policyholders_share less the guaranteed cash flows on the curve.",
        ),
        "implied_return": Column(
            "rate", "The return at which the guaranteed cash flows are worth policyholders_share.", optional=True
        ),
        "pricing_margin": Column("rate", "The assumed return after fees, less the pricing rate.", optional=True),
        **amounts(
            unrecouped="Past guarantee payments that may still be recouped.",
            cumulative_investment_return="The sum of that column of `underlying_items`, up to the close.",
            cumulative_book_income="Likewise.",
            cumulative_transfers="Likewise.",
        ),
    },
    key=("dividend_class",),
)

VERDICT = {
    "assessed_on": Column("date", "The group's recognition, or a later transition date unless it is replayed."),
    "share_of_returns": Column("number", "The share of the fair value returns that policyholders expect."),
    "variability": Column("number", "The expected proportion of a change in their share that reaches their payments."),
    "criterion_a": Column("flag", "Whether they share in a clearly identified pool (IFRS 17 B101(a))."),
    "criterion_b": Column("flag", "Whether their share of the returns is substantial (B101(b))."),
    "criterion_c": Column("flag", "Whether a substantial proportion of their payments varies with the pool (B101(c))."),
    "eligible": Column("flag", "Whether all three hold, so that the variable fee approach applies."),
    "reasons": Column("text", "The verdict on each criterion, in words."),
}

SHARED_MOVEMENTS = amounts(
    new_premiums="A new group's shared premiums, valued at recognition.",
    new_fees="The entity's future fees from it, at recognition.",
    new_guarantee="Its share of the class's cost of guarantees, at recognition.",
    shared_cash="Premiums less investment components, without those projected for items that are not shared.",
    underlying_return="The group's share of the pool's return, by the funds that it had invested.",
    book_income="Its share of the part of that return in profit or loss.",
    mutualisation="The fund that passed to it from the other groups of its class. A class's amounts sum to nil.",
    entity_share_change="The change in the value of future fees, plus its share of the fees taken and of the return "
    "on the entity's own assets in the pool.",
    guarantee_release="Guarantee payments that the opening estimate implies at the pool's actual return.",
    guarantee_change="The rest of the change in the cost of guarantees.",
    risk_mitigation="The hedged part of the financial change in guarantees less fees.",
    account_cash="Net cash received on deposits and policy loans.",
    account_change="The rest of the change in their value.",
    fund_units="The projected fund, summed over the period's months.",
)

PARTICIPATING_GROUPS = Table(
    "participating_groups",
    "Each group's part of its dividend class at the close, how that has moved since the previous close, and its "
    "eligibility for the variable fee approach.",
    {
        **GROUP,
        "dividend_class": CLASS,
        **amounts(
            underlying_items="The group's share of the pool's fair value.",
            fund="The part that is held for its policyholders.",
            future_fees="The value of the entity's future fees from that fund.",
            policyholders_share="fund − future_fees.",
            guarantee_cost="Its share of the class's cost of guarantees.",
            account_value="The value of its deposits less its policy loans.",
            cumulative_account_cash="Net cash received on those, up to the close.",
        ),
        "overdue_shared_premium": Column(
            "amount", "Shared premiums that are carried as due at once; negative if they came early.", default=0.0
        ),
        "overdue_unshared_premium": Column("amount", "The same for premiums that are not shared.", default=0.0),
        "future_units": Column("numbers", "The projected fund, summed over the months of each coming year."),
        **SHARED_MOVEMENTS,
        **VERDICT,
    },
    key=("group_id",),
)

VFA_ELIGIBILITY = View(
    "vfa_eligibility",
    "Whether each participating group has direct participation features. It is assessed once (IFRS 17 B102).",
    {**GROUP, "dividend_class": CLASS, **VERDICT},
)
VERDICTS = ViewPart(VFA_ELIGIBILITY, "SELECT * FROM participating_groups")

SHARED_CASH_FLOWS = Table(
    "shared_cash_flows",
    "The shared cash flows, guarantees and policy accounts of groups under the variable fee approach. Under the "
    "implicit approach, shared cash flows are discounted at the assumed return.",
    {**GROUP, "flow": Column("text", "The kind of cash flow."), **DISCOUNTED},
)
SHARED_FLOWS = ViewPart(
    DISCOUNTED_CASH_FLOWS, "SELECT *, 'lrc' AS liability, NULL::BIGINT AS accident_year FROM shared_cash_flows"
)

OVERDUE_PREMIUMS = Table(
    "overdue_participating_premiums",
    "The premiums of participating groups that are overdue, shared or not.",
    OVERDUE_CASH.columns,
    OVERDUE_CASH.key,
    published=False,
)

CLOSING_ESTIMATES = Table(
    "closing_shared_estimates",
    "The shared cash flows that the close valued, by month. The next close opens from them, even if their input is "
    "corrected after a lock.",
    {
        "group_id": GROUP["group_id"],
        "flow": SHARED_PROJECTIONS.columns["flow"],
        "month": Column("integer", "12 × year + month."),
        "early": Column("flag", "Whether it falls at the start of that month."),
        **amounts(amount="As projected.", minimum="The least that it can be."),
    },
    published=False,
)

_TERMS = ("assumed_return", "equity_share", "fee_rate", "fee_share", "smoothing_years", "recoupment", "guarantee_price")
CLOSING_TERMS = Table(
    "closing_class_terms",
    "The terms on which the close valued each dividend class. The next close opens from them likewise.",
    {"dividend_class": CLASS, **{name: DIVIDEND_CLASSES.columns[name] for name in _TERMS}},
    key=("dividend_class",),
    published=False,
)

PARTICIPATING_ESTIMATES = Table(
    "participating_estimates",
    "The shared cash flows and guarantees of participating groups under the general model, as estimates for it.",
    {
        "estimate_date": PROJECTIONS.columns["valuation_date"],
        **{name: column for name, column in PROJECTIONS.columns.items() if name != "valuation_date"},
    },
    published=False,
)
TO_GENERAL_MODEL = Feed(PARTICIPATING_ESTIMATES, PROJECTIONS)
