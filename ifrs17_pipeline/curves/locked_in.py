"""Locked-in curves, as weighted averages of the current curves of earlier dates (IFRS 17 B72 and B73).

A model says which dates a group locks in, as rows of `LOCK_WEIGHTS`. One date with a weight of 1 is the usual case.
"""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from ifrs17_pipeline.curves.kernel import Curves
from ifrs17_pipeline.periods import month_end_of, month_number_of
from ifrs17_pipeline.schemas.curves.tables import LAST_TERM_MONTHS

LOCK_WEIGHTS = pl.Schema(
    {
        "portfolio": pl.String(),
        "group_id": pl.String(),
        "issue_year": pl.Int64(),
        "purpose": pl.String(),
        "provisional": pl.Boolean(),
        "curve": pl.String(),
        "curve_date": pl.Date(),
        "weight": pl.Float64(),
    }
)


@dataclass(frozen=True)
class LockedIn:
    """The locked-in curves of one close."""

    dates: pl.DataFrame
    rates: pl.DataFrame

    @property
    def curves(self) -> Curves:
        return Curves.of_locked_in(self.rates)

    def attach(self, frame: pl.DataFrame, purpose: str) -> pl.DataFrame:
        """The frame with each group's `curve_id` and `locked_in_month`; null where it has no locked-in curve."""
        locks = self.dates.filter(purpose=purpose).select(
            "group_id", "curve_id", locked_in_month=month_number_of(pl.col("locked_in_date"))
        )
        return frame.join(locks, on="group_id", how="left", maintain_order="left")


def normalised(weights: pl.DataFrame) -> pl.DataFrame:
    """Weights that sum to 1 for each group."""
    merged = weights.filter(pl.col("weight") != 0).group_by(pl.exclude("weight")).agg(pl.col("weight").sum())
    return merged.with_columns(pl.col("weight") / pl.col("weight").sum().over("group_id", "purpose"))


def locked_in_dates(weights: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each group's locked-in date and curve, and the sources of each distinct curve."""
    source = pl.format("{} {}", "curve", "curve_date")
    mean_month = (month_number_of(pl.col("curve_date")) * pl.col("weight")).sum()
    groups = (
        weights.sort("curve", "curve_date")
        .group_by("portfolio", "group_id", "issue_year", "purpose")
        .agg(
            pl.col("provisional").any(),
            locked_in_date=month_end_of((mean_month + 0.5 + 1e-9).floor().cast(pl.Int64)),
            recipe=pl.when(pl.len() == 1)
            .then(source.first())
            .otherwise(pl.format("{}×{}", source, pl.col("weight").round(14)).str.join("+")),
        )
    )
    names = {recipe: _short(recipe) for recipe in groups["recipe"].unique()}
    groups = groups.with_columns(curve_id=pl.col("recipe").replace(names))
    examples = groups.sort("group_id").unique("curve_id", keep="first").select("group_id", "purpose", "curve_id")
    return groups, weights.join(examples, on=["group_id", "purpose"])


def locked_in_rates(
    sources: pl.DataFrame, history: Mapping[date, Curves], loaded: Curves | None = None
) -> pl.DataFrame:
    """The weighted average of the sources' spot rates. A source is a `loaded` curve, or else a market one."""
    ids = sources["curve_id"].unique().sort()
    rates = np.zeros((len(ids), LAST_TERM_MONTHS))
    for (curve, day), part in sources.group_by("curve", "curve_date", maintain_order=True):
        curves = loaded if loaded and curve in loaded.names else history[day]
        spot_rates = curves.spot_rates[list(curves.names).index(curve)]
        rates[ids.search_sorted(part["curve_id"]).to_numpy()] += np.outer(part["weight"], spot_rates)
    return pl.DataFrame({"curve_id": ids, "spot_rates": pl.Series(rates).cast(pl.List(pl.Float64))})


def _short(recipe: str) -> str:
    return recipe if "×" not in recipe else f"average {hashlib.sha256(recipe.encode()).hexdigest()[:16]}"
