"""Arithmetic on the valuation's columns, for what is calculated outside a model's workings."""

import polars as pl

OUTFLOWS = ("claims", "maintenance", "investment_component")


def total(measure: str, *flows: str) -> pl.Expr:
    return pl.sum_horizontal(f"{measure}_{flow}" for flow in flows)


def ratio(part: pl.Expr, whole: pl.Expr, otherwise: float = 0.0) -> pl.Expr:
    return pl.when(whole != 0).then(part / whole).otherwise(otherwise)
