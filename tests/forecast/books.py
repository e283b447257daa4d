"""Books that are closed for real to the end of 2021, and forecast from there."""

from datetime import date

import polars as pl

from ifrs17_pipeline.assets._forecast import Unfolding, prepare
from ifrs17_pipeline.problems import refuse
from tests.support import Closed, flat_market, settings_text, write_book

START, LAST = "2020-12-31", "2021-12-31"
PATTERN = [{"segment": "auto", "age_months": 12 * n, "cumulative_paid": n / 4} for n in range(1, 5)]


def day(text):
    return date.fromisoformat(str(text))


def written(root, rate=0.0, last=LAST, inputs=None, **settings):
    return write_book(root, settings_text(**settings), **{"market": flat_market(rate, START, last)} | inputs)


def closed(root, rate=0.0, last=LAST, inputs=None, **settings):
    return Closed(written(root, rate, last, inputs, **settings), last, publish=True)


class Unfolded(Closed):
    """A forecast in memory, whose tables are computed when they are asked for."""

    def __init__(self, root, to, made_from=LAST):
        unfolding = Unfolding.in_memory(root, day(made_from))
        self.engine, self.closes = unfolding.engine, unfolding.engine.book.calendar.closes(day(to))
        for close in self.closes:
            if close > day(made_from):
                unfolding.reach(close)
        refuse(unfolding.gaps)


def forecast(root, to, made_from=None, publish=False):
    return Closed(prepare(root, day(to), made_from and day(made_from))[0], publish=publish)


def by_close(book, table, column="amount", after=LAST, **where):
    sums = book.table(table, **where).group_by("valuation_date").agg(pl.sum(column))
    return [dict(sums.rows()).get(close, 0.0) for close in book.closes if close > day(after)]


def line(book, name, **where):
    return by_close(book, "statements", line=name, **where)


def group(name="G", portfolio="life", starts="2021-01-01", ends="2023-12-31", **more):
    return {"group_id": name, "portfolio": portfolio, "recognition_date": starts, "coverage_end": ends} | more


def projected(flow, year, amount, timing="end", name="G", dated=START, **more):
    period = {"period_start": f"{year}-01-01", "period_end": f"{year}-12-31", "timing": timing}
    return {"valuation_date": dated, "group_id": name, "flow": flow, "amount": float(amount)} | period | more


def cash(when, flow, amount, name="G"):
    return {"date": str(when), "group_id": name, "flow": flow, "amount": float(amount)}


def reserve(when, paid, unpaid, year=2020, **more):
    amounts = {"paid": float(paid), "unpaid": float(unpaid)}
    return {"valuation_date": str(when), "segment": "auto", "accident_year": year} | amounts | more


RUN_OFF = {"claims": [reserve(START, 100, 300), reserve(LAST, 200, 200)], "patterns": PATTERN}
