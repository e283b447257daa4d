"""Incurred claims: reserves by group, payment patterns and the finance split."""

from ifrs17_pipeline.claims import patterns, reserves
from ifrs17_pipeline.resources.stage import Check, Close, Output, stage
from ifrs17_pipeline.schemas.claims import CLAIM_RESERVES, CLAIMS, PATTERNS, PAYMENT_PATTERNS
from ifrs17_pipeline.schemas.groups import GROUPS

HAS_PATTERN = Check("has_pattern", "Every segment has a pattern of its own.", "warning", "Give one in inputs/patterns.")


@stage("incurred_claims", writes=[CLAIM_RESERVES], reads=[GROUPS], needs=[CLAIMS])
def claim_reserves(close: Close) -> Output:
    """Takes each accident year's paid and unpaid claims at the close, and allocates them to groups by issue year."""
    position = reserves.position(close.rows(CLAIMS), close.date, close.calendar.transition)
    return reserves.allocate(position, close.rows(GROUPS), close.date, close.settings)


@stage("incurred_claims", writes=[PAYMENT_PATTERNS], reads=[PATTERNS], needs=[CLAIMS], checks=[HAS_PATTERN])
def payment_patterns(close: Close) -> Output:
    """Selects each segment's payment pattern: the one given, or one from its own triangle."""
    chosen = patterns.select_patterns(close.rows(PATTERNS), close.rows(CLAIMS))
    lacking = chosen.filter(source="fallback")["segment"].sort()
    close.check(HAS_PATTERN, [f"{segment} has no usable triangle and is paid within 12 months" for segment in lacking])
    return chosen
