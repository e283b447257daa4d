"""What the run does about a task that nobody is working on, and about a cluster that is not there."""

import socket
from types import SimpleNamespace

import pytest

from ifrs17_pipeline.problems import InputError
from ifrs17_pipeline.schedules import broker
from ifrs17_pipeline.schedules.turns import taking_turn
from tests.cluster.books import CLOSES, mixed_book

executor = pytest.importorskip("ifrs17_pipeline.schedules.executor", reason="the extra `cluster` is not installed")


def watched(*polls):
    """Polls a task that never ends, given what the live workers are on each time. Returns its answers and sendings."""
    sent, seen = [], iter(polls)

    def submit():
        sent.append(f"task {len(sent) + 1}")
        return SimpleNamespace(id=sent[-1], ready=lambda: False)

    task = executor.WatchedTask(submit, SimpleNamespace(tasks=lambda: next(seen)), 0, lambda: None)
    return [task.ready() for _ in polls], len(sent)


def test_a_task_waits_while_it_is_worked_on_or_queued():
    assert watched(["another"], ["task 1", ""]) == ([False, False], 1)


def test_a_lost_task_is_sent_again_and_in_the_end_given_up():
    assert watched(["task 1", "another"], ["another"]) == ([False, False], 2)
    assert watched([""], [""], [""]) == ([False, False, True], 3)
    assert watched(["task 1"], []) == ([False, True], 1)


def test_without_its_broker_a_stage_is_computed_here_with_a_warning(tmp_path):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        mixed_book(tmp_path, f'[cluster]\nbroker = "redis://127.0.0.1:{deaf.getsockname()[1]}"')
        with taking_turn(tmp_path) as (_, engine):
            stage = next(stage for stage in engine.stages if stage.name == "expected_cash_flows")
            (result,) = engine.results(stage, CLOSES[:1])
    assert engine.table(stage.writes[0], result.day)["amount"].sum() == pytest.approx(960 + 660)
    assert "computed on this machine from 2020-12: the broker" in engine.notices[0]


def test_without_the_extra_the_setting_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(broker, "find_spec", lambda name: None)
    mixed_book(tmp_path, '[cluster]\nbroker = "redis://127.0.0.1:1"')
    with pytest.raises(InputError, match=r"install .*\[cluster\]"), taking_turn(tmp_path):
        pass
