"""Reads of policy and claim records that several stages share."""

import polars as pl
from polars import col

from ifrs17_pipeline.engine.stage import Close
from ifrs17_pipeline.policies import transactions
from ifrs17_pipeline.schemas.base import Input
from ifrs17_pipeline.schemas.policies.inputs import CLAIM_TRANSACTIONS, POLICIES

CLAIM_READS = (CLAIM_TRANSACTIONS, POLICIES)
_LAST: dict[object, pl.DataFrame] = {}


def whatever_the_date(close: Close, spec: Input) -> pl.LazyFrame:
    """An input's rows, with those after the close. They may only decide whether to refuse."""
    return pl.concat([close.scan(spec), close.later(spec)], how="diagonal_relaxed")


def each_claim(close: Close, placed: pl.DataFrame | None = None) -> pl.DataFrame:
    """One row for each claim, with its `group_id`, `term_start`, `paid` and `reported`. Labels are categorical.

    They are too many to store at each close, so the last that were worked out, or given as `placed`, are remembered.
    The stage must list `CLAIM_READS` in its reads.
    """
    rows, policies, settings = close.scan(CLAIM_TRANSACTIONS), close.scan(POLICIES), close.settings
    names = [spec.name for spec in CLAIM_READS]
    hashes = sorted({read.hash for read in close.reads if read.kind == "input" and read.name in names})
    segments = {name: portfolio.segments for name, portfolio in settings.portfolios.items()}
    scales = [settings.scales_at(close.date, name) for name in names]
    if (key := repr((hashes, scales, settings.policies, segments))) not in _LAST:
        if placed is None:
            claims = transactions.claims(transactions.movements(rows, settings))
            placed = transactions.with_terms(claims, policies, settings)
        labels = col("claim_id", "segment", "portfolio", "group_id", "term_start", "accident_date", "event")
        _LAST.clear()
        _LAST[key] = placed.select(labels, "paid", reported=col("paid") + col("case_reserve"))
    return _LAST[key]
