"""What a release promises: its names keep working, and its warehouses keep opening.

At a release, add the new names to `released/names.txt`. Never change or remove what is in `released/`.
"""

import shutil
from datetime import date
from pathlib import Path

import click
import duckdb
import polars as pl
import pytest

import ifrs17_pipeline
from ifrs17_pipeline.assets import stages
from ifrs17_pipeline.assets._staleness import judge
from ifrs17_pipeline.discovery import declared
from ifrs17_pipeline.engine.locking.verification import check_hashes, recompute_locked
from ifrs17_pipeline.engine.snapshot import Snapshot
from ifrs17_pipeline.resources.instance import open_instance
from ifrs17_pipeline.schemas import catalog
from ifrs17_pipeline.settings.reference import headings
from ifrs17_pipeline.warehouse.query import reading
from ifrs17_pipeline.warehouse.tables import same_figures
from ifrs17_pipeline.warehouse.warehouse import Warehouse
from tests.operations.books import bring_up_to_date
from tests.support import sql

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


@pytest.fixture
def released_book(tmp_path):
    """The synthetic demo as release 0.2.0 left it: 2021-12 and 2022-01 are locked, and 2022-02 is open."""
    shutil.unpack_archive(RELEASED / "demo_0.2.0.tar.xz", tmp_path)
    return tmp_path


def changed_tables(root, old, through):
    """The tables and views of the old database whose rows up to a date are not the same in the new one."""
    with reading(root) as new, duckdb.connect(old, read_only=True) as then:
        dated = "SELECT table_name FROM duckdb_columns() WHERE column_name = 'valuation_date' AND NOT internal"
        frames = {}
        for (name,) in then.execute(dated).fetchall():
            where = f"valuation_date <= DATE '{through}'"
            rows = then.table(name).filter(where)
            now = new.table(name).filter(where).select(*map(duckdb.ColumnExpression, rows.columns))
            frames[name] = [pl.DataFrame(each.to_arrow_table()) for each in (rows, now)]
    assert sum(len(rows) > 0 for rows, _ in frames.values()) > 60
    return [name for name, (rows, now) in frames.items() if len(rows) != len(now) or not same_figures(rows, now)]


@pytest.mark.process
def test_a_warehouse_of_the_last_release_opens_whole_keeps_its_locked_figures_and_carries_on(
    released_book, tmp_path_factory
):
    root, locked = released_book, date(2022, 1, 31)
    old = shutil.copy(root / "warehouse" / "ifrs17.duckdb", tmp_path_factory.mktemp("old"))
    assert [status.state for status in judge(Snapshot(root))[:3]] == ["locked", "locked", "stale"]
    assert check_hashes(Warehouse(root))[1] == []
    book = ifrs17_pipeline.open_book(root)
    assert all(len(book.table(f"{model}_workings", locked)) for model in ("paa", "gma", "vfa"))
    profit = book.table("statements", locked).filter(line="profit")["amount"].sum()

    assert book.run("2022-02") == [date(2022, 2, 28)]
    assert changed_tables(root, old, locked) == []
    assert book.explain(locked, "profit")["amount"] == pytest.approx(profit)
    assert sql(root, "SELECT version_number, locked FROM closes ORDER BY valuation_date") == [
        (1, True),
        (1, True),
        (2, False),
    ]
    assert sql(root, "SELECT bool_and(passed) FROM checks WHERE name = 'reconciles'") == [(True,)]
    assert check_hashes(Warehouse(root))[1] == []
    with open_instance(root) as instance:
        assert [run.status.value for run in instance.get_runs()] == ["SUCCESS"] * 3


def test_a_format_1_warehouse_without_its_database_is_rebuilt_and_verified(tmp_path):
    """A synthetic reserve of 1,000, paid in two years, at 5%. Its two closes are locked."""
    shutil.unpack_archive(RELEASED / "format_1.zip", tmp_path)
    bring_up_to_date(tmp_path)
    assert check_hashes(Warehouse(tmp_path))[1] == []
    assert [fault for _, fault in recompute_locked(Warehouse(tmp_path), stages())] == [None, None]
    values = sql(tmp_path, "SELECT sum(lic_pv) FROM balances GROUP BY valuation_date ORDER BY valuation_date")
    assert [value for (value,) in values] == pytest.approx([1000 / 1.05**2, 1000 / 1.05])
    assert sql(tmp_path, "SELECT DISTINCT version_number FROM closes") == [(1,)]
