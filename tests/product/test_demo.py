"""The demo, through the command line. It is one test, so that the book is closed once."""

import re
import shlex
from datetime import date

import dagster as dg
import polars as pl
import pytest

from ifrs17_pipeline.schemas.ledger.tables import LINES
from tests.ledger.explanations import assert_adds_up
from tests.reports.ties import broken_ties
from tests.support import CHECKOUT, Closed, month_ends, sql


def documented(*names):
    """The commands that the README and the docs run on the demo."""
    text = "".join(
        page.read_text(encoding="utf-8") for page in [CHECKOUT / "README.md", *CHECKOUT.glob("docs/**/*.md")]
    )
    lines = re.findall(rf"^ *ifrs17 ((?:{'|'.join(names)}) demo-book.*)", text, re.MULTILINE)
    return list(dict.fromkeys(tuple(shlex.split(line, comments=True)) for line in lines))


def run_the_python_examples():
    names = {}
    for example in re.findall(
        r"```python\n(.*?)```", (CHECKOUT / "docs/how-to/python.md").read_text(encoding="utf-8"), re.S
    ):
        exec(example, names)
    assert names["finance"]["valuation_date"].to_list() == month_ends("2022-01-31", "2023-12-31")
    at_10_and_70_years = names["own_curve"].filter(pl.col("term_months").is_in([120, 840]))["spot_rate"]
    assert at_10_and_70_years.to_list() == pytest.approx([0.033 + 0.005, 0.0365 + 0.007])
    dg.Definitions.validate_loadable(names["defs"])


@pytest.mark.process
def test_the_demo_closes_a_whole_insurer(tmp_path, cli, monkeypatch):
    done = cli("demo", cwd=tmp_path)
    assert "Insurance revenue" in done.out
    assert "synthetic" in done.out
    assert len(done.out.splitlines()) < 45
    root = tmp_path / "demo-book"

    assert sql(root, "SELECT count(*) FROM closes") == [(25,)]
    assert sql(root, "SELECT name, detail FROM checks WHERE NOT passed") == []
    models = sql(root, "SELECT DISTINCT model, side, loss > 0 FROM initial_recognition")
    assert {("paa", "issued", False), ("gma", "issued", False), ("gma", "issued", True)} <= set(models)
    assert {"vfa", "held"} <= {word for row in models for word in row}
    year = dict(sql(root, "SELECT line, sum(amount) FROM statements WHERE year(valuation_date) = 2022 GROUP BY 1"))
    assert all(year.values())
    assert 0 < year["profit"] < 0.2 * year["insurance_revenue"]
    assert year["insurance_finance_oci"] > 0  # Rates rose, so liabilities fell.

    assert broken_ties(Closed(root)) == {}
    assert_adds_up(root, date(2022, 1, 31), *LINES)
    # The slowest commands are each run once: their options have tests on smaller books.
    commands = [*documented("query"), documented("explain")[0], *(c for c in documented("report") if "--quick" in c)]
    assert len(commands) > 15
    for command in commands:
        done = cli(*command, cwd=tmp_path)
        assert done.err == "", command
        assert len(done.out.splitlines()) > 2, command
    assert {path.suffix for path in (tmp_path / "audit").iterdir()} == {".html", ".xlsx", ".csv"}
    monkeypatch.chdir(tmp_path)
    run_the_python_examples()
