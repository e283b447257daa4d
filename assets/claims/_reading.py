"""Reads of incurred claims that several stages share: their patterns, and their estimates at the close."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import polars as pl

from ifrs17_pipeline.assets._reading import with_feeds
from ifrs17_pipeline.claims import rows
from ifrs17_pipeline.claims.allocation.reserves import allocate
from ifrs17_pipeline.claims.cover import Cover
from ifrs17_pipeline.claims.estimates import position, unpaid
from ifrs17_pipeline.claims.patterns import selection, triangles
from ifrs17_pipeline.engine.stage import Check, Close, warning
from ifrs17_pipeline.schemas.claims.inputs import CLAIM_DRIVERS, DEVELOPMENT_FACTORS, ISSUE_YEARS, ORIGIN_CLAIMS
from ifrs17_pipeline.schemas.claims.tables import CLAIM_INPUTS, CLAIMS, PAID_CLAIMS, PATTERNS
from ifrs17_pipeline.schemas.groups import DERECOGNITIONS, GROUPS
from ifrs17_pipeline.valuation.scaling import UNPAID

PATTERN_READS = (*CLAIM_INPUTS, ORIGIN_CLAIMS, PATTERNS, DEVELOPMENT_FACTORS, GROUPS)
ESTIMATE_READS = (*CLAIM_INPUTS, GROUPS, DERECOGNITIONS, ISSUE_YEARS, CLAIM_DRIVERS)

HAS_PATTERN = warning(
    "has_pattern", "Every segment has a pattern of its own.", "Give one in inputs/patterns; payment_patterns lists all."
)
MATURE = warning("triangles_mature", "Every triangle nears its ultimate or has a tail.", "Set tail, or give a pattern.")
WHOLE = warning(
    "triangles_whole",
    "No triangle that gives a pattern has a hole.",
    "Those amounts are unknown, and are left out of the pattern. Add their rows.",
)
PATTERNS_USED = warning("patterns_used", "No given pattern is left over while a segment lacks one.", "Check its name.")
PATTERN_CHECKS = (HAS_PATTERN, MATURE, WHOLE, PATTERNS_USED)

CESSIONS = warning(
    "cessions_reasonable", "Gross less net lies between nil and gross.", "Check those gross and net rows."
)
COVERED = warning(
    "treaty_in_force",
    "A treaty was in force in every year that cedes claims.",
    "Check the rows' accident_year and group_id, and the treaty's coverage_end, or add its renewal to inputs/groups.",
)
ROLLED = warning(
    "cessions_rolled",
    "Ceded claims roll forward from their own review, and stay within the gross claims.",
    "Give the ceded one_off, name a renewal like its treaty but for the year, or add a review of the ceded claims.",
)
ON_TIME = warning(
    "years_on_time",
    "No past year first appears with claims already paid or reserved.",
    "If they were paid or reserved earlier, add a row with those amounts at an earlier date.",
)
SAME_GROUPS = warning(
    "same_groups",
    "No year's rows begin or cease to name a group.",
    "The move shows in those groups' service expense and claims paid. To avoid it, name groups at every date or none.",
)
EXTRACT_WHOLE = warning(
    "extract_whole",
    "Every segment with open claims is in the period's incremental extract.",
    "It is taken to have paid nothing. If that is so, a row of 0 confirms it.",
)
ESTIMATE_CHECKS = (CESSIONS, COVERED, ROLLED, ON_TIME, SAME_GROUPS, EXTRACT_WHOLE)

Warnings = Mapping[Check, list[str]]


@dataclass(frozen=True)
class Estimates:
    positions: pl.DataFrame
    allocated: pl.DataFrame
    warnings: Warnings


@dataclass(frozen=True)
class ClaimRows:
    """Both inputs of claims, as a stage reads them."""

    close: Close
    gross_only: bool = False
    """Whether to leave out handling expenses and reinsurance, whose groups the stage may not know."""
    fed: bool = False
    """Whether to add the rows that other stages feed into `claims`."""

    @cached_property
    def groups(self) -> pl.DataFrame:
        return self.close.rows(GROUPS)

    def scans(self, after: date | None = None) -> list[pl.LazyFrame]:
        claims = with_feeds(self.close, CLAIMS, after) if self.fed else self.close.scan(CLAIMS, after)
        wanted = pl.col("valuation_date") > (after or date.min)
        if self.gross_only:
            issued = pl.col("group_id").is_in(self.groups.filter(side="issued")["group_id"].implode())
            wanted &= issued.fill_null(True) & (pl.col("basis").fill_null("gross") == "gross")
        return [claims.filter(wanted), self.close.scan(PAID_CLAIMS, after).filter(wanted)]

    def tidy(self, after: date | None = None) -> pl.DataFrame:
        claims, paid = pl.collect_all(self.scans(after))
        return rows.tidy(claims, paid, self.groups, self.close.settings)

    def history(self, segments: pl.Series) -> pl.DataFrame:
        scans, settings = self.scans(), self.close.settings
        claims, paid = pl.collect_all(scan.filter(pl.col("segment").is_in(segments.implode())) for scan in scans)
        cells = rows.history(claims, paid, self.groups, settings)
        return triangles.with_extracts(cells, pl.concat(scans, how="diagonal"), settings)


def selected_patterns(claims: ClaimRows, known: pl.DataFrame | None = None) -> tuple[pl.DataFrame, Warnings]:
    """The stage must list `PATTERN_READS`. `known` has the previous close's segments, so older rows need no reading."""
    close, names = claims.close, ["portfolio", "segment", "side"]
    found = [claims.tidy()] if known is None or known.is_empty() else [known, claims.tidy(close.previous)]
    segments = pl.concat(each.select(names) for each in found).group_by("segment", "side").min()
    given = selection.given_patterns(close.rows(PATTERNS), close.rows(DEVELOPMENT_FACTORS))
    issued = pl.col("group_id").is_in(claims.groups.filter(side="issued")["group_id"].implode()).fill_null(True)
    by_origin = close.rows(ORIGIN_CLAIMS).filter(issued)
    chosen, holes = selection.select_patterns(segments, given, claims.history, by_origin, close.settings)
    return chosen, {
        HAS_PATTERN: selection.notes(chosen, developing=False),
        MATURE: selection.notes(chosen, developing=True),
        WHOLE: holes,
        PATTERNS_USED: selection.unmatched(given, chosen),
    }


