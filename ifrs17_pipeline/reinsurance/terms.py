"""A treaty's terms, and the business that falls under them.

A `line` is one reinsurer's row of the `treaties` input. A treaty's `terms` are its lines together.
"""

from collections.abc import Collection

import polars as pl
from polars import col

from ifrs17_pipeline.schemas.groups import names_in
from ifrs17_pipeline.settings import Settings

QUOTA_SHARE = col("kind") == "quota_share"
EXCESS = col("kind") == "excess_of_loss"
RETROACTIVE = col("kind") == "adverse_development"
ATTACHING = col("basis") == "risk_attaching"
GENERAL = col("model") == "gma"
SETTLED_FLOWS = ("premium", "investment_component", "claims")
PRICE = ("premium", "premium_rate", "minimum_premium", "deposit_premium")
OWN_TO_A_LINE = ("reinsurer", "share", "commission", *PRICE, "source_file", "source_row")


def terms_of(lines: pl.DataFrame, known_portfolios: Collection[str], settings: Settings) -> pl.DataFrame:
    """One row a treaty, with the `share` placed in all, `portfolios` as a list, and the `portfolio` that holds it."""
    common = pl.exclude(OWN_TO_A_LINE)
    terms = (
        listed(lines, known_portfolios)
        .group_by("treaty_id", maintain_order=True)
        .agg(common.first(), col("share").sum(), col("source_file", "source_row").first())
    )
    return terms.with_columns(
        col("retention").fill_null(0.0),
        col("last_accident_year").fill_null(col("start_date").dt.offset_by("1d").dt.year() - 1),
        portfolio=pl.coalesce("held_portfolio", col("portfolios").list.first()),
        aggregate_limit=col("limit") * pl.when(EXCESS).then(1 + col("reinstatements")).otherwise(1),
    ).with_columns(settings.policy_column("model"))


def listed(lines: pl.DataFrame, known_portfolios: Collection[str]) -> pl.DataFrame:
    names = [names_in(cell, known_portfolios) for cell in lines["portfolios"]]
    return lines.with_columns(portfolios=pl.Series(names, dtype=pl.List(pl.String)))


def each_portfolio(terms: pl.DataFrame) -> pl.DataFrame:
    """The treaties, once for each `portfolio` that they cover."""
    return terms.with_columns(portfolio="portfolios").drop("portfolios").explode("portfolio")


def subject_to(terms: pl.DataFrame, business: pl.DataFrame) -> pl.DataFrame:
    """Each row of premium or claims beside each treaty that covers it.

    The rows have a `portfolio`, an `accident_date` and the `term_start` of their policy.
    """
    day = pl.when(ATTACHING).then("term_start").otherwise("accident_date")
    years = col("accident_date").dt.year().is_between(col("first_accident_year").fill_null(0), "last_accident_year")
    covered = pl.when(RETROACTIVE).then(years).otherwise(day.is_between("start_date", "end_date"))
    treaties = each_portfolio(terms).drop("source_file", "source_row").lazy()
    return business.lazy().join(treaties, on="portfolio").filter(covered).collect()
