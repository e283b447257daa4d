"""What management sets a result against: the plan, and the ratios."""

from itertools import product

from ifrs17_pipeline.schemas.base import GROUP, SIDE, Column, Input, Table, View, ViewPart
from ifrs17_pipeline.schemas.ledger.tables import LINES

LINE = Column("choice", "The line of `statements`.", LINES)
PORTFOLIO_OR_ENTITY = Column("text", "The portfolio; blank for the entity.", optional=True)
SPANS = ("period", "quarter_to_date", "year_to_date")

PLAN = Input(
    "plan",
    "The planned result, in the book's currency. A row is spread evenly over its months.",
    {
        "period_start": Column("date", "The first day of a month."),
        "period_end": Column("valuation", "The last day of that month or of a later one."),
        "portfolio": PORTFOLIO_OR_ENTITY,
        "line": LINE,
        "amount": Column("amount", "Income is positive and an expense is negative, as in `statements`."),
    },
    key=("period_start", "period_end", "portfolio", "line"),
    dated_by="period_start",
)

PLAN_VARIANCES = Table(
    "plan_variances",
    "The result against the plan, for the entity and for each portfolio. Income is positive.",
    {
        "portfolio": PORTFOLIO_OR_ENTITY,
        "span": Column("choice", "The months up to the close. A book that closes yearly has no quarters.", SPANS),
        "line": LINE,
        "actual": Column("amount", "As in `statements`."),
        "plan": Column("amount", "Null unless the plan covers all of it.", optional=True),
        "variance": Column("amount", "actual − plan, so that better than planned is positive.", optional=True),
    },
    key=("portfolio", "span", "line"),
)

UNDERWRITING_ITEMS = ("revenue", "claims", "expenses", "claims_discount", "expenses_discount")

UNDERWRITING = Table(
    "underwriting",
    "The insurance service result in the parts that `ratios` needs. Income is positive, and the first three items add "
    "up to that result. The discounts are the gain from discounting that `claims` and `expenses` already hold.",
    {
        "portfolio": GROUP["portfolio"],
        "side": SIDE,
        "item": Column("choice", "The part.", UNDERWRITING_ITEMS),
        "amount": Column("amount", "Since the previous close."),
        "year_to_date": Column("amount", "Since the last year-end, or since transition."),
    },
    key=("portfolio", "side", "item"),
)

RATIO_COSTS = {"loss": ("claims",), "expense": ("expenses",), "combined": ("claims", "expenses")}
BASES = ("gross", "net")

RATIOS = View(
    "ratios",
    "Loss, expense and combined ratios, for the entity and for each portfolio.",
    {
        "portfolio": PORTFOLIO_OR_ENTITY,
        "span": Column("choice", "Since the previous close or the last year-end.", ("period", "year_to_date")),
        "ratio": Column("choice", "The combined ratio is the sum of the others.", tuple(RATIO_COSTS)),
        "basis": Column("choice", "Before or after reinsurance held.", BASES),
        "discounted": Column("flag", "Whether claims are discounted, as in the statements."),
        "cost": Column("amount", "The numerator. An expense is positive."),
        "revenue": Column("amount", "The denominator."),
        "value": Column("number", "cost ÷ revenue; null unless revenue is positive.", optional=True),
        "definition": Column("text", "The ratio in words."),
    },
)


def _definition(ratio: str, basis: str, discounted: bool) -> str:
    costs = {
        "loss": "Incurred claims, with their handling, risk adjustment and development, and losses on onerous groups",
        "expense": "Acquisition and maintenance expenses that are attributable to contracts",
        "combined": "Insurance service expenses",
    }
    net = basis == "net"
    return (
        f"{costs[ratio]}{', less amounts recovered from reinsurers' * net}, {'after' if discounted else 'before'} "
        f"discounting, divided by insurance revenue{' less the allocation of reinsurance premiums' * net}."
    )


_COUNTED = ", ".join(
    f"('{ratio}', '{basis}', {discounted}, '{_definition(ratio, basis, discounted)}', "
    f"{int('claims' in costs)}, {int('expenses' in costs)})"
    for (ratio, costs), basis, discounted in product(RATIO_COSTS.items(), BASES, (True, False))
)

FROM_UNDERWRITING = ViewPart(
    RATIOS,
    f"""WITH spans AS (
            SELECT valuation_date, portfolio, side, item, 'period' AS span, amount FROM underwriting UNION ALL
            SELECT valuation_date, portfolio, side, item, 'year_to_date', year_to_date FROM underwriting
        ), sums AS (
            SELECT valuation_date, portfolio, span, ratio, basis, discounted, definition,
                   sum(CASE WHEN item = 'revenue' THEN amount ELSE 0 END) AS revenue,
                   sum(amount * CASE WHEN item = 'claims' THEN -claims WHEN item = 'expenses' THEN -expenses
                                     WHEN discounted THEN 0 WHEN item = 'claims_discount' THEN claims
                                     WHEN item = 'expenses_discount' THEN expenses ELSE 0 END) AS cost
            FROM spans JOIN (VALUES {_COUNTED}) AS kinds(ratio, basis, discounted, definition, claims, expenses)
            ON side = 'issued' OR basis = 'net'
            GROUP BY valuation_date, span, ratio, basis, discounted, definition, ROLLUP (portfolio)
        )
        SELECT *, CASE WHEN revenue >= 0.005 THEN cost / revenue END AS value FROM sums""",
)
