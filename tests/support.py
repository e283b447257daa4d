"""Books for tests: write one, then close it in memory (quick) or through the command line (whole)."""

import os
import shutil
import subprocess
import sys
import tempfile
import textwrap
import tomllib
import weakref
from datetime import date
from pathlib import Path

import duckdb
import polars as pl
import pytest

from ifrs17_pipeline.assets import stages
from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.engine.engine import Engine
from ifrs17_pipeline.periods import month_end, month_number
from ifrs17_pipeline.problems import refuse
from ifrs17_pipeline.schemas import catalog
from ifrs17_pipeline.warehouse.store import DryStore
from ifrs17_pipeline.warehouse.warehouse import Warehouse

CHECKOUT = Path(__file__).resolve().parents[1]
SHARED = CHECKOUT.parent / "shared"
IFRS17 = Path(sys.executable).with_name("ifrs17")

TARGETS = ("delivered", "figures", "records", "treaties")
"""The suites of ../shared/targets whose books can be closed in memory."""

ASIDE = ("curve_comparison", "paa_eligibility", "claim_changes", "disclosures")
"""No figure rests on these stages. A throwaway book runs them only if a test reads their tables or the warnings."""
OF_THOSE_STAGES = ("curves", "eligibility", "forecast", "reports", "export")

needs_shared = pytest.mark.skipif(
    not (SHARED / "cases").is_dir(), reason="../shared, with its cases and data, is absent"
)


def settings_text(transition="2020-12-31", frequency="annual", calendar="", defaults="", rest=""):
    """A settings file that discounts everything on the risk-free curve."""
    lines = [
        '[entity]\nname = "Test Insurance"',
        f'[calendar]\ntransition_date = {transition}\nfrequency = "{frequency}"',
        calendar,
        '[defaults]\nlic_curve = "risk_free"\nlrc_curve = "risk_free"',
        defaults,
        rest,
    ]
    return "\n".join(map(textwrap.dedent, lines))


def write_book(root, settings, **inputs):
    """Each input is CSV text, a frame, or a list of dicts."""
    (root / "inputs").mkdir(parents=True, exist_ok=True)
    (root / "ifrs17.toml").write_text(textwrap.dedent(settings), encoding="utf-8")
    for name, rows in inputs.items():
        text = textwrap.dedent(rows).lstrip() if isinstance(rows, str) else pl.DataFrame(rows).write_csv()
        (root / "inputs" / f"{name}.csv").write_text(text, encoding="utf-8")
    return root


def month_ends(first, last, step=1):
    start, stop = (month_number(date.fromisoformat(str(day))) for day in (first, last))
    return [month_end(number) for number in range(start, stop + 1, step)]


def flat_market(rate, first, last, step=1):
    """A flat risk-free curve at each month-end. `rate` may be a function of the date."""
    return [
        {"date": day, "index": "risk_free", "term": term, "rate": float(rate(day) if callable(rate) else rate)}
        for day in month_ends(first, last, step)
        for term in (1, 30)
    ]


class Closed:
    """A book closed by the real stages and checks, without Dagster's bookkeeping."""

    def __init__(self, root, last=None, publish=False, on_demand=()):
        self.root = root
        book, warehouse = Book(root), Warehouse(root)
        refuse(book.problems())
        self.engine = Engine(book, stages(), warehouse.store if publish else DryStore(warehouse.folder))
        self.closes = book.calendar.closes(date.fromisoformat(str(last)) if last else book.last_close())
        for stage in (stage for stage in stages() if stage.name not in on_demand):
            self.engine.results(stage, self.closes)
        if publish:
            warehouse.publish([self.engine.version(day) for day in self.closes], book.calendar.is_close)

    def table(self, name, **where):
        """A table over all closes. Keyword arguments filter it; `valuation_date` may be text."""
        table = catalog.tables()[name]
        frames = [self.engine.table(table, day).with_columns(valuation_date=day) for day in self.closes]
        if "valuation_date" in where:
            where["valuation_date"] = date.fromisoformat(str(where["valuation_date"]))
        return pl.concat(frames).filter(True, **where)

    def total(self, name, column="amount", **where):
        return self.table(name, **where)[column].sum()

    def warnings(self):
        """The latest detail of each failed check, by name."""
        results = [self.engine.result(stage, day) for day in self.closes for stage in self.engine.stages_at(day)]
        return {check.name: check.detail for result in results for check in result.checks if not check.passed}


def close(settings, last=None, **inputs):
    """Closes a throwaway book in memory. Its folder lasts as long as the result does."""
    folder = tempfile.TemporaryDirectory()
    in_own_tests = any(f"tests/{name}/" in os.environ.get("PYTEST_CURRENT_TEST", "") for name in OF_THOSE_STAGES)
    closed = Closed(write_book(Path(folder.name), settings, **inputs), last, on_demand=() if in_own_tests else ASIDE)
    weakref.finalize(closed, folder.cleanup)
    return closed


def sql(root, query, *parameters):
    with duckdb.connect(root / "warehouse" / "ifrs17.duckdb", read_only=True) as database:
        return database.execute(query, parameters).fetchall()


def ifrs17(*arguments, cwd=None, timeout=600, **environment):
    command = [IFRS17, *map(str, arguments)]
    return subprocess.run(
        command, capture_output=True, text=True, cwd=cwd, timeout=timeout, env=os.environ | environment
    )


def shared_cases(*suites):
    """The names of the shared cases, such as `close/unwinding-spot`. By default, those of every suite that is met."""
    released = [folder.name for folder in SHARED.glob("cases/*")]
    found = [
        path.parent for suite in suites or [*released, *TARGETS] for path in SHARED.glob(f"*/{suite}/*/expected.toml")
    ]
    return sorted({f"{path.parent.name}/{path.name}" for path in found})


def shared_book(case, root):
    """Lays out a shared case as a book, and returns what it expects with the last close that it runs to."""
    folder = min(SHARED.glob(f"*/{case}"))
    expected = tomllib.loads((folder / "expected.toml").read_text(encoding="utf-8"))
    files = {path.relative_to(folder): path for path in folder.rglob("*") if path.is_file()}
    files |= {Path(target): SHARED / "data" / name for target, name in expected.get("files", {}).items()}
    del files[Path("expected.toml")]
    for target, source in files.items():
        (root / target).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, root / target)
    last = expected["run"][-1] if expected["run"] else None
    return expected, last and month_end(month_number(date.fromisoformat(f"{last}-01")))
