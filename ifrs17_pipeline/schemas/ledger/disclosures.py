"""The disclosures of IFRS 17, by portfolio and in the book's currency."""

from ifrs17_pipeline.schemas.base import GROUP, SIDE, Column, Table, View, ViewPart
from ifrs17_pipeline.schemas.cash_flows import DISCOUNTED_CASH_FLOWS
from ifrs17_pipeline.schemas.claims.tables import ACCIDENT_YEAR

PORTFOLIO = {"portfolio": GROUP["portfolio"], "side": SIDE}
MODEL = Column("text", "The portfolio's measurement model.")
POSITIONS = ("asset", "liability")

FINANCIAL_POSITION = Table(
    "financial_position",
    "Each portfolio as an asset or a liability, with issued and held apart (IFRS 17 paragraphs 78 and 79).",
    {
        **PORTFOLIO,
        "model": MODEL,
        "position": Column("choice", "Where the portfolio is presented.", POSITIONS),
        "carrying_amount": Column("amount", "Positive for a liability."),
        "exchange_rate": Column("number", "The closing rate from the portfolio's currency to the book's."),
    },
    key=("portfolio", "side"),
)

# The balances into which each paragraph's reconciliation divides the carrying amount.
ANALYSES = {
    100: ("lrc_excluding_loss", "loss_component", "lic_pv", "lic_ra", "acquisition_asset"),
    101: ("future_cash_flows", "risk_adjustment", "csm", "acquisition_asset"),
}
SERVICE_SECTIONS = ("revenue", "service_expense", "current_service", "future_service", "past_service")
SECTIONS = ("opening", *SERVICE_SECTIONS, "finance", "other", "cash", "closing")

ROLL_FORWARDS = Table(
    "roll_forwards",
    "The reconciliations of opening to closing balances (IFRS 17 paragraphs 100 to 105B). A liability is positive, "
    "for reinsurance held too.",
    {
        **PORTFOLIO,
        "paragraph": Column("integer", "100 for coverage and claims; 101, outside the PAA, for measurement."),
        "section": Column("choice", "The part of the reconciliation.", SECTIONS),
        "line": Column("text", "The line; for an opening or closing balance, `asset` or `liability`."),
        "balance": Column("choice", "The balance reconciled.", tuple(dict.fromkeys(ANALYSES[100] + ANALYSES[101]))),
        "amount": Column("amount", "In the reconciliation from the previous close."),
        "year_to_date": Column("amount", "In the reconciliation from the last year-end, or from transition."),
    },
    key=("portfolio", "side", "paragraph", "section", "line", "balance"),
)

INCOME_ANALYSIS = Table(
    "income_analysis",
    "What each account of income is made of: revenue (IFRS 17 paragraph 106), service expense (103) and finance "
    "(110). Income is positive.",
    {
        **PORTFOLIO,
        "account": Column("text", "The account in `movements`."),
        "line": Column("text", "The part of it."),
        "amount": Column("amount", "Since the previous close."),
        "year_to_date": Column("amount", "Since the last year-end, or since transition."),
    },
    key=("portfolio", "side", "account", "line"),
)

NEW_CONTRACT_LINES = ("new_claims", "new_acquisition", "new_premiums", "risk_adjustment", "csm")

NEW_CONTRACTS = Table(
    "new_contracts",
    "Contracts first recognised outside the PAA, those that join an open cohort included (IFRS 17 paragraph 107). A "
    "liability is positive, and the lines add up to the loss at recognition.",
    {
        **PORTFOLIO,
        "onerous": Column("flag", "Whether they added to a loss component or a loss-recovery component."),
        "line": Column("choice", "`new_claims` holds every cash flow that has no line of its own.", NEW_CONTRACT_LINES),
        "amount": Column("amount", "Since the previous close."),
        "year_to_date": Column("amount", "Since the last year-end, or since transition."),
    },
    key=("portfolio", "side", "onerous", "line"),
)

ESTIMATE = {
    **PORTFOLIO,
    "accident_year": ACCIDENT_YEAR,
    "estimate_year": Column("integer", "The calendar year of the estimate."),
    "paid": Column("amount", "Paid so far. Null where a segment's history lacks that year.", optional=True),
    "unpaid": Column("amount", "Undiscounted. Null likewise.", optional=True),
}

CLAIM_ESTIMATES = Table(
    "claim_estimates",
    "The close's estimate of each accident year, in the portfolio's currency; at transition, earlier years' too. "
    "Reinsurance held is negative.",
    ESTIMATE,
    key=("portfolio", "side", "accident_year", "estimate_year"),
)

CLAIMS_DEVELOPMENT = View(
    "claims_development",
    "Each close's triangle: the last estimate in each calendar year, all at the close's exchange rate "
    "(IFRS 17 paragraph 130). Reinsurance held is negative.",
    ESTIMATE | {"ultimate": Column("amount", "paid + unpaid.", optional=True)},
)

# A calendar year's estimates all come from one close, so claims that changed portfolio during it count once. A
# portfolio that the book no longer has keeps its history, at its last exchange rate.
TRIANGLE = ViewPart(
    CLAIMS_DEVELOPMENT,
    """WITH latest AS (
           SELECT now.valuation_date, past.* EXCLUDE (valuation_date)
           FROM (SELECT DISTINCT valuation_date FROM financial_position) now
           JOIN claim_estimates past ON past.valuation_date <= now.valuation_date
           QUALIFY past.valuation_date = max(past.valuation_date) OVER (PARTITION BY now.valuation_date, estimate_year)
       )
       SELECT latest.valuation_date, portfolio, side, accident_year, estimate_year, paid * exchange_rate AS paid,
              unpaid * exchange_rate AS unpaid, (paid + unpaid) * exchange_rate AS ultimate
       FROM latest ASOF JOIN financial_position USING (portfolio, side, valuation_date)""",
)

MATURITY_ANALYSIS = View(
    "maturity_analysis",
    "Expected net cash outflows by the year in which they fall (IFRS 17 paragraph 132(b)).",
    {
        **PORTFOLIO,
        "liability": DISCOUNTED_CASH_FLOWS.columns["liability"],
        "year": Column("integer", "1 to 5, counted from the close; 6 for all later years."),
        "undiscounted": Column("amount", "Positive when the entity pays."),
        "present_value": Column("amount", "On the current curve."),
    },
)

BY_YEAR = ViewPart(
    MATURITY_ANALYSIS,
    """SELECT valuation_date, portfolio, side, liability, least(greatest(ceil(term_months / 12), 1), 6)::BIGINT AS year,
              sum(amount * exchange_rate) AS undiscounted, sum(present_value * exchange_rate) AS present_value
       FROM discounted_cash_flows JOIN balances USING (valuation_date, portfolio, group_id)
       JOIN financial_position USING (valuation_date, portfolio, side) GROUP BY ALL""",
)

YIELD_CURVES = View(
    "yield_curves",
    "The discount curves at the terms that are disclosed (IFRS 17 paragraph 120).",
    {
        "curve": Column("text", "The curve's name."),
        "term_years": Column("integer", "Years from the close."),
        "spot_rate": Column("rate", "Annual effective."),
    },
)

KEY_TERMS = ViewPart(
    YIELD_CURVES,
    """SELECT *, term_months // 12 AS term_years FROM curves
       WHERE term_months IN (12, 24, 36, 60, 120, 240, 360, 600)""",
)
