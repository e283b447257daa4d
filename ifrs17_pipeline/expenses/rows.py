"""Picking the version of an input that is in force."""

from collections.abc import Iterable, Sequence
from datetime import date

import polars as pl

ALWAYS = date(1, 1, 1)
"""The date of a row that gives none."""


def stacked(frames: Iterable[pl.DataFrame]) -> pl.DataFrame:
    return pl.concat(frames, how="diagonal_relaxed")


def in_force(wanted: pl.DataFrame, at: str, versions: pl.DataFrame, dated: str, by: Sequence[str]) -> pl.DataFrame:
    """Joins each wanted row to every row of the latest version dated on or before it. Rows with none are left out."""
    dates = versions.select(*by, dated).unique().sort(dated)
    chosen = wanted.sort(at).join_asof(dates, left_on=at, right_on=dated, by=by, check_sortedness=False)
    return chosen.join(versions, on=[*by, dated])
