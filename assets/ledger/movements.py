"""The ledger, and the tables that are mappings of it."""

from datetime import date, timedelta
from functools import partial

import polars as pl

from ifrs17_pipeline.engine.stage import Check, Close, Output, stage, warning
from ifrs17_pipeline.ledger import currency
from ifrs17_pipeline.ledger import movements as posting
from ifrs17_pipeline.ledger import statements as mapping
from ifrs17_pipeline.ledger.adjustments import manual_workings
from ifrs17_pipeline.schemas.catalog import inputs, measurements
from ifrs17_pipeline.schemas.claims.tables import CLAIM_RESERVES
from ifrs17_pipeline.schemas.groups import GROUPS
from ifrs17_pipeline.schemas.ledger.adjustments import ADJUSTMENTS, MANUAL_ADJUSTMENTS
from ifrs17_pipeline.schemas.ledger.currency import CURRENCY_QUOTES, EXCHANGE_RATES, FOREIGN_BALANCES
from ifrs17_pipeline.schemas.ledger.tables import BALANCES, COMPONENT_BALANCES, IFIE, MOVEMENTS, STATEMENTS
from ifrs17_pipeline.schemas.postings import COMPONENTS, MEMORANDA
from ifrs17_pipeline.schemas.transition import TRANSITION_GROUPS

WORKINGS = [measurement.workings for measurement in measurements()]
BUSINESS = [GROUPS, *(spec for spec in inputs().values() if spec.sets_horizon)]

RECONCILES = Check("reconciles", "Opening + movements = closing, for each group and component and for AOCI.")
TRANSFERS_BALANCE = Check("transfers_balance", "Each group's transfers between components sum to nil.")
PORTFOLIOS_USED = warning(
    "portfolios_used", "No portfolio takes the defaults while settings match nothing.", "Check the spelling."
)


@stage("ledger", writes=[MANUAL_ADJUSTMENTS], reads=WORKINGS, needs=[ADJUSTMENTS])
def manual_adjustments(close: Close) -> Output:
    """Takes in manual adjustments, each with its author and reason, and reverses those that are due."""
    known = [close.table(table) for table in WORKINGS if table is not MANUAL_ADJUSTMENTS]
    known.append(close.earlier(MANUAL_ADJUSTMENTS, close.previous))
    groups = pl.concat(frame.select(posting.GROUP) for frame in known).unique()
    opening = close.earlier(MANUAL_ADJUSTMENTS, close.opening)
    return manual_workings(close.rows(ADJUSTMENTS), opening, groups, close.date, close.settings)


@stage("curves", writes=[EXCHANGE_RATES], reads=[EXCHANGE_RATES], needs=[CURRENCY_QUOTES])
def exchange_rates(close: Close) -> Output:
    """Sets each foreign currency's closing and average rate."""
    quotes = close.rows(CURRENCY_QUOTES, after=close.previous or close.date - timedelta(currency.MAX_AGE_DAYS + 1))
    previous = close.earlier(EXCHANGE_RATES, close.previous)
    rates = currency.period_rates(quotes, previous, close.date, close.previous)
    in_use = [
        name for name, policy in close.settings.portfolios.items() if policy.currency in set(previous["currency"])
    ]
    currency.require_rates(
        pl.DataFrame({"portfolio": in_use}, {"portfolio": pl.String}), rates, close.settings, close.date
    )
    return rates


@stage(
    "ledger",
    writes=[BALANCES, COMPONENT_BALANCES, FOREIGN_BALANCES],
    reads=[*WORKINGS, EXCHANGE_RATES, CLAIM_RESERVES, TRANSITION_GROUPS],
    waits_for=BUSINESS,
    checks=[PORTFOLIOS_USED],
)
def balances(close: Close) -> Output:
    """Gathers each group's closing balances as the models measured them, in the book's currency."""
    measured, rates = posting.component_balances(_workings(close, close.date)), close.table(EXCHANGE_RATES)
    components = currency.at_closing_rate(measured, [*COMPONENTS, *MEMORANDA], rates, close.settings)
    segments = close.table(CLAIM_RESERVES)["segment"].unique()
    close.check(PORTFOLIOS_USED, close.settings.unmatched(set(components["portfolio"].unique()), set(segments)))
    return {
        BALANCES: mapping.balances(components, close.rows(TRANSITION_GROUPS)),
        COMPONENT_BALANCES: components,
        FOREIGN_BALANCES: measured.filter(currency.foreign_portfolios(close.settings)),
    }


@stage(
    "ledger",
    writes=[MOVEMENTS],
    reads=[*WORKINGS, COMPONENT_BALANCES, FOREIGN_BALANCES, EXCHANGE_RATES],
    waits_for=BUSINESS,
    checks=[RECONCILES, TRANSFERS_BALANCE],
)
def movements(close: Close) -> Output:
    """Posts every model's steps to the one ledger, and checks them against the balances."""
    closing = close.table(COMPONENT_BALANCES)
    if close.previous is None:
        return posting.transition_movements(closing)
    already_posted = _workings(close, close.previous) if close.previous != close.opening else {}
    ledger = posting.period_movements(_workings(close, close.date), already_posted)
    if len(rates := close.table(EXCHANGE_RATES)):
        ledger = currency.translated(ledger, close.table(FOREIGN_BALANCES, close.previous), rates, close.settings)
    close.check(RECONCILES, posting.unreconciled(close.table(COMPONENT_BALANCES, close.previous), ledger, closing))
    close.check(TRANSFERS_BALANCE, posting.unbalanced_transfers(ledger))
    return ledger


@stage("ledger", writes=[IFIE], reads=[MOVEMENTS], waits_for=BUSINESS)
def ifie(close: Close) -> Output:
    """Maps the ledger's finance steps to insurance finance income or expense."""
    return mapping.ifie(close.table(MOVEMENTS))


@stage("ledger", writes=[STATEMENTS], reads=[MOVEMENTS, BALANCES, STATEMENTS], waits_for=BUSINESS)
def statements(close: Close) -> Output:
    """Maps the ledger to profit or loss and other comprehensive income, with its quarter, year and comparatives."""
    if close.previous is None:
        return {}
    earlier = partial(close.table, STATEMENTS)
    return mapping.statements(close.table(MOVEMENTS), close.table(BALANCES), earlier, close.calendar, close.date)


def _workings(close: Close, day: date) -> posting.Workings:
    return {measurement: close.table(measurement.workings, day) for measurement in measurements()}
