"""Exactly the dependent closes go stale, and an incremental run ends where a rebuild does."""

import json
import subprocess
import sys
from datetime import date

import polars as pl
import pytest

from ifrs17_pipeline.assets._staleness import judge, stale_warning
from ifrs17_pipeline.engine.snapshot import Snapshot
from ifrs17_pipeline.warehouse.tables import differ_by_rounding, same_figures
from tests.operations.books import (
    CLOSES,
    LOCKED_IN,
    bring_up_to_date,
    correct_quote,
    edit,
    figures,
    rebuilt,
    same,
    small_book,
    states,
    versions,
)
from tests.support import sql

pytestmark = pytest.mark.process
FRESH, STALE = "fresh", "stale"
NEXT_QUARTER = "2022-09-30,motor,2020,600,400\n"


def append(root, name, text):
    with (root / "inputs" / f"{name}.csv").open("a") as file:
        file.write(text)


def test_a_corrected_quote_restates_its_close_and_the_next(closed, cli):
    """September's balance changes, and so December's movement. The new year opens from December's own balance."""
    correct_quote(closed, CLOSES[1])
    rows = json.loads(cli("status", closed, "--format", "json").out)
    assert [row["status"] for row in rows] == [FRESH, STALE, STALE, FRESH, FRESH]
    assert [row["why"] for row in rows[1:3]] == ["inputs/market.csv changed", rows[2]["why"]]
    assert "inputs/market.csv changed" in rows[2]["why"]
    assert "2021-09, 2021-12 are stale: inputs/market.csv changed" in cli("query", closed, "SELECT 1").err
    assert "2021-09 is stale" in stale_warning(closed, CLOSES[1])
    assert stale_warning(closed, CLOSES[3]) is None

    assert "2021-12 is stale" in cli("run", closed, "--month", "2021-09").err
    assert states(closed) == [FRESH, FRESH, STALE, FRESH, FRESH]
    assert "Warning" not in cli("run", closed).err
    assert versions(closed) == [1, 2, 2, 1, 1]
    assert "nothing to do" in cli("run", closed).out
    cli("status", closed, "--check")


@pytest.mark.parametrize(
    ("change", "stale", "cause"),
    [
        (lambda book: correct_quote(book, date(2021, 8, 31)), 0, None),
        (lambda book: edit(book, "ifrs17.toml", "Test Insurance", "Renamed"), 0, None),
        (lambda book: edit(book, "ifrs17.toml", "oci = true", "oci = true\ndiscount_coverage_units = true"), 0, None),
        (lambda book: edit(book, "claims", "500,500", "500,550"), 1, "inputs/claims.csv changed"),
        (lambda book: edit(book, "patterns", "36,0.8", "36,0.7"), 5, "inputs/patterns.csv changed"),
        (lambda book: edit(book, "ifrs17.toml", "oci = true", "oci = false"), 5, "defaults.oci changed from true to"),
        (lambda book: correct_quote(book, LOCKED_IN), 5, "inputs/market.csv changed"),
    ],
    ids=["unused quote", "name", "unused setting", "last reserve", "pattern", "setting", "locked-in quote"],
)
def test_a_change_makes_only_its_dependants_stale(closed, change, stale, cause):
    change(closed)
    found = judge(Snapshot(closed))
    assert [status.state for status in found] == [FRESH] * (5 - stale) + [STALE] * stale
    assert all(cause in status.why for status in found[5 - stale :])


def test_appended_rows_leave_earlier_closes_fresh_and_removed_rows_withdraw_theirs(closed, undisturbed, cli):
    append(closed, "claims", NEXT_QUARTER)
    assert states(closed) == [FRESH] * 5 + ["missing"]
    assert cli("query", closed, "SELECT 1").err == ""
    assert "closed 2022-09" in cli("run", closed).out
    assert versions(closed) == [1] * 6
    hashes = sql(closed, "SELECT count(DISTINCT sha256) FROM input_files WHERE file = 'inputs/claims.csv'")
    assert hashes == [(2,)]

    edit(closed, "claims", NEXT_QUARTER, "")
    assert "no longer reaches it" in judge(Snapshot(closed))[-1].why
    cli("run", closed)
    assert figures(closed) == figures(undisturbed[0])


