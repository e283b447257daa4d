"""The ledger, and the tables that are mappings of it."""

from datetime import date

from ifrs17_pipeline.ledger import movements as posting
from ifrs17_pipeline.ledger import statements as mapping
from ifrs17_pipeline.problems import nearest
from ifrs17_pipeline.resources.stage import Check, Close, Output, stage
from ifrs17_pipeline.schemas.catalog import measurements
from ifrs17_pipeline.schemas.claims import CLAIMS
from ifrs17_pipeline.schemas.groups import GROUPS
from ifrs17_pipeline.schemas.ledger import BALANCES, COMPONENT_BALANCES, IFIE, MOVEMENTS, STATEMENTS

WORKINGS = [measurement.workings for measurement in measurements()]
BUSINESS = [CLAIMS, GROUPS]

RECONCILES = Check("reconciles", "Opening + movements = closing, for each group and component and for AOCI.")
TRANSFERS_BALANCE = Check("transfers_balance", "Each group's transfers between components sum to nil.")
PORTFOLIOS_USED = Check("portfolios_used", "Every portfolio in the settings has business.", "warning")


@stage("ledger", writes=[BALANCES, COMPONENT_BALANCES], reads=WORKINGS, needs=BUSINESS, checks=[PORTFOLIOS_USED])
def balances(close: Close) -> Output:
    """Gathers each group's closing balances, as the models measured them."""
    components = posting.component_balances(_workings(close, close.date))
    used = set(components["portfolio"].unique())
    unused = [name for name in close.settings.portfolios if name not in used]
    close.check(
        PORTFOLIOS_USED, [f"[portfolios.{name}] applies to nothing. {nearest(name, used)[:-1]}" for name in unused]
    )
    return {BALANCES: mapping.balances(components), COMPONENT_BALANCES: components}


@stage(
    "ledger",
    writes=[MOVEMENTS],
    reads=[*WORKINGS, COMPONENT_BALANCES],
    needs=BUSINESS,
    checks=[RECONCILES, TRANSFERS_BALANCE],
)
def movements(close: Close) -> Output:
    """Posts every model's steps to the one ledger, and checks them against the balances."""
    closing = close.table(COMPONENT_BALANCES)
    if close.previous is None:
        return posting.transition_movements(closing)
    already_posted = _workings(close, close.previous) if close.previous != close.opening else {}
    ledger = posting.period_movements(_workings(close, close.date), already_posted)
    close.check(RECONCILES, posting.unreconciled(close.table(COMPONENT_BALANCES, close.previous), ledger, closing))
    close.check(TRANSFERS_BALANCE, posting.unbalanced_transfers(ledger))
    return ledger


@stage("ledger", writes=[IFIE], reads=[MOVEMENTS], needs=BUSINESS)
def ifie(close: Close) -> Output:
    """Maps the ledger's finance steps to insurance finance income or expense."""
    return mapping.ifie(close.table(MOVEMENTS))


@stage("ledger", writes=[STATEMENTS], reads=[MOVEMENTS, BALANCES, STATEMENTS], needs=BUSINESS)
def statements(close: Close) -> Output:
    """Maps the ledger to profit or loss and other comprehensive income, for the period and the year to date."""
    if close.previous is None:
        return {}
    in_same_year = close.previous != close.calendar.year_start(close.date)
    earlier = close.earlier(STATEMENTS, close.previous if in_same_year else None)
    return mapping.statements(close.table(MOVEMENTS), close.table(BALANCES), earlier)


def _workings(close: Close, day: date) -> posting.Workings:
    return {measurement: close.table(measurement.workings, day) for measurement in measurements()}
