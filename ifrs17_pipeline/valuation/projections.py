"""Values every estimate in one pass over the projections, a batch at a time, and sums the values by group."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import polars as pl

from ifrs17_pipeline.curves.kernel import Floats
from ifrs17_pipeline.parallel import in_order, runs
from ifrs17_pipeline.schemas.groups import FLOWS
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.valuation.causes import Causes
from ifrs17_pipeline.valuation.estimates import ESTIMATE
from ifrs17_pipeline.valuation.future import Future
from ifrs17_pipeline.valuation.groups import Period
from ifrs17_pipeline.valuation.pieces import FUTURE, IN_FORCE, SUMS, ZONES, Batch, Valuer
from ifrs17_pipeline.valuation.rates import Discounting, Rates
from ifrs17_pipeline.valuation.spreading import RISK, Flags, spread

BATCH_ROWS = 200_000
READ = [*ESTIMATE, "flow", "period_start", "period_end", "amount", "timing", "cause"]

MEASURES = {
    "opening": "The opening estimate without new contracts, at the group's start, on the locked-in curve.",
    "new": "New contracts when they join, on that month's current curve.",
    "new_locked": "The same on the locked-in curve.",
    "new_interest": "Interest on `new` from then to the close, on the locked-in curve.",
    "at_once": "What new contracts pay as they join.",
    "due": "The opening estimate's flows of the period, at face value.",
    "rolled": "Its later flows, at the close, on the locked-in curve.",
    "base": "All of its flows, undiscounted.",
    "expected": "The period's flows, each month's from the estimate then in force, at face value.",
    "locked": "The closing estimate's flows, at the close, on the locked-in curve.",
    "current": "The same on the current curve.",
    "remaining": "The same undiscounted.",
    "financial": "The part of (expected + locked) − (due + rolled) whose cause is financial.",
}


@dataclass(frozen=True)
class Valued:
    groups: pl.DataFrame
    """The groups with a column `MEASURE_FLOW` for each of `MEASURES` and each flow. Reinsurance held is negative.

    The risk adjustment is never discounted. Coverage units are positive, and weighted where the policy discounts them.
    """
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
    numbers = estimates.select(*ESTIMATE, pl.col("estimate").cast(pl.Int64))
    sums, later = {name: np.zeros((len(estimates), len(FLOWS), len(ZONES))) for name in SUMS}, []
    for batch in filter(None, in_order(lambda rows: _value(rows, numbers, valuer), _batches(projections, estimates))):
        later += [batch.later] if batch.later else []
        for name, totals in batch.sums.items():
            sums[name].reshape(-1)[batch.first_cell : batch.first_cell + len(totals)] += totals
    totals = np.zeros((len(groups), len(MEASURES) * len(FLOWS)))
    np.add.at(totals, valuer.group, _measures(sums, valuer))
    columns = pl.DataFrame(totals, [f"{name}_{flow}" for name in MEASURES for flow in FLOWS], orient="row")
    return Valued(groups.hstack(columns), Future(later, groups, period))


def _batches(projections: pl.LazyFrame, estimates: pl.DataFrame) -> Iterable[pl.DataFrame]:
    if estimates.is_empty():
        return []
    recent = projections.filter(pl.col("valuation_date") >= estimates["valuation_date"].min())
    return recent.select(READ).collect_batches(chunk_size=BATCH_ROWS)


def _value(rows: pl.DataFrame, numbers: pl.DataFrame, valuer: Valuer) -> Batch | None:
    """Values the rows of the numbered estimates. These usually lie together, so only a run's first is joined."""
    names, lengths = runs(rows.select(ESTIMATE))
    found = names.join(numbers, on=ESTIMATE, how="left", maintain_order="left")["estimate"].fill_null(-1).to_numpy()
    if not (used := found >= 0).any():
        return None
    rows = rows if used.all() else rows.filter(used.repeat(lengths))
    return valuer.value(spread(rows, found[used].repeat(lengths[used])))


def _measures(sums: dict[str, Floats], valuer: Valuer) -> Floats:
    """Each estimate's part in each of `MEASURES`, by flow."""
    amount, face, locked = sums["amount"], sums["face"], sums["locked"]
    after_start, in_period, after_close = slice(IN_FORCE, None), slice(IN_FORCE, FUTURE), slice(FUTURE, None)

    def at(values: Floats, factor: Floats, zones: slice) -> Floats:
        """Moves sums to another date. The risk adjustment and coverage units stay as they are."""
        moved: Floats = values[..., zones].sum(axis=2) / factor[:, None]
        moved[:, RISK:] = amount[:, RISK:, zones].sum(axis=2)
        return moved

    base, joins, last = valuer.base, valuer.joins, valuer.last
    entry_factor = valuer.locked.each(valuer.entry)
    at_entry, at_close = at(locked, entry_factor, after_start), at(locked, valuer.closing_factor, after_close)
    new = at(sums["joining"], valuer.joining.each(valuer.entry), after_start)
    measures: dict[str, tuple[Floats, Flags | bool]] = {
        "opening": (at_entry, base & ~joins),
        "new": (new, joins),
        "new_locked": (at_entry, joins),
        "new_interest": (new * (entry_factor / valuer.closing_factor - 1)[:, None], joins),
        "at_once": (sums["at_once"].sum(axis=2), joins),
        "due": (face[..., in_period].sum(axis=2), base),
        "rolled": (at_close, base),
        "base": (amount[..., after_start].sum(axis=2), base),
        "expected": (face[..., IN_FORCE], True),
        "locked": (at_close, last),
        "current": (at(sums["current"], np.ones(len(last)), after_close), last),
        "remaining": (amount[..., FUTURE], last),
        "financial": (sums["financial"][..., after_start].sum(axis=2), True),
    }
    return np.hstack([measures[name][0] * np.reshape(measures[name][1], (-1, 1)) for name in MEASURES])
