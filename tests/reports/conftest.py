import shutil
import subprocess

import openpyxl
import pytest

from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.reports.files import write_reports
from tests.reports.books import CLOSES, mixed_book, plan


@pytest.fixture(scope="session")
def mixed(tmp_path_factory):
    return mixed_book(tmp_path_factory.mktemp("mixed"), plan=plan())


@pytest.fixture(scope="session")
def reports(mixed, tmp_path_factory):
    """The page, the workbook and the journal of the last close."""
    return write_reports(Book(mixed.root), CLOSES[-1], tmp_path_factory.mktemp("reports"))


@pytest.fixture(scope="session")
def libreoffice(tmp_path_factory):
    """Opens files in LibreOffice, and returns them as it calculated them."""
    if not (soffice := shutil.which("soffice")):
        pytest.skip("LibreOffice is not installed")
    profile = tmp_path_factory.mktemp("profile")

    def opened(*paths):
        out = tmp_path_factory.mktemp("calculated")
        options = [f"-env:UserInstallation={profile.as_uri()}", "--headless", "--convert-to", "xlsx", "--outdir", out]
        subprocess.run([soffice, *options, *paths], check=True, capture_output=True, timeout=600)
        return [openpyxl.load_workbook(out / f"{path.stem}.xlsx", data_only=True) for path in paths]

    return opened
