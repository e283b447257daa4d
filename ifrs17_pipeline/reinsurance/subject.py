"""The gross premium and claims, cut at every treaty's dates so that each row is wholly inside or outside each treaty.

A row that stands for several days or policy terms has the first `accident_date` and `term_start` among them.
"""

import math
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Self

import polars as pl
from polars import col

from ifrs17_pipeline.periods import end_instant
from ifrs17_pipeline.policies.transactions import as_text
from ifrs17_pipeline.reinsurance.terms import EXCESS
from ifrs17_pipeline.schemas.forecast import IN_BULK

YEAR = ["portfolio", "accident_year"]
CELL = ["portfolio", "segment", "accident_year"]
AMOUNTS = col("paid", "incurred")
PREMIUM = ("portfolio", "group_id", "accident_year", "accident_date", "term_start", "premium", "exposure")
CLAIMS = (*CELL, "accident_date", "term_start", "claim_id", "event", "recorded", "paid", "incurred")


@dataclass(frozen=True)
class Cuts:
    """The days on which a treaty begins or has just ended, and the day after the close."""

    days: pl.Series
    close: date

    @classmethod
    def of(cls, terms: pl.DataFrame, close: date) -> Self:
        after = timedelta(1)
        return cls(pl.Series(sorted({*terms["start_date"], *(terms["end_date"] + after), close + after})), close)

    def before(self, day: str) -> pl.Expr:
        """How many cuts are on or before a date column. Rows that agree in it fall under the same treaties."""
        count = pl.lit(self.days).search_sorted(col(day), side="right")
        return pl.when(col(day).is_not_null()).then(count).alias(f"{day}_cuts")


def premium_of_policies(by_day: pl.DataFrame, by_term: pl.DataFrame, cuts: Cuts) -> pl.DataFrame:
    """Premium, earned and unearned, from each group's by day and its by the start of the term.

    Those two are not crossed in the records, so within a group and year each is spread in proportion to the other.
    """
    key, day = ["portfolio", "group_id", "accident_year", "unearned"], col("day")
    days = (
        by_day.group_by("portfolio", "group_id", cuts.before("day"), accident_year=day.dt.year().cast(pl.Int64))
        .agg(accident_date=day.min(), premium=(col("premium") + col("bound") * (day > cuts.close)).sum())
        .with_columns(unearned=col("accident_date") > cuts.close)
    )
    terms = (
        by_term.unpivot(["earned", "unearned"], index=[*key[:-1], "term_start"])
        .filter(col("value") != 0)
        .group_by(*key[:-1], cuts.before("term_start"), unearned=col("variable") == "unearned")
        .agg(col("term_start").min(), col("value").sum())
        .select(*key, "term_start", part=parts(col("value"), key))
    )
    premium = col("premium") * col("part").fill_null(1.0)
    return days.join(terms, on=key, how="left").with_columns(premium=premium, exposure=premium).select(PREMIUM)


def slices(groups: pl.DataFrame, cuts: Cuts) -> pl.DataFrame:
    """Each group beside the `instant` at which each of its slices of time ends, for `premium_of_groups`."""
    years = (date(year, 1, 1) for year in range(cuts.days[0].year, cuts.close.year + 1))
    starts = pl.DataFrame({"accident_date": sorted({date.min, *cuts.days, *years})})
    ends = starts.with_columns(instant=end_instant(col("accident_date").shift(-1) - timedelta(1)).fill_null(math.inf))
    return groups.select("portfolio", "group_id", term_start="recognition_date").join(ends, how="cross")


def premium_of_groups(earned: pl.DataFrame) -> pl.DataFrame:
    """From the `slices`, with each group's `expected_premium` and the `earned_share` of it at each instant."""
    share = col("earned_share")
    return (
        earned.sort("accident_date")
        .with_columns(exposure=share - share.shift(fill_value=0.0).over("group_id"))
        .filter(col("exposure") != 0)
        .with_columns(
            premium=col("expected_premium") * col("exposure"),
            accident_year=col("accident_date").dt.year().cast(pl.Int64),
        )
        .select(PREMIUM)
    )


def claims_of_records(claims: pl.DataFrame, terms: pl.DataFrame, cuts: Cuts) -> pl.DataFrame:
    """Only a claim that could pierce a layer keeps its `claim_id`. The rest are added up, each event apart."""
    covered = col("portfolio").is_in(terms["portfolios"].explode().implode())
    claims = claims.filter(covered, ~col("claim_id").str.starts_with(IN_BULK))
    lowest = terms.filter(EXCESS).select(col("retention").min()).item()
    large = col("claim_id").is_in(_piercing(claims, lowest).implode())
    sums = (
        claims.group_by(
            "portfolio",
            "segment",
            "event",
            cuts.before("accident_date"),
            cuts.before("term_start"),
            claim_id=pl.when(large).then("claim_id"),
            accident_year=col("accident_date").dt.year().cast(pl.Int64),
        )
        .agg(col("accident_date", "term_start").min(), col("paid").sum(), incurred=col("reported").sum())
        .with_columns(recorded=True)
        .select(CLAIMS)
    )
    return as_text(sums)


