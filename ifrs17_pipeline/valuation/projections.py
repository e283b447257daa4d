"""Values every estimate in one pass over the projections, a batch at a time, and sums the values by group."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
import polars as pl

from ifrs17_pipeline.curves.kernel import Floats
from ifrs17_pipeline.formulas import Basis
from ifrs17_pipeline.parallel import in_order, runs
from ifrs17_pipeline.schemas.groups import FLOWS
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.valuation.bases import GROWTH, PROJECTED, Projected
from ifrs17_pipeline.valuation.causes import Causes
from ifrs17_pipeline.valuation.estimates import ESTIMATE
from ifrs17_pipeline.valuation.future import Future
from ifrs17_pipeline.valuation.groups import Period
from ifrs17_pipeline.valuation.items import spot_rates
from ifrs17_pipeline.valuation.pieces import SUMS, ZONES, Batch, Valuer
from ifrs17_pipeline.valuation.rates import Discounting, Rates
from ifrs17_pipeline.valuation.spreading import spread

BATCH_ROWS = 200_000
READ = [*ESTIMATE, "flow", "period_start", "period_end", "amount", "timing", "cause"]


@dataclass(frozen=True)
class Valued:
    groups: pl.DataFrame
    """The groups with a column `BASIS_FLOW` for each projected basis and each flow, and `growth`."""
    future: Future


def valued(
    projections: pl.LazyFrame,
    estimates: pl.DataFrame,
    groups: pl.DataFrame,
    locked: Discounting,
    rates: Rates,
    period: Period,
    settings: Settings,
) -> Valued:
    """Groups and joining estimates are valued on the current curve of their `curve_date`, if they have one."""
    valuer = Valuer(estimates, groups, Causes(estimates, projections), locked, rates, period, settings)
    batches = (
        projections.select(READ).collect_batches(chunk_size=BATCH_ROWS) if len(estimates) else list[pl.DataFrame]()
    )
    numbers = estimates.select(*ESTIMATE, pl.col("estimate").cast(pl.Int64))
    sums, later = {name: np.zeros((len(estimates), len(FLOWS), len(ZONES))) for name in SUMS}, []
    for batch in filter(None, in_order(lambda rows: _value(rows, numbers, valuer), batches)):
        later += [batch.later] if batch.later else []
        for name, totals in batch.sums.items():
            sums[name].reshape(-1)[batch.first_cell : batch.first_cell + len(totals)] += totals
    totals = np.zeros((len(groups), len(PROJECTED) * len(FLOWS)))
    np.add.at(totals, valuer.group, np.hstack([valuer.total(basis, sums) for basis in PROJECTED]))
    columns = pl.DataFrame(totals, [f"{basis.name}_{flow}" for basis in PROJECTED for flow in FLOWS], orient="row")
    growth = pl.Series(GROWTH.name, locked.each(groups["start"].to_numpy()) / locked.each(period.end))
    return Valued(groups.hstack(columns).with_columns(growth), Future(later, groups, period))


def itemised(
    projections: pl.LazyFrame,
    estimates: pl.DataFrame,
    groups: pl.DataFrame,
    locked: Discounting,
    rates: Rates,
    period: Period,
    settings: Settings,
) -> Callable[[str, Basis], tuple[pl.DataFrame, dict[str, Floats]]]:
    """What `valued` adds up for a group on a basis: its cash flows, each with its projection row, and their curves."""
    valuer = Valuer(estimates, groups, Causes(estimates, projections), locked, rates, period, settings)
    numbers = estimates.lazy().select(*ESTIMATE, pl.col("estimate").cast(pl.Int64))
    curves = spot_rates(locked.curves, valuer.current.curves)

    @cache
    def rows_of(group: str) -> pl.DataFrame:
        return (
            projections.filter(group_id=group)
            .join(numbers, on=ESTIMATE)
            .sort("estimate", "flow", "period_start")
            .collect()
        )

    def items(group: str, basis: Basis) -> tuple[pl.DataFrame, dict[str, Floats]]:
        if not isinstance(basis, Projected):
            own = np.flatnonzero((groups["group_id"] == group).to_numpy())
            one = pl.DataFrame({"flow": "growth", "month": groups["start"][own], "amount": 1.0})
            return one.hstack(locked.terms(own, one["month"].to_numpy(), period.end)), curves
        rows = rows_of(group)
        pieces = spread(rows, np.arange(len(rows)))
        pieces.row, pieces.estimate = pieces.estimate, rows["estimate"].to_numpy()[pieces.estimate]
        flows = valuer.items(basis, pieces)
        return rows.rename({"amount": "projected"})[flows["row"]].hstack(flows.drop("row")), curves

    return items


def _value(rows: pl.DataFrame, numbers: pl.DataFrame, valuer: Valuer) -> Batch | None:
    """Values the rows of the numbered estimates. These usually lie together, so only a run's first is joined."""
    if rows.is_empty():
        return None
    names, lengths = runs(rows.select(ESTIMATE))
    found = names.join(numbers, on=ESTIMATE, how="left", maintain_order="left")["estimate"].fill_null(-1).to_numpy()
    if not (used := found >= 0).any():
        return None
    rows = rows if used.all() else rows.filter(used.repeat(lengths))
    return valuer.value(spread(rows, found[used].repeat(lengths[used])))
