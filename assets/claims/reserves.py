"""Incurred claims: payment patterns, and reserves by group."""

import polars as pl

from ifrs17_pipeline.assets.claims import _reading as _claims
from ifrs17_pipeline.assets.claims._reading import ClaimRows
from ifrs17_pipeline.claims import payments
from ifrs17_pipeline.claims.allocation import reserves
from ifrs17_pipeline.engine.stage import Check, Close, Output, stage, warning
from ifrs17_pipeline.schemas.catalog import feeds
from ifrs17_pipeline.schemas.claims.inputs import ISSUE_YEARS
from ifrs17_pipeline.schemas.claims.tables import (
    CLAIM_INPUTS,
    CLAIM_POSITIONS,
    CLAIM_RESERVES,
    CLAIMS,
    GROSS_CLAIMS,
    GROSS_POSITIONS,
    PAYMENT_PATTERNS,
)
from ifrs17_pipeline.schemas.reinsurance.inputs import TREATIES
from ifrs17_pipeline.valuation.scaling import HANDLING

ADDS_BACK = Check("allocation_adds_back", "The groups' paid and unpaid claims add back to each accident year's.")
HAS_DRIVERS = warning(
    "has_drivers", "Groups that share claims have weights.", "Give them in inputs/claim_drivers, or give a group_id."
)
ISSUE_YEARS_USED = warning("issue_years_used", "Every segment of issue_years has claims to share.", "Check its name.")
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
    reads=[*_claims.PATTERN_READS, PAYMENT_PATTERNS],
    needs=CLAIM_INPUTS,
    checks=_claims.PATTERN_CHECKS,
)
def payment_patterns(close: Close) -> Output:
    """Selects each segment's payment pattern: the one given, or one from its own triangle."""
    chosen, warnings = _claims.selected_patterns(ClaimRows(close), close.earlier(PAYMENT_PATTERNS, close.previous))
    for check, found in warnings.items():
        close.check(check, found)
    return chosen


@stage(
    "cash_flows",
    writes=[GROSS_CLAIMS, GROSS_POSITIONS],
    reads=[*_claims.PATTERN_READS, *_claims.ESTIMATE_READS, GROSS_POSITIONS],
    waits_for=[TREATIES],
    sees=("records",),
)
def gross_claims(close: Close) -> Output:
    """Takes the gross claims at the close ahead of the rest, for treaties to apply to."""
    claims, carried = ClaimRows(close, gross_only=True), close.earlier(GROSS_POSITIONS, close.previous)
    settings = close.settings
    # Only an estimate needs a pattern. The warnings of both are those of the later stages, which report them.
    estimating = any(policy.missing_unpaid != "refuse" for policy in [settings.defaults, *settings.portfolios.values()])
    patterns = _claims.selected_patterns(claims, carried)[0] if estimating else PAYMENT_PATTERNS.empty()
    estimates = _claims.estimates(claims, carried, patterns)
    return {
        GROSS_CLAIMS: reserves.gross(_claims.under_what_if(close, estimates.allocated)),
        GROSS_POSITIONS: estimates.positions,
    }


@stage(
    "cash_flows",
    writes=[CLAIM_RESERVES, CLAIM_POSITIONS],
    reads=[*_claims.ESTIMATE_READS, PAYMENT_PATTERNS, CLAIM_POSITIONS, *feeds(CLAIMS)],
    needs=CLAIM_INPUTS,
    checks=[ADDS_BACK, HAS_DRIVERS, ISSUE_YEARS_USED, *_claims.ESTIMATE_CHECKS, STABLE, HANDLED_ONCE],
)
def claim_reserves(close: Close) -> Output:
    """Takes each year's paid and unpaid claims at the close, and allocates them to groups."""
    day, settings, patterns = close.date, close.settings, close.table(PAYMENT_PATTERNS)
    estimates = _claims.estimates(ClaimRows(close, fed=True), close.earlier(CLAIM_POSITIONS, close.previous), patterns)
    positions, allocated = estimates.positions, estimates.allocated
    more_handling = (settings.factor_at(day, HANDLING) - 1) * pl.col("handling_unpaid")
    by_group = reserves.reserves(_claims.under_what_if(close, allocated), settings)
    by_group = by_group.with_columns(pl.col("unpaid", "handling_unpaid") + more_handling)
    unused = (
        close.rows(ISSUE_YEARS)
        .filter(pl.col("accident_year") < close.calendar.accident_year(day))
        .join(positions, on="segment", how="anti")
    )
    for check, found in estimates.warnings.items():
        close.check(check, found)
    close.check(ADDS_BACK, reserves.lost(positions, allocated))
    close.check(HAS_DRIVERS, reserves.split_equally(allocated))
    close.check(ISSUE_YEARS_USED, [f"{name} has no claims" for name in unused["segment"].unique().sort()])
    close.check(STABLE, payments.unstable_years(by_group, patterns, day, settings))
    close.check(HANDLED_ONCE, reserves.handled_twice(allocated, settings))
    return {CLAIM_RESERVES: by_group, CLAIM_POSITIONS: positions}
