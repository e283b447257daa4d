"""The formulas that every model with a margin or a pattern of service shares."""

import polars as pl

OUTFLOWS = ("claims", "maintenance", "investment_component")
SERVICE = ("claims", "maintenance", "risk_adjustment")


def total(measure: str, *flows: str) -> pl.Expr:
    return pl.sum_horizontal(f"{measure}_{flow}" for flow in flows)


def net_outflow(measure: str) -> pl.Expr:
    """All cash flows of one of the valuation's measures; positive when the entity pays."""
    return total(measure, *OUTFLOWS, "acquisition") - pl.col(f"{measure}_premium")


def ratio(part: pl.Expr, whole: pl.Expr, otherwise: float = 0.0) -> pl.Expr:
    return pl.when(whole != 0).then(part / whole).otherwise(otherwise)


def loss_after(csm: pl.Expr, loss: pl.Expr, added_outflow: pl.Expr) -> pl.Expr:
    """The loss component once a change has used up the CSM, or has reversed the loss (IFRS 17 paragraphs 48 and 50)."""
    return (loss - csm + added_outflow).clip(lower_bound=0)


def release_share(provided: pl.Expr, remaining: pl.Expr) -> pl.Expr:
    """The period's share of what was left to provide; all of it when nothing remains (IFRS 17 B119)."""
    return pl.when(remaining == 0).then(1.0).otherwise(ratio(provided, provided + remaining, 1.0))
