"""The input rows that a reserve, a pattern and the figures that rest on them used, for `explain` to cite."""

from collections.abc import Iterator
from datetime import timedelta

import polars as pl

from ifrs17_pipeline.claims import rows as claim_rows
from ifrs17_pipeline.claims.cover import LINE
from ifrs17_pipeline.claims.estimates.position import ESTIMATE, PAID, REPORTED, REVIEWED
from ifrs17_pipeline.claims.exposure import age_on
from ifrs17_pipeline.claims.rows import CELL, DERIVED, FROM_INPUT, HELD, SERIES, YEAR
from ifrs17_pipeline.curves.sources import curve_used
from ifrs17_pipeline.formulas import Traced, Trail, Used
from ifrs17_pipeline.formulas.sources import Record, Source
from ifrs17_pipeline.periods import accident_year_of, latest, month_end, month_number
from ifrs17_pipeline.schemas.base import Table
from ifrs17_pipeline.schemas.claims.inputs import (
    CLAIM_DRIVERS,
    DEVELOPMENT_FACTORS,
    ISSUE_YEARS,
    MONTHLY_CLAIMS,
    RISK_ADJUSTMENTS,
)
from ifrs17_pipeline.schemas.claims.ledger import CLAIMS_RISK
from ifrs17_pipeline.schemas.claims.tables import (
    CLAIM_INPUTS,
    CLAIM_POSITIONS,
    CLAIM_RESERVES,
    GROSS_CLAIMS,
    PATTERNS,
    PAYMENT_PATTERNS,
)
from ifrs17_pipeline.schemas.groups import DERECOGNITIONS, GROUPS

DAY, GROUP, TRIANGLE = pl.col("valuation_date"), pl.col("group_id"), ["segment", "side"]


def of_reserve(trail: Trail, row: Record) -> Iterator[Used]:
    yield Used(CLAIM_RESERVES, _own(trail.table(CLAIM_RESERVES), row))


def of_dates(trail: Trail, row: Record) -> Iterator[Used]:
    if row["method"] in ("average_dates", "none"):
        own = accident_year_of(pl.col("month"), trail.settings.calendar.accident_lead) == row["accident_year"]
        yield Used(MONTHLY_CLAIMS, trail.scan(MONTHLY_CLAIMS).filter(own, segment=row["segment"]).collect())


def of_risk(trail: Trail, row: Record) -> Iterator[Used]:
    """A share is a setting. Any other method rests on the reserves' values."""
    if trail.settings.policy(row["portfolio"]).risk_adjustment_method != "share":
        yield from _behind_risk(trail, _own(trail.table(CLAIM_RESERVES), row))


def since_opening(table: Table, figure: str, where: str) -> Source:
    """A figure of another table at the close and at the opening date, for the rows that have `where`."""

    def used(trail: Trail, row: Record) -> Iterator[Used]:
        for day in filter(None, [trail.date, trail.opening]) if row[where] else ():
            yield Used(table, _own(trail.table(table, day), row), day, (figure,))

    return used


def _of_pattern(trail: Trail, row: Record) -> Iterator[Used]:
    yield _patterns(trail, _own(trail.table(CLAIM_RESERVES), row))


def _of_closing_curve(trail: Trail, row: Record) -> Iterator[Used]:
    yield curve_used(trail.settings.policy(row["portfolio"]).lic_curve, trail.date)


def _of_years_curves(trail: Trail, row: Record) -> Iterator[Used]:
    start, now = 12 * row["accident_year"] - trail.settings.calendar.accident_lead, month_number(trail.date)
    months = {"none": [now], "lic_share": [start]}.get(row["method"], range(start + 1, min(start + 12, now) + 1))
    days = {max(month_end(month), trail.settings.calendar.transition_date) for month in months}
    yield from (curve_used(trail.settings.policy(row["portfolio"]).lic_curve, day) for day in sorted(days))


ON_THE_CLOSING_CURVE = (of_reserve, _of_pattern, _of_closing_curve)
ON_THE_YEARS_CURVE = (of_reserve, _of_pattern, _of_years_curves, of_dates)


def _own(frame: pl.DataFrame, row: Record) -> pl.DataFrame:
    return frame.filter(**{name: row[name] for name in ("group_id", "segment", "accident_year") if name in row})


