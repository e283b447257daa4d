"""Locked-in curves by group."""

from collections.abc import Mapping
from datetime import date

import polars as pl

from ifrs17_pipeline.assets._reading import CURRENT_CURVES, current_curves, curve_gaps
from ifrs17_pipeline.assets.coverage import _reading as _coverage
from ifrs17_pipeline.claims.locked_in import lock_weights
from ifrs17_pipeline.curves import locked_in
from ifrs17_pipeline.curves.kernel import Curves
from ifrs17_pipeline.engine.stage import Close, Output, stage, warning
from ifrs17_pipeline.problems import Problem, refuse
from ifrs17_pipeline.schemas.claims.tables import CLAIM_INPUTS, CLAIM_RESERVES
from ifrs17_pipeline.schemas.curves.locked_in import LOCKED_IN_DATES, LOCKED_IN_RATES, LOCKED_IN_SOURCES
from ifrs17_pipeline.schemas.groups import GROUPS
from ifrs17_pipeline.schemas.transition import TRANSITION_CURVES, TRANSITION_GROUPS
from ifrs17_pipeline.transition import curves, problems
from ifrs17_pipeline.valuation.locked_in import with_cohort_weights

TRANSITION_CHOICES_USED = warning(
    "transition_choices_used",
    "Every curve, locked-in date and AOCI choice that is given for transition is used.",
    "Check the name, and the portfolio's model and oci setting.",
)


@stage(
    "measurement",
    writes=[LOCKED_IN_DATES, LOCKED_IN_RATES, LOCKED_IN_SOURCES],
    reads=[*CURRENT_CURVES, CLAIM_RESERVES, *_coverage.LOCK_READS, TRANSITION_CURVES],
    needs=[*CLAIM_INPUTS, GROUPS],
    checks=[TRANSITION_CHOICES_USED],
)
def locked_in_curves(close: Close) -> Output:
    """Fixes the curve of each group and issue year, for OCI and for the general model."""
    settings, stated, given = close.settings, close.rows(TRANSITION_GROUPS), close.rows(TRANSITION_CURVES)
    of_claims = lock_weights(close.table(CLAIM_RESERVES), close.rows(GROUPS), close.date, settings)
    weights = with_cohort_weights(of_claims, _coverage.lock_weights(close), settings)
    if len(given):
        refuse(problems.of_curves(given, stated, close.rows(GROUPS), settings))
        refuse(curves.contradictions(weights, stated, given, settings))
    close.check(TRANSITION_CHOICES_USED, [] if close.previous else curves.unused(weights, stated, given, settings))
    if weights.is_empty():
        return {}
    chosen, loaded = (
        curves.chosen_weights(weights, stated, given, settings),
        curves.loaded_curves(given),
    )
    dates, sources = locked_in.locked_in_dates(locked_in.normalised(chosen))
    history = _history(close, sources.filter(~pl.col("curve").is_in(list(loaded.names))))
    rates = locked_in.locked_in_rates(sources.sort("curve_date", "curve"), history, loaded)
    return {LOCKED_IN_DATES: dates, LOCKED_IN_RATES: rates, LOCKED_IN_SOURCES: sources}


def require_curves(close: Close, needed: Mapping[date, list[str]], why: str, fix: str) -> None:
    """Refuses with every date at which a needed curve cannot be built."""
    missing: dict[str, dict[date, str]] = {}
    for day, names in needed.items():
        for name, reason in curve_gaps(close, names, day).items():
            missing.setdefault(name, {})[day] = reason
    refuse(
        Problem(
            f"The curve {name} {why} at dates that the market data lacks: {', '.join(map(str, gaps))}. "
            f"At the first, {next(iter(gaps.values()))}.",
            fix,
        )
        for name, gaps in sorted(missing.items())
    )


def _history(close: Close, sources: pl.DataFrame) -> dict[date, Curves]:
    needed = dict(sources.group_by("curve_date").agg(pl.col("curve").unique()).sort("curve_date").rows())
    fix = (
        'Add those quotes or, for dates before transition, set locked_in = "transition_date" under [transition] or '
        "load the curves in inputs/transition_curves."
    )
    require_curves(close, needed, "must be locked in", fix)
    return {day: current_curves(close, names, day) for day, names in needed.items()}