def estimates(claims: ClaimRows, carried: pl.DataFrame, patterns: pl.DataFrame) -> Estimates:
    """The stage must list `ESTIMATE_READS`.

    Only the rows since the `carried` positions are read, so a close costs the same however long the history.
    """
    close = claims.close
    day, previous, settings = close.date, close.previous, close.settings
    since = previous if len(carried) else None
    new = claims.tidy(since)
    if since and rows.has_increments(settings):
        carried = position.restated(carried, claims.tidy().filter(pl.col("valuation_date") <= since), settings)
    series = position.latest(carried, new, day, settings)
    position.refuse_part_of_gross(series, new, settings)
    warnings = {
        CESSIONS: rows.odd_cessions(new.filter(valuation_date=day)),
        ON_TIME: position.late_years(series, previous, settings) if previous and not settings.forecast_at(day) else [],
        SAME_GROUPS: position.regrouped(series) if previous else [],
    }
    series = series.filter(~pl.col("superseded"))
    if since is None:
        series = unpaid.with_history_settled(series, new, settings.calendar.transition_date, settings)
    series = position.with_one_offs(series, _reviews(claims, series, new, since))
    cover = Cover.of(claims.groups, close.rows(DERECOGNITIONS), series, settings.calendar.accident_lead)
    series, warnings[ROLLED] = unpaid.estimated(series, patterns, cover, day, settings)
    if len(lacking := series.filter(pl.col("estimate").is_in(list(unpaid.PROBLEMS)))):
        unpaid.refuse_problems(lacking, pl.concat(claims.scans(), how="diagonal").collect(), day)
    warnings |= {COVERED: unpaid.uncovered(series, cover), EXTRACT_WHOLE: position.left_out(series, previous)}
    allocated = allocate(series, cover, close.rows(ISSUE_YEARS), close.rows(CLAIM_DRIVERS), day, settings)
    return Estimates(series, allocated, warnings)


def under_what_if(close: Close, allocated: pl.DataFrame) -> pl.DataFrame:
    """Scales the unpaid claims. What a treaty's terms recover follows from gross claims that are scaled already."""
    factor = close.settings.factor_at(close.date, UNPAID)
    return allocated.with_columns(pl.col("unpaid") * pl.when(kind="treaties").then(1.0).otherwise(factor))


def _reviews(claims: ClaimRows, series: pl.DataFrame, new: pl.DataFrame, since: date | None) -> pl.DataFrame:
    """The rows of the reviews in use. They are read again, so that a one-off amount can be added after a lock."""
    close = claims.close
    first = series.filter(unpaid.is_recent(close.date, close.settings)).select(pl.col("review_date").min()).item()
    if first is None or since is None or first > since:
        return new
    after = first - timedelta(1)
    return claims.tidy(after) if close.rows(CLAIMS, after)["one_off"].count() else new
