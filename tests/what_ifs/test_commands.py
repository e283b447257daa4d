"""What-ifs through the commands and the Python interface."""

import csv
import io
import json
import shutil

import duckdb
import pytest

from ifrs17_pipeline import InputError, open_book
from ifrs17_pipeline.engine.locking.verification import check_hashes
from ifrs17_pipeline.warehouse.warehouse import Warehouse
from tests.what_ifs import books
from tests.what_ifs.books import FIRST, OPENING, SECOND, same, what_if

SHIFTED = [1000 / 1.05**3, 1000 / 1.05**2, 1000 / 1.06]


@pytest.fixture(scope="module")
def shifted_once(original, tmp_path_factory, cli):
    root = shutil.copytree(original, tmp_path_factory.mktemp("shifted") / "l'année [1]")
    cli("what-if", "new", root, "up", "--from", SECOND, "--rate-shift", "0.01")
    return root, cli("run", root, "--what-if", "up")


@pytest.fixture
def shifted(shifted_once, tmp_path):
    return shutil.copytree(shifted_once[0], tmp_path / "l'année [2]")


def listed(cli, root):
    return {row["what_if"]: row for row in json.loads(cli("what-if", "list", root, "--format", "json").stdout)}


def test_it_offers_every_table_and_stores_only_the_closes_that_differ(shifted_once, cli):
    root, ran = shifted_once
    assert "the what-if up" in ran.stdout
    book, varied = open_book(root), open_book(root, what_if="up")
    assert (varied.tables(), book.what_ifs(), varied.path) == (book.tables(), ["up"], root)
    names = ("balances", "curves", "statements", "claim_reserves", "discounted_cash_flows", "checks")
    counts = "SELECT " + ", ".join(f"(SELECT count(*) FROM {name})" for name in names)
    assert books.query(root / "what_ifs/up", counts) == books.query(root, counts)
    assert varied.table("balances", SECOND)["lic_pv"].sum() == same(SHIFTED[-1])
    assert varied.explain(SECOND, "insurance_finance_oci", "auto-2020")["amount"] == same(500 / 1.05 - 500 / 1.06)
    assert list(Warehouse(root / "what_ifs/up").manifest().in_database) == [SECOND]
    with pytest.raises(InputError, match="disabled by configuration"):
        cli("query", root, f"FROM read_text($${root}/ifrs17.toml$$)", "--what-if", "up")
    with pytest.raises(InputError, match=r"no what-if 'upp'. Did you mean 'up'"):
        cli("status", root, "--what-if", "upp")
    assert "is a what-if" in cli("lock", root / "what_ifs/up", "--month", "2022-12").stderr


def test_it_goes_stale_with_the_book_and_keeps_its_figures_until_it_is_run(shifted, cli):
    varied = shifted / "what_ifs/up"
    what_if(shifted, "what_if.rate_shift = 0.02", "new")
    what_if(shifted, "what_if.rate_shift = 2", "wrong")
    states = {name: row["status"] for name, row in listed(cli, shifted).items()}
    assert states == {"new": "missing", "up": "fresh", "wrong": "invalid"}
    assert cli("status", shifted, "--check").exit_code == 0

    books.rewrite(shifted, claims=books.with_unpaid(FIRST, 2000.0))
    books.run(shifted)
    cli("clean", shifted)
    assert "up       stale    from 2021-12: inputs/claims.csv changed" in cli("status", shifted).stdout
    assert books.by_close(varied) == same(SHIFTED)
    assert "stale" in cli("query", shifted, "SELECT 1", "--what-if", "up").stderr
    books.run(varied)
    assert books.by_close(varied) == same([SHIFTED[0], 2000 / 1.05**2, SHIFTED[2]])
    assert listed(cli, shifted)["up"]["status"] == "fresh"


