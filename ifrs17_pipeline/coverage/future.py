"""What the closing estimates hold after the close, for groups under the general model: cash flows and units."""

import numpy as np
import polars as pl

from ifrs17_pipeline.coverage.groups import GMA, Period, share_by_time
from ifrs17_pipeline.coverage.spreading import PREMIUM, RISK, UNITS, Flags, Pieces
from ifrs17_pipeline.curves.kernel import Floats, Rows
from ifrs17_pipeline.schemas.coverage import COVERAGE_CASH_FLOWS, EXPECTED_CSM_RELEASE
from ifrs17_pipeline.schemas.groups import FLOWS


class Future:
    """Gathers them batch by batch. Cash flows are kept as lists, so that no group's name is held for each."""

    def __init__(self, groups: pl.DataFrame, period: Period) -> None:
        self._names, self._end = groups.select("portfolio", "group_id"), period.end
        self._general = groups.select(GMA).to_series().to_numpy()
        self._flows: list[pl.DataFrame] = []
        self._units = np.zeros((len(groups), 0))

    def add(self, closing: Flags, group: Rows, pieces: Pieces, paid_at: Floats, amount: Floats, factor: Floats) -> None:
        closing = closing & self._general[group] & (amount != 0)
        if len(cash := np.flatnonzero(closing & (pieces.flow < RISK))):
            flow = pieces.flow[cash]
            outflow = np.where(flow == PREMIUM, -amount[cash], amount[cash])
            self._add_flows(group[cash] * len(FLOWS) + flow, paid_at[cash] - self._end, outflow, factor[cash])
        if len(units := np.flatnonzero(closing & (pieces.flow == UNITS))):
            year = (pieces.month[units].astype(np.int64) - self._end - 1) // 12
            if (more := year.max() + 1 - self._units.shape[1]) > 0:
                self._units = np.pad(self._units, [(0, 0), (0, more)])
            np.add.at(self._units.reshape(-1), group[units] * self._units.shape[1] + year, amount[units])

    def cash_flows(self) -> pl.DataFrame:
        if not self._flows:
            return COVERAGE_CASH_FLOWS.empty()
        lists = pl.concat(self._flows)
        group, flow = np.divmod(lists["key"].to_numpy(), len(FLOWS))
        return lists.with_columns(*self._names[group], flow=pl.Series(FLOWS)[flow])

    def csm_release(self, workings: pl.DataFrame) -> pl.DataFrame:
        """Each closing CSM, spread over the years in proportion to their coverage units."""
        carried = workings.filter(pl.col("closing_csm") != 0)
        if carried.is_empty():
            return EXPECTED_CSM_RELEASE.empty()
        group, year = np.nonzero(self._units)
        given = self._names[group].select("group_id", years_ahead=year + 1, units=self._units[group, year])
        years, year_end = ((pl.col("ends") - self._end) / 12).ceil().cast(pl.Int64), 12 * pl.col("years_ahead")
        by_time = (
            carried.lazy()
            .filter(~pl.col("has_units"))
            .with_columns(years_ahead=pl.int_ranges(1, years + 1))
            .explode("years_ahead")
            .with_columns(units=share_by_time(self._end + year_end) - share_by_time(self._end + year_end - 12))
            .select(given.columns)
        )
        return (
            pl.concat([given.lazy(), by_time])
            .join(carried.lazy().select("portfolio", "group_id", "side", "closing_csm", "units_remaining"), "group_id")
            .with_columns(amount=pl.col("closing_csm") * pl.col("units") / pl.col("units_remaining"))
            .collect()
        )

    def _add_flows(self, key: Rows, terms: Floats, amounts: Floats, factors: Floats) -> None:
        pieces = pl.DataFrame({"key": key, "terms_months": terms, "amounts": amounts, "discount_factors": factors})
        self._flows.append(pieces.group_by("key", maintain_order=True).agg(pl.all()))
