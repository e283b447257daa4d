"""A present value item by item, as cash flow × factor, with the terms from which anyone can work the factor out."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from ifrs17_pipeline.curves.kernel import Curves, Floats, Rows, discount
from ifrs17_pipeline.formulas import Basis, Flows, Used
from ifrs17_pipeline.formulas.sources import Record
from ifrs17_pipeline.schemas.base import Table

INTEREST = {"interest_curve": pl.String, "interest_from": pl.Float64, "interest_to": pl.Float64, "interest": pl.Float64}


def discounting(curves: Curves, rows: Rows, rate_months: ArrayLike, months: ArrayLike, less: ArrayLike) -> pl.DataFrame:
    """Each factor is the discount over `months` at the spot rate for `rate_months`, divided by the curve's own
    factor for `less_months`. Every way of rolling a curve has that form. A blank `curve` discounts nothing."""
    rate_term, term, less_term = (np.broadcast_to(np.asarray(t, float), len(rows)) for t in (rate_months, months, less))
    factor: Floats = discount(curves.spot_rate(rows, rate_term), term) / curves.factor(rows, less_term)
    names = pl.Series(curves.names, dtype=pl.String).gather(rows).replace("", None)
    return pl.DataFrame(
        {"curve": names, "rate_months": rate_term, "months": term, "less_months": less_term, "factor": factor}
    )


@dataclass(frozen=True)
class Items:
    """One row of workings' cash flows on one basis."""

    flows: pl.DataFrame
    """`flow`, `what`, `month` and `amount`, and the columns of `discounting`. A value that is only interest is also
    multiplied by its `interest`: that of `interest_curve`, from its term `interest_from` to `interest_to`."""
    curves: dict[str, Floats]
    """The spot rates of the curves that they name."""
    used: Callable[[pl.DataFrame], Iterable[Used]]
    """What some of the flows rest on: their own rows, and their curves."""

    def of(self, kinds: Flows | None) -> "Items":
        """Those that a present value takes, with its signs, each with its `value`."""
        flows = self.flows.with_columns(
            pl.lit(None, dtype).alias(name) for name, dtype in INTEREST.items() if name not in self.flows
        )
        if kinds:
            flows = flows.filter(pl.col("flow").is_in(list(kinds.signs)))
            flows = flows.with_columns(
                pl.col("amount") * pl.col("flow").replace_strict(dict(kinds.signs), return_dtype=pl.Float64)
            )
        value = pl.col("amount") * pl.col("factor") * pl.col("interest").fill_null(1)
        return Items(flows.with_columns(value=value), self.curves, self.used)


Itemise = Callable[[Record, Basis], Items]


@dataclass(frozen=True, eq=False)
class Itemiser:
    """How to lay out again the cash flows behind the rows of some workings, given its stage's `Close`."""

    tables: tuple[Table, ...]
    of: Callable[[Any], Itemise]


def spot_rates(*all_curves: Curves) -> dict[str, Floats]:
    return {name: rates for c in all_curves for name, rates in zip(c.names, c.spot_rates, strict=True) if name}
