"""Starts a server on a free loopback port, and stops it with everything that it started."""

import os
import signal
import socket
import subprocess
import time
from contextlib import contextmanager, suppress

import requests


@contextmanager
def dagster_ui(command, **options):
    """Yields the address once the book's code location has loaded."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    server = subprocess.Popen([*map(str, command), "--port", str(port)], start_new_session=True, **options)
    address = f"http://127.0.0.1:{port}"
    try:
        deadline = time.monotonic() + 240
        while not asset_keys(address):
            assert server.poll() is None, "The UI stopped"
            assert time.monotonic() < deadline, "The UI never served the assets"
            time.sleep(1)
        yield address
    finally:
        server.terminate()
        with suppress(subprocess.TimeoutExpired):
            server.wait(30)
        with suppress(ProcessLookupError):
            os.killpg(server.pid, signal.SIGKILL)


def asset_keys(address):
    try:
        reply = requests.post(f"{address}/graphql", json={"query": "{assetNodes {assetKey {path}}}"}, timeout=60)
    except requests.ConnectionError:
        return set()
    return {"/".join(node["assetKey"]["path"]) for node in reply.json()["data"]["assetNodes"]}
