import shutil

import pytest
from click.testing import CliRunner

from ifrs17_pipeline.cli import diff, lock, query, report, run, status, validate, verify, what_ifs
from tests.what_ifs import books

MODULES = (diff, lock, query, report, run, status, validate, verify, what_ifs)


@pytest.fixture(scope="session")
def original(tmp_path_factory):
    """The book, closed. Tests must not change it."""
    books.run(root := books.book(tmp_path_factory.mktemp("original")))
    return root


@pytest.fixture
def closed(original, tmp_path):
    return shutil.copytree(original, tmp_path / "book")


@pytest.fixture(scope="session")
def cli():
    """Runs a command in this process. Bad input is raised as it is."""

    def invoke(name, *arguments):
        attribute = name.replace("-", "_")
        command = next(getattr(each, attribute) for each in MODULES if hasattr(each, attribute))
        return CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)

    return invoke
