"""The curves on which remaining coverage is valued, and each group's place on them."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl

from ifrs17_pipeline.curves.kernel import Curves, Floats, Rows
from ifrs17_pipeline.curves.locked_in import LockedIn
from ifrs17_pipeline.periods import month_number_of
from ifrs17_pipeline.schemas.curves.tables import LAST_TERM_MONTHS
from ifrs17_pipeline.valuation.groups import NEEDS_LOCKED_CURVE
from ifrs17_pipeline.valuation.items import discounting

HALF_MONTHS = np.arange(2 * LAST_TERM_MONTHS + 1) / 2
WORTH_A_TABLE = 50_000


@dataclass(frozen=True)
class Rates:
    current: Mapping[date, Curves]
    """The close's curves, and those of the month-ends at or before which new contracts joined."""
    locked_in: LockedIn


@dataclass(frozen=True)
class Discounting:
    """For each of some items, a curve and the instant at which it was set. Row 0 is for those that need none."""

    curves: Curves
    rows: Rows
    set_at: Floats

    def factor(self, item: Rows, instant: Floats | float) -> Floats:
        """The value, when the item's curve was set, of 1 at an instant. A ratio of two rolls it by expectations."""
        if len(item) < WORTH_A_TABLE:
            return self.curves.factor(self.rows[item], instant - self.set_at[item])
        halves = instant - self.set_at.take(item)
        halves *= 2
        position = halves.astype(np.int64)
        position.clip(0, len(HALF_MONTHS) - 1, position)
        between = np.flatnonzero(position != halves)
        position += self._first_position.take(item)
        factor: Floats = self._table.take(position)
        factor[between] = self.curves.factor(self.rows[item[between]], halves[between] / 2)
        return factor

    def each(self, instant: Floats | float) -> Floats:
        """`factor` for every item in turn."""
        return self.factor(np.arange(len(self.rows)), instant)

    def terms(self, item: Rows, instant: Floats, at: Floats | float) -> pl.DataFrame:
        """The workings of the value at one instant of 1 at another."""
        term = instant - self.set_at[item]
        return discounting(self.curves, self.rows[item], term, term, at - self.set_at[item])

    def of(self, items: Rows) -> "Discounting":
        return Discounting(self.curves, self.rows[items], self.set_at[items])

    @cached_property
    def _first_position(self) -> Rows:
        return self.rows * len(HALF_MONTHS)

    @cached_property
    def _table(self) -> Floats:
        """Nearly every cash flow of a large book falls at the middle or the end of a month."""
        return self.curves.factor(np.arange(len(self.curves.names))[:, None], HALF_MONTHS).ravel()


def locked_discounting(groups: pl.DataFrame, locked_in: LockedIn) -> Discounting:
    """Each group's locked-in curve. Under the PAA without a financing adjustment, nothing is discounted."""
    locks = locked_in.attach(groups.select("group_id", "start", needed=NEEDS_LOCKED_CURVE & pl.col("open")), "lrc")
    if lacking := locks.filter("needed", pl.col("curve_id").is_null())["group_id"].to_list():
        raise ValueError(f"{lacking[0]} has no locked-in curve")
    used = locks.select(curve=pl.when("needed").then("curve_id"), at=pl.coalesce("locked_in_month", "start"))
    wanted = locked_in.rates.filter(pl.col("curve_id").is_in(used["curve"].implode()))
    return _discounting(Curves.of_locked_in(wanted), used["curve"], used["at"])


def current_discounting(items: pl.DataFrame, current: Mapping[date, Curves]) -> Discounting:
    """The curve `lrc_curve` of each item's `curve_date`. With no date, nothing is discounted."""
    names = [f"{name} {day}" for day, curves in current.items() for name in curves.names]
    spot_rates = np.vstack([np.empty((0, LAST_TERM_MONTHS)), *(curves.spot_rates for curves in current.values())])
    day = pl.col("curve_date")
    used = items.select(curve=pl.format("{} {}", "lrc_curve", day), at=month_number_of(day).fill_null(0))
    return _discounting(Curves(names, spot_rates), used["curve"], used["at"])


def _discounting(curves: Curves, names: pl.Series, set_at: pl.Series) -> Discounting:
    spot_rates = np.vstack([np.zeros((1, LAST_TERM_MONTHS)), curves.spot_rates])
    with_none = Curves(["", *curves.names], spot_rates)
    return Discounting(with_none, with_none.rows(names.fill_null("")), set_at.cast(pl.Float64).to_numpy())
