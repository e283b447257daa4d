"""The one discounting kernel. Every model values its cash flows through `Curves`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import ArrayLike, NDArray

from ifrs17_pipeline.schemas.curves.tables import LAST_TERM_MONTHS

Floats = NDArray[np.float64]
Rows = NDArray[np.int64]

TERMS_MONTHS = np.arange(1, LAST_TERM_MONTHS + 1)


def discount(spot_rate: ArrayLike, term_months: ArrayLike) -> Floats:
    """The discount factor of an annual effective spot rate."""
    factor: Floats = np.exp(np.log1p(spot_rate) * np.divide(term_months, -12))
    return factor


@dataclass(frozen=True)
class Curves:
    """Named curves, each as annual effective spot rates for months 1 to 1200.

    Spot rates are linear between months and flat outside them. Methods take arrays that broadcast together: `rows`
    picks each cash flow's curve, so one call values every group.
    """

    names: Sequence[str]
    spot_rates: Floats

    @classmethod
    def of_table(cls, curves: pl.DataFrame) -> Self:
        """From the `curves` table of one date."""
        terms = curves["term_months"].to_numpy().reshape(-1, LAST_TERM_MONTHS)
        in_order = curves["curve"].is_sorted() and (terms == TERMS_MONTHS).all()
        ordered = curves if in_order else curves.sort("curve", "term_months")
        names = ordered["curve"].gather_every(LAST_TERM_MONTHS).to_list()
        return cls(names, ordered["spot_rate"].to_numpy().reshape(-1, LAST_TERM_MONTHS))

    @classmethod
    def of_locked_in(cls, rates: pl.DataFrame) -> Self:
        """From the `locked_in_rates` table; the names are its `curve_id`."""
        return cls(rates["curve_id"].to_list(), rates["spot_rates"].list.to_array(LAST_TERM_MONTHS).to_numpy())

    def rows(self, names: pl.Series) -> Rows:
        """The row of each name. An unknown name raises: a missing curve is never a zero rate."""
        return names.cast(pl.Enum(self.names)).to_physical().cast(pl.Int64).to_numpy(allow_copy=True)

    def spot_rate(self, rows: Rows | int, term_months: ArrayLike) -> Floats:
        position = np.clip(term_months, 1, LAST_TERM_MONTHS) - 1
        before = np.minimum(position.astype(np.int64), LAST_TERM_MONTHS - 2)
        lower, upper = self.spot_rates[rows, before], self.spot_rates[rows, before + 1]
        rate: Floats = lower + (position - before) * (upper - lower)
        return rate

    def factor(self, rows: Rows | int, term_months: ArrayLike) -> Floats:
        """The value at the curve's date of 1 paid at a term."""
        return discount(self.spot_rate(rows, term_months), term_months)

    def rolled_factor(
        self, rows: Rows | int, term_months: ArrayLike, elapsed_months: ArrayLike, method: str | pl.Series
    ) -> Floats:
        """The factor for a term, on a curve that was set `elapsed_months` ago (CIA 222159, section 10).

        A payment that is already due, at a term of zero or less, counts at face value.
        """
        term = np.maximum(term_months, 0)
        original_term = np.add(term, elapsed_months)
        formulas = {
            "constant": lambda: self.factor(rows, term),
            "spot": lambda: discount(self.spot_rate(rows, original_term), term),
            "expectations": lambda: self.factor(rows, original_term) / self.factor(rows, elapsed_months),
        }
        if isinstance(method, str):
            return formulas[method]()
        factor = np.full(len(method), np.nan)
        for name in method.unique():
            factor = np.where((method == name).to_numpy(), formulas[name](), factor)
        return factor
