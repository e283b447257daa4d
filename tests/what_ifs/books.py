"""A small synthetic book of incurred claims and one general-model group, and what-ifs of it."""

import textwrap
from datetime import date

import polars as pl
import pytest

from ifrs17_pipeline.assets import stages
from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.engine.engine import Engine
from ifrs17_pipeline.engine.locking import sign_off
from ifrs17_pipeline.engine.plan import publish
from ifrs17_pipeline.engine.snapshot import Snapshot
from ifrs17_pipeline.warehouse.query import reading
from ifrs17_pipeline.warehouse.warehouse import Warehouse
from tests.support import flat_market, settings_text, write_book

OPENING, FIRST, SECOND = CLOSES = [date(year, 12, 31) for year in (2020, 2021, 2022)]
DEFAULTS = 'timing = "end"\noci = true'
FIGURES = {
    "balances": "group_id, lrc, csm, lic_undiscounted, lic_pv, lic_ra, aoci",
    "statements": "group_id, line, amount, year_to_date",
}


def estimate(day, claims):
    """Three years of cover from 2021, with claims paid at the end of each year."""
    flows = [("claims", claims, "end"), ("maintenance", 10.0, "end"), ("coverage_units", 1.0, "end")]
    years = [(year, *flow) for year in range(day.year + 1, 2024) for flow in flows]
    return [
        {
            "valuation_date": day,
            "group_id": "life",
            "flow": flow,
            "period_start": date(year, 1, 1),
            "period_end": date(year, 12, 31),
            "amount": amount,
            "timing": timing,
        }
        for year, flow, amount, timing in [*years, *[(2021, "premium", 400.0, "start")] * (day == OPENING)]
    ]


def tables():
    """Rates are 5%. One accident year has 1,000 unpaid, which is due at the end of 2023."""
    claims = [
        {"valuation_date": day, "segment": "auto", "accident_year": 2020, "paid": 0.0, "unpaid": 1000.0}
        for day in CLOSES
    ]
    group = {"group_id": "life", "portfolio": "life", "recognition_date": date(2021, 1, 1)}
    return {
        "market": pl.DataFrame(flat_market(0.05, "2019-12-31", "2022-12-31")),
        "claims": pl.DataFrame(claims),
        "patterns": pl.DataFrame({"segment": "auto", "age_months": [12, 24, 36, 48], "cumulative_paid": [0, 0, 0, 1]}),
        "groups": pl.DataFrame([group | {"coverage_end": date(2023, 12, 31)}]),
        "projections": pl.DataFrame(estimate(OPENING, 100.0) + estimate(FIRST, 90.0)),
        "actuals": pl.DataFrame([{"date": date(2021, 1, 1), "group_id": "life", "flow": "premium", "amount": 400.0}]),
    }


def book(root, defaults=DEFAULTS, transition=OPENING, **inputs):
    settings = settings_text(transition, defaults=defaults, rest='[portfolios.life]\nmodel = "gma"')
    return write_book(root, settings, **tables() | inputs)


def what_if(book_root, settings="", name="trial", **inputs):
    root = write_book(book_root / "what_ifs" / name, textwrap.dedent(settings), **inputs)
    if not settings:
        (root / "ifrs17.toml").unlink()
    return root


def run(root):
    """What `ifrs17 run` does, without Dagster."""
    snapshot = Snapshot(root)
    snapshot.keep()
    publish(engine := Engine(snapshot, stages(), Warehouse(root).store), snapshot.last_close())
    return engine


def lock(root, day):
    sign_off.lock(Engine(Book(root), stages(), Warehouse(root).store), day, "Controller", "Reviewed")


def rewrite(root, **inputs):
    for name, rows in inputs.items():
        pl.DataFrame(rows).write_csv(root / "inputs" / f"{name}.csv")


def with_unpaid(day, amount):
    return tables()["claims"].with_columns(unpaid=pl.when(valuation_date=day).then(amount).otherwise("unpaid"))


def query(root, sql, *parameters):
    with reading(root) as database:
        return database.execute(sql, parameters).fetchall()


def by_close(root, column="lic_pv"):
    return [
        value
        for (value,) in query(
            root, f"SELECT sum({column}) FROM balances GROUP BY valuation_date ORDER BY valuation_date"
        )
    ]


def figures(root):
    found = {}
    for table, columns in FIGURES.items():
        for row in query(root, f"SELECT valuation_date, {columns} FROM {table}"):
            key = (table, *(cell for cell in row if not isinstance(cell, float)))
            found |= {(*key, at): cell for at, cell in enumerate(row) if isinstance(cell, float)}
    return found


def same(expected):
    return pytest.approx(expected, rel=1e-10, abs=1e-8)


def books_own_files(root):
    """Every byte of the book but its what-ifs' folders."""
    files = (path for path in root.rglob("*") if path.is_file() and "what_ifs" not in path.relative_to(root).parts)
    return {path.relative_to(root): path.read_bytes() for path in files if path.name != "stamps.jsonl"}
