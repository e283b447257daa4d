import shutil

import pytest

from ifrs17_pipeline.schedules.backfill import close_through
from tests.operations.books import small_book


@pytest.fixture(scope="session")
def backfilled(tmp_path_factory):
    """The small book after one Dagster run. Tests must not change it."""
    close_through(root := small_book(tmp_path_factory.mktemp("backfilled")))
    return root


@pytest.fixture
def book(backfilled, tmp_path):
    return shutil.copytree(backfilled, tmp_path / "book")


@pytest.fixture(autouse=True)
def no_alert_hooks(monkeypatch):
    """Whoever runs the tests may have real hooks set."""
    for name in ("IFRS17_ALERT_COMMAND", "IFRS17_ALERT_URL"):
        monkeypatch.delenv(name, raising=False)
