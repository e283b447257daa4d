"""Locked-in curves by group."""

from datetime import date

import polars as pl

from ifrs17_pipeline.assets import _claims, _coverage
from ifrs17_pipeline.assets._reading import CURRENT_CURVES, current_curves, curve_gaps
from ifrs17_pipeline.coverage.locks import with_cohort_weights
from ifrs17_pipeline.curves import locked_in
from ifrs17_pipeline.curves.kernel import Curves
from ifrs17_pipeline.problems import Problem, refuse
from ifrs17_pipeline.resources.stage import Close, Output, stage
from ifrs17_pipeline.schemas.claims import CLAIM_INPUTS
from ifrs17_pipeline.schemas.groups import GROUPS
from ifrs17_pipeline.schemas.locked_in import LOCKED_IN_DATES, LOCKED_IN_RATES, LOCKED_IN_SOURCES


@stage(
    "curves",
    writes=[LOCKED_IN_DATES, LOCKED_IN_RATES, LOCKED_IN_SOURCES],
    reads=[*CURRENT_CURVES, *_claims.LOCK_READS, *_coverage.LOCK_READS],
    needs=[*CLAIM_INPUTS, GROUPS],
)
def locked_in_curves(close: Close) -> Output:
    """Fixes the curve of each group and issue year, for OCI and for the general model."""
    weights = with_cohort_weights(_claims.lock_weights(close), _coverage.lock_weights(close), close.settings)
    if weights.is_empty():
        return {}
    dates, sources = locked_in.locked_in_dates(locked_in.normalised(weights, close.settings))
    rates = locked_in.locked_in_rates(sources.sort("curve_date", "curve"), _history(close, sources))
    return {LOCKED_IN_DATES: dates, LOCKED_IN_RATES: rates, LOCKED_IN_SOURCES: sources}


def _history(close: Close, sources: pl.DataFrame) -> dict[date, Curves]:
    needed = dict(sources.group_by("curve_date").agg(pl.col("curve").unique()).sort("curve_date").rows())
    missing: dict[str, dict[date, str]] = {}
    for day, names in needed.items():
        for name, reason in curve_gaps(close, names, day).items():
            missing.setdefault(name, {})[day] = reason
    refuse(
        Problem(
            f"The curve {name} must be locked in at dates that the market data lacks: {', '.join(map(str, gaps))}. "
            f"At the first, {next(iter(gaps.values()))}.",
            'Add those quotes or, for dates before transition, set locked_in = "transition_date" under [transition].',
        )
        for name, gaps in sorted(missing.items())
    )
    return {day: current_curves(close, names, day) for day, names in needed.items()}
