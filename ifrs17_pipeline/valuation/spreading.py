"""Cuts projection rows into pieces that each fall at one instant, in one month."""

from dataclasses import dataclass, fields
from functools import cache
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ifrs17_pipeline.curves.kernel import Floats, Rows
from ifrs17_pipeline.parallel import runs
from ifrs17_pipeline.periods import end_instant, start_instant
from ifrs17_pipeline.schemas.groups import FLOWS, PROJECTED

Flags = NDArray[np.bool_]

CALENDAR_DAYS = 2**15
TIMINGS = PROJECTED["timing"].choices
SHARE_OF_PERIOD = np.array([{"start": 0.0, "end": 1.0}.get(timing, 0.5) for timing in TIMINGS])
UNIFORM = TIMINGS.index("uniform")
PREMIUM, CLAIMS, MAINTENANCE = map(FLOWS.index, ("premium", "claims", "maintenance"))
RISK, UNITS = map(FLOWS.index, ("risk_adjustment", "coverage_units"))


@dataclass
class Pieces:
    """Parallel arrays. Month `m` runs from instant `m − 1` to instant `m`."""

    estimate: Rows
    flow: Rows
    financial: Flags
    amount: Floats
    period_start: Floats
    instant: Floats
    month: Floats
    row: Rows | None = None
    """The row that each was cut from, where that is wanted."""

    def take(self, which: Rows | Flags) -> Self:
        columns = (getattr(self, column.name) for column in fields(self))
        return type(self)(*(values[which] for values in columns if values is not None))


def spread(rows: pl.DataFrame, estimate: Rows) -> Pieces:
    """A `start` row falls in the month that begins then, and a `mid` or `end` row in the one that ends then.

    A `uniform` row, the risk adjustment and coverage units have a piece in the middle of each month or part of one.
    """
    labels, lengths = runs(rows.select("flow", "timing", "cause"))
    flow, timing = positions(labels["flow"], FLOWS), positions(labels["timing"], TIMINGS)
    evenly = (timing == UNIFORM) | (flow >= RISK)
    share_of_period = np.where(evenly, 0.5, SHARE_OF_PERIOD[timing])
    start, end = _instants(rows["period_start"], ends=False), _instants(rows["period_end"], ends=True)
    instant = start + share_of_period.repeat(lengths) * (end - start)
    month = np.ceil(instant)
    if (at_start := share_of_period == 0).any():
        month = np.where(at_start.repeat(lengths), np.floor(instant) + 1, month)
    financial = (labels["cause"] == "financial").to_numpy().repeat(lengths)
    whole = Pieces(estimate, flow.repeat(lengths), financial, rows["amount"].to_numpy(), start, instant, month)
    if not (long := evenly.repeat(lengths) & (end - np.floor(start) > 1)).any():
        return whole
    return _by_month(whole, np.where(long, np.ceil(end) - np.floor(start), 1).astype(np.int64), end)


def positions(values: pl.Series, choices: tuple[str, ...]) -> Rows:
    """Each value's place among the choices."""
    return values.cast(pl.Enum(choices)).to_physical().to_numpy().astype(np.int64)


def repeated(counts: Rows) -> tuple[Rows, Rows]:
    """For items that each become several: the item behind each result, and the result's place within it."""
    item = np.repeat(np.arange(len(counts)), counts)
    return item, np.arange(len(item)) - (np.cumsum(counts) - counts)[item]


def run_starts(values: Rows) -> Rows:
    """Where each run of equal values starts."""
    return np.flatnonzero(np.append(len(values) > 0, values[1:] != values[:-1]))


def _by_month(whole: Pieces, months: Rows, period_end: Floats) -> Pieces:
    row, place = repeated(months)
    pieces, cut = whole.take(row), np.flatnonzero(months[row] > 1)
    start, end = pieces.period_start[cut], period_end[row[cut]]
    month = np.floor(start) + place[cut] + 1
    lower, upper = np.maximum(start, month - 1), np.minimum(end, month)
    pieces.amount[cut] *= (upper - lower) / (end - start)
    pieces.instant[cut], pieces.month[cut] = (lower + upper) / 2, month
    return pieces


def _instants(days: pl.Series, *, ends: bool) -> Floats:
    """Looks the days up in a calendar, which is far quicker than date arithmetic on every row."""
    numbers = days.to_physical().to_numpy()
    first, last = (int(day) // CALENDAR_DAYS for day in (numbers.min(initial=0), numbers.max(initial=0)))
    instants: Floats = _calendar(first, last, ends=ends).take(numbers - first * CALENDAR_DAYS)
    return instants


@cache
def _calendar(first: int, last: int, *, ends: bool) -> Floats:
    day = pl.int_range(first * CALENDAR_DAYS, (last + 1) * CALENDAR_DAYS, dtype=pl.Int32).cast(pl.Date)
    return pl.select(end_instant(day) if ends else start_instant(day)).to_series().cast(pl.Float64).to_numpy()