def _patterns(trail: Trail, years: pl.DataFrame) -> Used:
    """A year's own pattern, or else its segment's."""
    patterns = trail.table(PAYMENT_PATTERNS)
    own, rest = patterns.join(years, on=YEAR, how="semi"), years.join(patterns, on=YEAR, how="anti")
    shared = patterns.filter(pl.col("accident_year").is_null()).join(rest, on=TRIANGLE, how="semi")
    return Used(PAYMENT_PATTERNS, pl.concat([own, shared]))


def _behind_risk(trail: Trail, reserves: pl.DataFrame) -> Iterator[Used]:
    """A given amount is shared by value within its segment. Between reviews, the last close's share stands."""
    shared = reserves.filter(trail.settings.policy_column("risk_adjustment_method") == "amounts")
    valued = pl.concat([reserves, trail.table(CLAIM_RESERVES).join(shared, on=TRIANGLE, how="semi")]).unique()
    valued = valued.filter(pl.col("unpaid") != 0)
    yield from (Used(CLAIM_RESERVES, valued, figures=("unpaid",)), _patterns(trail, valued))
    yield from (curve_used(trail.settings.policy(name).lic_curve, trail.date) for name in valued["portfolio"].unique())
    if len(shared):
        amounts = trail.scan(RISK_ADJUSTMENTS, trail.date - timedelta(1)).collect()
        yield Used(RISK_ADJUSTMENTS, amounts.join(shared, on=TRIANGLE, how="semi"))
        if trail.previous and len(rolled := shared.join(amounts, on=TRIANGLE, how="anti")):
            earlier = trail.table(CLAIMS_RISK, trail.previous).join(rolled, on=TRIANGLE, how="semi")
            yield Used(CLAIMS_RISK, earlier, trail.previous)


def _behind_segments_risk(trail: Trail, used: Used) -> Iterator[Used]:
    yield from _behind_risk(trail, trail.table(CLAIM_RESERVES).join(used.rows, on=["portfolio", *TRIANGLE], how="semi"))


def _behind_reserves(trail: Trail, used: Used) -> Iterator[Used]:
    """The rows of the positions that the groups have a part of, and those that say which part."""
    reserves, positions = used.rows, trail.table(CLAIM_POSITIONS)
    of_years = positions.join(reserves, on=YEAR, how="semi")
    unnamed = of_years.filter(GROUP.is_null())
    own = pl.concat([unnamed, of_years.join(reserves, on=[*YEAR, "group_id"], how="semi")])
    paid_only = used.figures == ("paid",)
    # A paid amount that was reported as it stands needs nothing else.
    estimated = own.filter(pl.col("paid").ne_missing(PAID.fill_null(0))) if paid_only else own
    if len(rolled := estimated.filter(ESTIMATE.is_in(["rolled_forward", "new_year"]))):
        estimated = pl.concat([estimated, _beside_rolled(positions, rolled)]).unique()
    yield from _reports(trail, pl.concat([own, estimated]), estimated)
    by_pattern = (ESTIMATE == "chain_ladder") | pl.col("paid").ne_missing(PAID.fill_null(0))
    yield _patterns(trail, estimated.filter(by_pattern))
    groups = trail.scan(GROUPS).collect()
    sharing = groups.join(pl.concat([reserves.select(LINE), unnamed.select(LINE)]), on=LINE, how="semi")
    if len(unnamed):
        shares = latest(trail.scan(ISSUE_YEARS).collect(), "segment", "accident_year")
        yield Used(ISSUE_YEARS, shares.join(unnamed, on=["segment", "accident_year"], how="semi"))
        yield Used(CLAIM_DRIVERS, trail.scan(CLAIM_DRIVERS).collect().join(sharing, on="group_id", how="semi"))
    cited = sharing if len(unnamed) or len(rolled) else groups.join(reserves, on="group_id", how="semi")
    yield Used(GROUPS, cited)
    yield Used(DERECOGNITIONS, trail.scan(DERECOGNITIONS).collect().join(cited.filter(HELD), on="group_id", how="semi"))


def _beside_rolled(positions: pl.DataFrame, rolled: pl.DataFrame) -> pl.DataFrame:
    """What has had no review takes its rate from the last one, and what is ceded is limited by the gross claims."""
    near = rolled.filter(HELD | (ESTIMATE == "new_year") | ~FROM_INPUT).select(*YEAR, "estimate")
    before = near.filter(estimate="new_year").with_columns(pl.col("accident_year") - 1)
    years = pl.concat([near, before])
    return positions.join(pl.concat([years, years.with_columns(side=pl.lit("issued"))]), on=YEAR, how="semi")


