"""Market data."""

from ifrs17_pipeline.schemas.base import Column, Input, Table

QUOTE = {
    "index": Column("text", "The series, such as `risk_free`, `provincial`, `corporate_a` or `corporate_bbb`."),
    "term": Column("number", "Years to maturity.", minimum=1e-4, maximum=150),
    "rate": Column("rate", "The quoted rate.", minimum=-0.5),
    "kind": Column(
        "choice", "A spread is over the spot rate of the curve's base.", ("spot", "par", "spread"), default="spot"
    ),
    "compounding": Column("choice", "As quoted.", ("annual", "semiannual", "continuous"), default="annual"),
}

MARKET = Input(
    "market",
    "Interest rates and spreads. A Bank of Canada zero-coupon download is read as it is, as `risk_free`.",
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
