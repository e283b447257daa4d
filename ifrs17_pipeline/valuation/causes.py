"""Which of the cash flows that an estimate replaces changed for a financial cause (IFRS 17 B97(a))."""

import numpy as np
import polars as pl

from ifrs17_pipeline.curves.kernel import Floats, Rows
from ifrs17_pipeline.periods import month_number_of
from ifrs17_pipeline.schemas.groups import FLOWS
from ifrs17_pipeline.valuation.estimates import ESTIMATE
from ifrs17_pipeline.valuation.spreading import Flags, Pieces, positions

MONTHS = 2**17


class Causes:
    """A replaced cash flow takes the cause of the new rows of its flow; of those for its month, where they differ.

    A flow that the new estimate drops has a financial cause only if the whole estimate has.
    """

    def __init__(self, estimates: pl.DataFrame, projections: pl.LazyFrame) -> None:
        self._successor = estimates["successor"].cast(pl.Int64).fill_null(len(estimates)).to_numpy()
        self._whole = np.zeros((len(estimates) + 1, len(FLOWS)), dtype=bool)
        self._whole[np.flatnonzero(estimates["all_financial"].to_numpy())] = True
        self._whole[_listed(estimates, "financial_flows")] = True
        self._months = _financial_months(estimates, projections)
        self.any = bool(self._whole.any() or len(self._months))

    def replaced_by_financial(self, pieces: Pieces) -> Flags:
        successor = self._successor[pieces.estimate]
        financial: Flags = self._whole[successor, pieces.flow]
        if len(self._months):
            financial |= np.isin(_cell(successor, pieces.flow, pieces.month), self._months)
        return financial


def _listed(estimates: pl.DataFrame, column: str) -> tuple[Rows, Rows]:
    listed = estimates.select("estimate", column).explode(column).drop_nulls()
    return listed["estimate"].to_numpy(), positions(listed[column], FLOWS)


def _financial_months(estimates: pl.DataFrame, projections: pl.LazyFrame) -> Floats:
    mixed = estimates.filter(pl.col("mixed_flows").list.len() > 0).select(*ESTIMATE, "estimate")
    if mixed.is_empty():
        return np.empty(0)
    months = pl.int_ranges(month_number_of(pl.col("period_start")), month_number_of(pl.col("period_end")) + 1)
    rows = projections.filter(cause="financial").join(mixed.lazy(), on=ESTIMATE)
    cells = rows.select("estimate", "flow", month=months).explode("month").collect(engine="streaming")
    return _cell(cells["estimate"].to_numpy(), positions(cells["flow"], FLOWS), cells["month"].to_numpy())


def _cell(estimate: Rows, flow: Rows, month: Floats) -> Floats:
    return (estimate.astype(np.float64) * len(FLOWS) + flow) * MONTHS + month
