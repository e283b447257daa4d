"""What runs and sensors record of each table and month."""

import shutil
import subprocess
import sys

import dagster as dg
import pytest

from ifrs17_pipeline.assets import stages
from ifrs17_pipeline.assets._dagster.catalog import described_assets
from ifrs17_pipeline.assets._dagster.graph import Graph
from ifrs17_pipeline.problems import CloseError, InputError
from ifrs17_pipeline.resources.partitions import range_tags
from ifrs17_pipeline.schedules.backfill import close_through
from ifrs17_pipeline.schemas import catalog
from tests.operations.books import CLOSES, MONTHS, correct_quote, edit, lock
from tests.orchestration.shown import Shown, shown
from tests.support import sql


def text(evaluation):
    return evaluation.description.replace("\\", "")


def failures(results):
    return {month: text(each) for month, each in results.items() if not each.passed}


def steps_of_last_run(ui):
    return {step.step_key for step in ui.instance.get_run_step_stats(ui.instance.get_runs(limit=1)[0].run_id)}


def test_every_table_and_view_has_an_asset_of_its_own_and_every_stage_keeps_its_key():
    graph = Graph(stages())
    shapes = [*catalog.tables().values(), *catalog.views()]
    keys = {spec.key for spec in described_assets(graph, None)} | {dg.AssetKey(stage.name) for stage in stages()}
    assert {graph.key(shape) for shape in shapes} <= keys
    assert len({graph.key(shape) for shape in shapes}) == len(shapes)


def test_each_table_has_each_months_row_count_preview_and_data_version(book):
    with shown(book) as ui:
        ui.tick("stale_months")
        for asset in ("balances", "component_balances", "warehouse/discounted_cash_flows", "warehouse/closes"):
            counts = sql(
                book, f"SELECT strftime(valuation_date, '%Y-%m'), count(*) FROM {asset.split('/')[-1]} GROUP BY 1"
            )
            latest = ui.latest(asset)
            assert {m: e.metadata["dagster/partition_row_count"].value for m, e in latest.items()} == dict(counts)
            assert len(set(ui.versions(asset).values())) == len(MONTHS)
        # 1,000 less the 100 paid each quarter, shared by the two years in which its contracts were issued.
        assert ui.latest("component_balances")["2021-12"].metadata["preview"].value.count("| 350.00 |") == 2
        assert ui.events("foreign_balances") == []
        assert ui.failed() == {}
        before = ui.instance.event_log_storage.get_maximum_record_id()
        ui.tick("stale_months")
        assert ui.instance.event_log_storage.get_maximum_record_id() == before


def test_a_corrected_quote_marks_the_months_that_it_changes_and_the_run_records_only_those(book):
    """Year to date, the next close's movements are the year's less September's. The new year starts afresh."""
    correct_quote(book, CLOSES[1], 0.06)
    with shown(book) as ui:
        before = ui.versions("statements")
        ui.tick("stale_months")
        assert ui.unsynced("published_close") == {"published_close": ["2021-09", "2021-12"]}
        stale = failures(ui.check("published_close", "up_to_date"))
        assert sorted(stale) == ["2021-09", "2021-12"]
        assert "inputs/market.csv changed" in stale["2021-09"]

        close_through(book)
        assert ui.unsynced() == {}
        assert [each.passed for each in ui.check("published_close", "up_to_date").values()] == [True] * 5
        assert [month for month, version in ui.versions("statements").items() if version != before[month]] == sorted(
            stale
        )
        assert [event.partition for event in ui.events("curves")] == [*MONTHS, "2021-09"]
        assert "curves" in steps_of_last_run(ui)
        assert not {"payment_patterns", "claim_reserves"} & steps_of_last_run(ui)

        # A rise of three points is a jump, in that month and the next alone.
        jumps = ui.check("reference_curves", "no_jump")
        assert (sorted(jumps), sorted(failures(jumps))) == (MONTHS[-len(jumps) :], ["2021-09", "2021-12"])


