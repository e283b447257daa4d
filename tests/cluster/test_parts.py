"""A close in parts, without a broker. The reference is the same book closed whole."""

import shutil

import polars as pl
import pytest

from ifrs17_pipeline.assets import stages
from ifrs17_pipeline.assets._separable import SEPARABLE
from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.engine.cluster.split import Split
from ifrs17_pipeline.engine.engine import Engine
from ifrs17_pipeline.problems import InputError
from ifrs17_pipeline.schedules.cluster import UNUSABLE
from ifrs17_pipeline.settings.parsing import parse_settings
from ifrs17_pipeline.warehouse.warehouse import Warehouse
from tests.cluster.books import CLOSES, InProcess, closed_in_parts, differences, mixed_book
from tests.operations.books import edit, flip_a_byte, lock
from tests.support import Closed, settings_text


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return Closed(mixed_book(tmp_path_factory.mktemp("whole")))


def test_parts_make_the_whole_with_its_checks_and_lineage(tmp_path, whole):
    workers = InProcess(mixed_book(tmp_path))
    engine = closed_in_parts(tmp_path, workers)

    assert whole.total("new_groups", "loss_recovery", group_id="quota") != 0
    assert [(order.stage, order.count) for order in workers.orders] == [(stage.name, 3) for stage in SEPARABLE]
    assert (engine.notices, differences(whole.engine, engine)) == ([], [])
    for stage in SEPARABLE:
        one, other = whole.engine.result(stage, CLOSES[-1]), engine.result(stage, CLOSES[-1])
        assert one.checks == other.checks
        assert {(read.name, read.day) for read in one.reads} == {(read.name, read.day) for read in other.reads}
    embedded = Engine(Book(tmp_path), stages(), Warehouse(tmp_path).store)
    assert all(embedded.is_computed(stage, day) for day in CLOSES for stage in embedded.stages_at(day))
    assert not (tmp_path / "warehouse" / "parts").exists()

    edit(tmp_path, "claims", "2021-06-30,home,2020,150,580", "2021-06-30,home,2020,150,900")
    workers.orders.clear()
    corrected = closed_in_parts(tmp_path, workers)
    assert {tuple(order.days) for order in workers.orders} == {(CLOSES[-1],)}
    assert (corrected.notices, differences(Closed(tmp_path).engine, corrected)) == ([], [])


def test_a_segment_that_changes_portfolio_after_a_lock_opens_from_its_locked_balance(tmp_path):
    Closed(mixed_book(tmp_path), CLOSES[0], publish=True)
    lock(tmp_path, CLOSES[0])
    edit(tmp_path, "ifrs17.toml", "[portfolios.life]", '[portfolios.property]\nsegments = ["home"]\n[portfolios.life]')
    one = Closed(tmp_path).engine
    engine = closed_in_parts(tmp_path, InProcess(tmp_path, alive=8))
    assert (engine.notices, differences(one, engine)) == ([], [])


def test_a_part_that_is_missing_damaged_or_from_other_files_is_not_used(tmp_path, whole):
    root = mixed_book(tmp_path / "book")

    class Unreliable(InProcess):
        def compute(self, parts, run_id):
            self.root = root
            if parts.order.stage == "remaining_coverage":
                self.root = shutil.copytree(root, tmp_path / "changed")
                edit(self.root, "actuals", "cars,premium,800", "cars,premium,900")
            super().compute(parts, run_id)
            if parts.order.stage == "expected_cash_flows":
                for path in parts.folder.glob("results/*/1.jsonl"):
                    path.unlink()
            if parts.order.stage == "claims_ifie":
                for path in parts.folder.glob("objects/*/*"):
                    flip_a_byte(path)
            return []

    engine = closed_in_parts(root, Unreliable(root))
    refused = [notice.split()[0] for notice in engine.notices if UNUSABLE in notice]
    assert refused == ["expected_cash_flows", "claims_ifie", "remaining_coverage"]
    assert differences(whole.engine, engine) == []


def test_whatever_shares_a_row_shares_a_part_and_every_row_has_one():
    groups = pl.DataFrame({"group_id": [*"abcd"], "portfolio": [*"ABCD"], "covers": [None, "a", None, None]})
    locked = pl.DataFrame({"segment": ["s", "s"], "portfolio": ["C", "E"]})
    split = Split.of([groups, locked], most=8)
    rows = pl.DataFrame({"portfolio": [*"ABCDE", "unknown", None]})
    parts = [rows.filter(split.within(part, rows.columns))["portfolio"].to_list() for part in range(split.count)]
    assert parts == [["A", "B", "unknown", None], ["C", "E"], ["D"]]
    assert Split.of([groups.clear()], most=8).count == 1


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ('broker = "amqp://127.0.0.1"', "redis://HOST:PORT"),
        ('broker = "redis://:secret@127.0.0.1"', "IFRS17_BROKER_PASSWORD"),
        ('broker = "redis://127.0.0.1:99999"', "redis://HOST:PORT"),
        ("parts = 4", "no effect without a broker"),
    ],
)
def test_settings_that_cannot_work_are_refused(table, message):
    with pytest.raises(InputError, match=message):
        parse_settings(settings_text(rest=f"[cluster]\n{table}"))
