"""Markdown previews of tables, for the Dagster UI."""

from string import punctuation

import polars as pl

PREVIEW_ROWS = 12
SHOWN_TERMS_MONTHS = [12, 60, 120, 360, 840]
ESCAPED = str.maketrans({mark: f"\\{mark}" for mark in punctuation})


def preview(frame: pl.DataFrame) -> str:
    """What a reader wants first: curves at a few terms, ledgers and statements in total, other tables' first rows."""
    if {"curve", "term_months"} <= set(frame.columns):
        return markdown_table(frame.filter(pl.col("term_months").is_in(SHOWN_TERMS_MONTHS)), 25)
    for label in ("line", "step"):
        if {label, "amount"} <= set(frame.columns):
            amounts = [name for name in ("amount", "year_to_date") if name in frame.columns]
            return markdown_table(frame.group_by(label).agg(pl.col(amounts).sum()).sort(label), 40)
    return markdown_table(frame, PREVIEW_ROWS)


def markdown_table(frame: pl.DataFrame, most_rows: int) -> str:
    rows = [[plain(name) for name in frame.columns], ["---"] * frame.width]
    rows += [[_cell(value) for value in row] for row in frame.head(most_rows).rows()]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def plain(text: str) -> str:
    """Users' text, escaped so that Markdown shows it as it is."""
    return " ".join(text.split()).translate(ESCAPED)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.2f}" if abs(value) >= 10 else f"{value:.6g}"
    if isinstance(value, list):
        return ", ".join(map(_cell, value[:3])) + (f" and {len(value) - 3} more" if len(value) > 3 else "")
    return "" if value is None else plain(str(value)[:80])
