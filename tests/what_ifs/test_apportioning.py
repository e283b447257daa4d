"""`ifrs17 diff` shares a change among its causes."""

import json
from collections import Counter
from datetime import date

import polars as pl

from ifrs17_pipeline.engine.locking import sign_off
from ifrs17_pipeline.warehouse.warehouse import Warehouse
from tests.support import flat_market
from tests.what_ifs import books
from tests.what_ifs.books import FIRST, SECOND, same, what_if


def by_cause(cli, root, *flags, line="carrying_amount", group="auto"):
    """Each cause's part in one figure. The parts of every figure must come to its whole change."""
    parts, whole = (
        json.loads(cli("diff", root, *flags, *more, "--format", "json").stdout) for more in (["--apportion"], [])
    )
    sums = Counter()
    for row in parts:
        sums[row["line"], row["group_id"]] += row["change"]
    assert {key: value for key, value in sums.items() if abs(value) > 1e-6} == same(
        {(row["line"], row["group_id"]): row["change"] for row in whole}
    )
    found = Counter()
    for row in parts:
        if row["line"] == line and row["group_id"].startswith(group):
            found[row["cause"]] += row["change"]
    return dict(found)


def test_a_restatement_is_shared_among_its_settings_and_inputs(closed, cli):
    books.lock(closed, SECOND)
    sign_off.reopen(Warehouse(closed), SECOND, "Controller", "A late review", with_later=False)
    market = flat_market(lambda day: 0.04 if day == SECOND else 0.05, "2019-12-31", "2022-12-31")
    books.book(
        closed, f"{books.DEFAULTS}\nrisk_adjustment = 0.1", claims=books.with_unpaid(SECOND, 1200.0), market=market
    )
    books.run(closed)
    assert by_cause(cli, closed) == same(
        {
            "defaults.risk_adjustment = 0.1": 100 / 1.05,
            "inputs/claims": 1.1 * 200 / 1.05,
            "inputs/market": 1.1 * (1200 / 1.04 - 1200 / 1.05),
        }
    )


def test_a_group_and_its_projections_change_together_and_cleaning_is_explained(closed, cli):
    renamed = ("groups", "projections", "actuals")
    books.rewrite(closed, **{name: books.tables()[name].with_columns(group_id=pl.lit("term")) for name in renamed})
    books.run(closed)
    [cause] = by_cause(cli, closed, "--month", "2021-12", line="lrc_pv", group="term")
    assert set(cause.split(" with ")) == {f"inputs/{name}" for name in renamed}
    for path in closed.glob("warehouse/ingested/*/*"):
        path.unlink()
    done = cli("diff", closed)
    assert "By group" in done.stdout
    assert "cannot be apportioned" in done.stderr


def test_two_what_ifs_are_compared_with_the_book_and_with_each_other(closed, cli):
    since = f"[what_if]\nfrom = {date(2022, 6, 30)}\n"
    books.run(what_if(closed, since + 'rate_shift = 0.01\nscale = { "claims.unpaid" = 1.5 }', "both"))
    books.run(what_if(closed, since + "rate_shift = 0.01", "rates"))
    scale = "what_if.scale.claims.unpaid"
    expected = {"what_if.rate_shift = 0.01": 1000 / 1.06 - 1000 / 1.05, f"{scale} = 1.5": 500 / 1.06}
    assert by_cause(cli, closed, "--what-if", "both") == same(expected)
    assert by_cause(cli, closed, "--what-if", "both", "--what-if", "rates") == same({f"{scale} removed": -500 / 1.06})
    assert (
        "No statement line or balance differs"
        in cli("diff", closed, "--what-if", "both", "--month", f"{FIRST:%Y-%m}").stdout
    )
