"""A book's closes as Dagster partitions, keyed by month: `2024-12`."""

from collections.abc import Iterable
from datetime import date

import dagster as dg

from ifrs17_pipeline.periods import Calendar, month_end, month_number


def close_partitions(calendar: Calendar, through: date) -> dg.TimeWindowPartitionsDefinition:
    """A partition for each close to `through`, and for later ones as time reaches them."""
    start = calendar.transition
    # A transition date between period-ends adds its month to every year; only the first of those is a close.
    months = sorted(
        {start.month, *(m for m in range(1, 13) if (m - calendar.year_end_month) % calendar.months_apart == 0)}
    )
    ahead = sum(month_end(n).month in months for n in range(month_number(date.today()) + 1, month_number(through) + 1))
    return dg.TimeWindowPartitionsDefinition(
        start=partition_key(start),
        fmt="%Y-%m",
        cron_schedule=f"0 0 1 {'*' if len(months) == 12 else ','.join(map(str, months))} *",
        end_offset=1 + ahead,
    )


def partition_key(day: date) -> str:
    return f"{day:%Y-%m}"


def range_tags(first: date, last: date) -> dict[str, str]:
    """The tags of one run over a range of partitions."""
    return {
        "dagster/asset_partition_range_start": partition_key(first),
        "dagster/asset_partition_range_end": partition_key(last),
    }


def closes_of(keys: Iterable[str], calendar: Calendar) -> list[date]:
    days = (month_end(month_number(date.fromisoformat(f"{key}-01"))) for key in keys)
    return sorted(filter(calendar.is_close, days))
