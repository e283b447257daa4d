"""Which of the cash flows that an estimate replaces changed for a financial cause (IFRS 17 B97(a))."""

import numpy as np
import polars as pl

from ifrs17_pipeline.curves.kernel import Floats, Rows
from ifrs17_pipeline.periods import month_number_of
from ifrs17_pipeline.schemas.groups import FLOWS
from ifrs17_pipeline.valuation.estimates import ESTIMATE, on_dates
from ifrs17_pipeline.valuation.spreading import Flags, Pieces, positions

MONTHS = 2**17


class Causes:
    """A replaced cash flow takes the cause of the new rows of its flow; of those for its month, where they differ.

    A flow that the new estimate drops has a financial cause only if the whole estimate has.
    """

    def __init__(self, estimates: pl.DataFrame, projections: pl.LazyFrame) -> None:
        self._successor = estimates["successor"].cast(pl.Int64).fill_null(len(estimates)).to_numpy()
        financial, other = (estimates[name].to_numpy()[:, None] for name in ("financial_flows", "other_flows"))
        wholly = (other == 0) | (financial & ~other & (1 << np.arange(len(FLOWS))) > 0)
        self._whole = np.vstack([wholly, np.zeros(len(FLOWS), dtype=bool)])
        self._months = _financial_months(estimates, projections)
        self.any = bool(self._whole.any() or len(self._months))

    def replaced_by_financial(self, pieces: Pieces) -> Flags:
        successor = self._successor[pieces.estimate]
        financial: Flags = self._whole[successor, pieces.flow]
        if len(self._months):
            financial |= np.isin(_cell(successor, pieces.flow, pieces.month), self._months)
        return financial


def _financial_months(estimates: pl.DataFrame, projections: pl.LazyFrame) -> Floats:
    mixed = estimates.filter((pl.col("financial_flows") & pl.col("other_flows")) > 0).select(*ESTIMATE, "estimate")
    if mixed.is_empty():
        return np.empty(0)
    months = pl.int_ranges(month_number_of(pl.col("period_start")), month_number_of(pl.col("period_end")) + 1)
    rows = on_dates(projections, mixed).filter(cause="financial").join(mixed.lazy(), on=ESTIMATE)
    cells = rows.select("estimate", "flow", month=months).explode("month").collect(engine="streaming")
    return _cell(cells["estimate"].to_numpy(), positions(cells["flow"], FLOWS), cells["month"].to_numpy())


def _cell(estimate: Rows, flow: Rows, month: Floats) -> Floats:
    return (estimate.astype(np.float64) * len(FLOWS) + flow) * MONTHS + month
