"""The periods in which claims arose, however they are spelt.

Until all of an input's files are read, `accident_year` holds an origin's code. That of a plain year is the year.
"""

import re
from collections.abc import Iterable
from datetime import date
from enum import IntEnum
from math import gcd
from typing import NamedTuple, Self

from ifrs17_pipeline.intake.text.dates import DateColumn, plain
from ifrs17_pipeline.intake.text.problems import Fault
from ifrs17_pipeline.periods import is_month_end

LAST_PLAIN = 9999
LABEL = r"^(?:ay|py|uwy?|(?:accident|policy|underwriting) (?:year|quarter|month))[ :_-]*"
AND_PRIOR = re.compile(
    r"(?:<=|≤) ?(\d{4})|"
    r"(\d{4})[ ,_-]*(?:&|\+|and|or|et)?[ _]*(?:p|prior|earlier|before|older|avant|ant\w*\.?)(?: years?)?"
)
BEFORE = re.compile(r"(?:<|pre|before|prior to|avant)[ -]*(\d{4})")
FINANCIAL = re.compile(r"fy ?(\d{4}|\d\d)|(?:fy ?)?(\d{4}) ?[-/] ?(\d{4}|\d\d)")
HALF = re.compile(r"(\d{4})[-/ ]?[hs]([12])|[hs]([12])[-/ ]?(\d{4})")

NOT_AN_ORIGIN = Fault("is not a year, quarter or month", "Write it as 2020, 2020Q3, 2020-07, or 2015 & prior.")
NOT_CALENDAR = Fault(
    "is a financial year, but the book's accident years are calendar years",
    'Set accident_years = "financial" and year_end_month under [calendar].',
)
MONTH_OR_YEAR = Fault("could be a month or a financial year", "Write it as FY2012, or as 201112.")
WHICH_QUARTER = Fault("could be a quarter of the calendar year or of the financial year", "Write its first day.")


class Span(IntEnum):
    YEAR = 0
    AND_PRIOR = 1
    MONTH = 2
    QUARTER = 3
    HALF = 4
    FROM_DAY = 5
    """A date does not say how long its period is. The input's other dates do."""
    TO_DAY = 6


MONTHS = {Span.MONTH: 1, Span.QUARTER: 3, Span.HALF: 6}


class Origin(NamedTuple):
    span: Span
    year: int
    month: int = 0
    """The period's first calendar month, or for `TO_DAY` its last."""

    @property
    def code(self) -> int:
        return (100 * self.span + self.month) * (LAST_PLAIN + 1) + self.year

    @classmethod
    def of(cls, code: int) -> Self:
        tag, year = divmod(code, LAST_PLAIN + 1)
        return cls(Span(tag // 100), year, tag % 100)

    def __str__(self) -> str:
        return (
            f"{self.year}-{self.month:02}" if self.month else f"{self.year}{' & prior' * (self.span == Span.AND_PRIOR)}"
        )


class Period(NamedTuple):
    accident_year: int
    start: int
    """The number of the month before its first."""
    months: int


def read_origin(cell: str, lead: int, calendar_year: bool) -> Origin | Fault:
    """`lead` is the months by which an accident year starts before January of the year that names it."""
    found = _origin(re.sub(LABEL, "", plain(cell)), lead, calendar_year)
    return found if isinstance(found, Fault) or 1900 <= found.year <= 2199 else NOT_AN_ORIGIN


def periods(origins: Iterable[Origin], lead: int) -> dict[Origin, Period]:
    """Those of one triangle. Its dates stand for the longest periods that they all begin or end."""
    edges = {each: 12 * each.year + each.month - (each.span != Span.TO_DAY) for each in origins}
    grain = gcd(12, *(edge + lead for each, edge in edges.items() if each.span >= Span.FROM_DAY))
    found = {}
    for each, edge in edges.items():
        months = MONTHS.get(each.span, grain) if each.month else 12
        start = (edge - months * (each.span == Span.TO_DAY)) if each.month else 12 * each.year - lead
        found[each] = Period((start + lead) // 12, start, months)
    return found


def _origin(text: str, lead: int, calendar_year: bool) -> Origin | Fault:
    if found := re.fullmatch(r"(\d)[, ']?(\d{3})(?:[.,]0+)?", text):
        return Origin(Span.YEAR, int(found[1] + found[2]))
    if found := AND_PRIOR.fullmatch(text):
        return Origin(Span.AND_PRIOR, int(found[1] or found[2]))
    if found := BEFORE.fullmatch(text):
        return Origin(Span.AND_PRIOR, int(found[1]) - 1)
    if (found := FINANCIAL.fullmatch(text)) and (found[1] or str(int(found[2]) + 1).endswith(found[3])):
        if not text.startswith("fy") and 1 <= int(found[3]) <= 12:
            return MONTH_OR_YEAR if lead else Origin(Span.MONTH, int(found[2]), int(found[3]))
        year = int(found[1].rjust(4, "0")) % 10000 + 2000 * (len(found[1]) == 2) if found[1] else int(found[2]) + 1
        return Origin(Span.YEAR, year) if lead or (found[1] and calendar_year) else NOT_CALENDAR
    if found := HALF.fullmatch(text):
        half = Origin(Span.HALF, int(found[1] or found[4]), 6 * int(found[2] or found[3]) - 5)
        return half if calendar_year else WHICH_QUARTER
    # A period is read as its first day in a column of starts, and otherwise as its last.
    first, last = (_day(text, name) for name in ("start", "end"))
    if first is None or last is None:
        return NOT_AN_ORIGIN
    if first == last:
        span = Span.FROM_DAY if first.day == 1 else Span.TO_DAY
        return Origin(span, first.year, first.month) if first.day == 1 or is_month_end(first) else NOT_AN_ORIGIN
    if first.month == last.month:
        return Origin(Span.MONTH, first.year, first.month)
    return Origin(Span.QUARTER, first.year, first.month) if calendar_year else WHICH_QUARTER


def _day(text: str, name: str) -> date | None:
    """A date whose order is in doubt is read only if one order makes it the first or last day of a month."""
    days = {DateColumn(name, False, True, True).read(text, order) for order in ("dmy", "mdy")}
    edges = {day for day in days if isinstance(day, date) and (day.day == 1 or is_month_end(day))}
    return edges.pop() if len(edges) == 1 else None
