"""Each accident year's paid and unpaid claims at a close, allocated to groups."""

from datetime import date

import polars as pl

from ifrs17_pipeline.periods import month_number, month_number_of
from ifrs17_pipeline.problems import Problem, refuse
from ifrs17_pipeline.settings import Settings

YEAR = ["segment", "accident_year", "group_id"]


def age_months(day: date) -> pl.Expr:
    """Months from the start of the accident year."""
    return month_number(day) - 12 * pl.col("accident_year")


def position(claims: pl.DataFrame, day: date, transition: date) -> pl.DataFrame:
    """The latest row of each accident year. A year that has run off keeps its paid amount, should it reopen."""
    refuse(
        Problem(
            f"accident year {row['accident_year']} had not begun on {row['valuation_date']}.",
            "Correct the year or the date.",
            row["source_file"],
            row["source_row"],
            "accident_year",
        )
        for row in claims.filter(month_number_of(pl.col("valuation_date")) <= 12 * pl.col("accident_year")).to_dicts()
    )
    valued = pl.col("valuation_date")
    latest = claims.filter(valued == valued.max().over(YEAR))
    # Of the history, only a segment's last valuation must carry into the transition date.
    last_of_segment = claims.filter(valued < day).group_by("segment").agg(last=valued.max())
    vanished = latest.join(last_of_segment, on="segment").filter(
        valued < day, pl.col("unpaid") != 0, (valued >= transition) | (valued == pl.col("last"))
    )
    refuse(
        Problem(
            f"{row['segment']} {row['accident_year']} has {row['unpaid']:,.2f} unpaid on {row['valuation_date']}, "
            "and no row at the next close.",
            "Add its row at every close, with an unpaid of 0 once it is settled.",
            row["source_file"],
            row["source_row"],
            "unpaid",
        )
        for row in vanished.sort("source_file", "source_row").to_dicts()
    )
    return latest.with_columns(unpaid=pl.when(valued == day).then("unpaid").otherwise(0.0))


def allocate(position: pl.DataFrame, groups: pl.DataFrame, day: date, settings: Settings) -> pl.DataFrame:
    """Claims by group: the one that the row names, or those of the two issue years that the accident year spans."""
    known = groups.select("group_id", "portfolio", "side", issue_year=pl.col("recognition_date").dt.year().cast(int))
    named = position.filter(pl.col("group_id").is_not_null())
    refuse(
        Problem(
            f"group {row['group_id']!r} is not recognised by {day}.",
            "Add it to the groups input, or correct its recognition_date.",
            row["source_file"],
            row["source_row"],
            "group_id",
        )
        for row in named.join(known, on="group_id", how="anti").to_dicts()
    )
    unnamed = _by_issue_year(position.filter(pl.col("group_id").is_null()).drop("group_id"), day)
    unnamed = unnamed.with_columns(settings.portfolio_of(pl.col("segment")), side=pl.lit("issued"))
    unnamed = unnamed.join(known, on=["portfolio", "side", "issue_year"], how="left").with_columns(
        pl.col("group_id").fill_null(pl.format("{}-{}", "portfolio", "issue_year")),
        pl.col("paid", "unpaid") / pl.len().over("segment", "accident_year", "issue_year"),
    )
    sign = pl.when(pl.col("side") == "held").then(-1).otherwise(1)
    return (
        pl.concat([named.join(known, on="group_id"), unnamed], how="diagonal")
        .group_by("portfolio", "group_id", "side", "issue_year", "segment", "accident_year")
        .agg((pl.col("paid", "unpaid") * sign).sum())
    )


def _by_issue_year(position: pl.DataFrame, day: date) -> pl.DataFrame:
    """Annual policies written evenly: min(age, 12) / 24 of an accident year was issued in that year."""
    own_share = age_months(day).clip(upper_bound=12) / 24
    return pl.concat(
        position.with_columns(pl.col("paid", "unpaid") * share, issue_year=pl.col("accident_year") - years_before)
        for years_before, share in enumerate([own_share, 1 - own_share])
    )
