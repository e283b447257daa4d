"""Market data."""

from typing import get_args

from ifrs17_pipeline.schemas.base import Column, Input, Table
from ifrs17_pipeline.settings.market import Compounding

QUOTE = {
    "index": Column("text", "The series, such as `risk_free`, `provincial`, `corporate_a` or `corporate_bbb`."),
    "term": Column("number", "Years to maturity.", minimum=1e-4, maximum=150),
    "rate": Column("rate", "The quoted rate.", minimum=-0.5),
    "kind": Column(
        "choice", "A spread is over the spot rate of the curve's base.", ("spot", "par", "spread"), default="spot"
    ),
    "compounding": Column(
        "choice", "As quoted. A par bond's coupons are as frequent.", get_args(Compounding), default="annual"
    ),
}

MARKET = Input(
    "market",
    "Interest rates and spreads. Wide files, and downloads from the Bank of Canada, the US Treasury, FRED and "
    "EIOPA, are read as they are.",
    {"date": Column("date", "The day of the quote."), **QUOTE},
    key=("date", "index", "term"),
    dated_by="date",
)

MARKET_QUOTES = Table(
    "market_quotes",
    "The quotes in force at the close: each index's latest.",
    {"quote_date": Column("date", "The day of the quote."), **QUOTE},
    key=("index", "term"),
)

RATE_HISTORY = Input(
    "rate_history",
    "Monthly rates and prices, from which the ultimate risk-free rate is derived. FRED downloads are read as they are.",
    {
        "date": Column("date", "Any day of the month."),
        "series": Column("choice", "What is measured.", ("long_bond", "treasury_bill", "cpi")),
        "rate": Column("rate", "The yield of long government bonds or of bills.", optional=True, minimum=-0.5),
        "level": Column("number", "The consumer price index.", optional=True, minimum=1e-9),
        "compounding": Column("choice", "Of the rate.", get_args(Compounding), default="annual"),
    },
    key=("date", "series"),
    dated_by="date",
)

ULTIMATE_RATES = Table(
    "ultimate_rates",
    "The ultimate risk-free rate from each full year of history (CIA 221075).",
    {
        "year": Column("integer", "The last year of data."),
        "effective_date": Column("date", "15 October of the next year."),
        "real_rate": Column("rate", "The moving average of the bill rate less the year's inflation, unrounded."),
        "term_premium": Column("rate", "The moving average of the long bond yield less the bill rate, unrounded."),
        "inflation_target": Column("rate", "As set."),
        "formula_rate": Column("rate", "The two averages, each rounded to 5 bp, plus the target."),
        "ultimate_risk_free_rate": Column("rate", "The formula's rate after the yearly cap."),
    },
    key=("year",),
)

QUOTES_REACH_MONTH_END = "quotes_reach_month_end"
"""The warning that stops a lock, unless it is waived."""
