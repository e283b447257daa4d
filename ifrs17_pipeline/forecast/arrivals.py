"""Derives a period's inputs, in the order in which each part depends on those before it."""

from collections.abc import Iterator

import polars as pl

from ifrs17_pipeline.forecast import assumptions, cash, planned, pools, reserves
from ifrs17_pipeline.forecast.period import Ahead
from ifrs17_pipeline.schemas.base import Input
from ifrs17_pipeline.schemas.claims.inputs import RISK_ADJUSTMENTS
from ifrs17_pipeline.schemas.claims.tables import CLAIMS, PAID_CLAIMS, PATTERNS
from ifrs17_pipeline.schemas.groups import ACTUALS
from ifrs17_pipeline.schemas.ledger.currency import CURRENCY_QUOTES
from ifrs17_pipeline.schemas.participating.inputs import POLICY_ACCOUNTS, SCENARIOS, UNDERLYING_ITEMS
from ifrs17_pipeline.schemas.policies.inputs import CLAIM_TRANSACTIONS, ULTIMATES
from ifrs17_pipeline.valuation.scaling import scaled

PARTS = (
    assumptions.held,
    assumptions.renewals,
    planned.planned,
    cash.projected,
    reserves.claims,
    reserves.risk_adjustments,
    pools.pools,
    cash.expenses,
    cash.late_acquisition,
    cash.settlements,
)
CARRIED = (
    *(CLAIMS, PAID_CLAIMS, PATTERNS, RISK_ADJUSTMENTS, CLAIM_TRANSACTIONS, ULTIMATES),
    *(CURRENCY_QUOTES, UNDERLYING_ITEMS, POLICY_ACCOUNTS, SCENARIOS),
)
"""The inputs whose rows carry on from those of the close before."""


def arrivals(ahead: Ahead) -> Iterator[tuple[Input, pl.DataFrame]]:
    """Each input's rows must be added to the book before the next are asked for."""
    for part in PARTS:
        for spec, rows in part(ahead).items():
            if len(rows) and len(rows := _as_input(ahead, spec, rows)):
                yield spec, rows


def _as_input(ahead: Ahead, spec: Input, rows: pl.DataFrame) -> pl.DataFrame:
    """A row that a what-if gives itself takes the place of the expected one."""
    typed = rows.lazy().select(
        (pl.col(name).fill_null(blank) if name in rows.columns else blank).cast(column.dtype).alias(name)
        for name, column in spec.columns.items()
        for blank in [pl.lit(column.default, column.dtype)]
    )
    if spec is ACTUALS:
        typed = typed.filter(pl.col("amount") != 0)
    if spec in CARRIED:
        # They follow from rows that a what-if has scaled already, and it will scale them as they are read.
        scales = ahead.settings.scales_at(ahead.last, spec.name)
        typed = scaled(typed, [each.model_copy(update={"factor": 1 / each.factor}) for each in scales if each.factor])
    if spec.key:
        key = [pl.col(name).replace("gross", None) if name == "basis" else pl.col(name) for name in spec.key]
        typed = typed.join(ahead.scan(spec).select(key), on=spec.key, how="anti", nulls_equal=True)
    return typed.sort(pl.all()).collect()
