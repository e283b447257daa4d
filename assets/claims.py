"""Incurred claims: reserves by group, payment patterns and the finance split."""

from datetime import date

from ifrs17_pipeline.assets._reading import CURRENT_CURVES, LOCKED_IN, current_curves, curve_names, locked_in
from ifrs17_pipeline.claims import finance, patterns, reserves
from ifrs17_pipeline.resources.stage import Check, Close, Output, stage
from ifrs17_pipeline.schemas.claims import CLAIM_RESERVES, CLAIMS, DISCOUNTED_CLAIMS, PATTERNS, PAYMENT_PATTERNS
from ifrs17_pipeline.schemas.claims_ledger import CLAIMS_IFIE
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


@stage(
    "incurred_claims",
    writes=[CLAIMS_IFIE],
    reads=[CLAIM_RESERVES, DISCOUNTED_CLAIMS, *CURRENT_CURVES, *LOCKED_IN],
    needs=[CLAIMS],
)
def claims_ifie(close: Close) -> Output:
    """Decomposes the change in incurred claims into unwinding, rate changes, OCI and service expense."""
    opening_date = close.opening or close.date
    names = curve_names(close, close.table(DISCOUNTED_CLAIMS, opening_date), "lic_curve")
    return finance.decompose(
        _valuation(close, opening_date, names), _valuation(close, close.date, names), close.settings
    )


def _valuation(close: Close, day: date, needed_curves: list[str]) -> finance.Valuation:
    return finance.Valuation(
        day,
        close.table(CLAIM_RESERVES, day),
        close.table(DISCOUNTED_CLAIMS, day),
        current_curves(close, needed_curves, day),
        locked_in(close, day),
    )
