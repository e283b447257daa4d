"""What is shipped: the wheel and the reference pages."""

import runpy
import shutil
import subprocess
import sys
import zipfile

import pytest

from tests.support import CHECKOUT

SOURCES = {
    "ifrs17_pipeline": "",
    "assets": "ifrs17_pipeline/",
    "resources": "ifrs17_pipeline/",
    "schedules": "ifrs17_pipeline/",
}


@pytest.mark.process
def test_the_wheel_holds_every_source_file_under_one_top_level_name(tmp_path):
    expected = set()
    for folder, prefix in SOURCES.items():
        copied = shutil.copytree(CHECKOUT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__"))
        expected |= {prefix + path.relative_to(tmp_path).as_posix() for path in copied.rglob("*") if path.is_file()}
    for name in ("pyproject.toml", "setup.py", "README.md", "LICENSE"):
        shutil.copy(CHECKOUT / name, tmp_path)
    build = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--no-build-isolation", "."]
    subprocess.run(build, cwd=tmp_path, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected


def test_the_reference_pages_match_the_source():
    for name, text in runpy.run_path(str(CHECKOUT / "docs" / "write_reference.py"))["pages"]().items():
        assert (CHECKOUT / "docs" / "reference" / name).read_text(encoding="utf-8") == text, "Run `make docs`"
