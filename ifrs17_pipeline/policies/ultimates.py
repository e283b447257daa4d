"""Each accident year's ultimate at the close, from its last review, and each group's part of it."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import polars as pl
from polars import col

from ifrs17_pipeline.claims import rows as claim_rows
from ifrs17_pipeline.periods import latest, month_end_of, month_number, month_number_of
from ifrs17_pipeline.schemas.policies.claims import CASE_AND_IBNR
from ifrs17_pipeline.settings import Settings

YEAR, SEGMENT = ["segment", "accident_year"], ["portfolio", "segment"]
COHORT = ["portfolio", "accident_year"]
DAY, REVIEWED, METHOD = col("valuation_date"), col("review_date"), col("method")


@dataclass(frozen=True)
class Experience:
    """What a close knows of the claims that records and ultimates give."""

    close: date
    reported: pl.DataFrame
    booked: pl.DataFrame
    summary: pl.DataFrame
    """The book's own triangles: cumulative `paid`, and any `unpaid`, by date, segment and year."""
    named: pl.DataFrame
    """The last `paid` and `unpaid` of the groups that those name."""
    ultimates: pl.DataFrame
    is_reviewed: bool
    """Whether the book has any ultimates, even after the close."""
    earned: pl.DataFrame
    """Each group's premium `earned` in each accident year, with its `loss_ratio`."""
    earned_at: Callable[[date, int], pl.DataFrame]
    """The same as an earlier date saw it, from a first year on."""


