"""A locked close never changes, and the first open one takes up a late correction."""

import json
import shutil
from dataclasses import replace
from datetime import date

import polars as pl
import pytest

from ifrs17_pipeline.assets import stages
from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.engine.engine import Engine
from ifrs17_pipeline.engine.locking import sign_off, verification
from ifrs17_pipeline.engine.stage import stage
from ifrs17_pipeline.problems import CloseError, InputError
from ifrs17_pipeline.schemas.base import Column, Table
from ifrs17_pipeline.schemas.groups import ACTUALS
from ifrs17_pipeline.schemas.ledger.tables import BALANCES
from ifrs17_pipeline.warehouse.store import DryStore
from ifrs17_pipeline.warehouse.tables import upgraded
from ifrs17_pipeline.warehouse.warehouse import Warehouse
from tests.operations.books import (
    CLOSES,
    LOCKED_IN,
    correct_quote,
    edit,
    figures,
    lock,
    same,
    small_book,
    states,
    versions,
)
from tests.support import Closed, flat_market, settings_text, sql, write_book

pytestmark = pytest.mark.process


def recomputed(root):
    return dict(verification.recompute_locked(Warehouse(root), stages()))


def test_lock_restate_reopen_diff_and_clean(closed, undisturbed, cli):
    assert "2021-06 to 2021-12" in cli("lock", closed, "--month", "2021-12", "--by", "O'Neil", "--reason", "Board").out
    edit(closed, "claims", "300,700", "300,900")
    assert "2021-12 is locked, but inputs/claims.csv changed" in cli("run", closed).err
    assert figures(closed, CLOSES[2]) == figures(undisturbed[0], CLOSES[2])
    why = [row["why"] for row in json.loads(cli("status", closed, "--format", "json").out)]
    assert why[1].startswith("by O'Neil at 2")
    assert [text.partition("UTC: ")[2] for text in why[1:3]] == [
        "Board",
        "Board; it differs from today's inputs: inputs/claims.csv changed",
    ]
    assert "to the same figures: 3" in cli("verify", closed).out

    assert "--reason" in cli("reopen", closed, "--month", "2021-12", status=2).err
    assert "--and-later" in cli("reopen", closed, "--month", "2021-09", "--reason", "Error", status=2).err
    cli("reopen", closed, "--month", "2021-12", "--reason", "Reserve understated", "--by", "Auditor")
    cli("run", closed)
    assert versions(closed) == [1, 1, 2, 2, 2]
    log = "SELECT action, signed_by, reason, in_force FROM sign_offs WHERE valuation_date = ? ORDER BY signed_at"
    assert sql(closed, log, CLOSES[2]) == [
        ("lock", "O'Neil", "Board", False),
        ("reopen", "Auditor", "Reserve understated", False),
    ]

    rows = json.loads(cli("diff", closed, "--month", "2021-12", "--format", "json").out)
    reserves = pl.DataFrame(rows).filter(line="lic_undiscounted")
    assert reserves.select("old", "new", "change").sum().row(0) == pytest.approx((700, 900, 200))
    assert "inputs/claims.csv changed" in cli("diff", closed).out

    stored = set(closed.rglob("*.parquet"))
    assert "Would remove 2 versions" in cli("clean", closed, "--dry-run").out
    assert "Removed 0 versions" in cli("clean", closed, "--keep", "1").out
    assert "Removed 2 versions" in cli("clean", closed).out
    assert set(closed.rglob("*.parquet")) < stored
    assert json.loads(cli("diff", closed, "--format", "json").out) == rows
    cli("verify", closed)
    assert "nothing to do" in cli("run", closed).out


@pytest.mark.parametrize(("basis", "locked"), [("year_to_date", 1), ("year_to_date", 2), ("period", 1)])
def test_late_corrections_fall_in_the_first_open_period(basis, locked, closed):
    """Another 40 was paid before the lock. No reserve changes, so the next period has exactly 40 more expense."""
    root = small_book(closed, basis)
    before = Closed(root, publish=True)
    signed = figures(root, CLOSES[locked])
    lock(root, CLOSES[locked])
    for n in range(2, 6):
        edit(root, "claims", f",2020,{100 * n},", f",2020,{100 * n + 40},")
    correct_quote(root, LOCKED_IN)
    after = Closed(root, publish=True)

    assert figures(root, CLOSES[locked]) == signed
    assert after.table("locked_in_rates").equals(before.table("locked_in_rates"))
    profit = [
        [book.total("statements", line="profit", valuation_date=day) for day in CLOSES] for book in (before, after)
    ]
    expected = [-40 if at == locked + 1 else 0 for at in range(5)]
    assert [new - old for old, new in zip(*profit, strict=True)] == pytest.approx(expected, abs=1e-9)
    lock(root, CLOSES[-1])
    assert recomputed(root) == dict.fromkeys(CLOSES)


def life_book(root, model):
    return write_book(
        root,
        settings_text(defaults=f'model = "{model}"'),
        market=flat_market(0, "2020-12-31", "2023-12-31"),
        groups="group_id,portfolio,recognition_date,coverage_end\nG,life,2021-01-01,2023-12-31\n",
        projections="""valuation_date,group_id,flow,period_start,period_end,amount,timing
2021-01-01,G,premium,2021-01-01,2021-01-31,1000,start
2021-01-01,G,claims,2021-01-01,2023-12-31,300,end
2021-01-01,G,coverage_units,2021-01-01,2023-12-31,3,uniform
""",
        actuals="date,group_id,flow,amount\n2021-01-01,G,premium,900\n2023-12-31,G,claims,300\n",
    )


