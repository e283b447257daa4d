"""What a release promises: its names keep working, and its warehouses keep opening.

At a release, add the new names to `released/names.txt`. Never change or remove what is in `released/`.
"""

import shutil
from pathlib import Path

import click
import pytest

import ifrs17_pipeline
from ifrs17_pipeline.assets import stages
from ifrs17_pipeline.discovery import declared
from ifrs17_pipeline.schemas import catalog
from ifrs17_pipeline.settings.reference import headings
from tests.support import ifrs17, sql

RELEASED = Path(__file__).with_name("released")


def public_names():
    offered = [*(table for table in catalog.tables().values() if table.published), *catalog.views()]
    commands = declared("ifrs17_pipeline.cli", click.Command)
    return {
        "python": ifrs17_pipeline.__all__,
        "python Book": [name for name in vars(ifrs17_pipeline.Book) if not name.startswith("_")],
        "assets": [stage.name for stage in stages()],
        "steps": list(catalog.steps()),
        **{f"command {c.name}": [option for param in c.params for option in param.opts] for c in commands},
        **{f"settings {heading.title}": [key.name for key in heading.keys] for heading in headings()},
        **{f"input {name}": list(spec.columns) for name, spec in catalog.inputs().items()},
        **{f"table {shape.name}": list(shape.columns) for shape in offered},
    }


def test_every_released_name_still_exists():
    today = public_names()
    for line in (RELEASED / "names.txt").read_text(encoding="utf-8").splitlines():
        what, names = line.split(":")
        assert set(names.split()) <= set(today[what]), what


@pytest.mark.process
def test_a_format_1_warehouse_opens_whole(tmp_path):
    """A synthetic reserve of 1,000, paid in two years, at 5%. Its two closes are locked, and its database left out."""
    shutil.unpack_archive(RELEASED / "format_1.zip", tmp_path)
    for command in ("run", "verify"):
        done = ifrs17(command, tmp_path)
        assert done.returncode == 0, done.stderr
    values = sql(tmp_path, "SELECT sum(lic_pv) FROM balances GROUP BY valuation_date ORDER BY valuation_date")
    assert [value for (value,) in values] == pytest.approx([1000 / 1.05**2, 1000 / 1.05])
    assert sql(tmp_path, "SELECT DISTINCT version_number FROM closes") == [(1,)]
