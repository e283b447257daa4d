"""A small synthetic book whose claims come from a file or from a source."""

import io
from datetime import date
from functools import cache

import polars as pl

from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.problems import refuse
from ifrs17_pipeline.schedules.turns import fetch_sources
from ifrs17_pipeline.schemas.claims.tables import CLAIMS
from tests.support import close, flat_market, settings_text, write_book

ROWS = pl.DataFrame(
    [
        (date(2020, 12, 31), "auto", 2020, 300.25, 700.0),
        (date(2021, 12, 31), "auto", 2020, 800.0, 250.5),
        (date(2021, 12, 31), "auto", 2021, 310.0, 690.0),
    ],
    schema=["valuation_date", "segment", "accident_year", "paid", "unpaid"],
    orient="row",
)
OTHERS = {
    "market": flat_market(0.04, "2020-12-31", "2021-12-31", 12),
    "patterns": "segment,age_months,cumulative_paid\nauto,12,0.3\nauto,24,0.8\nauto,36,1\n",
}


def book_with(root, source, rest=""):
    return write_book(root, settings_text(rest=f"[sources.claims]\n{source}\n{rest}"), **OTHERS)


def balances(closed):
    return closed.table("balances").sort("valuation_date", "group_id").rows()


@cache
def balances_from_a_file():
    return balances(close(settings_text(), claims=ROWS, **OTHERS))


def fetched_rows(root, spec=CLAIMS):
    fetch_sources(root)
    refuse((book := Book(root)).problems())
    return book.input(spec).select(ROWS.columns if spec is CLAIMS else list(spec.columns)).collect().sort(pl.all())


def contents(root):
    """Every file of the book, but for the one that holds its turn."""
    return {path: path.read_bytes() for path in root.rglob("*") if path.is_file() and "warehouse" not in path.parts}


def as_parquet(rows):
    rows.write_parquet(data := io.BytesIO())
    return data.getvalue()
