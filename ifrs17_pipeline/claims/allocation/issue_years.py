"""Shares each year's claims among the issue years of its contracts (CIA 222159, section 14.4)."""

from datetime import date

import polars as pl

from ifrs17_pipeline.claims.cover import LINE, Cover
from ifrs17_pipeline.claims.exposure import EARNING, age_months, incurred_share
from ifrs17_pipeline.periods import latest
from ifrs17_pipeline.problems import refuse_rows

YEAR = ["segment", "accident_year"]
SHARE, TERM = pl.col("share"), pl.col("policy_term_months")
ROUNDING = 0.005


def by_issue_year(claims: pl.DataFrame, table: pl.DataFrame, cover: Cover, day: date) -> pl.DataFrame:
    """Each row once for each `issue_year`, with its `share`: from the user's table, or else from the policy term.

    A new line has no issue years before its first, so their shares go to those that it has.
    """
    given = _checked(latest(table, *YEAR), claims)
    rest = claims.join(given, on=YEAR, how="anti")
    start, months = 12 * pl.col("years_before"), age_months(day, cover.lead).clip(upper_bound=12)
    by_term = (
        rest.filter(EARNING == 0)
        .with_row_index("row")
        .with_columns(years_before=pl.int_ranges((TERM + 11) // 12 + 1))
        .explode("years_before")
        .select(
            *claims.columns,
            "row",
            issue_year=pl.col("accident_year") - pl.col("years_before"),
            share=(incurred_share(start + months, TERM) - incurred_share(start, TERM)) * 12 / months,
        )
    )
    if len(cover.new_lines):
        written = SHARE * (
            pl.col("issue_year") >= pl.min_horizontal(pl.col("first_year").fill_null(0), "accident_year")
        )
        by_term = by_term.join(cover.new_lines.select(*LINE, "first_year"), on=LINE, how="left")
        by_term = by_term.with_columns(share=written / written.sum().over("row")).drop("first_year")
    policy_years = rest.filter(EARNING > 0).with_columns(issue_year="accident_year", share=1.0)
    return pl.concat([claims.join(given, on=YEAR), by_term.drop("row"), policy_years]).filter(SHARE > 0)


def _checked(table: pl.DataFrame, claims: pl.DataFrame) -> pl.DataFrame:
    """Shares that were rounded are scaled to add up to 1 exactly."""
    table = table.with_columns(total=SHARE.sum().over(YEAR))
    refuse_rows(
        table.filter((pl.col("total") - 1).abs() > ROUNDING).unique(YEAR, keep="first"),
        "the shares of {segment} {accident_year} add up to {total:g}.",
        "Make them add up to 1.",
        "share",
    )
    refuse_rows(
        table.filter(pl.col("issue_year") > pl.col("accident_year")),
        "contracts issued in {issue_year} cannot have claims in {accident_year}.",
        "Correct either year.",
        "issue_year",
    )
    refuse_rows(
        table.join(claims.filter(EARNING > 0), on=YEAR, how="semi"),
        "{segment} is by policy or underwriting year, which is already its issue year.",
        "Remove the row.",
        "segment",
    )
    return table.select(*YEAR, "issue_year", share=SHARE / pl.col("total"))
