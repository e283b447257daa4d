"""The schedule, the sensors, the alert hooks and a backfill through the real daemon."""

import json
import shlex
import signal
import sys
import threading
from datetime import datetime
from http.server import BaseHTTPRequestHandler, HTTPServer
from zoneinfo import ZoneInfo

import dagster as dg
import polars as pl
import pytest
import requests

from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.problems import InputError
from ifrs17_pipeline.resources.instance import open_instance
from ifrs17_pipeline.resources.io_manager import table_in
from ifrs17_pipeline.schedules import automation
from ifrs17_pipeline.schedules.jobs import book_definitions
from ifrs17_pipeline.schedules.runs import QUIET
from ifrs17_pipeline.warehouse.warehouse import Warehouse
from tests.operations.books import (
    CLOSES,
    MONTHS,
    bring_up_to_date,
    correct_quote,
    edit,
    figures,
    lock,
    same,
    small_book,
    versions,
    wait_until,
)
from tests.product.servers import dagster_ui
from tests.support import IFRS17

pytestmark = pytest.mark.process
TORONTO = ZoneInfo("America/Toronto")


@pytest.fixture
def alerts(tmp_path, monkeypatch):
    """Sets a command as the hook, and returns what it has been given."""
    (log := tmp_path / "alerts").touch()
    script = "import sys; print(sys.stdin.read(), file=open(sys.argv[1], 'a'))"
    monkeypatch.setenv("IFRS17_ALERT_COMMAND", shlex.join([sys.executable, "-c", script, str(log)]))
    return lambda: [json.loads(line) for line in log.read_text().splitlines()]


def add_schedule(root, text):
    edit(root, "ifrs17.toml", "[defaults]", f"[schedule]\n{text}\n[defaults]")


def months(request):
    return [request.tags[f"dagster/asset_partition_range_{end}"] for end in ("start", "end")]


def test_the_schedule_closes_the_period_that_has_ended_in_the_books_time_zone(closed, alerts):
    add_schedule(closed, 'day = 1\nhour = 0\ntime_zone = "America/Toronto"')
    definitions = book_definitions(Book(closed))
    schedule = definitions.resolve_schedule_def("monthly_close")
    assert (schedule.cron_schedule, schedule.execution_timezone) == ("0 0 1 * *", "America/Toronto")

    def tick(month):
        at = datetime(2022, month, 1, tzinfo=TORONTO)
        context = dg.build_schedule_context(
            scheduled_execution_time=at, repository_def=definitions.get_repository_def()
        )
        return schedule.evaluate_tick(context)

    assert months(tick(7).run_requests[0]) == ["2022-06", "2022-06"]
    correct_quote(closed, CLOSES[1])
    assert months(tick(6).run_requests[0]) == ["2021-09", "2022-03"]
    assert alerts() == []
    assert tick(10).skip_message == "2022-09 is due, but the data reaches only 2022-06."
    assert [alert["event"] for alert in alerts()] == ["close_overdue"]


def test_only_the_monthly_job_writes_reports(closed):
    definitions = book_definitions(Book(closed))
    assert dg.AssetKey("reports") not in definitions.resolve_job_def("close").asset_layer.executable_asset_keys
    assert definitions.resolve_job_def("monthly_refresh").execute_in_process(partition_key="2022-06").success
    assert {".html", ".xlsx"} <= {path.suffix for path in (closed / "reports" / "2022-06").iterdir()}


def test_an_unknown_time_zone_is_refused(tmp_path):
    with pytest.raises(InputError, match="'Toronto' is not a time zone"):
        Book(small_book(tmp_path, rest='[schedule]\ntime_zone = "Toronto"'))


def test_the_sensor_waits_until_files_are_completely_written(closed, monkeypatch):
    definitions, state = book_definitions(Book(closed)), {"cursor": None, "now": 0}
    monkeypatch.setattr(automation, "time", type("Clock", (), {"time": lambda: state["now"]}))

    def tick(seconds_later=61):
        state["now"] += seconds_later
        context = dg.build_sensor_context(cursor=state["cursor"], definitions=definitions)
        outcome = definitions.resolve_sensor_def("inputs_changed").evaluate_tick(context)
        state["cursor"] = outcome.cursor
        return outcome.run_requests

    assert (tick(), tick()) == ([], [])
    for piece in ("2022-09-30,motor,2020,600,4", "00\n"):
        with (closed / "inputs" / "claims.csv").open("a") as file:
            file.write(piece)
        assert (tick(), tick(30)) == ([], [])
    assert months(tick(31)[0]) == ["2022-09", "2022-09"]
    assert tick() == []

    (download := closed / "inputs" / "market.csv.part").touch()
    assert (tick(), tick()) == ([], [])
    download.unlink()
    edit(closed, "claims", "500,500", "500,")
    assert tick() == []
    assert tick()[0].partition_key == MONTHS[0]


def test_a_killed_run_is_failed_and_alerted_but_a_live_one_is_left(closed, start, alerts):
    correct_quote(closed, CLOSES[-1])
    sensor = book_definitions(Book(closed)).resolve_sensor_def("abandoned_runs")

    def tick():
        with open_instance(closed) as instance:
            sensor.evaluate_tick(dg.build_sensor_context(instance))
            return instance.get_runs(limit=1)[0].status.value

    run = start("run", closed, at="os.rename curves.jsonl", send=signal.SIGSTOP).wait()
    assert tick() == "STARTED"
    run.signal(signal.SIGKILL).wait()
    assert tick() == "FAILURE"
    assert [alert["event"] for alert in alerts()] == ["run_abandoned"]