def test_reopening_the_last_close_of_a_lock_leaves_its_transactions_on_their_dates(tmp_path):
    root, last = life_book(tmp_path, "gma"), date(2023, 12, 31)
    Closed(root, publish=True)
    lock(root, last)
    sign_off.reopen(Warehouse(root), last, "Controller", "To look again", with_later=False)
    actuals = Closed(root, publish=True).engine.inputs.rows(ACTUALS, last).collect()
    assert actuals.select("date", "amount").rows() == [(date(2021, 1, 1), 900), (last, 300)]
    assert versions(root) == [1, 1, 1, 1]


@pytest.mark.parametrize("model", ["paa", "gma"])
def test_a_late_receipt_in_a_locked_year_is_taken_in_once(model, tmp_path):
    """100 of a premium of 1,000 was left out of a locked year. It comes in the next, and in no later one."""
    root = life_book(tmp_path, model)
    years = [date(year, 12, 31) for year in (2021, 2022, 2023)]
    Closed(root, publish=True)
    lock(root, years[0])
    edit(root, "actuals", "premium,900", "premium,1000")
    for year in years[1:]:
        book = Closed(root, publish=True)
        cash = [book.total("movements", account="cash", valuation_date=day) for day in years]
        assert cash == pytest.approx([900, 100, -300])
        assert book.total("statements", line="profit") == pytest.approx(700)
        lock(root, year)
    assert set(recomputed(root).values()) == {None}


def test_only_a_fresh_published_close_can_be_locked(closed):
    correct_quote(closed, CLOSES[1])
    with pytest.raises(InputError, match=r"2021-09 is stale: inputs/market\.csv changed"):
        lock(closed, CLOSES[-1])
    with pytest.raises(InputError, match="2022-09 has not been closed"):
        lock(closed, date(2022, 9, 30))
    lock(closed, CLOSES[0])
    with pytest.raises(InputError, match="already locked, by Controller"):
        lock(closed, CLOSES[0])
    assert states(closed) == ["locked", "stale", "stale", "fresh", "fresh"]


@pytest.mark.parametrize("change", [("2021-06-30", "2021-12-31"), ("quarterly", "monthly"), ("year_to_date", "period")])
def test_the_calendar_cannot_change_under_a_lock(change, closed, cli):
    lock(closed, CLOSES[1])
    edit(closed, "ifrs17.toml", *change)
    assert f"is {change[1]}, but closes were locked with {change[0]}" in cli("run", closed, status=2).err


def test_a_run_that_began_before_a_lock_cannot_replace_the_close(closed, tmp_path):
    other = shutil.copytree(closed, tmp_path / "other")
    correct_quote(other, CLOSES[0])
    engine = Closed(other).engine
    lock(closed, CLOSES[0])
    with pytest.raises(CloseError, match="was locked during the run"):
        Warehouse(closed).publish([engine.version(CLOSES[0])], engine.book.calendar.is_close)


def test_a_later_release_reads_a_locked_close(closed, undisturbed, monkeypatch):
    """Its new stage has an empty table there, and it rebuilds the database from the old results."""
    lock(closed, CLOSES[2])
    counts = Table("counts", "New.", {"groups": Column("integer", "How many.")})

    @stage("ledger", writes=[counts], reads=[BALANCES])
    def counting(close):
        return pl.DataFrame({"groups": [len(close.table(BALANCES))]})

    for module in ("engine.engine", "engine.status", "warehouse.database.loading"):
        monkeypatch.setattr(f"ifrs17_pipeline.{module}.code_version", lambda: "9.9")
    engine = Engine(Book(closed), [*stages(), counting], DryStore(closed / "warehouse"))
    assert [len(engine.table(counts, day)) for day in CLOSES] == [0, 0, 0, 1, 1]
    assert states(closed) == ["locked"] * 3 + ["stale"] * 2
    Warehouse(closed).database.unlink()
    Closed(closed, publish=True)
    assert figures(closed) == same(figures(undisturbed[0]))
    assert versions(closed) == [1, 1, 1, 2, 2]


def test_a_column_added_since_takes_its_default_or_is_refused():
    old = pl.DataFrame({"dropped": [1], "amount": [2.0]})
    columns = {
        "side": Column("text", "", default="issued"),
        "amount": Column("amount", ""),
        "note": Column("text", "", optional=True),
    }
    assert upgraded(Table("t", "", columns), old).rows() == [("issued", 2.0, None)]
    with pytest.raises(CloseError, match="has no rate, for which this release has no default"):
        upgraded(Table("t", "", columns | {"rate": Column("rate", "")}), old)


def test_verify_notices_a_close_that_its_kept_files_do_not_give(closed):
    lock(closed, CLOSES[0])

    def doubled(original):
        def compute(close):
            return {table: frame.with_columns(pl.col("lic_pv") * 2) for table, frame in original.compute(close).items()}

        return replace(original, compute=compute) if original.name == "balances" else original

    [(day, fault)] = verification.recompute_locked(Warehouse(closed), [doubled(each) for each in stages()])
    assert day == CLOSES[0]
    assert "other figures in balances" in fault
