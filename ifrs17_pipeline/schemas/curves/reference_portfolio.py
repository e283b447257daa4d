"""Bonds and default tables, and the spreads that top-down and hybrid curves take from them."""

from ifrs17_pipeline.schemas.base import Column, Input, Table
from ifrs17_pipeline.schemas.curves.tables import POINT

RATING = Column("text", "The credit rating or class of issuer, such as `A` or `provincial`.")
TERM = Column("number", "In years.", minimum=1e-4, maximum=150)
FROM_DATE = Column(
    "date", "The first date that uses it; blank for all. The latest table replaces the rest.", optional=True
)

BONDS = Input(
    "bonds",
    "The fixed-coupon bonds of a reference portfolio. The rows of one date are the whole portfolio.",
    {
        "date": Column("date", "The day of the prices."),
        "bond_id": Column("text", "The bond."),
        "rating": RATING,
        "maturity": Column("date", "When it is redeemed, at par."),
        "coupon": Column("rate", "A year's coupons, as a share of face value.", minimum=0),
        "price": Column("number", "Without accrued interest, for 100 of face value.", minimum=1e-3, maximum=1000),
        "coupons_per_year": Column("integer", "How often it pays.", default=2, minimum=1, maximum=12),
        "face_value": Column("amount", "The amount held.", default=100, minimum=0.01),
        "reference_portfolio": Column("text", "The portfolio that holds it.", default="reference"),
    },
    key=("date", "reference_portfolio", "bond_id"),
    dated_by="date",
)

DEFAULT_RATES = Input(
    "default_rates",
    "Cumulative default probabilities. For a rating that it lists, it is used in place of `rating_transitions`.",
    {
        "rating": RATING,
        "term": TERM,
        "cumulative_default": Column("share", "The probability of default by that term.", minimum=0, maximum=0.9999),
        "stressed_default": Column("share", "The same at a high percentile.", optional=True, minimum=0, maximum=0.9999),
        "date": FROM_DATE,
    },
    key=("rating", "term", "date"),
    dated_by="date",
)

RATING_TRANSITIONS = Input(
    "rating_transitions",
    "One-year rating migrations, compounded into default probabilities that allow for downgrades.",
    {
        "rating": RATING,
        "to_rating": Column("text", "The rating a year later: `D` for default, `NR` for withdrawn."),
        "probability": Column("share", "Of that move. Each rating's sum to 1.", minimum=0, maximum=1),
        "date": FROM_DATE,
    },
    key=("rating", "to_rating", "date"),
    dated_by="date",
)

CREDIT_CAPITAL = Input(
    "credit_capital",
    "Capital factors for credit risk, when unexpected loss is measured as a cost of capital.",
    {
        "rating": RATING,
        "term": TERM,
        "factor": Column("share", "Capital as a share of a bond's value.", minimum=0, maximum=1),
        "basis": Column("text", "The capital regime. Each is one measure in the average.", default="capital"),
        "date": FROM_DATE,
    },
    key=("basis", "rating", "term", "date"),
    dated_by="date",
)

LOSSES = {
    "expected_loss": Column("rate", "The yield given up to expected defaults."),
    "unexpected_loss": Column("rate", "The average of the chosen measures."),
}
YIELDS = {
    "curve": POINT["curve"],
    "price_date": Column("date", "The day of the prices."),
    "rating": RATING,
    "term_band": Column("number", "The middle of the band of terms: 1 year wide to 10 years, then 5."),
    "term": Column("number", "Years from the price date: to maturity, or the duration."),
    "market_value": Column("amount", "With accrued interest."),
    "bond_yield": Column("rate", "The annual effective yield to maturity."),
    **LOSSES,
    "risk_free_rate": Column("rate", "The base's matching rate on the price date, if it has one.", optional=True),
}

REFERENCE_PORTFOLIOS = Table(
    "reference_portfolios",
    "Each top-down or hybrid curve's bonds by rating and term, weighted by market value (CIA 222159, section 14.3).",
    {**YIELDS, "bonds": Column("integer", "How many.")},
    key=("curve", "rating", "term_band"),
)

BOND_YIELDS = Table(
    "bond_yields",
    "The yield and credit adjustment of each bond behind `reference_portfolios`.",
    {"bond_id": Column("text", "The bond."), **YIELDS},
    key=("curve", "bond_id"),
)

CREDIT_ADJUSTMENTS = Table(
    "credit_adjustments",
    "The yearly credit loss of each rating at key terms (CIA 221075, appendix).",
    {
        "rating": RATING,
        "term": TERM,
        "cumulative_default": Column("share", "The probability of default by that term."),
        **LOSSES,
        "credit_adjustment": Column("rate", "Their sum."),
    },
    key=("rating", "term"),
)