def summarised(
    claims: pl.DataFrame, paid_claims: pl.DataFrame, groups: pl.DataFrame, settings: Settings
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """`Experience.summary` and `named`, from the gross rows of both inputs."""
    issued = col("group_id").is_in(groups.filter(side="issued")["group_id"].implode())
    gross = (col("basis").fill_null("gross") == "gross") & (col("group_id").is_null() | issued)
    claims, paid_claims = claims.filter(gross), paid_claims.filter(gross)
    rows = pl.concat([paid_claims, claims], how="diagonal").unique([*YEAR, "valuation_date", "group_id"], keep="last")
    incremental = settings.policy_column("paid_amounts") == "incremental"
    named = (
        rows.filter((col("group_id").is_not_null() & (DAY.max() == DAY)).any().over(YEAR))
        .drop_nulls("group_id")
        .with_columns(settings.portfolio_of(col("segment")))
        .with_columns(incremental=incremental)
        .sort("valuation_date")
        .group_by(*YEAR, "group_id")
        .agg(
            paid=pl.when(col("incremental").first()).then(col("paid").sum()).otherwise(col("paid").last()),
            unpaid=col("unpaid").last(ignore_nulls=True),
        )
    )
    cells = claim_rows.history(claims, paid_claims, groups, settings)
    return cells.select("valuation_date", *YEAR, "portfolio", "paid", "unpaid"), named


def by_year(known: Experience, settings: Settings) -> pl.DataFrame:
    """`ultimate_claims`, with the columns that its warnings need."""
    reviews, segments = _reviews(known, settings), _segments(known, settings)
    base = latest(known.summary, *YEAR).select(*YEAR, base_paid="paid", paid_date=DAY)
    records = known.reported.group_by(YEAR).agg(col("paid", "case_reserve").sum())
    years = (
        _years(known, segments, settings)
        .join(reviews.drop("portfolio"), on=YEAR, how="left")
        .join(base, on=YEAR, how="left")
        .join(records, on=YEAR, how="left")
        .join(_segment_shares(segments, reviews, known.booked), on=SEGMENT)
        .with_columns(col("base_paid", "paid", "case_reserve").fill_null(0.0))
        .with_columns(col("paid") + col("base_paid"))
    )
    since = years.join(known.booked, on=YEAR).filter((col("month") > REVIEWED).fill_null(True))
    since = since.group_by(YEAR).agg(events_since=col("events").sum(), reported_since=col("reported").sum())
    years = years.join(since, on=YEAR, how="left")
    years = years.join(_expected_since(years, known), on=[*COHORT, "review_date"], how="left", nulls_equal=True)
    expects = pl.lit(known.is_reviewed) & col("has_ratio").fill_null(False)
    method = pl.when(REVIEWED.is_not_null()).then(pl.lit("review")).when(expects).then(pl.lit("loss_ratio"))
    rolls, reported = METHOD != "case_reserves", col("paid") + col("case_reserve")
    estimate = col("reviewed") + col("expected_since") + col("events_since")
    return (
        years.with_columns(method=method.otherwise(pl.lit("case_reserves")))
        .with_columns(
            reviewed=pl.when(rolls).then(col("reviewed").fill_null(0.0)).otherwise(reported),
            expected_since=pl.when(rolls).then(col("expected") * col("segment_share")).fill_null(0.0),
            events_since=pl.when(rolls).then("events_since").fill_null(0.0),
        )
        .with_columns(raised=pl.when(rolls).then((col("paid") - estimate).clip(lower_bound=0)).otherwise(0.0))
        .with_columns(ultimate=estimate + col("raised"))
        .with_columns(ibnr=col("ultimate") - reported)
        .filter(pl.any_horizontal(col("ultimate", "paid", "case_reserve") != 0))
    )


def by_group(years: pl.DataFrame, known: Experience) -> pl.DataFrame:
    """A claim is its policy's group's. The rest is shared by the premium that each group earned in the year."""
    own = known.reported.drop_nulls("group_id").join(years, on=YEAR, how="semi")
    # Payments that a summary gave stay where that summary had them.
    named = known.named.join(years, on=YEAR, how="semi").select(*YEAR, "group_id", "paid")
    unnamed = years.join(known.summary.drop_nulls("unpaid"), on=YEAR, how="semi").select(*YEAR, paid="base_paid")
    unnamed = pl.concat([unnamed, named.join(unnamed, on=YEAR, how="semi").select(*YEAR, -col("paid"))])
    placed = pl.concat([CASE_AND_IBNR.empty(), own, named, unnamed], how="diagonal")
    amounts = col("paid", "case_reserve", "ibnr")
    entries = pl.concat([years.select(*YEAR, amounts), placed.select(*YEAR, -amounts)])
    shared = entries.group_by(YEAR).sum().join(_group_shares(years, known), on=YEAR, how="left")
    shared = shared.with_columns(amounts * col("share").fill_null(1.0))
    size, unpaid = pl.sum_horizontal(amounts.abs()), col("case_reserve") + col("ibnr")
    return (
        pl.concat([placed, shared], how="diagonal")
        .group_by(*YEAR, "group_id")
        .agg(amounts.sum())
        .join(years.select("portfolio", *YEAR), on=YEAR)
        # Sums in another order leave crumbs, which would keep a settled year open.
        .with_columns(crumb=1e-12 * size.sum().over(YEAR))
        .filter(size > col("crumb"))
        .with_columns(unpaid=pl.when(unpaid.abs() > col("crumb")).then(unpaid).otherwise(0.0))
    )


def paid_history(known: Experience, settings: Settings) -> pl.DataFrame:
    """Cumulative payments at each pattern age before the close, from where the records or a year's summary ends."""
    step, month = settings.policy_column("pattern_step_months"), col("number")
    begins = known.booked.with_columns(first=month_number_of(col("month").min().over("segment")))
    base = latest(known.summary, *YEAR).select(*YEAR, base="paid", after=month_number_of(DAY))
    first = pl.max_horizontal("first", 12 * col("accident_year") + 1, col("after") + 1)
    dates = (
        begins.select("portfolio", *YEAR, "first")
        .unique()
        .join(base, on=YEAR, how="left")
        .with_columns(number=pl.int_ranges(first, month_number(known.close)))
        .explode("number", empty_as_null=False)
        .filter(month % step == 0)
        .select(*YEAR, "base", estimate_date=month_end_of(month))
    )
    by_then = dates.join(known.booked, on=YEAR).with_columns(col("paid") * (col("month") <= col("estimate_date")))
    return by_then.group_by(*YEAR, "estimate_date").agg(paid=col("base").first().fill_null(0.0) + col("paid").sum())


def earlier_reviews(paid: pl.DataFrame, known: Experience) -> pl.DataFrame:
    """The reviews before the close, as `paid` and `unpaid`, at the dates of the `paid_history` or of a paid triangle.

    They give the development of claims before transition (IFRS 17 paragraph 130).
    """
    triangles = known.summary.filter(col("unpaid").is_null(), known.close > DAY)
    cells = pl.concat([paid, triangles.rename({"valuation_date": "estimate_date"}).select(paid.columns)])
    return cells.join(
        _reviewed(known.ultimates, known).rename({"review_date": "estimate_date"}), on=[*YEAR, "estimate_date"]
    ).select(*paid.columns, unpaid=col("reviewed") - col("paid"))


def _reviewed(reviews: pl.DataFrame, known: Experience) -> pl.DataFrame:
    """The ultimate of each row of `ultimates`, as `reviewed`."""
    given, key = reviews.select(*YEAR, "ultimate", "ibnr", review_date=DAY), [*YEAR, "review_date"]
    paid = latest(given.select(key).join(known.summary, on=YEAR).filter(DAY <= REVIEWED), *key).select(*key, "paid")
    booked = given.join(known.booked, on=YEAR).filter(col("month") <= REVIEWED).select(*key, paid="reported")
    return given.join(pl.concat([paid, booked]).group_by(key).sum(), on=key, how="left").select(
        *key, reviewed=pl.coalesce("ultimate", col("paid").fill_null(0.0) + col("ibnr"))
    )


def _reviews(known: Experience, settings: Settings) -> pl.DataFrame:
    """Each year's last review, with its ultimate as `reviewed`. A segment's last summary of unpaid claims is one."""
    reviews = [
        _reviewed(latest(known.ultimates, *YEAR), known),
        latest(known.summary.drop_nulls("unpaid"), "segment").select(
            *YEAR, review_date=DAY, reviewed=col("paid") + col("unpaid")
        ),
    ]
    last = pl.concat(reviews).sort("review_date").unique(YEAR, keep="last")
    return last.with_columns(settings.portfolio_of(col("segment")))


def _segments(known: Experience, settings: Settings) -> pl.DataFrame:
    """Every portfolio's segments. One is `recorded` if it has records or ultimates, and `summarised` if triangles."""
    ultimates = known.ultimates.with_columns(settings.portfolio_of(col("segment")))
    marked = [(known.booked, True), (ultimates, True), (known.summary, False)]
    seen = pl.concat(rows.select(*SEGMENT, recorded=mark, summarised=not mark) for rows, mark in marked)
    silent = [
        (name, segment)
        for name in set(known.earned["portfolio"]) - set(seen["portfolio"])
        for segment in getattr(settings.policy(name), "segments", None) or [name]
    ]
    listed = pl.DataFrame(silent, dict.fromkeys(SEGMENT, pl.String), orient="row")
    return pl.concat([seen, listed], how="diagonal").group_by(SEGMENT).agg(col("recorded", "summarised").any())


def _years(known: Experience, segments: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """The years to estimate: all but those of segments that have only triangles, and those that `claims` gives now."""
    continued = known.summary.join(segments.filter("recorded"), on="segment", how="semi")
    exposed = segments.filter(col("recorded") | ~col("summarised")).join(known.earned, on="portfolio")
    years = pl.concat(rows.select(YEAR) for rows in (known.booked, known.ultimates, continued, exposed)).unique()
    given = known.summary.filter(valuation_date=known.close).drop_nulls("unpaid")
    return years.join(given, on=YEAR, how="anti").with_columns(settings.portfolio_of(col("segment")))


def _segment_shares(segments: pl.DataFrame, reviews: pl.DataFrame, booked: pl.DataFrame) -> pl.DataFrame:
    """A portfolio's expected claims go by its last two years' ultimates, or else by reported claims, or else evenly."""
    recent = reviews.filter(col("accident_year") >= col("accident_year").max().over("portfolio") - 1)
    weighed = segments.select(SEGMENT)
    for rows, name in [(recent, "reviewed"), (booked, "reported")]:
        weighed = weighed.join(rows.group_by(SEGMENT).agg(col(name).sum()), on=SEGMENT, how="left")
    share = pl.coalesce(
        _share("reviewed", "portfolio"), _share("reported", "portfolio"), 1 / pl.len().over("portfolio")
    )
    return weighed.select(*SEGMENT, segment_share=share)


def _expected_since(years: pl.DataFrame, known: Experience) -> pl.DataFrame:
    """For each portfolio, year and date of review: the claims `expected` on the premium earned since."""
    reviews = years.select(*COHORT, "review_date").unique()
    now = reviews.join(known.earned, on=COHORT)
    entries = [now.select(*COHORT, "review_date", "group_id", "earned")]
    for (day,), due in now.drop_nulls("review_date").group_by("review_date"):
        then = known.earned if day == known.close else known.earned_at(day, due["accident_year"].sort()[0])
        wanted = due.select(*COHORT, "review_date").unique()
        entries.append(wanted.join(then, on=COHORT).select(*COHORT, "review_date", "group_id", -col("earned")))
    ratios, ratio = known.earned.select("group_id", "loss_ratio").unique(), col("loss_ratio")
    since = (
        pl.concat(entries).group_by(*COHORT, "review_date", "group_id").sum().join(ratios, on="group_id", how="left")
    )
    return since.group_by(*COHORT, "review_date").agg(
        expected=(ratio * col("earned")).sum(),
        has_ratio=ratio.is_not_null().any(),
        unrated=(col("earned") * ratio.is_null()).sum(),
    )


def _group_shares(years: pl.DataFrame, known: Experience) -> pl.DataFrame:
    """A year with no premium stays with the groups that its summary named, or else goes by issue years."""
    earned = years.select("portfolio", *YEAR).join(known.earned, on=COHORT)
    by_premium = earned.select(*YEAR, "group_id", share=_share("earned", *YEAR)).drop_nulls("share")
    as_before = pl.coalesce(_share("unpaid", *YEAR), _share("paid", *YEAR))
    by_summary = known.named.join(by_premium, on=YEAR, how="anti").select(*YEAR, "group_id", share=as_before)
    return pl.concat([by_premium, by_summary.drop_nulls("share")])


def _share(weight: str, *within: str) -> pl.Expr:
    """Null where the weights add up to nothing."""
    size = col(weight).fill_null(0.0).clip(lower_bound=0)
    return pl.when(size.sum().over(within) > 1e-9).then(size / size.sum().over(within))
