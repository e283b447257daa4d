"""The last business day of a month, which stands for its end."""

from calendar import FRIDAY, MONDAY
from datetime import date, timedelta

from dateutil.easter import easter

from ifrs17_pipeline.periods import month_end, month_number


def as_month_end(day: date) -> date:
    """The month's end if no business day of the month follows this weekday; otherwise the day itself."""
    end = month_end(month_number(day))
    later = (day + timedelta(days) for days in range(1, (end - day).days + 1))
    return end if all(other.weekday() > FRIDAY or _is_holiday(other) for other in later) else day


def _is_holiday(day: date) -> bool:
    """The market holidays of Canada, the United States and the United Kingdom that can end a month."""
    truth_and_reconciliation = (day.month, day.day) == (9, 30) and day.year >= 2021
    last_monday_of_may_or_august = day.month in (5, 8) and day.weekday() == MONDAY and day.day > 24
    return truth_and_reconciliation or last_monday_of_may_or_august or (day - easter(day.year)).days in (-2, 1)
