"""A real Redis and two worker processes on the loopback interface."""

import os
import shutil
import signal
import socket
import subprocess
import time
from contextlib import contextmanager, suppress
from importlib.util import find_spec

import pytest

from ifrs17_pipeline.assets._separable import SEPARABLE
from ifrs17_pipeline.engine.cluster.parts import Parts
from ifrs17_pipeline.schedules.broker import HEARTBEATS, PASSWORD_VARIABLE
from ifrs17_pipeline.warehouse.tables import same_figures
from ifrs17_pipeline.warehouse.warehouse import Warehouse
from tests.cluster.books import mixed_book
from tests.operations.books import wait_until
from tests.support import IFRS17, Closed, ifrs17

pytestmark = [
    pytest.mark.process,
    pytest.mark.skipif(not shutil.which("redis-server"), reason="redis-server is not installed"),
    pytest.mark.skipif(not find_spec("dagster_celery"), reason="the extra `cluster` is not installed"),
]
PASSWORD = 'a "test" p@ss/word'


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def started(*arguments):
    """A command in a process group of its own, so that nothing that it starts outlives the test."""
    command, environment = [IFRS17, *map(str, arguments)], os.environ | {PASSWORD_VARIABLE: PASSWORD}
    with subprocess.Popen(
        command, env=environment, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def workers(client):
    """The task of each live worker, by its process."""
    from redis import ConnectionError

    with suppress(ConnectionError):
        return {
            int(key.removeprefix(HEARTBEATS).split("@")[0]): client.get(key) for key in client.keys(HEARTBEATS + "*")
        }
    return {}


def kill_a_worker_during(stage, root, client, run):
    while run.poll() is None:
        with suppress(FileNotFoundError):
            if any(Parts(folder).order.stage == stage for folder in root.glob("warehouse/parts/*")):
                for pid in [pid for pid, task in workers(client).items() if task]:
                    return os.kill(pid, signal.SIGKILL)
        time.sleep(0.02)
    pytest.fail(f"No worker was seen computing {stage}: {run.stderr.read()}")


def published(root):
    warehouse = Warehouse(root)
    versions = warehouse.all_published().items()
    return {(day, name): warehouse.store.get(s) for day, v in versions for name, s in v.tables.items() if s.rows}


def test_two_workers_give_one_machines_figures_though_one_is_killed_mid_close(tmp_path):
    from redis import Redis

    from ifrs17_pipeline.resources.instance import open_instance

    port, alone = free_port(), mixed_book(tmp_path / "alone")
    root = mixed_book(tmp_path / "spread", f'[cluster]\nbroker = "redis://127.0.0.1:{port}"\nlost_after_seconds = 3')
    client = Redis("127.0.0.1", port, password=PASSWORD, decode_responses=True, retry=None)
    with started("cluster", root, "--workers", 2) as cluster:
        wait_until(lambda: len(workers(client)) == 2 or cluster.poll() is not None)
        with started("run", root) as run:
            kill_a_worker_during("claims_ifie", root, client, run)
            warnings = run.communicate(timeout=600)[1]
        cluster.terminate()
        assert cluster.wait(60) == 0
        assert workers(client) == {}

    assert run.returncode == 0, warnings
    assert "A worker was lost during" in warnings
    assert "on this machine" not in warnings
    with open_instance(root) as instance:
        jobs = {run.job_name: run.status.value for run in instance.get_runs()}
    assert jobs == dict.fromkeys(["close", *(f"{stage.name}_parts" for stage in SEPARABLE)], "SUCCESS")

    Closed(alone, publish=True)
    one, two = published(alone), published(root)
    assert one.keys() == two.keys()
    assert [key for key in one if not same_figures(one[key], two[key])] == []
    assert ifrs17("status", root, "--check").returncode == 0
