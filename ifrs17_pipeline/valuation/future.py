"""What the closing estimates hold after the close, for groups under the general model: cash flows and units."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
import pyarrow as pa

from ifrs17_pipeline.curves.kernel import Floats, Rows
from ifrs17_pipeline.schemas.coverage.tables import COVERAGE_CASH_FLOWS
from ifrs17_pipeline.schemas.groups import FLOWS
from ifrs17_pipeline.valuation.groups import Period, share_by_time
from ifrs17_pipeline.valuation.spreading import PREMIUM, RISK, UNITS, Flags, Pieces, run_starts

LISTS = ("terms_months", "amounts", "discount_factors")
NO_FLOWS = pl.DataFrame(schema={"line": pl.Int64, **dict.fromkeys(LISTS, pl.List(pl.Float64))})
NO_UNITS = pl.DataFrame(schema={"group": pl.Int64, "years_ahead": pl.Int64, "units": pl.Float64})


@dataclass(frozen=True)
class Later:
    """A batch's part. Groups go by number, and cash flows are lists, a `line` a group and flow, to keep them small."""

    flows: pl.DataFrame
    units: pl.DataFrame


def later_of(
    pieces: Pieces, kept: Flags, groups: Rows, end: int, paid_at: Floats, amount: Floats, factor: Floats
) -> Later:
    """From the `kept` pieces of a batch. `groups` has each estimate's group."""
    cash, units = np.flatnonzero(kept & (pieces.flow < RISK)), np.flatnonzero(kept & (pieces.flow == UNITS))
    line = groups.take(pieces.estimate.take(cash)) * len(FLOWS) + pieces.flow.take(cash)
    if (line[1:] < line[:-1]).any():
        order = line.argsort(kind="stable")
        cash, line = cash.take(order), line.take(order)
    starts, paid = run_starts(line), amount.take(cash)
    np.negative(paid, paid, where=pieces.flow.take(cash) == PREMIUM)
    lists = [_cut(values, starts) for values in (paid_at.take(cash) - end, paid, factor.take(cash))]
    years = (pieces.month.take(units).astype(np.int64) - end - 1) // 12 + 1
    group = groups.take(pieces.estimate.take(units))
    heads = run_starts(years * len(groups) + pieces.estimate.take(units))
    by_year = [group[heads], years[heads], np.add.reduceat(amount.take(units), heads)]
    return Later(
        pl.DataFrame(dict(zip(NO_FLOWS.columns, [line[starts], *lists], strict=True))),
        pl.DataFrame(by_year, NO_UNITS.schema, orient="col")
        .group_by("group", "years_ahead", maintain_order=True)
        .sum(),
    )


def _cut(values: Floats, starts: Rows) -> pl.Series:
    """The values as lists, without a copy."""
    return pl.Series(pa.LargeListArray.from_arrays(np.append(starts, len(values)), values))


class Future:
    def __init__(self, parts: Sequence[Later], groups: pl.DataFrame, period: Period) -> None:
        self.flows = pl.concat([NO_FLOWS, *(part.flows for part in parts)])
        self.units = pl.concat([NO_UNITS, *(part.units for part in parts)])
        self.groups, self.end = groups, period.end

    def cash_flows(self) -> pl.DataFrame:
        """The table `coverage_cash_flows`, for the groups that were valued."""
        if self.flows.is_empty():
            return COVERAGE_CASH_FLOWS.empty()
        group, flow = np.divmod(self.flows["line"].to_numpy(), len(FLOWS))
        return self.flows.with_columns(*self.groups.select("portfolio", "group_id")[group], flow=pl.Series(FLOWS)[flow])

    def csm_release(self, workings: pl.DataFrame) -> pl.DataFrame:
        """Each closing CSM, spread over the years in proportion to their coverage units."""
        margins = workings.filter(pl.col("closing_csm") != 0).lazy()
        given = self.units.select("years_ahead", "units").with_columns(
            self.groups["group_id"].gather(self.units["group"])
        )
        years, year_end = ((pl.col("ends") - self.end) / 12).ceil().cast(pl.Int64), 12 * pl.col("years_ahead")
        by_time = (
            margins.filter(~pl.col("has_units"))
            .with_columns(years_ahead=pl.int_ranges(1, years + 1))
            .explode("years_ahead")
            .with_columns(units=share_by_time(self.end + year_end) - share_by_time(self.end + year_end - 12))
            .select(given.columns)
        )
        return (
            pl.concat([given.lazy().group_by("group_id", "years_ahead").sum().select(given.columns), by_time])
            .join(margins.select("portfolio", "group_id", "side", "closing_csm", "units_remaining"), on="group_id")
            .with_columns(amount=pl.col("closing_csm") * pl.col("units") / pl.col("units_remaining"))
            .collect()
        )
