"""The workings of manual adjustments."""

from datetime import date

import polars as pl

from ifrs17_pipeline.formulas import Entries, Line, Stored, Workings, adds, closes, when
from ifrs17_pipeline.problems import Problem, nearest, refuse, row_problems
from ifrs17_pipeline.schemas.base import SOURCE
from ifrs17_pipeline.schemas.ledger.adjustments import (
    ADJUSTMENTS,
    COMPONENTS,
    GENERAL_COMPONENTS,
    MANUAL_ADJUSTMENTS,
    PAA_COMPONENTS,
    STEPS,
)
from ifrs17_pipeline.settings import Settings


class Adjustment(Workings):
    author = Stored(MANUAL_ADJUSTMENTS, "author")
    reason = Stored(MANUAL_ADJUSTMENTS, "reason")
    component = Stored(MANUAL_ADJUSTMENTS, "component")
    line = Stored(MANUAL_ADJUSTMENTS, "line")
    opening_balance = Stored(MANUAL_ADJUSTMENTS, "opening_balance")
    closing_balance = Stored(MANUAL_ADJUSTMENTS, "closing_balance")
    change = Line(closing_balance - opening_balance, "Made or reversed in the period.")
    aoci = Line(when(line.eq("insurance_finance_oci"), closing_balance), "Its part in AOCI.", posts=closes("aoci"))


def _placed() -> type[Workings]:
    """With a line for each component and step that an adjustment may name."""
    lines = {}
    for name in COMPONENTS:
        own = Adjustment.component.eq(name)
        lines[name] = Line(when(own, Adjustment.closing_balance), f"Its part in {name}.", posts=closes(name))
        for step in STEPS:
            amount = when(own & Adjustment.line.eq(step.account), Adjustment.change)
            lines[f"{step.name}_on_{name}"] = Line(amount, step.description, posts=adds(name, step))
    return type("PlacedAdjustment", (Adjustment,), lines)


MANUAL = Entries(MANUAL_ADJUSTMENTS, _placed())


def manual_workings(
    adjustments: pl.DataFrame, opening: pl.DataFrame, groups: pl.DataFrame, day: date, settings: Settings
) -> pl.DataFrame:
    """`groups` gives the portfolio and side of every group that may be adjusted.

    Movements run from the `opening` workings, so an adjustment added to a locked period falls in the first open one.
    """
    # One that reverses does so at the close after its own, so it is gone by any later one.
    standing = ~pl.col("reverses") | (pl.col("valuation_date") == day)
    rows = settings.with_policy(adjustments.join(groups, on="group_id", how="left"), "model")
    at_a_close = pl.col("valuation_date").is_in(settings.calendar.dates.closes(day))
    undated = row_problems(
        rows.filter(~at_a_close), "{valuation_date} is not a close.", "Date it at one.", "valuation_date"
    )
    refuse([*undated, *_problems(rows.filter(at_a_close, standing), groups)])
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


def _problems(rows: pl.DataFrame, groups: pl.DataFrame) -> list[Problem]:
    unknown = rows.filter(pl.col("portfolio").is_null()).select("group_id", "valuation_date", *SOURCE)
    problems = [
        Problem(f"the book has no group {name!r} on {day}.", nearest(name, groups["group_id"]), file, row, "group_id")
        for name, day, file, row in unknown.rows()
    ]
    # Such a group would take the adjustment twice.
    problems += row_problems(
        rows.filter(pl.len().over(ADJUSTMENTS.key) > 1),
        "group {group_id!r} has changed portfolio or side since it was adjusted in a locked close.",
        "Put it back, or reopen that close with `ifrs17 reopen`.",
        "group_id",
    )
    known = rows.drop_nulls("portfolio").with_columns(pl.col("model").str.to_uppercase())
    for under_paa, allowed in ((True, PAA_COMPONENTS), (False, GENERAL_COMPONENTS)):
        lacking = known.filter((pl.col("model") == "PAA") == under_paa, ~pl.col("component").is_in(allowed))
        fix = f"Use one of: {', '.join(allowed)}."
        problems += row_problems(lacking, "a {model} group has no {component}.", fix, "component")
    return problems
