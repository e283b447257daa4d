"""The chart of accounts, and the journal that it makes of the ledger."""

from typing import get_args

from ifrs17_pipeline.schemas.base import GROUP, SIDE, Column, Input, Table, View, ViewPart
from ifrs17_pipeline.schemas.postings import COMPONENTS, Account

ITEMS = (*COMPONENTS, *(account for account in get_args(Account) if account != "transfer"))
ITEM = Column("choice", "A `component` or an `account` of the ledger.", ITEMS)
GL_ACCOUNT = {
    "account_code": Column("text", "The general ledger's account."),
    "account_name": Column("text", "Its name."),
}

ACCOUNTS = Input(
    "accounts",
    "The chart of accounts. Of the rows that fit an entry, one that names its step wins, then its portfolio, then its "
    "side, then the latest.",
    {
        "item": ITEM,
        **GL_ACCOUNT,
        "side": Column("choice", "Blank for both.", SIDE.choices, optional=True),
        "portfolio": Column("text", "Blank for all.", optional=True),
        "step": Column("text", "A step of the ledger; blank for all.", optional=True),
        "valid_from": Column("date", "The first day on which a close uses it; blank for all.", optional=True),
    },
    key=("item", "side", "portfolio", "step", "valid_from"),
    dated_by="valid_from",
)

JOURNAL_ACCOUNTS = Table(
    "journal_accounts",
    "The general ledger account of each side of the close's entries.",
    {
        "portfolio": GROUP["portfolio"],
        "side": SIDE,
        "step": Column("text", "The step of the ledger."),
        "item": ITEM,
        **GL_ACCOUNT,
    },
    key=("portfolio", "side", "step", "item"),
)

JOURNAL = View(
    "journal",
    "The ledger as double entries, in cents. The debits of each group's step equal its credits.",
    {
        **GROUP,
        "side": SIDE,
        "step": Column("text", "The step of the ledger: one entry a group."),
        **GL_ACCOUNT,
        "debit": Column("amount", "An exact decimal."),
        "credit": Column("amount", "An exact decimal."),
    },
)

# A transfer has no other side: its movements sum to nil, and the largest takes any cent that rounding leaves.
ENTRIES = ViewPart(
    JOURNAL,
    """WITH rounded AS (
           SELECT *, amount::DECIMAL(24, 2) AS cents,
                  CASE WHEN account <> 'transfer' THEN account ELSE first(component) OVER (
                      PARTITION BY valuation_date, portfolio, group_id, step ORDER BY abs(amount) DESC, component
                  ) END AS other_side
           FROM movements
       ), lines AS (
           SELECT *, unnest([component, other_side]) AS item, unnest([-cents, cents]) AS net_debit FROM rounded
       )
       SELECT valuation_date, portfolio, group_id, side, step, account_code, account_name,
              greatest(sum(net_debit), 0) AS debit, greatest(-sum(net_debit), 0) AS credit
       FROM lines JOIN journal_accounts USING (valuation_date, portfolio, side, step, item)
       GROUP BY ALL HAVING sum(net_debit) <> 0""",
)
