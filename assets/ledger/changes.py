"""The analysis of change: of the estimates of remaining coverage, and of incurred claims."""

from dataclasses import replace

import polars as pl

from ifrs17_pipeline.assets.coverage import _covers
from ifrs17_pipeline.assets.coverage import _reading as _coverage
from ifrs17_pipeline.claims.workings import CLAIMS_IFIE
from ifrs17_pipeline.engine.stage import Close, Output, stage, warning
from ifrs17_pipeline.forecast import claim_changes as of_claims
from ifrs17_pipeline.forecast import estimate_changes as of_estimates
from ifrs17_pipeline.ledger import currency
from ifrs17_pipeline.ledger import movements as posting
from ifrs17_pipeline.measurement.coverage import Measured, measure
from ifrs17_pipeline.measurement.givens.scope import scope
from ifrs17_pipeline.measurement.models import GMA_WORKINGS, PAA_WORKINGS
from ifrs17_pipeline.schemas.catalog import measurements
from ifrs17_pipeline.schemas.claims.tables import CLAIM_INPUTS
from ifrs17_pipeline.schemas.forecast import CLAIM_CHANGES, ESTIMATE_CHANGES, ESTIMATE_STEPS
from ifrs17_pipeline.schemas.ledger.currency import EXCHANGE_RATES

STEPS_USED = warning(
    "steps_used",
    "Every step leads to a new estimate of a group under the PAA or the general model.",
    "Give them the date of its new estimate in inputs/projections. The variable fee approach has no steps.",
)
STEPS_WHOLE = warning(
    "steps_whole",
    "Every step has each flow of the estimate that it leads to.",
    "A step is a whole estimate, so that flow counts as nil in it. Repeat the rows that it leaves unchanged.",
)


@stage(
    "measurement",
    writes=[ESTIMATE_CHANGES],
    reads=[*_coverage.SCOPE_READS, *_coverage.RATE_READS, *_covers.READS, EXCHANGE_RATES],
    needs=[ESTIMATE_STEPS],
    checks=[STEPS_USED, STEPS_WHOLE],
)
def estimate_changes(close: Close) -> Output:
    """Measures the period again after each step of its new estimates, for the step's effect on the CSM and profit."""
    if close.previous is None:
        return {}
    settings, steps = close.settings, close.rows(ESTIMATE_STEPS, close.previous)
    of_estimates.refuse_ambiguous(steps)
    business, whole = _coverage.scope_of(close)
    revised = of_estimates.revisions(business.projections, whole.groups, close.previous)
    close.check(STEPS_USED, of_estimates.unused(steps, revised))
    close.check(STEPS_WHOLE, of_estimates.partial(steps, business.projections))
    if revised.is_empty():
        return {}
    state, covered = _coverage.opening_state(close, GMA_WORKINGS, PAA_WORKINGS), _covers.covers(close)

    def measured(projections: pl.LazyFrame) -> Measured:
        scoped = scope(replace(business, projections=projections, summary=None), state, whole.period, settings)
        return measure(scoped, _coverage.rates(close, scoped), settings, covered)

    changes = of_estimates.changes(business.projections, steps, revised, measured)
    at_average = close.table(EXCHANGE_RATES).with_columns(closing_rate="average_rate")
    return currency.at_closing_rate(changes, of_estimates.EFFECTS, at_average, settings)


@stage("ledger", writes=[CLAIM_CHANGES], reads=[CLAIMS_IFIE, EXCHANGE_RATES], waits_for=CLAIM_INPUTS)
def claim_changes(close: Close) -> Output:
    """Splits the change in incurred claims into the current year, earlier years, discounting and risk adjustment."""
    if close.previous is None:
        return {}
    [model] = [each for each in measurements() if each.workings is CLAIMS_IFIE]
    now, previous, opening = (close.table(CLAIMS_IFIE, day) for day in (close.date, close.previous, close.opening))
    posted = previous.clear() if close.previous == close.opening else previous
    parts = [
        posting.period_movements({model: now}, {model: posted}),
        of_claims.undiscounted(now, opening),
        of_claims.undiscounted(posted, opening).with_columns(-pl.col("amount")),
    ]
    ledger = posting.summed(parts)
    if len(rates := close.table(EXCHANGE_RATES)):
        foreign = posting.component_balances({model: previous}).filter(currency.foreign_portfolios(close.settings))
        ledger = currency.translated(ledger, foreign, rates, close.settings)
    return of_claims.by_cause(ledger)
