"""Figures that IFRS 17 asks for and that no measurement needs, so the entity states them."""

from ifrs17_pipeline.schemas.base import GROUP, Column, Input, Table
from ifrs17_pipeline.schemas.participating.inputs import CLASS

CLOSE = Column("valuation", "The close. The rows serve no other.")
ASSET_CLASS = Column("text", "The kind of asset, as it is to be disclosed.")

UNDERLYING_ASSETS = Input(
    "underlying_assets",
    "What each dividend class's underlying items are made of (IFRS 17 paragraph 111).",
    {
        "valuation_date": CLOSE,
        "dividend_class": CLASS,
        "asset_class": ASSET_CLASS,
        "fair_value": Column("amount", "In its portfolio's currency. A class's rows add up to `underlying_items`."),
    },
    key=("valuation_date", "dividend_class", "asset_class"),
    dated_by="valuation_date",
)

PAYABLE_ON_DEMAND = Input(
    "payable_on_demand",
    "What policyholders could claim at once, such as surrender values (IFRS 17 paragraph 132(c)).",
    {
        "valuation_date": CLOSE,
        "portfolio": GROUP["portfolio"],
        "amount": Column("amount", "In the portfolio's currency.", minimum=0),
    },
    key=("valuation_date", "portfolio"),
    dated_by="valuation_date",
)

UNDERLYING_COMPOSITION = Table(
    "underlying_composition",
    "The underlying items by kind of asset, in the book's currency (IFRS 17 paragraph 111).",
    {
        "portfolio": GROUP["portfolio"],
        "dividend_class": CLASS,
        "asset_class": ASSET_CLASS,
        "fair_value": Column("amount", "As stated, at the closing rate."),
    },
    key=("dividend_class", "asset_class"),
)

ON_DEMAND = Table(
    "on_demand",
    "Amounts payable on demand beside the carrying amount, in the book's currency (IFRS 17 paragraph 132(c)).",
    {
        "portfolio": GROUP["portfolio"],
        "payable": Column("amount", "As stated, at the closing rate."),
        "carrying_amount": Column("amount", "Of the portfolio's contracts issued."),
    },
    key=("portfolio",),
)