def test_a_close_asked_for_past_the_data_stays_and_is_restated(cli, tmp_path):
    root = small_book(tmp_path)
    for name in ("claims", "patterns"):
        (root / "inputs" / f"{name}.csv").unlink()
    edit(root, "ifrs17.toml", "2021-06-30", "2022-09-30")
    edit(root, "market", "2022-12-31", "2022-12-28")
    cli("run", root, "--month", "2022-12")
    edit(root, "market", "2022-12-28,risk_free,1,0.032", "2022-12-28,risk_free,1,0.033")
    cli("run", root)
    assert versions(root) == [1, 2]


def test_a_query_of_a_book_that_cannot_be_read_answers_and_warns(closed, cli):
    edit(closed, "claims", "500,500", "500,five hundred")
    done = cli("query", closed, "SELECT count(*) AS n FROM closes", "--format", "csv")
    assert done.out == "n\n5\n"
    assert "can no longer be read: inputs/claims.csv" in done.err


def imported_by(*arguments):
    script = "from ifrs17_pipeline.cli import main; main()"
    command = [sys.executable, "-X", "importtime", "-c", script, *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    return {line.split("|")[-1].strip() for line in done.stderr.splitlines()}


def test_a_command_imports_only_what_it_needs(closed):
    """The book is a copy, whose files have new times. Judging a change computes, but still needs no Dagster."""
    assert imported_by("query", closed, "SELECT 1") & {"duckdb", "dagster", "polars", "pydantic", "numpy"} == {"duckdb"}
    assert not imported_by("run", closed) & {"dagster", "pandera"}
    correct_quote(closed, CLOSES[-1])
    assert "dagster" not in imported_by("status", closed)
    assert "dagster" not in imported_by("explain", closed, "--month", "2022-06", "--line", "profit")


def test_month_by_month_equals_a_backfill(undisturbed, tmp_path):
    root = small_book(tmp_path)
    for day in CLOSES:
        bring_up_to_date(root, day)
    assert figures(root) == same(figures(undisturbed[0]))
    assert versions(root) == [1] * 5


@pytest.mark.parametrize("change", [("2021-06-30", "2021-12-31"), ("quarterly", "annual")])
def test_another_calendar_withdraws_the_dates_that_are_no_longer_closes(change, closed, tmp_path):
    edit(closed, "ifrs17.toml", *change)
    assert FRESH not in states(closed)
    bring_up_to_date(closed)
    assert figures(closed) == same(rebuilt(closed, tmp_path / "rebuilt"))


def test_rounding_is_not_a_change_but_a_cent_is():
    old = pl.DataFrame({"group": ["a", "b"], "amount": [1e9, 0.3], "rates": [[0.1], [0.2]]})
    assert differ_by_rounding(old, old.with_columns(amount=pl.Series([1e9 + 2e-7, 0.1 + 0.2])))
    assert same_figures(old, old.reverse().vstack(pl.DataFrame({"group": ["c"], "amount": [1e-9], "rates": [[0.0]]})))
    for other in (
        old.with_columns(amount=pl.Series([1e9, 0.32])),
        old.with_columns(amount=pl.Series([1e9, None])),
        old.with_columns(group=pl.Series(["a", "c"])),
        old.with_columns(rates=pl.Series([[0.1], [0.2001]])),
        old.head(1),
    ):
        assert not differ_by_rounding(old, other)
        assert not same_figures(old, other)


def test_cash_flows_in_another_order_are_the_same_figures():
    """A lock keeps the files as they then are, which may be sorted otherwise than when the close was computed."""

    def flows(terms, amounts):
        return pl.DataFrame({"group": ["a"], "terms": [terms], "amounts": [amounts]})

    old = flows([1.0, 2.0], [10.0, 20.0])
    assert same_figures(old, flows([2.0, 1.0], [20.0, 10.0]))
    assert not same_figures(old, flows([2.0, 1.0], [10.0, 20.0]))
    assert not same_figures(old, flows([1.0, 2.0], [10.0]))
