import shutil

import pytest

from tests.operations.books import small_book


@pytest.fixture(scope="session")
def undisturbed(cli, tmp_path_factory):
    """The small book after one backfill, and that run. Tests must not change it."""
    root = small_book(tmp_path_factory.mktemp("undisturbed"))
    return root, cli("run", root)


@pytest.fixture
def closed(undisturbed, tmp_path):
    return shutil.copytree(undisturbed[0], tmp_path / "book")


@pytest.fixture(autouse=True, scope="session")
def no_alert_hooks():
    """Whoever runs the tests may have real hooks set."""
    with pytest.MonkeyPatch.context() as patch:
        for name in ("IFRS17_ALERT_COMMAND", "IFRS17_ALERT_URL"):
            patch.delenv(name, raising=False)
        yield
