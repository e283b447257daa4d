"""Values the payments of many reserves at once, with each reserve's choices looked up once and not for each payment."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from ifrs17_pipeline.curves.kernel import Curves, Floats, Rows

ROW = ["group_id", "segment", "accident_year"]


@dataclass(frozen=True)
class Payments:
    """A table of payments in which each reserve's rows are together."""

    table: pl.DataFrame
    reserves: pl.DataFrame
    """One row for each reserve, in the table's order."""
    counts: Rows

    @classmethod
    def of(cls, table: pl.DataFrame) -> Self:
        starts = table.select(pl.any_horizontal(pl.col(ROW).ne_missing(pl.col(ROW).shift()))).to_series().arg_true()
        return cls(table, table.select("portfolio", *ROW)[starts], np.diff(starts.cast(pl.Int64), append=len(table)))

    def total(self, amounts: ArrayLike) -> Floats:
        """Each reserve's sum of a figure that every payment has."""
        owners = np.repeat(np.arange(len(self.counts)), self.counts)
        return np.bincount(owners, np.asarray(amounts), len(self.counts)).astype(np.float64)

    def value(
        self, curves: Curves, names: pl.Series, curve_age: ArrayLike, methods: pl.Series, months_on: ArrayLike = 0
    ) -> pl.Series:
        """Each reserve's value `months_on` after the table's date, on its curve when that is `curve_age` months old.

        It is null for a reserve that names no curve.
        """
        size, named = len(self.counts), names.is_not_null().to_numpy()
        rows = np.zeros(size, dtype=np.int64)
        rows[named] = curves.rows(names.drop_nulls())
        factors, terms = np.zeros(len(self.table)), self.table["term_months"].to_numpy()
        for method in methods.filter(named).unique():
            chosen = named & (methods == method).to_numpy()
            own, age, later = (
                np.repeat(np.broadcast_to(each, size)[chosen], self.counts[chosen])
                for each in (rows, curve_age, months_on)
            )
            paying = np.repeat(chosen, self.counts)
            factors[paying] = curves.rolled_factor(own, terms[paying] - later, age, method)
        return pl.Series(self.total(self.table["amount"].to_numpy() * factors)).set(pl.Series(~named), None)
