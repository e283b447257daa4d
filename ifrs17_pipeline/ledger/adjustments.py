"""The workings of manual adjustments."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from ifrs17_pipeline.problems import Problem, nearest, refuse
from ifrs17_pipeline.schemas.adjustments import GENERAL_COMPONENTS, MANUAL_ADJUSTMENTS, PAA_COMPONENTS
from ifrs17_pipeline.settings import Settings


def manual_workings(
    adjustments: pl.DataFrame, opening: pl.DataFrame, groups: pl.DataFrame, day: date, settings: Settings
) -> pl.DataFrame:
    """`groups` gives the portfolio and side of every group that may be adjusted.

    Movements run from the `opening` workings, so an adjustment added to a locked period falls in the first open one.
    """
    # One that reverses does so at the close after its own, so it is gone by any later one.
    standing = ~pl.col("reverses") | (pl.col("valuation_date") == day)
    rows = settings.with_policy(adjustments.join(groups, on="group_id", how="left"), "model")
    refuse(
        _problems(
            rows.filter(standing | ~pl.col("valuation_date").is_in(settings.calendar.dates.closes(day))),
            groups,
            settings,
        )
    )
    closing = rows.filter(standing).with_columns(
        made_on="valuation_date", opening_balance=0.0, closing_balance="amount"
    )
    stood = opening.filter(pl.col("closing_balance") != 0).with_columns(
        opening_balance="closing_balance", closing_balance=0.0
    )
    return (
        pl.concat([closing.select(opening.columns), stood])
        .group_by(MANUAL_ADJUSTMENTS.key)
        .agg(pl.col("portfolio", "side", "author").first(), pl.col("opening_balance", "closing_balance").sum())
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
