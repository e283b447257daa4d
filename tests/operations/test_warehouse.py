"""Moved, copied, damaged and newer warehouses, and the comparison of two books."""

import json
import shutil

import duckdb
import pytest

from ifrs17_pipeline.engine.failures import explained
from ifrs17_pipeline.resources.instance import open_instance
from ifrs17_pipeline.warehouse import layout
from ifrs17_pipeline.warehouse.warehouse import Warehouse
from tests.operations.books import CLOSES, correct_quote, edit, figures, flip_a_byte, lock, same, small_book

pytestmark = pytest.mark.process


def stored(root, table, day=CLOSES[-1]):
    warehouse = Warehouse(root)
    return warehouse.store.path(warehouse.published(day).tables[table].hash)


def contents(root):
    return {path: path.read_bytes() for path in root.rglob("*") if path.is_file()}


def test_a_moved_book_works_and_keeps_its_history(undisturbed, cli, tmp_path):
    cli("run", small_book(tmp_path / "old"), "--to", "2021-09")
    lock(tmp_path / "old", CLOSES[0])
    root = (tmp_path / "old").rename(tmp_path / "it's [é] *new* 100%")
    assert "2 already current" in cli("run", root).out
    cli("verify", root)
    assert figures(root) == same(figures(undisturbed[0]))
    assert not (tmp_path / "old").exists()
    with open_instance(root) as instance:
        assert len(instance.get_runs()) == 2


def test_a_copy_neither_names_nor_touches_the_original(closed, undisturbed, cli):
    original = undisturbed[0]
    before = contents(original)
    results = [data for path, data in contents(closed).items() if "dagster" not in path.parts]
    assert not any(original.name.encode() in data for data in results)
    correct_quote(closed, CLOSES[-1])
    cli("run", closed)
    assert contents(original) == before
    assert figures(closed) != figures(original)


@pytest.mark.parametrize(
    ("victim", "named"),
    [
        (lambda root: stored(root, "statements"), "statements of 2022-06 version 1"),
        (lambda root: next(root.glob("warehouse/closes/2022-06-30/*")), "the record of 2022-06 version 1"),
        (lambda root: root / "warehouse" / "ifrs17.duckdb", "the database"),
    ],
    ids=["result", "record", "database"],
)
def test_verify_catches_a_changed_byte_and_a_run_mends_an_open_close(victim, named, closed, undisturbed, cli):
    flip_a_byte(victim(closed))
    assert f"has changed: {named}" in cli("verify", closed, status=1).err
    cli("run", closed)
    assert figures(closed) == same(figures(undisturbed[0]))
    cli("verify", closed)


def test_a_damaged_note_of_a_result_is_not_believed(closed):
    note = closed / "warehouse" / "results" / "2022-06-30" / "balances.jsonl"
    assert Warehouse(closed).store.latest("balances", CLOSES[-1])
    note.write_text(note.read_text().replace('"rows":', '"rows":1'))
    assert Warehouse(closed).store.latest("balances", CLOSES[-1]) is None


def test_damage_to_a_locked_close_is_reported_and_never_papered_over(closed, cli):
    lock(closed, CLOSES[2])
    flip_a_byte(Warehouse(closed).kept_path(Warehouse(closed).manifest().locks[CLOSES[2]].files["inputs/claims.csv"]))
    assert "inputs/claims.csv, kept by the lock of 2021-12" in cli("verify", closed, status=1).err
    flip_a_byte(stored(closed, "component_balances", CLOSES[2]))
    correct_quote(closed, CLOSES[3])
    assert "restore it from a backup" in cli("run", closed, status=1).err


@pytest.mark.parametrize("harm", [flip_a_byte, lambda path: path.unlink(), lambda path: path.write_text("[]")])
def test_a_damaged_manifest_stops_everything_until_its_copy_is_put_back(harm, closed, cli):
    lock(closed, CLOSES[0])
    harm(manifest := closed / "warehouse" / "manifest.json")
    for command in ("run", "verify", "clean"):
        assert "Copy manifest.copy.json over it" in cli(command, closed, status=1).err
    shutil.copyfile(manifest.with_name("manifest.copy.json"), manifest)
    assert list(Warehouse(closed).manifest().locks) == CLOSES[:1]


def test_a_newer_format_is_refused_untouched(closed, cli):
    manifest = closed / "warehouse" / "manifest.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format_version": 99}))
    before = contents(closed)
    for command in (["run"], ["status"], ["verify"], ["clean"], ["ui"], ["query", "SELECT 1"]):
        assert "format 99" in cli(command[0], closed, *command[1:], status=2).err
    assert contents(closed) == before


def test_an_older_format_is_migrated_step_by_step(closed, monkeypatch):
    monkeypatch.setattr(layout, "FORMAT_VERSION", (today := layout.FORMAT_VERSION) + 2)
    steps = {
        today: lambda raw: raw | {"layout_hash": "two"},
        today + 1: lambda raw: raw | {"layout_hash": raw["layout_hash"] + "!"},
    }
    monkeypatch.setattr(layout, "MIGRATIONS", steps)
    manifest = Warehouse(closed).manifest()
    assert (manifest.format_version, manifest.layout_hash, list(manifest.closes)) == (today + 2, "two!", CLOSES)


def test_two_transition_dates_side_by_side(closed, undisturbed, cli):
    """December is the later book's opening, so it has the same balance sheet and none of the income."""
    edit(closed, "ifrs17.toml", "2021-06-30", "2021-12-31")
    cli("run", closed)
    rows = json.loads(cli("diff", undisturbed[0], closed, "--month", "2021-12", "--format", "json").out)
    assert {(row["table"], row["new"]) for row in rows} == {("statements", 0)}
    assert (
        'calendar.transition_date changed from "2021-06-30" to "2021-12-31"' in cli("diff", undisturbed[0], closed).out
    )


def test_diff_follows_a_cause_back_through_earlier_closes(closed, cli):
    assert "No close has been restated" in cli("diff", closed, status=2).err
    correct_quote(closed, CLOSES[2])
    cli("run", closed)
    assert "inputs/market.csv changed, first read for 2021-12" in cli("diff", closed, "--month", "2022-06").out
    assert "It has: 1, 2" in cli("diff", closed, "--old", "7", status=2).err


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (duckdb.IOException("Could not write file: No space left on device"), "The disk is full"),
        (RuntimeError("(sqlite3.OperationalError) database or disk is full\n[SQL: INSERT]"), "The disk is full"),
        (KeyError("x"), "Unexpected KeyError: 'x'"),
    ],
)
def test_other_failures_are_explained_in_short(error, words):
    message, status = explained(error)
    assert (message.startswith(words), status) == (True, 1)
