"""The reporting entity and its calendar."""

from datetime import date
from typing import Literal

from pydantic import Field, field_validator

from ifrs17_pipeline.periods import Calendar, is_month_end
from ifrs17_pipeline.settings.base import Section


class Entity(Section):
    name: str = Field(min_length=1)
    """The reporting entity's name."""
    currency: str = "CAD"
    """The currency of the statements."""


class CalendarSettings(Section):
    transition_date: date = Field(ge=date(1900, 1, 1), le=date(2199, 12, 31))
    """The first close: opening balances, no income. The last day of a month."""
    frequency: Literal["monthly", "quarterly", "annual"] = "monthly"
    """How often the book closes."""
    year_end_month: int = Field(12, ge=1, le=12)
    """The month in which the financial year ends."""
    accident_years: Literal["calendar", "financial"] = "calendar"
    """Whether accident and issue years start in January, or with the financial year. A financial year is named by the
    calendar year in which it ends."""
    basis: Literal["year_to_date", "period"] = "year_to_date"
    """Whether an interim close is measured from the last year-end or from the previous close (IFRS 17 B137)."""

    @field_validator("transition_date")
    @classmethod
    def _ends_a_month(cls, day: date) -> date:
        if not is_month_end(day):
            raise ValueError(f"{day} is not the last day of a month. For 1 January, give the 31 December before it")
        return day

    @property
    def accident_lead(self) -> int:
        """The months by which an accident year starts before January of the year that names it."""
        return 12 - self.year_end_month if self.accident_years == "financial" else 0

    @property
    def dates(self) -> Calendar:
        months_apart = {"monthly": 1, "quarterly": 3, "annual": 12}[self.frequency]
        return Calendar(
            self.transition_date,
            months_apart,
            self.year_end_month,
            self.basis == "year_to_date",
            accident_lead=self.accident_lead,
        )