def test_a_failed_run_calls_the_webhook_and_a_broken_hook_hides_nothing(closed, cli):
    received = []

    class Hook(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204)
            self.end_headers()

    edit(closed, "claims", "500,500", "500,")
    with HTTPServer(("127.0.0.1", 0), Hook) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        hooks = {"IFRS17_ALERT_URL": f"http://127.0.0.1:{server.server_port}/", "IFRS17_ALERT_COMMAND": "false"}
        errors = cli("run", closed, status=2, NO_PROXY="127.0.0.1", no_proxy="127.0.0.1", **hooks).err
    [alert] = received
    assert (alert["event"], alert["book"]) == ("run_failed", str(closed))
    assert alert["message"].startswith("inputs/claims.csv, row 6")
    assert "not delivered by IFRS17_ALERT_COMMAND: exit status 1" in errors
    assert "Error: inputs/claims.csv, row 6" in errors


def test_the_definitions_leave_out_stages_with_no_input(tmp_path):
    root = small_book(tmp_path)

    def assets():
        return {key.to_user_string() for key in book_definitions(Book(root)).resolve_asset_graph().get_all_asset_keys()}

    assert {"curves", "claims_ifie", "published_close"} <= assets()
    (root / "inputs" / "claims.csv").write_text("valuation_date,segment,accident_year,paid,unpaid\n")
    assert assets() & {"curves", "claims_ifie", "statements"} == {"curves"}


def test_a_teams_asset_loads_a_table_for_its_own_months(closed):
    ours = book_definitions(Book(closed))
    partitions = ours.resolve_assets_def("published_close").partitions_def

    @dg.asset(ins={"rows": table_in("balances")}, partitions_def=partitions)
    def one_month(rows: pl.DataFrame):
        return rows["lic_undiscounted"].sum()

    @dg.asset(ins={"rows": table_in("balances")})
    def all_months(rows: pl.DataFrame):
        return sorted(rows.group_by("valuation_date").agg(pl.sum("lic_undiscounted"))["lic_undiscounted"])

    job = dg.Definitions.merge(ours, dg.Definitions([one_month, all_months])).resolve_implicit_global_asset_job_def()
    done = job.execute_in_process(partition_key="2021-12", asset_selection=[one_month.key, all_months.key])
    assert done.output_for_node("one_month") == 700
    assert done.output_for_node("all_months") == [500, 600, 700, 800, 900]
    with pytest.raises(ValueError, match="Did you mean 'balances'"):
        table_in("balance")


def graphql(address, query, **variables):
    reply = requests.post(f"{address}/graphql", json={"query": query, "variables": variables}, timeout=120).json()
    assert "errors" not in reply, reply
    return reply["data"]


def backfill(address):
    """What the UI sends for all assets over the book's months. Returns once the daemon has finished it."""
    nodes = graphql(address, "{assetNodes {assetKey {path} isMaterializable}}")["assetNodes"]
    assets = [
        node["assetKey"] for node in nodes if node["isMaterializable"] and node["assetKey"]["path"] != ["reports"]
    ]
    launch = """mutation($with: LaunchBackfillParams!) {launchPartitionBackfill(backfillParams: $with) {
        ... on LaunchBackfillSuccess {backfillId} ... on PythonError {message}}}"""
    launched = graphql(address, launch, **{"with": {"assetSelection": assets, "partitionNames": MONTHS}})
    ask = "query($id: String!) {partitionBackfillOrError(backfillId: $id) {... on PartitionBackfill {status}}}"

    def status():
        return graphql(address, ask, id=launched["launchPartitionBackfill"]["backfillId"])["partitionBackfillOrError"]

    wait_until(lambda: status()["status"] != "REQUESTED", 3)
    return status()["status"]


def test_a_run_that_dagster_started_alerts_with_the_books_own_message(closed, alerts):
    definitions = book_definitions(Book(closed))
    edit(closed, "claims", "500,500", "500,")
    with open_instance(closed) as instance:
        job = definitions.resolve_job_def("close")
        done = job.execute_in_process(QUIET, instance, partition_key=MONTHS[0], raise_on_error=False)
        context = dg.build_run_status_sensor_context(
            "alert_on_failure", done.get_run_failure_event(), instance, done.dagster_run
        )
        definitions.resolve_sensor_def("alert_on_failure")(context.for_run_failure())
    assert [alert["event"] for alert in alerts()] == ["run_failed"]
    assert "inputs/claims.csv, row 6" in alerts()[0]["message"]


def test_the_daemon_backfills_and_its_sensor_runs_a_correction_that_honours_a_lock(undisturbed, alerts, tmp_path):
    root = small_book(tmp_path / "book", rest="[schedule]\nwatch_inputs = true\nsettle_seconds = 3")
    bring_up_to_date(root, CLOSES[0])
    lock(root, CLOSES[0])
    with dagster_ui([IFRS17, "ui", root]) as address:
        assert backfill(address) == "COMPLETED_SUCCESS"
        runs = graphql(address, "{runsOrError {... on Runs {results {jobName}}}}")["runsOrError"]["results"]
        assert [run["jobName"] for run in runs].count("__ASSET_JOB") == 1
        assert figures(root) == same(figures(undisturbed[0]))

        backfilled = Warehouse(root).database.stat().st_ino
        correct_quote(root, CLOSES[0])
        correct_quote(root, CLOSES[-1])
        wait_until(lambda: Warehouse(root).database.stat().st_ino != backfilled)
    assert versions(root) == [1, 1, 1, 1, 2]
    assert figures(root, CLOSES[-2]) == same(figures(undisturbed[0], CLOSES[-2]))
    assert [alert for alert in alerts() if alert["event"] != "close_overdue"] == []
