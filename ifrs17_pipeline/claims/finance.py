"""Values incurred claims at each step from the opening date to the close (CIA 222159, sections 10 to 12.3).

The ledger posts the differences between these values; see `schemas.claims_ledger`.
"""

from dataclasses import dataclass
from datetime import date

import polars as pl

from ifrs17_pipeline.curves.kernel import Curves, Floats
from ifrs17_pipeline.curves.locked_in import LockedIn
from ifrs17_pipeline.periods import month_number
from ifrs17_pipeline.settings import Settings

KEY = ["portfolio", "group_id", "accident_year"]
PAA = pl.col("model") == "paa"


@dataclass(frozen=True)
class Valuation:
    """Incurred claims as one close measured them."""

    day: date
    reserves: pl.DataFrame
    payments: pl.DataFrame
    curves: Curves
    locked_in: LockedIn


def decompose(opening: Valuation, closing: Valuation, settings: Settings) -> pl.DataFrame:
    """The workings of each group and accident year. At transition, the opening is the close itself."""
    parts = [
        _values(opening, settings).rename(lambda name: name if name in KEY else f"opening_{name}"),
        _values(closing, settings).rename(lambda name: name if name in KEY else f"closing_{name}"),
        _moved_to_close(opening, closing, settings),
    ]
    workings = _paid_and_unpaid(opening, closing)
    for part in parts:
        # A year with no payments expected has a value of nil, which is not a missing value.
        workings = workings.join(part, on=KEY, how="left").with_columns(pl.col(*part.columns[len(KEY) :]).fill_null(0))
    share = pl.col("risk_adjustment")
    return settings.with_policy(workings, "risk_adjustment", "disaggregate_risk_adjustment").with_columns(
        current_year=12 * pl.col("accident_year") + 12 > month_number(opening.day),
        opening_ra=share * pl.col("opening_value"),
        closing_ra=share * pl.col("closing_value"),
        ra_finance_share=share * pl.col("disaggregate_risk_adjustment"),
    )


def _paid_and_unpaid(opening: Valuation, closing: Valuation) -> pl.DataFrame:
    earlier = opening.reserves.with_columns(-pl.col("paid"), unpaid=0.0)
    return pl.concat([closing.reserves, earlier]).group_by(*KEY, "side").agg(pl.col("paid", "unpaid").sum())


def _values(valuation: Valuation, settings: Settings) -> pl.DataFrame:
    """A close's own payments, on its current curve and on the locked-in one."""
    payments = settings.with_policy(valuation.payments, "model", "oci", "unwinding")
    current, locked = pl.col("present_value"), pl.col("locked_value")
    return (
        payments.with_columns(locked_value=_locked_value(payments, valuation.locked_in, valuation.day))
        .group_by(KEY)
        .agg(
            value=current.sum(),
            basis_value=_total(pl.when(PAA).then(current).otherwise(locked)),
            aoci=_total(pl.when("oci").then(current - locked).otherwise(0.0)),
        )
    )


def _moved_to_close(opening: Valuation, closing: Valuation, settings: Settings) -> pl.DataFrame:
    """The opening payments, valued at the close: first as expected, then on the close's own basis curve."""
    elapsed = month_number(closing.day) - month_number(opening.day)
    payments = settings.with_policy(opening.payments, "model", "unwinding", "lic_curve").with_columns(
        pl.col("term_months") - elapsed
    )
    paa, other = payments.filter(PAA), payments.filter(~PAA)
    paa = paa.with_columns(
        rolled_value=_value(paa, opening.curves, "lic_curve", elapsed),
        repriced_value=_value(paa, closing.curves, "lic_curve", 0),
    )
    rolled = _locked_value(other, opening.locked_in, closing.day)
    # A locked-in curve moves only while new contracts join the group, and a group that has run off has none.
    repriced = _locked_value(other, closing.locked_in, closing.day).fill_null(rolled)
    other = other.with_columns(rolled_value=rolled, repriced_value=repriced)
    return pl.concat([paa, other]).group_by(KEY).agg(_total(pl.col("rolled_value")), _total(pl.col("repriced_value")))


def _locked_value(payments: pl.DataFrame, locked_in: LockedIn, day: date) -> pl.Series:
    """Each payment's value on its group's rolled locked-in curve; null where the group has none."""
    locked = locked_in.attach(payments, "lic").with_row_index().drop_nulls("curve_id")
    values = _value(locked, locked_in.curves, "curve_id", month_number(day) - locked["locked_in_month"].to_numpy())
    return pl.repeat(None, len(payments), dtype=pl.Float64, eager=True).scatter(locked["index"], values)


def _value(payments: pl.DataFrame, curves: Curves, curve_column: str, elapsed_months: Floats | int) -> pl.Series:
    rows, terms = curves.rows(payments[curve_column]), payments["term_months"].to_numpy()
    return payments["amount"] * curves.rolled_factor(rows, terms, elapsed_months, payments["unwinding"])


def _total(value: pl.Expr) -> pl.Expr:
    """A sum that a missing value turns into NaN, which the schema refuses, where a plain sum would skip it."""
    return value.fill_null(float("nan")).sum()
