"""Dates, however they are spelt."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta

from ifrs17_pipeline.intake.limits import FIRST_DATE, LAST_DATE
from ifrs17_pipeline.intake.text.business_days import as_month_end
from ifrs17_pipeline.intake.text.problems import Fault
from ifrs17_pipeline.periods import is_month_end, month_end
from ifrs17_pipeline.settings.inputs import DateOrder

MONTHS = (
    "january february march april may june july august september october november december",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
)
TIME = re.compile(r"(?<=\d)(?:t|,? +|:)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? *(?:[ap]m)? *(?:z|utc|[+-]\d\d:?(?:\d\d)?)?$")
WEEKDAY = re.compile(r"^(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?\b")
NUMERIC = re.compile(r"(\d{1,2})([-/. ])(\d{1,2})\2(\d{4}|\d\d)")
STARTS = re.compile(r"(^|_)(start|from|recognition|inception|issue|effective)(_|$)")
# Serial numbers from 1970 on. Lower ones are more likely a mistyped year, such as 20244, or SAS's count from 1960.
SERIAL_ZERO, FIRST_SERIAL = date(1899, 12, 30), 25569

NOT_A_DATE = Fault("is not a date", "Write it as 2024-12-31.")
OUT_OF_RANGE = Fault(f"is not a date from {FIRST_DATE.year} to {LAST_DATE.year}", "Check the year: write 2024-12-31.")
CENTURY = Fault("could be in either century", "Write the year in full.")
FISCAL = Fault("could be a calendar or a fiscal period, as the year does not end in December", "Write the date.")
MID_MONTH = Fault("is not the end of a month, nor its last business day", "Date it at the month-end that it values.")


@dataclass(frozen=True)
class DateColumn:
    """What a column's place in its input says of its dates."""

    name: str
    month_ends: bool
    in_the_past: bool
    """Whether it dates the row itself, rather than something that the row expects."""
    calendar_years: bool

    def read(self, cell: str, order: DateOrder | None) -> date | Fault:
        try:
            day = self._day(plain(cell), order)
        except (ValueError, OverflowError):
            return NOT_A_DATE
        if isinstance(day, Fault):
            return day
        if not FIRST_DATE <= day <= LAST_DATE:
            return OUT_OF_RANGE
        if self.month_ends:
            return end if is_month_end(end := as_month_end(day)) else MID_MONTH
        return day

    def orders(self, cells: Iterable[str]) -> list[DateOrder]:
        """The orders that make dates of the most cells. Empty if no cell's reading depends on the order."""
        found = {cell: parts for cell in cells if (parts := NUMERIC.fullmatch(plain(cell)))}
        short = [cell for cell, parts in found.items() if len(parts[4]) == 2]
        # A short year comes first in French Canada's 24-12-31. With other separators, only month-ends suggest it.
        ends = [isinstance(day := self.read(cell, "ymd"), date) and is_month_end(day) for cell in short]
        year_first = short and (all(ends) or any(found[cell][2] == "-" for cell in short))
        orders: list[DateOrder] = ["dmy", "mdy", "ymd"] if year_first else ["dmy", "mdy"]
        valid = {
            order: sum(self.read(cell, order) not in (NOT_A_DATE, MID_MONTH) for cell in found) for order in orders
        }
        return [order for order in orders if valid[order] == max(valid.values())] if found else []

    def _day(self, text: str, order: DateOrder | None) -> date | Fault:
        if found := NUMERIC.fullmatch(text):
            # A year in full comes last, so the order of short years says nothing of it.
            if order is None or (order == "ymd" and len(found[4]) == 4):
                return NOT_A_DATE
            parts = dict(zip(order, (found[1], found[3], found[4]), strict=True))
            return self._date(parts["y"], int(parts["m"]), int(parts["d"]))
        if found := re.fullmatch(r"(\d{4,6})([-/. ])(\d{1,2})\2(\d{1,2})|(\d{4})(\d\d)(\d\d)(?:\.0+)?", text):
            year, month, day = found.group(1, 3, 4) if found[1] else found.group(5, 6, 7)
            return self._date(year, int(month), int(day))
        if found := re.fullmatch(r"(\d{5})(?:[.,]\d+)?", text):
            return SERIAL_ZERO + timedelta(int(found[1])) if int(found[1]) >= FIRST_SERIAL else OUT_OF_RANGE
        return self._period(text) or self._named(text)

    def _period(self, text: str) -> date | Fault | None:
        """A month, a quarter or a year, written without a month's name."""
        if found := re.fullmatch(r"(\d{4})(?:[-/m](\d{1,2})|\.?(\d\d)(?:\.0+)?)", text):
            return self._span(found[1], int(found[2] or found[3]), 1)
        if found := re.fullmatch(r"(\d{1,2})[-/](\d{4})", text):
            return self._span(found[2], int(found[1]), 1)
        if found := re.fullmatch(r"(\d{4})[-/ ]?[qt]([1-4])|(?:[qt]([1-4])|([1-4])[qt])[-/ ]?(\d{4}|\d\d)", text):
            quarter = int(found[2] or found[3] or found[4])
            return self._span(found[1] or found[5], 3 * quarter, 3) if self.calendar_years else FISCAL
        if found := re.fullmatch(r"(\d{4})(?:\.0)?", text):
            return self._span(found[1], 12, 12) if self.calendar_years else FISCAL
        return None

    def _named(self, text: str) -> date | Fault:
        """A date or month that names its month."""
        words = re.findall(r"\d+|[^\W\d_]+", text)
        numbers = [word for word in words if word.isdigit()]
        names = [word for word in words if not word.isdigit() and word not in ("st", "nd", "rd", "th", "er")]
        if len(names) != 1 or not (month := _month(names[0])):
            return NOT_A_DATE
        match numbers:
            # `Dec-31` is a month of 2031, but `31-Dec` and `Dec 31` are days with no year.
            case [year] if len(year) == 4 or re.fullmatch(r"[a-z]+\.?-?\d\d", text):
                return self._span(year, month, 1)
            case [year, day] if len(year) == 4:
                return self._date(year, month, int(day))
            case [day, year]:
                return self._date(year, month, int(day))
        return NOT_A_DATE

    def _span(self, year: str, last_month: int, months: int) -> date | Fault:
        """A period stands for its last day, or in a column of starts for its first."""
        first = self._date(year, last_month - months + 1, 1)
        starts = STARTS.search(self.name) and not self.month_ends
        return first if isinstance(first, Fault) or starts else month_end(12 * first.year + last_month)

    def _date(self, year: str, month: int, day: int) -> date | Fault:
        if len(year) != 2:
            return date(int(year), month, day) if FIRST_DATE.year <= int(year) <= LAST_DATE.year else OUT_OF_RANGE
        this_century = date(2000 + int(year), month, day)
        if self.in_the_past:
            return this_century if int(year) < 50 else this_century.replace(year=1900 + int(year))
        return this_century if int(year) < 70 else CENTURY


def plain(cell: str) -> str:
    """In lower case, without accents, a weekday or a time of day."""
    text = unicodedata.normalize("NFKD", cell).casefold()
    text = re.sub("[\u2010-\u2015\u2212]", "-", re.sub("[\u0300-\u036f]", "", text))
    return TIME.sub("", WEEKDAY.sub("", text)).strip(" ,")


def _month(word: str) -> int | None:
    found = {at for names in MONTHS for at, name in enumerate(names.split(), 1) if name.startswith(word)}
    return found.pop() if len(found) == 1 and len(word) >= 3 else None