def test_a_correction_that_is_undone_or_locked_out_leaves_nothing_stale(book):
    lock(book, CLOSES[1])
    original = (book / "inputs" / "market.csv").read_text()
    with shown(book) as ui:
        correct_quote(book, CLOSES[0])
        correct_quote(book, CLOSES[-1])
        ui.tick("stale_months")
        assert ui.unsynced("published_close") == {"published_close": MONTHS[-1:]}
        (book / "inputs" / "market.csv").write_text(original)
        ui.tick("stale_months")
        assert ui.unsynced("published_close") == failures(ui.check("published_close", "up_to_date")) == {}


def test_a_failure_is_on_the_asset_and_month_at_fault_until_it_is_put_right(book):
    original = (book / "inputs" / "market.csv").read_text()
    with shown(book) as ui:
        correct_quote(book, CLOSES[3], 0.9)
        with pytest.raises(CloseError):
            close_through(book)
        assert ui.failed() == {"market_quotes": ["2022-03"]}
        assert list(failures(ui.check("market_quotes", "rates_are_fractions"))) == ["2022-03"]
        assert "Write 0.5% or 0.005" in failures(ui.check("market_quotes", "calculated"))["2022-03"]

        (book / "inputs" / "market.csv").write_text(original)
        edit(book, "claims", "2021-12-31,motor,2020,300,700\n", "2021-12-31,motor,2021,300,700\n")
        with pytest.raises(InputError) as refused:
            close_through(book)
        [(asset, [month, *_])] = [item for item in ui.failed().items() if item[0] != "market_quotes"]
        assert month == "2021-12"
        assert failures(ui.check(asset, "calculated"))[month].startswith(str(refused.value.problems[0]))

        edit(book, "claims", "motor,2021,", "motor,2020,")
        ui.tick("stale_months")
        assert ui.failed() == ui.unsynced("published_close") == {}
        assert failures(ui.check(asset, "calculated")) == failures(ui.check("market_quotes", "calculated")) == {}


@pytest.mark.parametrize("storage", ["sqlite", "other"])
def test_a_run_that_dagster_plans_itself_ends_with_the_same_history(book, backfilled, storage):
    """As the Materialize button starts one. The months before its range are recorded too."""
    shutil.rmtree(book / "warehouse" / "dagster")
    with shown(book) as ui, shown(backfilled) as expected:
        ui = ui if storage == "sqlite" else Shown(book, dg.DagsterInstance.ephemeral())
        chosen = [dg.AssetKey(name) for name in ("movements", "published_close")]
        job = ui.definitions.resolve_implicit_global_asset_job_def()
        tags = range_tags(CLOSES[1], CLOSES[2])
        assert job.execute_in_process(instance=ui.instance, tags=tags, asset_selection=chosen).success
        for asset in ("movements", "component_balances", "published_close"):
            assert ui.versions(asset) == {month: expected.versions(asset)[month] for month in MONTHS[:3]}
        assert {m: each.passed for m, each in ui.check("movements", "reconciles").items()} == {
            "2021-09": True,
            "2021-12": True,
        }
        assert ui.unsynced("movements", "statements", "published_close") == {}


@pytest.mark.process
def test_a_run_with_nothing_to_do_does_not_import_dagster(book):
    script = "import sys, ifrs17_pipeline as p; print(p.open_book(sys.argv[1]).run(), 'dagster' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script, book], capture_output=True, text=True).stdout == "[] False\n"


def test_a_bad_file_fails_its_own_inputs_check_with_the_readers_message(book):
    def checked(tick):
        return {e.asset_key.path[-1]: e for e in tick.asset_events if isinstance(e, dg.AssetCheckEvaluation)}

    with shown(book) as ui:
        first = ui.tick("input_problems")
        assert {name: each.passed for name, each in checked(first).items()} == dict.fromkeys(
            ["claims", "market", "patterns"], True
        )
        edit(book, "claims", "500,500", "500,")
        [(name, result)] = checked(ui.tick("input_problems", first.cursor)).items()
        assert (name, result.passed) == ("claims", False)
        assert text(result).startswith("inputs/claims.csv, row 6, column unpaid")

        job = ui.definitions.resolve_implicit_global_asset_job_def()
        asked = job.get_subset(asset_selection=set(), asset_check_selection={result.asset_check_key})
        [executed] = asked.execute_in_process(instance=ui.instance).get_asset_check_evaluations()
        assert executed.description == result.description
