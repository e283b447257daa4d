"""The reconciliation with the general ledger."""

from datetime import date

import polars as pl

from ifrs17_pipeline.engine.stage import Close, Output, stage, warning
from ifrs17_pipeline.ledger import trial_balance
from ifrs17_pipeline.schemas.ledger.journal import JOURNAL_ACCOUNTS
from ifrs17_pipeline.schemas.ledger.tables import MOVEMENTS
from ifrs17_pipeline.schemas.ledger.trial_balance import ACCOUNT_BALANCES, TRIAL_BALANCE

AGREES = warning(
    "agrees_with_trial_balance",
    "Every account of the trial balance holds what the journal has posted to it.",
    "Check that every journal was posted, once, and that debits are positive.",
)


@stage(
    "disclosures",
    writes=[ACCOUNT_BALANCES],
    reads=[MOVEMENTS, JOURNAL_ACCOUNTS, ACCOUNT_BALANCES],
    needs=[TRIAL_BALANCE],
    checks=[AGREES],
)
def account_balances(close: Close) -> Output:
    """Adds up the journal by account, and sets it beside the general ledger's trial balance."""
    year_start = close.calendar.year_start(close.date) or close.date

    def in_this_year(frame: pl.DataFrame, day: date) -> pl.DataFrame:
        return trial_balance.carried(frame, day > year_start or day == close.date)

    earlier = close.earlier(ACCOUNT_BALANCES, close.previous)
    # The first trial balance may come long after transition, and then all the closes so far are added up.
    days = [close.date] if len(earlier) else close.calendar.closes(close.date)
    parts = [
        in_this_year(trial_balance.posted(close.table(MOVEMENTS, day), close.table(JOURNAL_ACCOUNTS, day)), day)
        for day in days
    ]
    given = close.rows(TRIAL_BALANCE, close.previous).filter(valuation_date=close.date)
    accounts = trial_balance.reconciled([in_this_year(earlier, close.previous or close.date), *parts], given)
    if len(given):
        close.check(AGREES, trial_balance.differences(accounts, close.settings.trial_balance.tolerance))
    return accounts
