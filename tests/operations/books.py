"""A small synthetic book, and ways to change it and to look at it."""

import shutil
import time
from datetime import date

import pytest

from ifrs17_pipeline.assets._staleness import judge
from ifrs17_pipeline.engine.locking import sign_off
from ifrs17_pipeline.engine.plan import plan_run, publish
from ifrs17_pipeline.engine.snapshot import Snapshot
from ifrs17_pipeline.schedules.turns import taking_turn
from tests.support import Closed, flat_market, month_ends, settings_text, sql, write_book

CLOSES = month_ends("2021-06-30", "2022-06-30", 3)
MONTHS = [f"{day:%Y-%m}" for day in CLOSES]
LOCKED_IN = date(2019, 12, 31)
"""A date before transition whose curve every close locks in."""
FIGURES = {
    "balances": "group_id, lic_undiscounted, lic_pv, carrying_amount, aoci",
    "movements": "group_id, component, step, amount",
    "statements": "group_id, line, amount, year_to_date",
    "curves": "curve, term_months, spot_rate",
}


def small_book(root, basis="year_to_date", rest=""):
    """One accident year of 1,000, paid at 100 a quarter, over five closes that span a year-end."""
    claims = [
        {"valuation_date": day, "segment": "motor", "accident_year": 2020, "paid": 100 * n, "unpaid": 1000 - 100 * n}
        for n, day in enumerate(CLOSES, 1)
    ]
    return write_book(
        root,
        settings_text(CLOSES[0], "quarterly", f'basis = "{basis}"', "oci = true", rest),
        market=flat_market(lambda day: round(0.02 + 0.001 * day.month, 3), "2019-12-31", "2022-12-31"),
        claims=claims,
        patterns="segment,age_months,cumulative_paid\nmotor,12,0.2\nmotor,24,0.5\nmotor,36,0.8\nmotor,48,1\n",
    )


def edit(root, file, old, new):
    path = root / (file if file.endswith(".toml") else f"inputs/{file}.csv")
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def correct_quote(root, day, rate=0.05):
    """The one-year rate of a month-end."""
    edit(root, "market", f"{day},risk_free,1,{round(0.02 + 0.001 * day.month, 3)}", f"{day},risk_free,1,{rate}")


def flip_a_byte(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)


def figures(root, through=date.max):
    rows = {}
    for table, columns in FIGURES.items():
        for row in sql(root, f"SELECT valuation_date, {columns} FROM {table} WHERE valuation_date <= ?", through):
            key = (table, *(cell for cell in row if not isinstance(cell, float)))
            rows |= {(*key, at): cell for at, cell in enumerate(row) if isinstance(cell, float)}
    return rows


def same(expected):
    return pytest.approx(expected, rel=1e-12, abs=1e-9)


def bring_up_to_date(root, last=None):
    """What a run does to the warehouse, without Dagster."""
    with taking_turn(root) as (_, engine):
        if due := plan_run(engine, last).due:
            publish(engine, due[-1])


def rebuilt(root, target):
    """The figures of the book's files, closed from nothing."""
    shutil.copytree(root, target, ignore=shutil.ignore_patterns("warehouse"))
    Closed(target, publish=True)
    return figures(target)


def states(root):
    return [status.state for status in judge(Snapshot(root))]


def versions(root):
    return [number for (number,) in sql(root, "SELECT version_number FROM closes ORDER BY valuation_date")]


def wait_until(condition, pause=0.2):
    deadline = time.monotonic() + 600
    while not condition():
        assert time.monotonic() < deadline, "It never happened"
        time.sleep(pause)


def lock(root, day):
    with taking_turn(root) as (_, engine):
        sign_off.lock(engine, day, "Controller", "Reviewed")
