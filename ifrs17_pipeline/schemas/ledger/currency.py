"""Groups in a foreign currency (IAS 21; IFRS 17 paragraphs 30 and 92)."""

from ifrs17_pipeline.schemas.base import Column, Input, Table
from ifrs17_pipeline.schemas.ledger.tables import COMPONENT_BALANCES
from ifrs17_pipeline.schemas.postings import finance_step

CURRENCY = Column("text", "The foreign currency, as a portfolio's `currency` setting names it.")

CURRENCY_QUOTES = Input(
    "exchange_rates",
    "The price of one unit of a foreign currency, in the book's currency.",
    {
        "date": Column("date", "The day of the quote."),
        "currency": CURRENCY,
        "rate": Column("number", "The spot rate.", minimum=1e-9),
        "average_rate": Column(
            "number", "On a close's row, the rate for the period's movements.", optional=True, minimum=1e-9
        ),
    },
    key=("date", "currency"),
    dated_by="date",
)

EXCHANGE_RATES = Table(
    "exchange_rates",
    "The rates at which the ledger translates each foreign currency.",
    {
        "currency": CURRENCY,
        "opening_rate": Column("number", "At the previous close, if it was quoted then.", optional=True),
        "average_rate": Column("number", "For the period's movements."),
        "closing_rate": Column("number", "For the closing balances."),
    },
    key=("currency",),
)

FOREIGN_BALANCES = Table(
    "foreign_balances",
    "The component balances of groups in a foreign currency, before translation.",
    COMPONENT_BALANCES.columns,
    key=COMPONENT_BALANCES.key,
)

EXCHANGE_DIFFERENCES = finance_step(
    "exchange_differences", "rate_change_pl", "Exchange differences, in profit or loss.", "IFRS 17 paragraph 92"
)
EXCHANGE_DIFFERENCES_OCI = finance_step(
    "exchange_differences_oci", "rate_change_oci", "Exchange differences on amounts in OCI.", "IFRS 17 paragraph 92"
)
