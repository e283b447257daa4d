"""Claim transactions as movements, and each claim with the term of its policy."""

import polars as pl
from polars import col

from ifrs17_pipeline.policies import terms
from ifrs17_pipeline.policies.terms import ENDS, POLICY, START
from ifrs17_pipeline.settings import Settings

FACTS = ("accident_date", "policy", "event")
"""What a later row of a claim may correct or fill in."""
YEAR = ("portfolio", "segment", "accident_year")
ACCIDENT, BALANCE = col("accident_date"), col("case_reserve")
ACCIDENT_YEAR = ACCIDENT.dt.year().cast(pl.Int64).alias("accident_year")
# A claim under two segments has a reserve in each.
CLAIM = (col("claim_id").hash() ^ col("segment").hash(1)).alias("claim")


def net_paid(settings: Settings) -> pl.Expr:
    return col("paid") - col("recovery") * (1 if settings.policies.recoveries == "positive" else -1)


def movements(transactions: pl.LazyFrame, settings: Settings) -> pl.DataFrame:
    """Each row's `paid` and `reserve_change`. Rows of one day are in the order of their files."""
    rows = transactions.select(
        CLAIM,
        "claim_id",
        col("segment", "event", "source_file").cast(pl.Categorical),
        ACCIDENT,
        "booked_date",
        net_paid(settings),
        "reserve_change",
        BALANCE,
        pl.when(col("policy_id").is_not_null()).then(POLICY).alias("policy"),
        "source_row",
        unreserved=col("reserve_change").is_null() & BALANCE.is_null(),
    ).collect(engine="streaming")
    files = rows["source_file"].unique().cast(pl.String).sort()
    day, file = col("booked_date").cast(pl.Int64), col("source_file").cast(pl.Enum(files)).to_physical()
    order = (day * len(files) + file) * 2**32 + col("source_row").fill_null(0)
    rows = rows.with_columns(order=order).drop("source_file", "source_row")
    return (_from_balances(rows) if rows["case_reserve"].count() else rows).drop("case_reserve")


def claims(moved: pl.DataFrame) -> pl.DataFrame:
    """One row for each claim, with the latest of its `FACTS`. `corrected` marks one whose date or policy changed."""
    event = col("event").to_physical()
    sums = (
        moved.lazy()
        .group_by("claim")
        .agg(
            col("claim_id", "segment").first(),
            col("paid").sum(),
            col("accident_date", "policy").max(),
            case_reserve=col("reserve_change").sum().round(6),
            corrected=(ACCIDENT.min() != ACCIDENT.max()) | col("policy").min().ne_missing(col("policy").max()),
            has_event=event.count() > 0,
        )
        .collect(engine="streaming")
    )
    looked_at = sums.filter(col("corrected") | col("has_event"))["claim"]
    latest = (
        moved.filter(col("claim").is_in(looked_at.implode()))
        .sort("order")
        .group_by("claim")
        .agg(col(FACTS).last(ignore_nulls=True))
    )
    plain = sums.filter(~col("corrected"), ~col("has_event"))
    return pl.concat([plain, sums.drop("accident_date", "policy").join(latest, on="claim")], how="diagonal")


def with_terms(claims: pl.DataFrame, policies: pl.LazyFrame, settings: Settings, *keep: str) -> pl.DataFrame:
    """Adds the `term_start`, `group_id` and `policy_portfolio` of the term in force on each accident date, if any.

    Of several, a claim takes the one in its segment's portfolio that began last. A claim with no term in force has
    the `first_start` of its policy, unless that is not among the rows.
    """
    rows = terms.in_terms(policies, settings, keep, only=claims["policy"])
    labels = terms.cohort(rows)
    portfolios = claims.select(col("segment").unique()).with_columns(
        settings.portfolio_of(col("segment").cast(pl.String)).cast(pl.Categorical)
    )
    claims = claims.join(portfolios, on="segment")
    found = (
        rows.lazy()
        .select("policy", START, ENDS, *labels, *keep)
        .join(claims.lazy().select("claim", "policy", ACCIDENT, of_segment="portfolio"), on="policy")
        .filter(ACCIDENT.is_between(START, ENDS, closed="left"))
        .select("claim", START, ENDS, *labels, *keep, fits=col("portfolio") == col("of_segment"))
        .collect(engine="streaming")
    )
    several = found["claim"].is_duplicated()
    chosen = found.filter(several).sort("fits", START, ENDS, *labels, *keep).unique("claim", keep="last")
    found = pl.concat([found.filter(~several), chosen])
    cohorts = found.select(*labels, START).unique()
    named = cohorts.with_columns(group=terms.with_group(cohorts)["group_id"].cast(pl.Categorical))
    found = found.join(named, on=cohorts.columns, nulls_equal=True)
    placed = claims.join(
        found.select("claim", START, *keep, group_id="group", policy_portfolio="portfolio"), on="claim", how="left"
    )
    astray = placed.filter(START.is_null(), col("policy").is_not_null())["policy"]
    firsts = rows.filter(col("policy").is_in(astray.implode())).group_by("policy").agg(first_start=START.min())
    return placed.join(firsts, on="policy", how="left")


def by_group(claims: pl.DataFrame) -> pl.DataFrame:
    sums = (
        claims.lazy()
        .group_by("portfolio", "segment", ACCIDENT_YEAR, "group_id")
        .agg(col("paid", "case_reserve").sum(), claims=pl.len(), open_claims=(BALANCE != 0).sum())
    )
    return as_text(sums.collect())


def by_month(moved: pl.DataFrame, claims: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Every row counts under its claim's latest accident date and event, so that tagging a claim moves nothing."""
    latest = claims.lazy().filter(col("corrected") | col("has_event")).select("claim", ACCIDENT, "has_event")
    reported = col("paid") + col("reserve_change")
    days = (
        moved.lazy()
        .join(latest, on="claim", how="left", suffix="_latest")
        .with_columns(accident_date=pl.coalesce("accident_date_latest", ACCIDENT))
        .with_columns(reported=reported, events=reported * col("has_event").fill_null(False), payments=col("paid") != 0)
        .group_by("segment", ACCIDENT_YEAR, "booked_date")
        .agg(col("paid", "reported", "events", "payments").sum())
    )
    months = days.group_by("segment", "accident_year", month=col("booked_date").dt.month_end())
    sums = months.agg(col("paid", "reported", "events", "payments").sum()).collect(engine="streaming")
    return as_text(sums).with_columns(settings.portfolio_of(col("segment")))


def as_text(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.with_columns(col(pl.Categorical).cast(pl.String))


def _from_balances(rows: pl.DataFrame) -> pl.DataFrame:
    """A balance sets the claim's reserve, and a row with only a change moves it on from there."""
    first, changes, anchor = col("first"), col("changes"), col("anchor")
    own = pl.when(BALANCE.is_null()).then("reserve_change").otherwise(0.0)
    reserve = changes + anchor
    return (
        rows.sort("claim", "order")
        .with_columns(first=col("claim").ne_missing(col("claim").shift()), changes=own.cum_sum())
        .with_columns(anchor=pl.coalesce(BALANCE - changes, pl.when(first).then(own - changes)).forward_fill())
        .with_columns(reserve_change=reserve - pl.when(first).then(0.0).otherwise(reserve.shift()))
        .select(rows.columns)
    )
