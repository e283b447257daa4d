"""Allocates paid and unpaid claims to groups, and completes them into reserves (CIA 222159, sections 3 and 13)."""

from datetime import date

import polars as pl

from ifrs17_pipeline.claims.allocation.drivers import COHORT, ISSUE, group_shares
from ifrs17_pipeline.claims.allocation.issue_years import by_issue_year
from ifrs17_pipeline.claims.cover import Cover
from ifrs17_pipeline.claims.exposure import EARNING, with_earning_months
from ifrs17_pipeline.claims.rows import CLAIMS, HELD, YEAR
from ifrs17_pipeline.periods import accident_year_of
from ifrs17_pipeline.problems import Problem, refuse
from ifrs17_pipeline.settings import Settings

AMOUNTS, UNPAID = pl.col("paid", "unpaid"), pl.col("unpaid")


def allocate(
    estimates: pl.DataFrame,
    cover: Cover,
    issue_years: pl.DataFrame,
    drivers: pl.DataFrame,
    day: date,
    settings: Settings,
) -> pl.DataFrame:
    """Each estimate by group: the one that it names, those of its issue years, or else one named after that year."""
    known = cover.groups.unique("group_id").select(
        "group_id",
        "side",
        portfolio="own_portfolio",
        issue_year=accident_year_of(pl.col("recognition_date"), cover.lead),
    )
    claims = estimates.select("portfolio", *YEAR, "kind", "group_id", "estimate", AMOUNTS)
    claims = with_earning_months(settings.with_policy(claims, "policy_term_months"), settings)
    unnamed = by_issue_year(claims.filter(pl.col("group_id").is_null()).drop("group_id"), issue_years, cover, day)
    shares = group_shares(unnamed, cover, drivers, day, settings.calendar.dates)
    unnamed = unnamed.join(shares, on=COHORT).with_columns(AMOUNTS * pl.col("share") * pl.col("group_share"))
    name = pl.format("{}-{}{}", "portfolio", "issue_year", pl.when(HELD).then(pl.lit("-held")).otherwise(pl.lit("")))
    ungrouped = unnamed.filter(pl.col("group_id").is_null()).with_columns(group_id=name)
    _refuse_taken_names(ungrouped, known)
    grouped = pl.concat([claims, unnamed], how="diagonal").drop(ISSUE).join(known, on="group_id")
    _refuse_other_basis(grouped, settings)
    own_shares = cover.groups.select("group_id", "non_performance").unique()
    return pl.concat([grouped.join(own_shares, on="group_id"), ungrouped], how="diagonal")


def reserves(allocated: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Adds the load for handling expenses, takes off non-performance, and gives reinsurance held its sign."""
    load = pl.when(CLAIMS & ~HELD).then(settings.policy_column("claims_handling") * UNPAID).otherwise(0.0)
    failing = pl.col("non_performance").fill_null(settings.policy_column("non_performance"))
    allowance = pl.when(HELD).then(failing * UNPAID).otherwise(0.0)
    sign, estimate = pl.when(HELD).then(-1).otherwise(1), pl.col("estimate")
    return (
        allocated.with_columns(
            paid=sign * pl.col("paid"),
            unpaid=sign * UNPAID + load + allowance,
            handling_paid=sign * pl.col("paid") * ~CLAIMS,
            handling_unpaid=sign * UNPAID * ~CLAIMS + load,
            non_performance=allowance,
            estimate=pl.when(~estimate.is_in(["given", "settled"])).then(estimate),
        )
        .group_by(*ISSUE, "group_id", "segment", "accident_year")
        .agg(AMOUNTS.sum(), pl.col("handling_paid", "handling_unpaid", "non_performance").sum(), estimate.min())
        .with_columns(estimate.fill_null("given"))
    )


def gross(allocated: pl.DataFrame) -> pl.DataFrame:
    return allocated.group_by(*ISSUE, "group_id", "segment", "accident_year").agg(AMOUNTS.sum())


def lost(estimates: pl.DataFrame, allocated: pl.DataFrame) -> list[str]:
    """The years whose allocated amounts do not add back to their estimates."""
    entries = pl.concat([estimates.select(*YEAR, AMOUNTS), allocated.select(*YEAR, -AMOUNTS)])
    sums = entries.with_columns(size=pl.col("paid").abs() + UNPAID.abs()).group_by(YEAR).sum()
    wrong = sums.filter(~pl.all_horizontal(AMOUNTS.abs() <= 1e-12 * pl.col("size")))
    return sorted(f"{segment} {year} ({side})" for segment, side, year in wrong.select(YEAR).rows())


def split_equally(allocated: pl.DataFrame) -> list[str]:
    cohorts = allocated.filter("unweighted").select("portfolio", "issue_year").unique()
    return sorted(f"the groups of {portfolio} {year} share its claims equally" for portfolio, year in cohorts.rows())


def handled_twice(allocated: pl.DataFrame, settings: Settings) -> list[str]:
    """The segments whose provision for handling expenses comes from more than one place."""
    loaded = CLAIMS & (settings.policy_column("claims_handling") > 0)
    sources = allocated.filter(~HELD, UNPAID != 0, loaded | ~CLAIMS).select("segment", "kind").unique()
    names = sources.filter(pl.col("segment").is_duplicated())["segment"].unique().sort()
    return [f"{name} adds up provisions for handling from several sources" for name in names]


def _refuse_taken_names(ungrouped: pl.DataFrame, known: pl.DataFrame) -> None:
    made = ungrouped.select(known.columns).unique()
    taken = made.join(known, on="group_id", how="semi").join(known, on=known.columns, how="anti")
    refuse(
        Problem(
            f"The claims of {portfolio} {year} have no group, and their name {group!r} is that of a group of another "
            "portfolio, side or year.",
            "Rename that group, or give those claims a group of their own.",
        )
        for group, _, portfolio, year in sorted(taken.rows())
    )


def _refuse_other_basis(grouped: pl.DataFrame, settings: Settings) -> None:
    """Later stages take the kind of year from the group's portfolio, so it must be the segment's too."""
    pairs = grouped.select("segment", "portfolio", of_segment=EARNING).unique()
    differing = with_earning_months(pairs, settings).filter(pl.col("of_segment") != EARNING)
    refuse(
        Problem(
            f"Segment {segment!r} has claims in portfolio {portfolio!r}, which counts its years another way.",
            "Give both portfolios the same year_basis and policy_term_months.",
        )
        for segment, portfolio in sorted(differing.select("segment", "portfolio").rows())
    )
