"""Divides money in whole cents, so that the parts always add up to the whole."""

from collections.abc import Sequence

import polars as pl


def in_cents(amount: pl.Expr) -> pl.Expr:
    return (100 * amount).round().cast(pl.Int64)


def in_money(cents: pl.Expr) -> pl.Expr:
    return (cents / 100).round(2)


def total_cents(amounts: pl.Series) -> int:
    """The total to the nearest cent, whatever the order of the amounts."""
    return int(whole_cents(amounts.sort().to_frame("amount"))["cents"].sum())


def whole_cents(rows: pl.DataFrame) -> pl.DataFrame:
    """Adds `cents`. Fractions of a cent are carried down the rows, so that the total is rounded only once."""
    amount = pl.col("amount")
    millionths = ((100 * amount - in_cents(amount)) * 1e6).round().cast(pl.Int64)
    carried = (millionths.cum_sum() + 500_000) // 1_000_000
    return rows.with_columns(cents=in_cents(amount) + carried - carried.shift(fill_value=0))


def apportion(rows: pl.DataFrame, whole: str, ties: Sequence[str]) -> pl.DataFrame:
    """Divides each whole's `cents` among its rows by `weight`, by largest remainder. `ties` orders equal claims."""
    size, weight = pl.col("cents").abs(), pl.col("weight")
    # A running sum in sorted order gives the same last digit on every machine.
    exact = size * (weight / weight.cum_sum().last().over(whole))
    floored = rows.sort(whole, *ties).with_columns(floor=exact.floor().cast(pl.Int64), remainder=exact - exact.floor())
    spare = size - pl.col("floor").sum().over(whole)
    gains = pl.col("remainder").rank("ordinal", descending=True).over(whole) <= spare
    return floored.with_columns(cents=pl.col("cents").sign() * (pl.col("floor") + gains)).drop("floor", "remainder")


def differences(ledger: pl.Series, parts: pl.Series) -> list[str]:
    """Says so if the parts do not add up to the ledger."""
    given, found = total_cents(ledger), total_cents(parts)
    return [] if given == found else [f"they come to {found / 100:,.2f}, and the ledger to {given / 100:,.2f}"]