def _piercing(claims: pl.DataFrame, retention: float | None) -> pl.Series:
    """The claims above a retention. One may be split among segments, and then some part is above its even share."""
    if retention is None or claims.is_empty():
        return claims["claim_id"].clear()
    size = pl.max_horizontal("paid", "reported", 0)
    suspects = claims.filter(size > retention / claims["segment"].n_unique())["claim_id"]
    sizes = claims.filter(col("claim_id").is_in(suspects.implode())).group_by("claim_id").agg(size=size.sum())
    return sizes.filter(col("size") > retention)["claim_id"]


def attached(recorded: pl.DataFrame, premium: pl.DataFrame, cuts: Cuts) -> pl.DataFrame:
    """Shares each claim that has no policy among the terms that had begun, by their premium earned that year."""
    starts = (
        premium.filter(col("accident_date") <= cuts.close, col("exposure") > 0)
        .group_by(*YEAR, cuts.before("term_start"))
        .agg(start=col("term_start").min(), weight=col("premium").sum().clip(lower_bound=0))
    )
    loose = recorded.filter(col("term_start").is_null()).with_row_index("row")
    begun = loose.join(starts, on=YEAR).filter(col("term_start_cuts") <= cuts.before("accident_date"))
    shared = begun.with_columns(AMOUNTS * parts(col("weight"), ["row"]), term_start="start")
    pieces = [recorded.drop_nulls("term_start"), shared, loose.join(begun, on="row", how="anti")]
    return pl.concat(rows.select(CLAIMS) for rows in pieces)


def unrecorded(gross: pl.DataFrame, recorded: pl.DataFrame, groups: pl.DataFrame) -> pl.DataFrame:
    """What the gross estimate holds beyond the claim records: their IBNR, or the whole of a triangle.

    Its policies are taken to start when their group is recognised.
    """
    known = recorded.group_by(CELL).agg(AMOUNTS.sum().name.prefix("recorded_"))
    incurred = col("paid") + col("unpaid")
    part = parts(incurred.abs(), CELL)
    return (
        gross.join(known, on=CELL, how="left")
        .join(groups.select("group_id", "recognition_date"), on="group_id", how="left")
        .select(
            *CELL,
            "group_id",
            term_start=pl.coalesce("recognition_date", pl.date("issue_year", 1, 1)),
            paid=col("paid") - part * col("recorded_paid").fill_null(0.0),
            incurred=incurred - part * col("recorded_incurred").fill_null(0.0),
        )
    )


def spread(rest: pl.DataFrame, policy_premium: pl.DataFrame, cuts: Cuts) -> pl.DataFrame:
    """Spreads `unrecorded` claims over their year: as its policies earned their premium, or else evenly by day."""
    earned = policy_premium.filter(col("accident_date") <= cuts.close).filter(col("premium").sum().over(YEAR) > 0)
    weights = earned.group_by(*YEAR, "accident_date", "term_start").agg(weight=col("premium").sum())
    by_premium = (
        rest.group_by(CELL).agg(AMOUNTS.sum()).join(weights.with_columns(part=parts(col("weight"), YEAR)), on=YEAR)
    )
    first_year = rest["accident_year"].min()
    first_day = date(first_year, 1, 1) if isinstance(first_year, int) else cuts.close
    days = (
        pl.DataFrame({"day": pl.date_range(first_day, cuts.close, eager=True)})
        .group_by(cuts.before("day"), accident_year=col("day").dt.year().cast(pl.Int64))
        .agg(accident_date=col("day").min(), days=pl.len())
        .with_columns(part=parts(col("days"), ["accident_year"]))
    )
    by_day = rest.join(weights, on=YEAR, how="anti").join(days, on="accident_year")
    rows = pl.concat([by_premium, by_day], how="diagonal").with_columns(AMOUNTS * col("part"))
    return _unnamed(rows)


def claims_in_cash(actuals: pl.DataFrame, groups: pl.DataFrame, cuts: Cuts) -> pl.DataFrame:
    """Claims in `actuals` are incurred when they are paid, and have no segment."""
    issued = groups.filter(side="issued").select("group_id", "portfolio", term_start="recognition_date")
    rows = (
        actuals.filter(flow="claims")
        .join(issued, on="group_id")
        .group_by("portfolio", "term_start", cuts.before("date"), accident_year=col("date").dt.year().cast(pl.Int64))
        .agg(accident_date=col("date").min(), paid=col("amount").sum(), incurred=col("amount").sum())
    )
    return _unnamed(rows.with_columns(segment=pl.lit(None, pl.String)))


def _unnamed(rows: pl.DataFrame) -> pl.DataFrame:
    blank = pl.lit(None, pl.String)
    return rows.with_columns(claim_id=blank, event=blank, recorded=False).select(CLAIMS)


def parts(weight: pl.Expr, key: list[str]) -> pl.Expr:
    """Shares that add up to 1 for each key. They are equal where the weights come to nil."""
    whole = weight.sum().over(key)
    return pl.when(whole.abs() > 1e-9).then(weight / whole).otherwise(1 / pl.len().over(key))
