"""Refusing rows, and picking the version of an input that is in force."""

from collections.abc import Iterable, Sequence
from datetime import date

import polars as pl

from ifrs17_pipeline.problems import Problem, refuse

ALWAYS = date(1, 1, 1)
"""The date of a row that gives none."""


def described(rows: pl.DataFrame, template: str) -> list[str]:
    """A sentence for each row, from a template over its columns."""
    return sorted({template.format_map(row) for row in rows.iter_rows(named=True)})


def refuse_rows(rows: pl.DataFrame, template: str, fix: str, column: str | None = None) -> None:
    """Refuses each row, naming its place in its file if it has one. `fix` is a template too."""
    problems = (
        Problem(template.format_map(row), fix.format_map(row), row.get("source_file"), row.get("source_row"), column)
        for row in rows.iter_rows(named=True)
    )
    refuse(sorted(problems, key=lambda problem: (problem.file or "", problem.row or 0, problem.message)))


def stacked(frames: Iterable[pl.DataFrame]) -> pl.DataFrame:
    return pl.concat(frames, how="diagonal_relaxed")


def in_force(wanted: pl.DataFrame, at: str, versions: pl.DataFrame, dated: str, by: Sequence[str]) -> pl.DataFrame:
    """Joins each wanted row to every row of the latest version dated on or before it. Rows with none are left out."""
    dates = versions.select(*by, dated).unique().sort(dated)
    chosen = wanted.sort(at).join_asof(dates, left_on=at, right_on=dated, by=by, check_sortedness=False)
    return chosen.join(versions, on=[*by, dated])


def latest(versions: pl.DataFrame, *by: str) -> pl.DataFrame:
    return versions.filter(pl.col("valuation_date") == pl.col("valuation_date").max().over(by))
