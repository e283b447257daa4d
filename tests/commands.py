"""The fixtures `cli` and `start`, which run `ifrs17` as a real process without paying for its imports each time."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest


class Command:
    def __init__(self, launcher, folder, request):
        self._launcher, self._folder = launcher, folder
        self.pid = self._ask(request | {"folder": str(folder)})

    def wait(self):
        """Until it ends, or is stopped."""
        self.status = self._ask({"wait": self.pid})
        return self

    def signal(self, number):
        os.kill(self.pid, number)
        return self

    @property
    def out(self):
        return self._text("out")

    @property
    def err(self):
        return self._text("err")

    @property
    def steps(self):
        return json.loads(self._text("steps"))

    def _text(self, name):
        return (self._folder / name).read_text() if (self._folder / name).exists() else ""

    def _ask(self, request):
        print(json.dumps(request), file=self._launcher.stdin, flush=True)
        return json.loads(self._launcher.stdout.readline())


@pytest.fixture(scope="session")
def start(tmp_path_factory):
    """Starts an `ifrs17` command, to be sent a signal at a step of its progress."""
    if not hasattr(os, "fork"):
        pytest.skip("these tests fork and signal processes")
    script = [sys.executable, "-P", Path(__file__).with_name("_launcher.py"), tmp_path_factory.mktemp("launcher")]
    # Whoever runs the tests may have real hooks set.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("IFRS17_ALERT_")}
    launcher = subprocess.Popen(
        script, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, start_new_session=True
    )

    def begin(*arguments, at=None, send=signal.SIGKILL, cwd=None, **environment):
        request = {"arguments": list(map(str, arguments)), "at": at, "signal": send, "environment": environment}
        request["cwd"] = str(cwd or Path.cwd())
        return Command(launcher, tmp_path_factory.mktemp("command"), request)

    with launcher:
        yield begin
        os.killpg(launcher.pid, signal.SIGKILL)


@pytest.fixture(scope="session")
def cli(start):
    def finish(*arguments, status=0, **environment):
        done = start(*arguments, **environment).wait()
        assert done.status == status, done.err
        assert "Traceback" not in done.err
        return done

    return finish
