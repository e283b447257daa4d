"""Each group's volume of each driver, month by month, and the unit costs that the ledger implies."""

import polars as pl

from ifrs17_pipeline.expenses.groups import require_known
from ifrs17_pipeline.expenses.rows import stacked
from ifrs17_pipeline.periods import Calendar, month_end_of, month_number, month_number_of
from ifrs17_pipeline.problems import refuse_rows
from ifrs17_pipeline.schemas.expenses.tables import UNIT_COST_STUDY


def months_covered(lines: pl.DataFrame, calendar: Calendar) -> pl.Series:
    """Every month of the periods in which a driver allocates a cost: a ledger may book a period's total at its end."""
    booked, month, transition = pl.col("booked"), pl.col("month"), month_number(calendar.transition)
    end = booked + (calendar.year_end_month - booked) % calendar.months_apart
    return (
        lines.drop_nulls("driver")
        .select(booked=month_number_of(month).unique())
        .with_columns(month=pl.int_ranges(end - calendar.months_apart + 1, end + 1))
        .explode("month", empty_as_null=False)
        .filter((month > transition) == (booked > transition))
        .select(month_end_of(month).unique())
        .to_series()
    )


def monthly_volumes(
    drivers: pl.DataFrame, actuals: pl.LazyFrame, groups: pl.DataFrame, months: pl.Series
) -> pl.DataFrame:
    """Volumes are even over their period. Unless it is given, the driver `premium` is the month's premium received."""
    start, end = pl.col("period_start"), pl.col("period_end")
    refuse_rows(
        drivers.filter((start.dt.day() != 1) | (end < start)),
        "{period_start} to {period_end} is not a run of whole months.",
        "Start it on the 1st of a month, before its end.",
        "period_start",
    )
    length = month_number_of(end) - month_number_of(start) + 1
    given = (
        drivers.filter(end >= pl.lit(months).min())
        .join(months.unique().to_frame("month"), how="cross")
        .filter(pl.col("month").is_between(start, end))
        .with_columns(pl.col("volume", "normal_capacity") / length)
    )
    refuse_rows(
        given.filter(pl.struct("month", "driver", "group_id").is_duplicated()),
        "{group_id} has more than one volume of the driver {driver!r} for {month:%Y-%m}.",
        "Give periods that do not overlap.",
        "period_start",
    )
    require_known(given, groups)
    received = _premium_received(actuals, months).join(given, on=["month", "driver"], how="anti")
    return stacked([given, received]).join(groups, on="group_id")


def unit_cost_study(allocated: pl.DataFrame, volumes: pl.DataFrame) -> pl.DataFrame:
    """Cost for each unit. Idle capacity is left out, so a fixed cost is at normal capacity."""
    costs = allocated.filter(pl.col("expense_class") != "not_attributable").drop_nulls("driver")
    by = ["portfolio", "side", "driver"]
    return (
        costs.group_by(UNIT_COST_STUDY.key)
        .agg(pl.col("amount").sum())
        .join(volumes.group_by(by).agg(pl.col("volume").sum()), on=by)
        .filter(pl.col("volume") > 0)
        .with_columns(unit_cost=pl.col("amount") / pl.col("volume"))
    )


def _premium_received(actuals: pl.LazyFrame, months: pl.Series) -> pl.DataFrame:
    return (
        actuals.with_columns(month=pl.col("date").dt.month_end())
        .filter(pl.col("month").is_in(months.unique().to_list()), flow="premium")
        .group_by("month", "group_id", driver="flow")
        .agg(volume=pl.col("amount").sort().sum().clip(lower_bound=0))
        .collect()
    )
