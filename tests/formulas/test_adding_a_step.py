"""The example of docs/architecture.md, added to a copy of the source."""

import json
import os
import re
import shutil
import subprocess
import sys
import textwrap

import openpyxl
import polars as pl
import pytest

from tests.support import CHECKOUT, flat_market, settings_text, sql, write_book

CLOSE_AND_REPORT = """
import json, sys
from datetime import date
from pathlib import Path
from ifrs17_pipeline import open_book
from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.reports.files import write_reports
from tests.support import Closed

root = Closed(Path(sys.argv[1]), publish=True).root
write_reports(Book(root), date(2021, 12, 31), Path(sys.argv[2]), audit_groups=["term"])
print(json.dumps(open_book(root).explain("2021-12", "insurance_service_expense"), default=str))
"""


@pytest.mark.process
def test_one_declaration_reaches_the_table_journal_disclosure_workbook_and_explain(tmp_path):
    source = tmp_path / "source"
    for folder in ("ifrs17_pipeline", "assets", "resources", "schedules"):
        shutil.copytree(CHECKOUT / folder, source / "ifrs17_pipeline" / folder.removeprefix("ifrs17_pipeline"))
    manual = (CHECKOUT / "docs" / "architecture.md").read_text(encoding="utf-8")
    [example] = re.findall(r"```python\n(expense_overrun.*?)```", manual, re.DOTALL)
    with (source / "ifrs17_pipeline" / "measurement" / "gma.py").open("a", encoding="utf-8") as model:
        model.write(textwrap.indent(example, "    "))
    root = write_book(
        tmp_path / "book",
        settings_text(defaults='model = "gma"'),
        market=flat_market(0, "2020-12-31", "2021-12-31", 12),
        groups="group_id,portfolio,recognition_date,coverage_end\nterm,life,2021-01-01,2021-12-31",
        projections="""
            valuation_date,group_id,flow,period_start,period_end,amount
            2021-01-01,term,premium,2021-01-01,2021-12-31,500
            2021-01-01,term,maintenance,2021-01-01,2021-12-31,100
        """,
        actuals="date,group_id,flow,amount\n2021-06-30,term,premium,500\n2021-12-31,term,maintenance,130",
    )
    command = [sys.executable, "-P", "-c", CLOSE_AND_REPORT, root, out := tmp_path / "out"]
    paths = {"PYTHONPATH": os.pathsep.join(map(str, [source, CHECKOUT]))}
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | paths)
    assert done.returncode == 0, done.stderr

    assert sql(root, "SELECT expense_overrun FROM gma_workings") == [(130 - 100,)]
    assert sql(root, "SELECT sum(amount) FROM roll_forwards WHERE line = 'expense_overrun' GROUP BY paragraph") == [
        (30,),
        (30,),
    ]
    journal = pl.read_csv(out / "journal-2021-12.csv").filter(step="expense_overrun")
    assert (journal["debit"].sum(), journal["credit"].sum()) == (30, 30)
    sheet = openpyxl.load_workbook(out / "audit-term-2021-12.xlsx")["gma_workings 2021-12"]
    cells = {row[0].value: row[3] for row in sheet.iter_rows(min_row=4)}
    paid, expected = (cells[name].coordinate for name in ("actual_maintenance", "expected_maintenance"))
    assert cells["expense_overrun"].value == f"=MAX({paid}-{expected},0)"
    [group] = json.loads(done.stdout)["children"]
    [[posted]] = [step["children"] for step in group["children"] if step["label"].startswith("expense_overrun")]
    assert (posted["amount"], posted["formula"]) == (-30, "−max(actual_maintenance − expected_maintenance, 0)")
