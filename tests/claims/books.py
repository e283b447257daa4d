"""Small books of incurred claims."""

import tempfile
from datetime import date
from pathlib import Path

from ifrs17_pipeline.assets import stages
from ifrs17_pipeline.assets.claims.reserves import claim_reserves, payment_patterns
from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.engine.engine import Engine
from ifrs17_pipeline.warehouse.store import DryStore
from tests.support import Closed, close, flat_market, settings_text, write_book

HEADER = "valuation_date,segment,accident_year,paid,unpaid"
PATTERN = [
    {"segment": "auto", "age_months": age, "cumulative_paid": paid} for age, paid in {12: 0.4, 24: 0.8, 36: 1.0}.items()
]


def rows(text, header=HEADER):
    """CSV text from rows that are separated by white space."""
    return "\n".join([header, *text.split()]) + "\n"


def claims_book(defaults="", rate=0.05, frequency="annual", calendar="", rest="", transition="2020-12-31", **inputs):
    """Closes a book on a flat curve. Segment `auto` pays 40%, 40% and 20%, unless `patterns` is None."""
    inputs = {"patterns": PATTERN, "market": flat_market(rate, "2016-12-31", "2023-12-31")} | inputs
    settings = settings_text(transition, frequency, calendar, defaults, rest)
    return close(settings, **{name: given for name, given in inputs.items() if given is not None})


class Reserved(Closed):
    """A book taken only as far as its reserves by group, which needs no curves and takes a fraction of the time."""

    def __init__(self, defaults="", frequency="annual", transition="2020-12-31", last=None, rest="", **inputs):
        given = {name: each for name, each in ({"patterns": PATTERN} | inputs).items() if each is not None}
        with tempfile.TemporaryDirectory() as folder:
            book = Book(write_book(Path(folder), settings_text(transition, frequency, "", defaults, rest), **given))
            self.engine = Engine(book, stages(), DryStore(Path(folder) / "warehouse"))
            self.closes = book.calendar.closes(date.fromisoformat(str(last)) if last else book.last_close())
            self.results = [r for s in (payment_patterns, claim_reserves) for r in self.engine.results(s, self.closes)]

    def warnings(self):
        return {check.name: check.detail for result in self.results for check in result.checks if not check.passed}

    def unpaid(self, day=None, **where):
        """The open reserves by group."""
        found = by(self, "claim_reserves", "group_id", "unpaid", valuation_date=day or self.closes[-1], **where)
        return {group: amount for group, amount in found.items() if abs(amount) > 1e-9}


def step(book, name, **where):
    return book.total("movements", step=name, **where)


def by(book, table, key, column, **where):
    frame = book.table(table, **where)
    return {name: part[column].sum() for (name,), part in frame.group_by(key)}
