"""Incurred claims: payment patterns, and reserves by group."""

import polars as pl

from ifrs17_pipeline.assets._reading import with_feeds
from ifrs17_pipeline.claims import payments, rows
from ifrs17_pipeline.claims.allocation import reserves as allocation
from ifrs17_pipeline.claims.estimates import position
from ifrs17_pipeline.claims.estimates import unpaid as estimates
from ifrs17_pipeline.claims.patterns import selection as patterns
from ifrs17_pipeline.engine.stage import Check, Close, Output, stage, warning
from ifrs17_pipeline.schemas.catalog import feeds
from ifrs17_pipeline.schemas.claims import (
    CLAIM_INPUTS,
    CLAIM_POSITIONS,
    CLAIM_RESERVES,
    CLAIMS,
    PAID_CLAIMS,
    PATTERNS,
    PAYMENT_PATTERNS,
)
from ifrs17_pipeline.schemas.claims_inputs import CLAIM_DRIVERS, DEVELOPMENT_FACTORS, ISSUE_YEARS
from ifrs17_pipeline.schemas.groups import GROUPS

HAS_PATTERN = warning(
    "has_pattern", "Every segment has a pattern of its own.", "Give one in inputs/patterns; payment_patterns lists all."
)
MATURE = warning("triangles_mature", "Every triangle nears its ultimate or has a tail.", "Set tail, or give a pattern.")
PATTERNS_USED = warning("patterns_used", "No given pattern is left over while a segment lacks one.", "Check its name.")
ADDS_BACK = Check("allocation_adds_back", "The groups' paid and unpaid claims add back to each accident year's.")
HAS_DRIVERS = warning(
    "has_drivers", "Groups that share claims have weights.", "Give them in inputs/claim_drivers, or give a group_id."
)
ISSUE_YEARS_USED = warning("issue_years_used", "Every segment of issue_years has claims to share.", "Check its name.")
CESSIONS = warning(
    "cessions_reasonable", "Gross less net lies between nil and gross.", "Check those gross and net rows."
)
ON_TIME = warning(
    "years_on_time",
    "No past year first appears with claims already paid.",
    "If they were paid earlier, add a row with that amount at an earlier date.",
)
SAME_GROUPS = warning(
    "same_groups",
    "No year's rows begin or cease to name a group.",
    "The move shows in those groups' service expense and claims paid. To avoid it, name groups at every date or none.",
)
STABLE = warning(
    "patterns_stable",
    "No reserve is spread over steps that nearly cancel.",
    "Their pattern's remaining steps nearly cancel, so their sizes are used without their signs.",
)
HANDLED_ONCE = warning(
    "handling_once", "Each segment has one provision for handling expenses.", "Check that they do not overlap."
)


@stage(
    "patterns",
    writes=[PAYMENT_PATTERNS],
    reads=[PATTERNS, DEVELOPMENT_FACTORS, GROUPS, PAYMENT_PATTERNS],
    needs=CLAIM_INPUTS,
    checks=[HAS_PATTERN, MATURE, PATTERNS_USED],
)
def payment_patterns(close: Close) -> Output:
    """Selects each segment's payment pattern: the one given, or one from its own triangle."""
    settings, groups, names = close.settings, close.rows(GROUPS), ["portfolio", "segment", "side"]

    def history(segments: pl.Series) -> pl.DataFrame:
        wanted = pl.col("segment").is_in(segments.implode())
        claims, paid = (close.scan(spec).filter(wanted).collect() for spec in CLAIM_INPUTS)
        return rows.history(claims, paid, groups, settings)

    new = rows.tidy(close.rows(CLAIMS, close.previous), close.rows(PAID_CLAIMS, close.previous), groups, settings)
    known = pl.concat([close.earlier(PAYMENT_PATTERNS, close.previous).select(names), new.select(names)])
    segments = known.group_by("segment", "side").agg(pl.col("portfolio").min())
    given = patterns.given_patterns(close.rows(PATTERNS), close.rows(DEVELOPMENT_FACTORS))
    chosen = patterns.select_patterns(segments, given, history, settings)
    close.check(HAS_PATTERN, patterns.notes(chosen, developing=False))
    close.check(MATURE, patterns.notes(chosen, developing=True))
    close.check(PATTERNS_USED, patterns.unmatched(given, chosen))
    return chosen


@stage(
    "cash_flows",
    writes=[CLAIM_RESERVES, CLAIM_POSITIONS],
    reads=[GROUPS, ISSUE_YEARS, CLAIM_DRIVERS, PAYMENT_PATTERNS, CLAIM_POSITIONS, *feeds(CLAIMS)],
    needs=CLAIM_INPUTS,
    checks=[ADDS_BACK, HAS_DRIVERS, ISSUE_YEARS_USED, CESSIONS, ON_TIME, SAME_GROUPS, STABLE, HANDLED_ONCE],
)
def claim_reserves(close: Close) -> Output:
    """Takes each year's paid and unpaid claims at the close, and allocates them to groups."""
    day, settings, groups, shares = close.date, close.settings, close.rows(GROUPS), close.rows(ISSUE_YEARS)
    estimated = _estimates(close, groups)
    allocated = allocation.allocate(estimated, groups, shares, close.rows(CLAIM_DRIVERS), day, settings)
    reserves = allocation.reserves(allocated, settings)
    unused = shares.filter(pl.col("accident_year") < day.year).join(estimated, on="segment", how="anti")
    close.check(ADDS_BACK, allocation.lost(estimated, allocated))
    close.check(HAS_DRIVERS, allocation.split_equally(allocated))
    close.check(ISSUE_YEARS_USED, [f"{name} has no claims" for name in unused["segment"].unique().sort()])
    close.check(STABLE, payments.unstable_years(reserves, close.table(PAYMENT_PATTERNS), day, settings))
    close.check(HANDLED_ONCE, allocation.handled_twice(allocated, settings))
    return {CLAIM_RESERVES: reserves, CLAIM_POSITIONS: estimated}


def _estimates(close: Close, groups: pl.DataFrame) -> pl.DataFrame:
    """Only the rows since the previous close are worked on, so a close costs the same however long the history."""
    day, previous, settings = close.date, close.previous, close.settings
    claims, paid = with_feeds(close, CLAIMS), close.scan(PAID_CLAIMS)
    recent = pl.col("valuation_date") > previous if previous else pl.lit(True)
    new = rows.tidy(claims.filter(recent).collect(), paid.filter(recent).collect(), groups, settings)
    series = position.latest(close.earlier(CLAIM_POSITIONS, previous), new, settings)
    position.refuse_part_of_gross(series, new, settings)
    close.check(CESSIONS, rows.odd_cessions(new.filter(valuation_date=day)))
    close.check(ON_TIME, position.late_years(series, previous, settings) if previous else [])
    close.check(SAME_GROUPS, position.regrouped(series) if previous else [])
    series = series.filter(~pl.col("superseded"))
    if previous is None:
        series = estimates.with_history_settled(series, new, day, settings)
    estimated = estimates.estimated(series, close.table(PAYMENT_PATTERNS), day, settings)
    estimates.refuse_faults(estimated, pl.concat([claims, paid], how="diagonal"), day)
    return estimated
