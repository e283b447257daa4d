"""Small books of market data."""

import shutil

import polars as pl

from tests.support import SHARED, Closed, close, settings_text, write_book

DAY = "2020-12-31"


def quotes(rates, index="risk_free", kind="spot", compounding="annual", day=DAY):
    """Rows of `market`, from {term: rate}."""
    row = {"date": day, "index": index, "kind": kind, "compounding": compounding}
    return [row | {"term": float(term), "rate": float(rate)} for term, rate in rates.items()]


def flat(rate, **keys):
    return quotes({1: rate, 30: rate}, **keys)


def spreads(day=DAY, provincial=0.005, corporate_a=0.01, corporate_bbb=0.02):
    levels = {"provincial": provincial, "corporate_a": corporate_a, "corporate_bbb": corporate_bbb}
    return [row for index, level in levels.items() for row in flat(level, index=index, kind="spread", day=day)]


def closed(market, rest="", transition=DAY, frequency="annual", last=None, **inputs):
    return close(settings_text(transition, frequency, rest=rest), last, market=market, **inputs)


def by_month(book, curve="risk_free", column="spot_rate", day=None):
    """A column of a curve, by term in months."""
    rows = book.table("curves", curve=curve, valuation_date=day or book.closes[-1])
    return dict(rows.select("term_months", column).rows())


def with_files(root, files, day, rest="", currency="CAD"):
    """A book closed on one date. Each file is text, or `shared:NAME` for a published sample."""
    settings = settings_text(day, rest=rest).replace("[entity]", f'[entity]\ncurrency = "{currency}"')
    write_book(root, settings)
    for name, content in files.items():
        (path := root / "inputs" / name).parent.mkdir(exist_ok=True)
        if isinstance(content, list):
            pl.DataFrame(content).write_csv(path)
        elif content.startswith("shared:"):
            shutil.copyfile(SHARED / "data" / content.removeprefix("shared:"), path)
        else:
            path.write_text(content, encoding="utf-8")
    return Closed(root, day)
