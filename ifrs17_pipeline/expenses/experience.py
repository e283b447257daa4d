"""A group's expected ultimate premium and loss ratio at a date, on which its commissions depend."""

from datetime import date

import polars as pl

from ifrs17_pipeline.expenses.estimates import estimate_dates, restated
from ifrs17_pipeline.expenses.rows import described, in_force
from ifrs17_pipeline.periods import end_instant, start_instant
from ifrs17_pipeline.settings import Settings

# An estimate speaks from the start of its day, unless that is a month-end.
_DAY = pl.col("estimate_date")
FIRST_DAY_AHEAD = pl.when(_DAY.dt.month_end() == _DAY).then(_DAY.dt.offset_by("1d")).otherwise(_DAY)
AT = ["group_id", "estimate_date"]
AMOUNT, NOW = pl.col("amount"), pl.col("now")


def review_dates(groups: pl.DataFrame, projections: pl.DataFrame, closes: list[date]) -> pl.DataFrame:
    """A commission is estimated with each of its group's estimates, and at each close since its recognition."""
    since = groups.join(pl.DataFrame({"valuation_date": closes}), how="cross")
    return estimate_dates(projections, since.filter(pl.col("valuation_date") >= pl.col("recognition_date")))


def own_claims(claims: pl.DataFrame, groups: pl.DataFrame) -> pl.DataFrame:
    """The rows of `claims` that are an issued group's gross claims, or a held group's recoveries."""
    basis = pl.col("basis").fill_null("gross")
    is_own = (basis == "gross") | ((basis == "ceded") & (pl.col("side") == "held"))
    return claims.join(groups.select("group_id", "side"), on="group_id").filter(is_own)


def unknown_loss_ratios(
    terms: pl.DataFrame, claims: pl.DataFrame, actuals: pl.DataFrame, settings: Settings
) -> list[str]:
    """Sliding commissions with no claims of their own, where a portfolio's or underlying group's may be theirs."""
    own = [*own_claims(claims, terms)["group_id"].unique(), *actuals.filter(flow="claims")["group_id"].unique()]
    pooled = claims.filter(pl.col("group_id").is_null()).select(settings.portfolio_of(pl.col("segment")))["portfolio"]
    elsewhere = (
        pl.col("portfolio").is_in(pooled.implode())
        | pl.col("covers").is_in(claims["group_id"].drop_nulls().implode())
        | ((pl.col("side") == "held") & claims["basis"].is_in(["ceded", "net"]).any())
    )
    unknown = terms.filter(pl.col("slide") > 0, ~pl.col("group_id").is_in(own), elsewhere)
    return described(unknown, "{agreement!r} slides, and no claims name {group_id}")


def experience(
    dates: pl.DataFrame, groups: pl.DataFrame, actuals: pl.DataFrame, projections: pl.DataFrame, claims: pl.DataFrame
) -> pl.DataFrame:
    """What has happened plus what is projected. With no projected claims, the loss ratio is the one to date.

    `groups` has the date on which each is `derecognised`, after which nothing is to come.
    """
    start, end = start_instant(pl.col("recognition_date")), end_instant(pl.col("coverage_end"))
    day = pl.col("estimate_date")
    begun, ended = day > pl.col("recognition_date"), (day >= pl.col("derecognised")).fill_null(False)
    now = pl.when(ended).then(float("inf")).when(begun).then(start_instant(day)).otherwise(start)
    points = dates.join(groups, on="group_id").select(
        *AT, begun=begun, now=now, earned_share=((now - start) / (end - start)).clip(0, 1).fill_nan(1)
    )
    figures = points
    for part in (
        _cash(points, actuals),
        _reserved(points, own_claims(claims, groups)),
        _still_projected(points, projections),
    ):
        figures = figures.join(part, on=AT, how="left")
    premium = pl.sum_horizontal("premium_received", "premium_to_come")
    exposure = premium * pl.when("claims_projected").then(1.0).otherwise("earned_share")
    losses = pl.sum_horizontal("claims_paid", "claims_reserved", "claims_to_come")
    return figures.select(
        *AT, "earned_share", premium=premium, loss_ratio=pl.when(exposure > 0).then(losses / exposure).otherwise(0.0)
    )


def _cash(points: pl.DataFrame, actuals: pl.DataFrame) -> pl.DataFrame:
    moved = points.filter("begun").join(actuals, on="group_id").filter(pl.col("date") < FIRST_DAY_AHEAD)
    return moved.group_by(AT).agg(
        premium_received=AMOUNT.filter(flow="premium").sum(), claims_paid=AMOUNT.filter(flow="claims").sum()
    )


def _reserved(points: pl.DataFrame, claims: pl.DataFrame) -> pl.DataFrame:
    year = ["group_id", "segment", "accident_year"]
    years = points.filter("begun").join(claims.select(year).unique(), on="group_id")
    valued = in_force(years, "estimate_date", claims, "valuation_date", year)
    return valued.group_by(AT).agg(claims_reserved=(pl.col("paid") + pl.col("unpaid")).sum())


def _still_projected(points: pl.DataFrame, projections: pl.DataFrame) -> pl.DataFrame:
    start, end, timing = start_instant(pl.col("period_start")), end_instant(pl.col("period_end")), pl.col("timing")
    share = (
        pl.when(~pl.col("begun"))
        .then(1.0)
        .when(timing == "start")
        .then(start >= NOW)
        .when(timing == "mid")
        .then((start + end) / 2 > NOW)
        .when((timing == "end") | (end == start))
        .then(end > NOW)
        .otherwise(((end - NOW) / (end - start)).clip(0, 1))
    )
    return (
        restated(points, projections)
        .with_columns(AMOUNT * share)
        .group_by(AT)
        .agg(
            premium_to_come=AMOUNT.filter(flow="premium").sum(),
            claims_to_come=AMOUNT.filter(flow="claims").sum(),
            claims_projected=(pl.col("flow") == "claims").any(),
        )
    )
