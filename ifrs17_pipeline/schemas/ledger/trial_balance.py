"""The general ledger's trial balance, and its reconciliation with the close."""

from ifrs17_pipeline.schemas.base import Column, Input, Table

ACCOUNT_CODE = Column("text", "The general ledger's account.")

TRIAL_BALANCE = Input(
    "trial_balance",
    "The general ledger's balances once the journal is posted, in the book's currency. An account of income or "
    "expense has its year to date. An account's rows are added up, and those that the journal never uses are ignored.",
    {
        "valuation_date": Column("valuation", "The close."),
        "account_code": ACCOUNT_CODE,
        "balance": Column("amount", "Positive for a debit. Give this, or debit and credit.", optional=True),
        "debit": Column("amount", "A debit balance.", optional=True),
        "credit": Column("amount", "A credit balance.", optional=True),
    },
    dated_by="valuation_date",
)

ACCOUNT_BALANCES = Table(
    "account_balances",
    "What the journal has posted to each account, beside the trial balance. Debits are positive. Cash and opening "
    "equity are left out, since the general ledger has other entries in them.",
    {
        "account_code": ACCOUNT_CODE,
        "brought_forward": Column("amount", "The part of `journal` that carries into the next year."),
        "journal": Column("amount", "Since transition; for income and expense, since the year began."),
        "trial_balance": Column("amount", "Blank if the trial balance has no such account.", optional=True),
        "difference": Column("amount", "trial_balance − journal.", optional=True),
    },
    key=("account_code",),
)
