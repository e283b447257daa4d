"""Kills, full disks and rival processes."""

import shutil
import signal
import subprocess

import duckdb
import pytest

from ifrs17_pipeline.resources.instance import open_instance
from tests.operations.books import CLOSES, correct_quote, edit, figures, rebuilt, same, small_book, versions, wait_until
from tests.support import sql

pytestmark = pytest.mark.process
KILLS = 8
BEFORE_THE_DATABASE = "os.rename ifrs17.duckdb"


def published(root):
    return [day for (day,) in sql(root, "SELECT valuation_date FROM closes ORDER BY 1")]


def run_statuses(root):
    with open_instance(root) as instance:
        return sorted(run.status.value for run in instance.get_runs())


@pytest.fixture(scope="module")
def half_closed(cli, tmp_path_factory):
    """The book with its first three closes published, and the steps of the run that closes the rest."""
    root = small_book(tmp_path_factory.mktemp("half"))
    cli("run", root, "--to", "2021-12")
    return root, cli("run", shutil.copytree(root, tmp_path_factory.mktemp("rest") / "book")).steps


@pytest.mark.parametrize("point", [*range(KILLS), "os.rename manifest.json", "os.rename manifest.copy.json"])
def test_a_killed_backfill_leaves_whole_closes_and_resumes(point, half_closed, undisturbed, start, cli, tmp_path):
    root, steps = shutil.copytree(half_closed[0], tmp_path / "book"), half_closed[1]
    at = point if isinstance(point, str) else 1 + point * (len(steps) - 1) // (KILLS - 1)
    assert start("run", root, at=at).wait().status == -signal.SIGKILL

    assert published(root) in (CLOSES[:3], CLOSES)
    assert figures(root) == same(figures(undisturbed[0], published(root)[-1]))

    cli("run", root)
    assert figures(root) == same(figures(undisturbed[0]))
    assert not list(root.rglob("*.partial*"))
    assert set(run_statuses(root)) <= {"SUCCESS", "FAILURE"}


def test_kills_during_a_first_run_leave_a_book_that_closes(undisturbed, start, cli, tmp_path):
    """The first run also creates Dagster's databases. Each kill here is followed only by another."""
    root = small_book(tmp_path)
    for at in (2, 5, 8, 12, "sqlite3.connect runs.db", "sqlite3.connect index.db", BEFORE_THE_DATABASE):
        assert start("run", root, at=at).wait().status == -signal.SIGKILL
    assert "no results yet" in cli("query", root, "SELECT 1", status=2).err
    cli("run", root)
    assert figures(root) == same(figures(undisturbed[0]))


def test_a_kill_between_manifest_and_database_is_noticed(closed, undisturbed, start, cli):
    edit(closed, "claims", "500,500", "500,550")
    assert start("run", closed, at=BEFORE_THE_DATABASE).wait().status == -signal.SIGKILL
    assert figures(closed) == figures(undisturbed[0])
    assert "database is stale" in cli("query", closed, "SELECT 1").err
    assert "database" in cli("status", closed, "--check", status=1).err
    cli("run", closed)
    assert sql(closed, "SELECT sum(lic_undiscounted) FROM balances WHERE valuation_date = ?", CLOSES[-1]) == [(550,)]
    assert run_statuses(closed) == ["FAILURE", "SUCCESS", "SUCCESS"]


@pytest.fixture
def small_disk(tmp_path):
    (disk := tmp_path / "disk").mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=48m", "tmpfs", disk]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("a small tmpfs cannot be mounted here")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


@pytest.mark.parametrize("progress", [0, 0.5, 1])
def test_a_disk_that_fills_ends_in_a_clear_message(progress, half_closed, undisturbed, small_disk, start, cli):
    root, steps = shutil.copytree(half_closed[0], small_disk / "book"), half_closed[1]
    # The last of these steps is the one before the new database is built.
    run = start("run", root, at=1 + int(progress * (steps.index("os.rename manifest.json") - 2)), send=signal.SIGSTOP)
    assert run.wait().status is None
    (filler := small_disk / "filler").write_bytes(bytes(shutil.disk_usage(small_disk).free))
    run.signal(signal.SIGCONT)

    assert run.wait().status == 1
    assert "disk is full" in run.err
    assert "Traceback" not in run.err
    assert figures(root) == same(figures(undisturbed[0], CLOSES[2]))

    filler.unlink()
    cli("run", root)
    assert figures(root) == same(figures(undisturbed[0]))
    assert set(run_statuses(root)) <= {"SUCCESS", "FAILURE"}


def test_a_second_run_waits_or_is_refused_and_queries_answer(closed, undisturbed, start, cli, tmp_path):
    correct_quote(closed, CLOSES[1])
    first = start("run", closed, at="os.rename balances.jsonl", send=signal.SIGSTOP).wait()
    assert "Another run" in cli("run", closed, "--no-wait", status=1).err
    assert "Another run" in cli("lock", closed, "--month", "2021-06", "--no-wait", status=1).err
    assert cli("query", closed, "SELECT count(*) FROM closes", "--format", "csv").out.split()[-1] == "5"

    second = start("run", closed)
    wait_until(lambda: "Waiting for another run" in second.err)
    correct_quote(closed, CLOSES[-1])
    first.signal(signal.SIGCONT)
    assert (first.wait().status, second.wait().status) == (0, 0)
    # The first run worked from the files as it read them, and the second from the files as they were at its turn.
    assert "2021-09 to 2021-12" in first.out
    assert "closed 2022-06" in second.out
    assert figures(closed) == same(rebuilt(closed, tmp_path / "rebuilt"))


@pytest.mark.parametrize("read_only", [True, False])
def test_a_run_completes_while_an_analyst_has_the_database_open(read_only, closed, cli):
    correct_quote(closed, CLOSES[-1])
    with duckdb.connect(closed / "warehouse" / "ifrs17.duckdb", read_only=read_only) as analyst:
        assert cli("query", closed, "SELECT count(*) FROM closes", "--format", "csv").out.split()[-1] == "5"
        cli("run", closed)
        assert analyst.execute("SELECT max(version_number) FROM closes").fetchall() == [(1,)]
    assert versions(closed) == [1, 1, 1, 1, 2]
