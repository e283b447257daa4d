"""Values the payments of many reserves at once, with each reserve's choices looked up once and not for each payment."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from ifrs17_pipeline.curves.kernel import Curves, Floats, Rows, discount
from ifrs17_pipeline.curves.locked_in import LockedIn
from ifrs17_pipeline.periods import month_number
from ifrs17_pipeline.schemas.curves.tables import LAST_TERM_MONTHS
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.valuation.bases import Reserved
from ifrs17_pipeline.valuation.items import discounting, spot_rates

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


@dataclass(frozen=True)
class Valuation:
    """Incurred claims as one close measured them."""

    day: date
    payments: pl.DataFrame
    curves: Curves
    locked_in: LockedIn

    @cached_property
    def laid_out(self) -> Payments:
        return Payments.of(self.payments)


def valued(bases: Sequence[Reserved], opening: Valuation, closing: Valuation, settings: Settings) -> pl.DataFrame:
    """Each reserve, with a column for each basis. The bases share their payments. With no curve, a value is null."""
    [payments] = {id(p): p for p in (_payments(basis, opening, closing).laid_out for basis in bases)}.values()
    amounts, values = payments.table["amount"].to_numpy(), {}
    for basis in bases:
        curves, chosen = _curves(basis, opening, closing, settings)
        owner = np.repeat(np.arange(len(chosen)), payments.counts)
        rate_months, months, less = _terms(basis, opening, closing, chosen, owner)
        rows = chosen["row"].fill_null(0).to_numpy()
        present = payments.total(amounts * discount(curves.spot_rate(rows[owner], rate_months), months))
        values[basis.name] = pl.Series(present / curves.factor(rows, less)).set(chosen["row"].is_null(), None)
    return payments.reserves.with_columns(**values)


def itemised(
    basis: Reserved, opening: Valuation, closing: Valuation, settings: Settings
) -> tuple[pl.DataFrame, dict[str, Floats]]:
    """The payments that `valued` adds up, each with its factor, and their curves."""
    source = _payments(basis, opening, closing)
    curves, chosen = _curves(basis, opening, closing, settings)
    owner = np.repeat(np.arange(len(chosen)), source.laid_out.counts)
    rate_months, months, less = _terms(basis, opening, closing, chosen, owner)
    flows = source.payments.select(
        *ROW, "amount", flow=pl.lit("claims"), month=pl.col("term_months") + month_number(source.day)
    )
    rows = chosen["row"].fill_null(0).to_numpy()[owner]
    return flows.hstack(discounting(curves, rows, rate_months, months, less[owner])), spot_rates(curves)


def _payments(basis: Reserved, opening: Valuation, closing: Valuation) -> Valuation:
    return opening if basis.payments == "opening" else closing


def _curves(basis: Reserved, opening: Valuation, closing: Valuation, settings: Settings) -> tuple[Curves, pl.DataFrame]:
    """Some curves, and for each reserve the `row` of its own, that curve's `age` at the close, and how it rolls."""
    source, reserves = (
        opening if basis.curves_of == "opening" else closing,
        _payments(basis, opening, closing).laid_out.reserves,
    )
    rows = settings.with_policy(reserves, "model", "unwinding", "lic_curve")
    current = pl.lit(basis.curve == "current") | (pl.lit(basis.curve == "basis") & (pl.col("model") == "paa"))
    named = {f"{name} {source.day}": rates for name, rates in spot_rates(source.curves).items()}
    name = pl.when(current).then(pl.col("lic_curve") + f" {source.day}").otherwise(None)
    set_at = pl.when(current).then(month_number(source.day)).otherwise(None)
    if not rows.select(current.all()).item():
        # A group that has run off has no locked-in curve at the close, and keeps the one that it had.
        for each in dict.fromkeys([source.day, _payments(basis, opening, closing).day]):
            locked_in = (closing if each == closing.day else opening).locked_in
            locks, named = locked_in.attach(reserves, "lic"), spot_rates(locked_in.curves) | named
            name, set_at = name.fill_null(locks["curve_id"]), set_at.fill_null(locks["locked_in_month"])
    curves = Curves(["", *named], np.vstack([np.zeros(LAST_TERM_MONTHS), *named.values()]))
    age = (month_number(closing.day) - set_at).fill_null(0).cast(pl.Float64)
    return curves, rows.select("unwinding", row=name.cast(pl.Enum(curves.names)).to_physical().cast(pl.Int64), age=age)


def _terms(
    basis: Reserved, opening: Valuation, closing: Valuation, chosen: pl.DataFrame, owner: Rows
) -> tuple[Floats, Floats, Floats]:
    """Each payment's `rate_months` and `months`, and each reserve's `less_months` (CIA 222159, section 10).

    A payment that fell due before the close counts at face value.
    """
    source = _payments(basis, opening, closing)
    term = np.maximum(
        source.payments["term_months"].to_numpy() - (month_number(closing.day) - month_number(source.day)), 0
    )
    age, method = chosen["age"].to_numpy(), chosen["unwinding"]
    further, less = age * (method != "constant").to_numpy(), age * (method == "expectations").to_numpy()
    return term + further[owner], term + less[owner], less
