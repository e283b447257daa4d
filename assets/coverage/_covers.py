"""What the loss-recovery component reads."""

import polars as pl

from ifrs17_pipeline.engine.stage import Close
from ifrs17_pipeline.measurement.givens.covers import Covers, as_underlying
from ifrs17_pipeline.measurement.loss_recovery import LOSS_RECOVERIES
from ifrs17_pipeline.policies.workings import POLICY_WORKINGS
from ifrs17_pipeline.schemas.coverage.loss_recovery import TRANSITION_RECOVERIES, UNDERLYING_LOSSES
from ifrs17_pipeline.schemas.groups import COVERED_GROUPS, GROUPS

READS = (COVERED_GROUPS, LOSS_RECOVERIES, TRANSITION_RECOVERIES, UNDERLYING_LOSSES, POLICY_WORKINGS)


def covers(close: Close) -> Covers:
    opening = close.table(LOSS_RECOVERIES, close.opening) if close.opening else close.table(TRANSITION_RECOVERIES)
    apart = pl.concat(as_underlying(close.table(table)) for table in (UNDERLYING_LOSSES, POLICY_WORKINGS))
    return Covers(close.rows(GROUPS), close.rows(COVERED_GROUPS), opening, apart)
