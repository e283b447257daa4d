"""The stages that can be computed a few portfolios at a time, and what makes a whole of their parts."""

from collections.abc import Callable, Sequence
from datetime import date

import polars as pl

from ifrs17_pipeline.assets.cash_flows import discounted_cash_flows, expected_cash_flows
from ifrs17_pipeline.assets.claims.finance import claims_ifie, confidence
from ifrs17_pipeline.assets.coverage.remaining import remaining_coverage
from ifrs17_pipeline.engine.cluster.split import LABELS, Split
from ifrs17_pipeline.engine.engine import Engine
from ifrs17_pipeline.engine.stage import Close, Stage
from ifrs17_pipeline.schemas.base import Table
from ifrs17_pipeline.schemas.claims.ledger import CLAIMS_CONFIDENCE, CLAIMS_RISK
from ifrs17_pipeline.schemas.claims.tables import CLAIM_RESERVES
from ifrs17_pipeline.schemas.groups import GROUPS

Frames = dict[Table, pl.DataFrame]


def _as_they_are(close: Close, frames: Frames) -> Frames:
    return frames


def _with_entity_confidence(close: Close, frames: Frames) -> Frames:
    """The entity's confidence level spans the portfolios."""
    return frames | {CLAIMS_CONFIDENCE: confidence(close, frames[CLAIMS_RISK])}


SEPARABLE: dict[Stage, Callable[[Close, Frames], Frames]] = {
    expected_cash_flows: _as_they_are,
    discounted_cash_flows: _as_they_are,
    claims_ifie: _with_entity_confidence,
    remaining_coverage: _as_they_are,
}
"""What finishes each stage from its parts' tables, end to end."""


def split_for(engine: Engine, stage: Stage, days: Sequence[date], most: int) -> Split:
    """Earlier closes count too: a locked one may hold a group or segment in another portfolio than today's."""
    calendar = engine.book.calendar
    earlier = {other for day in days for other in (calendar.opening(day), calendar.previous(day)) if other} - {*days}
    tables = [(CLAIM_RESERVES, day) for day in {*days, *earlier}]
    carried = [table for table in stage.writes if table in stage.reads and "portfolio" in table.columns]
    tables += [(table, day) for table in carried for day in earlier]
    frames = (
        engine.table(table, day).select(name for name in LABELS if name in table.columns) for table, day in tables
    )
    return Split.of([engine.inputs.rows(GROUPS, days[-1]).collect(), *(frame.unique() for frame in frames)], most)
