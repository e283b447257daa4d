"""Time in months, and the calendar of closes.

An instant is a month number: 12 × year + month at the end of that month. 31 December 2021 is 24264.
"""

from calendar import monthrange
from dataclasses import dataclass, field
from datetime import date

import polars as pl


def month_number(day: date) -> int:
    """The instant at which the day's month ends."""
    return 12 * day.year + day.month


def month_end(number: int) -> date:
    """The last day of a numbered month."""
    year, month = divmod(number - 1, 12)
    return date(year, month + 1, monthrange(year, month + 1)[1])


def is_month_end(day: date) -> bool:
    return day == month_end(month_number(day))


def month_number_of(day: pl.Expr) -> pl.Expr:
    """`month_number` of a date column."""
    return 12 * day.dt.year().cast(pl.Int64) + day.dt.month()


def accident_year_of(day: pl.Expr, lead: int) -> pl.Expr:
    """The accident or issue year that holds a day. `lead` is the calendar's `accident_lead`."""
    return ((month_number_of(day) - 1 + lead) // 12).cast(pl.Int64)


def month_end_of(number: pl.Expr) -> pl.Expr:
    """`month_end` of a column of month numbers."""
    return pl.date((number - 1) // 12, (number - 1) % 12 + 1, 1).dt.month_end()


def end_instant(day: pl.Expr) -> pl.Expr:
    """The instant at which a day ends. A month's last day ends with the month."""
    return month_number_of(day) - 1 + day.dt.day() / day.dt.days_in_month()


def start_instant(day: pl.Expr) -> pl.Expr:
    """The instant at which a day begins. The 1st begins as the month before ends; a last day is its month's end."""
    begins = month_number_of(day) - 1 + (day.dt.day() - 1) / day.dt.days_in_month()
    return pl.when(day == day.dt.month_end()).then(month_number_of(day)).otherwise(begins)


def latest(rows: pl.DataFrame, *key: str) -> pl.DataFrame:
    """For each key, the rows of the latest `valuation_date`. Those with none come first."""
    dated = pl.col("valuation_date").fill_null(date.min)
    return rows.filter(dated == dated.max().over(key))


@dataclass(frozen=True)
class Calendar:
    """The dates on which a book closes: the transition date, then the end of every period."""

    transition: date
    months_apart: int
    year_end_month: int
    year_to_date: bool
    accident_lead: int = field(default=0, kw_only=True)
    """The months by which an accident or issue year starts before January of the year that names it."""

    def accident_year(self, day: date) -> int:
        return (month_number(day) - 1 + self.accident_lead) // 12

    def is_close(self, day: date) -> bool:
        ends_period = (day.month - self.year_end_month) % self.months_apart == 0
        return day == self.transition or (day > self.transition and ends_period and is_month_end(day))

    def closes(self, through: date) -> list[date]:
        """Every close on or before a date."""
        days = map(month_end, range(month_number(self.transition), month_number(through) + 1))
        return [day for day in days if day <= through and self.is_close(day)]

    def previous(self, close: date) -> date | None:
        """The close before this one; none at transition."""
        return self._last_before(close, self.months_apart)

    def year_start(self, close: date) -> date | None:
        """The last year-end before this close, or the transition date if that is later."""
        return self._last_before(close, 12)

    def opening(self, close: date) -> date | None:
        """The date from which this close is measured (IFRS 17 B137)."""
        return self.year_start(close) if self.year_to_date else self.previous(close)

    def _last_before(self, close: date, months_apart: int) -> date | None:
        if close <= self.transition:
            return None
        before = month_number(close) - 1
        return max(self.transition, month_end(before - (before - self.year_end_month) % months_apart))
