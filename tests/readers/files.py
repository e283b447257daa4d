"""Reads one input from files that a test describes."""

import io
import tempfile
from pathlib import Path

import polars as pl
import xlsxwriter

from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.intake.folder import Folder
from ifrs17_pipeline.problems import InputError
from ifrs17_pipeline.schemas.base import Column, Input
from tests.support import settings_text

SAMPLE = Input(
    "sample",
    "A column of every kind.",
    {
        "date": Column("date", "The day."),
        "name": Column("text", "The name."),
        "flow": Column("choice", "The flow.", ("premium", "investment_component")),
        "year": Column("integer", "The year.", minimum=1900, maximum=2199),
        "amount": Column("amount", "The amount."),
        "rate": Column("rate", "The rate.", optional=True),
        "timing": Column("choice", "When.", ("start", "mid", "end"), default="mid"),
        "onerous": Column("flag", "Whether it is.", default=False),
    },
    key=("date", "name", "flow"),
    dated_by="date",
)
HEADER = "date,name,flow,year,amount\n"
ROWS = "2024-12-31,auto,premium,2024,1234.5\n2024-12-31,home,premium,2023,-20\n"
CLAIMS = "valuation_date,segment,accident_year,paid,unpaid\n"
GROUPS = "group_id,portfolio,recognition_date,coverage_end\n"
ACTUALS = "date,group_id,flow,amount\n"
PROJECTIONS = "valuation_date,group_id,flow,period_start,period_end,amount\n"


def lay_out(root, files, rest="", calendar=""):
    """A book with these files in inputs/, each given as text or bytes."""
    (root / "ifrs17.toml").write_text(settings_text(calendar=calendar, rest=rest), encoding="utf-8")
    for name, content in files.items():
        (path := root / "inputs" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return root


def reading(files, spec=SAMPLE, rest="", calendar=""):
    files = files if isinstance(files, dict) else {f"{spec.name}.csv": files}
    with tempfile.TemporaryDirectory() as folder:
        root = lay_out(Path(folder), files, rest, calendar)
        return Folder(root, Book(root).settings).reading(spec)


def read(files, spec=SAMPLE, **settings):
    found = reading(files, spec, **settings)
    if found.findings.errors:
        raise InputError(found.findings.errors)
    rows = found.rows.collect()
    assert spec.violations(rows.select(list(spec.columns))) == []
    return rows


def refusal(files, spec=SAMPLE, **settings):
    errors = reading(files, spec, **settings).findings.errors
    assert errors
    assert all(error.file and error.fix for error in errors)
    return "\n".join(map(str, errors))


def warned(files, spec=SAMPLE, **settings):
    findings = reading(files, spec, **settings).findings
    assert findings.errors == []
    return "\n".join(map(str, findings.warnings))


def one_column(kind, cells, name="value", separator=";", **attributes):
    """A file and its input, which has one column of interest."""
    columns = {"id": Column("text", ""), name: Column(kind, "", **attributes)}
    lines = [f'{at}{separator}"{cell}"' for at, cell in enumerate(cells)]
    spec = Input("sample", "", columns, dated_by=name if name == "date" else None)
    return "\n".join([f"id{separator}{name}", *lines]), spec


def workbook(sheets, then=None):
    """Each sheet is a list of rows. A cell may be a pair of a value and its number format."""
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"default_date_format": "dd/mm/yyyy", "strings_to_urls": False}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    styled = (cell[0], book.add_format({"num_format": cell[1]})) if isinstance(cell, tuple) else (cell,)
                    sheet.write(row, column, *styled)
        if then:
            then(book)
    return data.getvalue()


def parquet(frame):
    data = io.BytesIO()
    pl.DataFrame(frame).write_parquet(data)
    return data.getvalue()
