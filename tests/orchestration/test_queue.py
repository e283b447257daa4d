"""Runs that wait, and runs that are killed while they do."""

import os
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import dagster as dg
import pytest

from ifrs17_pipeline.schedules import runs, watching
from ifrs17_pipeline.warehouse.warehouse import Warehouse
from tests.operations.books import wait_until
from tests.orchestration.shown import shown

WAITING_RUN = """
import sys, dagster as dg, ifrs17_pipeline
job = ifrs17_pipeline.open_book(sys.argv[1]).definitions().resolve_job_def("close")
job.execute_in_process(instance=dg.DagsterInstance.get(), partition_key="2022-06")
"""


@pytest.fixture
def alerts(monkeypatch):
    sent = []
    monkeypatch.setattr(watching, "send_alert", lambda root, *alert: sent.append(alert) or [])
    return sent


def minutes_later(monkeypatch, minutes):
    clock = SimpleNamespace(time=lambda: time.time() + 60 * minutes)
    for module in (runs, watching):
        monkeypatch.setattr(module, "time", clock)


@pytest.mark.process
def test_a_run_that_waits_too_long_is_alerted_once_and_one_killed_as_it_waits_is_failed(book, alerts, monkeypatch):
    environment = os.environ | {"DAGSTER_HOME": str(book / "warehouse" / "dagster")}
    command = [sys.executable, "-c", WAITING_RUN, book]
    with shown(book) as ui, Warehouse(book).exclusive(), subprocess.Popen(command, env=environment) as process:
        try:
            wait_until(lambda: runs.runs_that_are(runs.WAITING, ui.instance) or process.poll() is not None)
            [run] = ui.instance.get_runs(limit=1)
            assert ui.tick("abandoned_runs").skip_message == "No run is held up."

            minutes_later(monkeypatch, 31)
            ui.tick("abandoned_runs", ui.tick("abandoned_runs").cursor)
            [(event, message)] = alerts
            assert event == "queue_blocked"
            assert message.startswith(f"Run {run.run_id} has waited 31 minutes: another command holds the book")
            assert not ui.instance.get_run_by_id(run.run_id).is_finished
        finally:
            process.send_signal(signal.SIGKILL)
        process.wait()
        ui.tick("abandoned_runs")
        assert ui.instance.get_run_by_id(run.run_id).is_failure
    assert list((book / "warehouse" / "dagster").glob("*.lock")) == []


def test_a_run_that_never_starts_is_failed_and_one_that_never_ends_is_named(book, alerts, monkeypatch):
    with shown(book) as ui:
        stuck, starting, queued = (
            ui.instance.add_run(dg.DagsterRun("close", status=status, remote_job_origin=origin()))
            for status in (runs.Status.STARTED, runs.Status.STARTING, runs.Status.QUEUED)
        )
        ui.tick("abandoned_runs")
        assert not ui.instance.get_run_by_id(starting.run_id).is_finished
        minutes_later(monkeypatch, 11)
        ui.tick("abandoned_runs")
        assert ui.instance.get_run_by_id(starting.run_id).is_failure
        ui.tick("abandoned_runs")
        assert alerts == []
        minutes_later(monkeypatch, 31)
        ui.tick("abandoned_runs")
    assert alerts == [
        (
            "queue_blocked",
            f"Run {queued.run_id} has waited 31 minutes: run {stuck.run_id} has not ended. "
            "If it is stuck, terminate it in the UI.",
        )
    ]


def origin():
    """Dagster queues only a run that says where its code is."""
    from dagster._core.remote_origin import RegisteredCodeLocationOrigin, RemoteJobOrigin, RemoteRepositoryOrigin

    return RemoteJobOrigin(RemoteRepositoryOrigin(RegisteredCodeLocationOrigin("ifrs17"), "book"), "close")
