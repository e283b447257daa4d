"""The disclosures, and the accounts of the journal."""

from datetime import date
from itertools import pairwise

import polars as pl

from ifrs17_pipeline.assets.ledger.movements import BUSINESS
from ifrs17_pipeline.claims.rows import history
from ifrs17_pipeline.engine.stage import Check, Close, Output, stage, warning
from ifrs17_pipeline.ledger import development, journal, new_contracts
from ifrs17_pipeline.ledger import disclosures as mapping
from ifrs17_pipeline.ledger.management import underwriting
from ifrs17_pipeline.schemas import catalog
from ifrs17_pipeline.schemas.claims.tables import CLAIM_RESERVES, CLAIMS, PAID_CLAIMS
from ifrs17_pipeline.schemas.groups import GROUPS
from ifrs17_pipeline.schemas.ledger.currency import EXCHANGE_RATES
from ifrs17_pipeline.schemas.ledger.disclosures import (
    CLAIM_ESTIMATES,
    FINANCIAL_POSITION,
    INCOME_ANALYSIS,
    NEW_CONTRACTS,
    ROLL_FORWARDS,
)
from ifrs17_pipeline.schemas.ledger.journal import ACCOUNTS, JOURNAL_ACCOUNTS
from ifrs17_pipeline.schemas.ledger.management import UNDERWRITING
from ifrs17_pipeline.schemas.ledger.tables import BALANCES, MOVEMENTS, STATEMENTS

CARRIED_FORWARD = (ROLL_FORWARDS, INCOME_ANALYSIS, NEW_CONTRACTS, UNDERWRITING)
CLAIMS_IFIE = catalog.tables()["claims_ifie"]

TIES_TO_BALANCES = Check("ties_to_balances", "Each roll-forward runs from the opening to the closing `balances`.")
TIES_TO_STATEMENTS = Check(
    "ties_to_statements", "Each roll-forward and the analysis of income agree with `statements`."
)
ACCOUNTS_MAPPED = Check(
    "accounts_mapped", "Every entry has a general ledger account.", fix="Add a row for each to inputs/accounts."
)
ACCOUNTS_USED = warning("accounts_used", "Every portfolio in the chart of accounts exists.")


@stage(
    "disclosures",
    writes=[*CARRIED_FORWARD, FINANCIAL_POSITION, CLAIM_ESTIMATES, JOURNAL_ACCOUNTS],
    reads=[
        MOVEMENTS,
        BALANCES,
        STATEMENTS,
        CLAIM_RESERVES,
        CLAIMS_IFIE,
        EXCHANGE_RATES,
        ACCOUNTS,
        CLAIMS,
        PAID_CLAIMS,
        GROUPS,
        *new_contracts.WORKINGS,
        *CARRIED_FORWARD,
    ],
    waits_for=BUSINESS,
    checks=[TIES_TO_BALANCES, TIES_TO_STATEMENTS, ACCOUNTS_MAPPED, ACCOUNTS_USED],
)
def disclosures(close: Close) -> Output:
    """Maps the ledger to the disclosures and to the chart of accounts, and ties them to balances and statements."""
    movements, balances, settings = close.table(MOVEMENTS), close.table(BALANCES), close.settings
    earlier_in_year = close.previous if close.previous != close.calendar.year_start(close.date) else None
    opening = close.earlier(BALANCES, close.previous)
    rolled = mapping.roll_forwards(
        opening, movements, balances, close.earlier(ROLL_FORWARDS, earlier_in_year), settings
    )
    income = mapping.income_analysis(movements, close.earlier(INCOME_ANALYSIS, earlier_in_year), settings)
    close.check(TIES_TO_BALANCES, mapping.unrolled(rolled))
    close.check(TIES_TO_STATEMENTS, mapping.untied(rolled, income, close.table(STATEMENTS)))
    position = mapping.financial_position(balances, close.table(EXCHANGE_RATES), settings)
    return {
        ROLL_FORWARDS: rolled,
        FINANCIAL_POSITION: position,
        UNDERWRITING: _underwriting(close, position, earlier_in_year),
        INCOME_ANALYSIS: income,
        NEW_CONTRACTS: _new_contracts(close, close.earlier(NEW_CONTRACTS, earlier_in_year)),
        CLAIM_ESTIMATES: _claim_estimates(close),
        JOURNAL_ACCOUNTS: _journal_accounts(close, movements, {*balances["portfolio"].unique(), *settings.portfolios}),
    }


def _new_contracts(close: Close, earlier: pl.DataFrame) -> pl.DataFrame:
    if close.previous is None:
        return earlier
    posted_at = close.previous if close.previous != close.opening else None
    workings, posted = ([close.earlier(t, day) for t in new_contracts.WORKINGS] for day in (close.date, posted_at))
    return new_contracts.new_contracts(workings, posted, earlier, close.table(EXCHANGE_RATES), close.settings)


def _underwriting(close: Close, portfolios: pl.DataFrame, earlier_in_year: date | None) -> pl.DataFrame:
    def items(previous: date, day: date) -> pl.DataFrame:
        claims = close.table(CLAIMS_IFIE, day), close.table(CLAIMS_IFIE, previous)
        same_opening, rates = previous != close.calendar.opening(day), close.table(EXCHANGE_RATES, day)
        discount = underwriting.claims_discount(*claims, same_opening, rates, close.settings)
        return underwriting.period_items(close.table(MOVEMENTS, day), discount, portfolios)

    if close.previous is None:
        return UNDERWRITING.empty()
    earlier = [close.earlier(UNDERWRITING, earlier_in_year)]
    if earlier_in_year and earlier[0].is_empty():
        # The year's earlier closes were locked without this table.
        days = close.calendar.closes(earlier_in_year)
        earlier = [
            items(*pair) for pair in pairwise(days[days.index(close.calendar.year_start(close.date) or days[0]) :])
        ]
    return underwriting.underwriting(items(close.previous, close.date), earlier)


def _claim_estimates(close: Close) -> pl.DataFrame:
    estimates = development.latest_estimates(close.table(CLAIM_RESERVES), close.calendar.accident_year(close.date))
    if close.previous is None:
        triangles = history(close.rows(CLAIMS), close.rows(PAID_CLAIMS), close.rows(GROUPS), close.settings)
        estimates = pl.concat([estimates, development.earlier_estimates(triangles, close.calendar)], how="diagonal")
    return estimates


def _journal_accounts(close: Close, movements: pl.DataFrame, portfolios: set[str]) -> pl.DataFrame:
    chart = close.rows(ACCOUNTS)
    accounts = journal.journal_accounts(movements, chart)
    if len(chart):
        close.check(ACCOUNTS_MAPPED, journal.unmapped(accounts))
        close.check(ACCOUNTS_USED, journal.idle_rows(chart, portfolios))
    return accounts.drop_nulls()
