"""An S3-compatible server of the tests' own, and a relay that can drop a connection. Both listen on loopback alone."""

import json
import os
import shutil
import socket
import socketserver
import subprocess
import tempfile
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import pytest

LOOPBACK = "127.0.0.1"
KEY, SECRET, REGION, BUCKET = "key-of-the-tests", "s3cret-of-the-store", "ca-central-1", "lake"
CREDENTIALS = {"AWS_ACCESS_KEY_ID": KEY, "AWS_SECRET_ACCESS_KEY": SECRET}


def isolate_aws(patch):
    """No client may read this machine's own credentials, or ask a cloud's metadata service for any."""
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        patch.delenv(name)
    absent = dict.fromkeys(["AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE", "BOTO_CONFIG"], os.devnull)
    quiet = {"AWS_EC2_METADATA_DISABLED": "true", "AWS_MAX_ATTEMPTS": "1", "no_proxy": LOOPBACK, "NO_PROXY": LOOPBACK}
    for name, value in (absent | quiet | CREDENTIALS).items():
        patch.setenv(name, value)


@contextmanager
def object_store():
    """Yields a client of SeaweedFS, which has one empty bucket."""
    if not (weed := shutil.which("weed")):
        pytest.skip("SeaweedFS is not installed")
    boto3 = pytest.importorskip("boto3", reason="the extra `sources` is not installed")
    names = [f"{part}.port{grpc}" for part in ("master", "volume", "filer", "s3") for grpc in ("", ".grpc")]
    with ExitStack() as held:
        ports = {name: held.enter_context(socket.create_server((LOOPBACK, 0))).getsockname()[1] for name in names}
    user = {"name": "tests", "credentials": [{"accessKey": KEY, "secretKey": SECRET}], "actions": ["Admin"]}
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        isolate_aws(patch)
        Path(folder, "s3.json").write_text(json.dumps({"identities": [user]}))
        options = ports | {"dir": folder, "ip": LOOPBACK, "ip.bind": LOOPBACK, "s3.config": "s3.json"}
        options |= {"master.telemetry": "false", "master.peers": "none", "master.volumeSizeLimitMB": 16}
        options |= {"s3.port.iceberg": 0, "s3.localSocket": "s3.sock", "filer.localSocket": "filer.sock"}
        command = [weed, "server", "-s3", *(f"-{name}={value}" for name, value in options.items())]
        with Path(folder, "log").open("w") as log:
            server = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log, env={"HOME": folder})
        try:
            client = boto3.Session(KEY, SECRET).client(
                "s3", REGION, endpoint_url=f"http://{LOOPBACK}:{ports['s3.port']}"
            )
            _wait_for(client, server, Path(folder, "log"))
            yield client
        finally:
            server.kill()
            server.wait()


def _wait_for(client, server, log):
    from botocore.exceptions import BotoCoreError, ClientError

    deadline = time.monotonic() + 120
    while server.poll() is None and time.monotonic() < deadline:
        with suppress(BotoCoreError, ClientError):
            with suppress(ClientError):
                client.create_bucket(Bucket=BUCKET)
            client.put_object(Bucket=BUCKET, Key="ready", Body=b"yes")
            return
        time.sleep(0.2)
    pytest.fail(f"SeaweedFS did not start:\n{log.read_text()[-2000:]}")


class Relay(socketserver.ThreadingTCPServer):
    """Passes connections on to a local port, and drops each once its replies pass `most_bytes`."""

    daemon_threads = True

    def __init__(self, target):
        super().__init__((LOOPBACK, 0), None)
        self.target, self.port, self.most_bytes, self.passed = target, self.server_address[1], float("inf"), 0
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def finish_request(self, client, _):
        with socket.create_connection((LOOPBACK, self.target)) as server:
            threading.Thread(target=_pass, args=(client, server, lambda _: True), daemon=True).start()
            _pass(server, client, self._allows)

    def _allows(self, data):
        self.passed += len(data)
        return self.passed <= self.most_bytes


def _pass(sender, receiver, allows):
    with suppress(OSError):
        while (data := sender.recv(16384)) and allows(data):
            receiver.sendall(data)
    with suppress(OSError):
        receiver.shutdown(socket.SHUT_RDWR)