def test_an_export_stands_alone(shifted_once, tmp_path, cli):
    cli("what-if", "export", shifted_once[0], "up", tmp_path / "up.duckdb")
    with duckdb.connect(tmp_path / "up.duckdb", read_only=True) as database:
        found = database.sql(
            "SELECT sum(lic_pv) FROM balances GROUP BY valuation_date ORDER BY valuation_date"
        ).fetchall()
    assert [value for (value,) in found] == same(SHIFTED)


@pytest.mark.parametrize("by_hand", [False, True])
def test_removing_it_leaves_the_book_as_it_was(original, shifted, cli, by_hand):
    if by_hand:
        shutil.rmtree(shifted / "what_ifs/up")
        cli("clean", shifted)
    else:
        (shifted / "what_ifs/up/notes.txt").write_text("Asked for by the board")
        with pytest.raises(InputError, match="files of its own"):
            cli("what-if", "remove", shifted, "up")
        cli("what-if", "remove", shifted, "up", "--with-files")
    assert list(shifted.glob("**/what_ifs/*")) == []
    stored = [{path.name for path in root.glob("warehouse/objects/*/*")} for root in (original, shifted)]
    assert stored[0] == stored[1]
    assert check_hashes(Warehouse(shifted))[1] == []


def test_its_reports_say_whose_they_are(shifted, cli):
    paths = cli("report", shifted, "--what-if", "up").stdout.splitlines()
    assert [path.rpartition("reports/")[2] for path in paths] == [
        f"what-if-up/2022-12/{name}-2022-12-what-if-up.{ending}"
        for name, ending in [("report", "html"), ("disclosures", "xlsx"), ("journal", "csv")]
    ]


def test_a_backfill_compares_transition_dates(closed, cli):
    with pytest.raises(InputError, match="2021-01-01 cannot be a transition date"):
        cli("backfill", closed, "--transition-date", FIRST, "--transition-date", "2021-01-01")
    assert not (closed / "what_ifs").exists()
    approach = "group_id,approach\nlife,full_retrospective\n"
    what_if(closed, name=f"transition-{FIRST}", transition_groups=approach)
    done = cli("backfill", closed, "--transition-date", FIRST, "--transition-date", OPENING, "--format", "csv")
    header, *rows = csv.reader(io.StringIO(done.stdout))
    assert header[3:] == ["book, 2020-12-31", "transition-2020-12-31", "transition-2021-12-31"]
    found = {tuple(row[:3]): [float(cell) if cell else None for cell in row[3:]] for row in rows}
    assert found["opening equity", "auto", ""] == same([-1000 / 1.05**3, -1000 / 1.05**3, -1000 / 1.05**2])
    by_hand = books.book(closed.parent / "copy", transition=FIRST, transition_groups=approach)
    books.run(by_hand)
    assert found["opening CSM", "life", ""] == [None, None, same(books.by_close(by_hand, "csm")[0])]
    profits = "SELECT sum(amount) FROM statements WHERE line = 'profit' AND valuation_date = ?"
    [(first,)], [(second,)], [(later,)] = (
        books.query(root, profits, day) for root, day in [(closed, FIRST), (closed, SECOND), (by_hand, SECOND)]
    )
    assert found["profit", "", "2021"] == [same(first), same(first), None]
    assert found["profit", "", "2022"] == same([second, second, later])


def test_a_backfill_keeps_a_what_ifs_own_transition_approach(closed, cli):
    approach = "group_id,approach,fair_value\nlife,fair_value,250\n"
    root = what_if(closed, name=f"transition-{FIRST}", transition_groups=approach)
    assert "opening CSM" in cli("backfill", closed, "--transition-date", FIRST).stdout
    # The fair value, less two years of claims of 90 and maintenance of 10.
    assert books.by_close(root, "csm")[0] == same(250 - 100 / 1.05 - 100 / 1.05**2)
    books.rewrite(closed, transition_groups=[{"group_id": "life", "approach": "fair_value", "fair_value": 300.0}])
    (root / "inputs/transition_groups.csv").unlink()
    assert "are those of 2020-12-31" in cli("validate", closed, "--what-if", root.name).stdout
