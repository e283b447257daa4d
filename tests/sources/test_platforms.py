"""A broker behind TLS, and the way in which `ifrs17 ui` hands over on Windows."""

import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

from ifrs17_pipeline.cli import ui
from ifrs17_pipeline.schedules.broker import AUTHORITY_VARIABLE, CELERY, PASSWORD_VARIABLE, Broker
from ifrs17_pipeline.settings.operations import Cluster
from tests.postgres import free_port

CERTIFY = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out cert -subj /CN=tests"
SERVE = "redis-server --bind 127.0.0.1 --port 0 --requirepass p@ss --tls-cert-file cert --tls-key-file key"


@contextmanager
def secure_redis(folder, name):
    if not (shutil.which("redis-server") and shutil.which("openssl")):
        pytest.skip("Redis or OpenSSL is not installed")
    subprocess.run(f"{CERTIFY} -addext subjectAltName={name}".split(), cwd=folder, check=True, capture_output=True)
    command = f"{SERVE} --tls-auth-clients no --tls-port {(port := free_port())}".split()
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as server:
        try:
            broker, deadline = Broker(Cluster(broker=f"rediss://127.0.0.1:{port}").broker), time.monotonic() + 30
            while "refused" in (broker.fault() or "") and time.monotonic() < deadline:
                time.sleep(0.05)
            yield broker
        finally:
            server.kill()


def through_celery(broker):
    app = pytest.importorskip("celery").Celery(broker=broker.url, backend=broker.url, set_as_current=False)
    app.conf.update(CELERY)
    with app.connection_for_write() as connection:
        return connection.channel().client.ping() and app.backend.client.ping()


@pytest.mark.parametrize(
    ("name", "trusted", "holds"),
    [("IP:127.0.0.1", True, True), ("IP:127.0.0.1", False, False), ("DNS:other.invalid", True, False)],
)
def test_a_broker_behind_tls_is_used_only_if_its_certificate_holds(tmp_path, monkeypatch, name, trusted, holds):
    pytest.importorskip("celery", reason="the extra `cluster` is not installed")
    monkeypatch.setenv(PASSWORD_VARIABLE, "p@ss")
    monkeypatch.setenv(AUTHORITY_VARIABLE, str(tmp_path / "cert") * trusted)
    with secure_redis(tmp_path, name) as broker:
        if holds:
            assert (broker.fault(), through_celery(broker)) == (None, True)
        else:
            assert "CERTIFICATE_VERIFY_FAILED" in broker.fault()
            with pytest.raises(Exception, match="CERTIFICATE_VERIFY_FAILED"):
                through_celery(broker)


def test_on_windows_the_command_waits_for_the_server_and_gives_its_status(monkeypatch):
    monkeypatch.setattr(ui.platform, "system", lambda: "Windows")
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    with pytest.raises(SystemExit, match="7"):
        ui.become([sys.executable, "-c", "import os; exit(int(os.environ['STATUS']))"], os.environ | {"STATUS": "7"})