def _reports(trail: Trail, reported: pl.DataFrame, reviewed: pl.DataFrame) -> Iterator[Used]:
    """The latest rows of some series, with all their increments, and the reviews of some."""
    rows = _Rows(trail, reported["segment"])
    dates = pl.concat(
        [reported.select(*SERIES, valuation_date=REPORTED), reviewed.select(*SERIES, valuation_date=REVIEWED)]
    )
    increments = rows.labelled.filter(claim_rows.is_incremental(trail.settings))
    yield from rows.used(
        rows.labelled.join(dates, on=["valuation_date", *SERIES], how="semi", nulls_equal=True),
        increments.join(reported, on=SERIES, how="semi", nulls_equal=True),
    )


def _behind_patterns(trail: Trail, used: Used) -> Iterator[Used]:
    source, patterns = pl.col("source"), trail.table(PAYMENT_PATTERNS)
    for spec in (PATTERNS, DEVELOPMENT_FACTORS) if len(given := used.rows.filter(source="given")) else ():
        in_force = latest(trail.scan(spec).collect(), *YEAR)
        yield Used(spec, in_force.join(given, on=[*YEAR, "age_months"], how="semi", nulls_equal=True))
    following = used.rows.filter(source="underlying").with_columns(side=pl.lit("issued"))
    yield Used(PAYMENT_PATTERNS, patterns.join(following, on=YEAR, how="semi", nulls_equal=True))
    from_triangle = source.is_in(["paid_to_ultimate", "development_factors"])
    pooled = patterns.filter(from_triangle).join(
        used.rows.filter(source="portfolio"), on=["portfolio", "side"], how="semi"
    )
    if len(triangles := pl.concat([used.rows.filter(from_triangle), pooled])):
        rows = _Rows(trail, triangles["segment"])
        cells = rows.labelled.filter(claim_rows.CLAIMS).join(triangles, on=TRIANGLE, how="semi")
        # A row between the pattern's ages counts if it is an increment, or may stand for a later one.
        lasting = claim_rows.is_incremental(trail.settings) | (DAY.max().over(SERIES) == DAY)
        lasting |= GROUP.is_not_null() & ~DERIVED & (pl.col("unpaid") == 0)
        ages = triangles.select(*TRIANGLE, age=pl.col("age_months").cast(pl.Int64))
        at_ages = (
            cells.with_columns(age=age_on(DAY, trail.settings.calendar.accident_lead))
            .join(ages, on=ages.columns, how="semi")
            .drop("age")
        )
        yield from rows.used(at_ages, cells.filter(lasting))


class _Rows:
    """Some segments' rows of both inputs, as they were read and as `labelled` by series."""

    def __init__(self, trail: Trail, segments: pl.Series) -> None:
        wanted = pl.col("segment").is_in(segments.implode())
        self.read = {spec: trail.scan(spec).filter(wanted).collect().with_row_index() for spec in CLAIM_INPUTS}
        both = pl.concat((rows.with_columns(input=pl.lit(s.name)) for s, rows in self.read.items()), how="diagonal")
        self.labelled = claim_rows.labelled(both, trail.scan(GROUPS).collect(), trail.settings)

    def used(self, *parts: pl.DataFrame) -> Iterator[Used]:
        """A net row gives what is ceded only with the gross rows of its date."""
        some = pl.concat(parts)
        gross = self.labelled.filter(claim_rows.CLAIMS, ~HELD).join(some.filter(basis="net"), on=CELL, how="semi")
        for spec, rows in self.read.items():
            yield Used(spec, rows.join(pl.concat([some, gross]).filter(input=spec.name), on="index", how="semi"))


def _behind_gross(trail: Trail, used: Used) -> Iterator[Used]:
    reserves = trail.table(CLAIM_RESERVES).join(used.rows, on=GROSS_CLAIMS.key, how="semi")
    yield Used(CLAIM_RESERVES, reserves, figures=used.figures)


BEHIND_RESERVES = Traced(CLAIM_RESERVES, _behind_reserves)
BEHIND_PATTERNS = Traced(PAYMENT_PATTERNS, _behind_patterns)
BEHIND_RISK = Traced(CLAIMS_RISK, _behind_segments_risk)
BEHIND_GROSS = Traced(GROSS_CLAIMS, _behind_gross)
