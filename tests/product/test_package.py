"""What is shipped: the wheel, the tutorial as a user follows it from there, and the reference pages."""

import os
import re
import runpy
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile

import pytest

from tests.support import CHECKOUT

SOURCES = ("ifrs17_pipeline", "assets", "resources", "schedules")
STEP = re.compile(r"```sh\n(.*?)```(?:\n\n```text\n(.*?)```)?", re.DOTALL)
"""Commands, and some lines that they print."""


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    source = tmp_path_factory.mktemp("source")
    for folder in SOURCES:
        shutil.copytree(CHECKOUT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "setup.py", "README.md", "LICENSE"):
        shutil.copy(CHECKOUT / name, source)
    build = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--no-build-isolation", "."]
    subprocess.run(build, cwd=source, check=True)
    return next(source.glob("*.whl"))


@pytest.mark.process
def test_the_wheel_holds_every_source_file_under_one_top_level_name(wheel):
    files = (path for folder in SOURCES for path in (CHECKOUT / folder).rglob("*") if path.is_file())
    names = {path.relative_to(CHECKOUT).as_posix() for path in files if "__pycache__" not in path.parts}
    expected = {f"ifrs17_pipeline/{name.removeprefix('ifrs17_pipeline/')}" for name in names}
    with zipfile.ZipFile(wheel) as contents:
        assert {name for name in contents.namelist() if ".dist-info/" not in name} == expected


def follow_the_tutorial(folder, programs):
    environment = os.environ | {"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}", "PYTHONPATH": ""}
    steps = STEP.findall((CHECKOUT / "docs" / "tutorial.md").read_text(encoding="utf-8"))
    for commands, shown in steps:
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
        done = subprocess.run(["sh", "-ec", commands], cwd=folder, env=environment, **options)
        assert done.returncode == (2 if " errors " in shown else 0), done.stdout
        for line in shown.splitlines():
            assert " ".join(line.split()) in " ".join(done.stdout.split()), done.stdout
    return len(steps)


@pytest.mark.process
@pytest.mark.skipif(os.name == "nt", reason="The tutorial is written for a POSIX shell")
def test_the_tutorial_runs_from_a_wheel(wheel, tmp_path):
    venv.create(environment := tmp_path / "environment")
    # It borrows the dependencies, but not the files that point at the checkout.
    [packages] = environment.glob("lib/*/site-packages")
    borrowed = {sysconfig.get_path("purelib"), *(path for path in sys.path if path.endswith("site-packages"))}
    (packages / "borrowed.pth").write_text("\n".join(borrowed))
    install = ["--python", environment / "bin" / "python", "install", "--quiet", "--no-deps", "--ignore-installed"]
    subprocess.run([sys.executable, "-m", "pip", *install, wheel], check=True)
    (folder := tmp_path / "empty").mkdir()
    assert follow_the_tutorial(folder, environment / "bin") > 8
    assert "Example Mutual" in (folder / "report" / "report-2024-01.html").read_text(encoding="utf-8")


def test_the_reference_pages_match_the_source():
    for name, text in runpy.run_path(str(CHECKOUT / "docs" / "write_reference.py"))["pages"]().items():
        assert (CHECKOUT / "docs" / "reference" / name).read_text(encoding="utf-8") == text, "Run `make docs`"


def test_every_link_in_the_manual_leads_somewhere():
    def anchors(page):
        headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}

    links = [
        (page.name, (page.parent / path) if path else page, anchor)
        for page in [CHECKOUT / "README.md", *CHECKOUT.glob("docs/**/*.md")]
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8"))
    ]
    assert len(links) > 50
    assert [(name, to.name, at) for name, to, at in links if not to.exists() or (at and at not in anchors(to))] == []
