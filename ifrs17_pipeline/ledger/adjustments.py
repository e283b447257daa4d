"""The workings of manual adjustments."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from ifrs17_pipeline.problems import Problem, nearest, refuse
from ifrs17_pipeline.schemas.adjustments import GENERAL_COMPONENTS, PAA_COMPONENTS
from ifrs17_pipeline.settings import Settings


def manual_workings(adjustments: pl.DataFrame, groups: pl.DataFrame, day: date, settings: Settings) -> pl.DataFrame:
    """`groups` gives the portfolio and side of every group that may be adjusted."""
    calendar = settings.calendar.dates
    opening = calendar.opening(day) or day
    rows = settings.with_policy(adjustments.join(groups, on="group_id", how="left"), "model")
    made_on, amount = pl.col("valuation_date"), pl.col("amount")
    # An adjustment reverses at the close after its own, so it is gone by any later one.
    gone = pl.col("reverses") & (made_on < day)
    live = rows.filter(~pl.col("reverses") | (made_on >= opening))
    refuse(_problems(live, groups, settings))
    return live.with_columns(
        made_on=made_on,
        made=amount * (made_on > opening),
        reversed=amount * gone,
        balance=amount * ~gone,
    )


def _problems(rows: pl.DataFrame, groups: pl.DataFrame, settings: Settings) -> Iterator[Problem]:
    for row in rows.to_dicts():
        place = row["source_file"], row["source_row"]
        allowed = PAA_COMPONENTS if row["model"] == "paa" else GENERAL_COMPONENTS
        if not settings.calendar.dates.is_close(row["valuation_date"]):
            yield Problem(f"{row['valuation_date']} is not a close.", "Date it at one.", *place, "valuation_date")
        elif row["portfolio"] is None:
            message = f"the book has no group {row['group_id']!r} on {row['valuation_date']}."
            yield Problem(message, nearest(row["group_id"], groups["group_id"]), *place, "group_id")
        elif row["component"] not in allowed:
            message = f"a {row['model'].upper()} group has no {row['component']}."
            yield Problem(message, f"Use one of: {', '.join(allowed)}.", *place, "component")
