"""One day's curves with a row a term and a column a curve: EIOPA's workbook, and tables such as the CIA's."""

import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import PurePosixPath

import polars as pl

from ifrs17_pipeline.intake.layouts._quotes import DATE_HEADINGS, described, index_of_file, position, quote_rows
from ifrs17_pipeline.intake.text.sheet import Layout, Sheet
from ifrs17_pipeline.problems import InputError, Problem
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.settings.market import SeriesDescription

EIOPA_SHEETS = {"RFR_spot_no_VA": "", "RFR_spot_with_VA": "_va"}
EIOPA_CODE = re.compile(r"[A-Z]{2,3}_(\d\d?)_(\d\d?)_(\d{4})_\w+_LLP_.*")
CURVE_HEADING = re.compile(r"(\w+?)_(par|spot|spread)")
INDEXES = {"canada": "risk_free", "province": "provincial"}
STARTS_AS_NUMBER = r"^[-+.]?\d"


def eiopa(sheets: Sequence[Sheet], settings: Settings) -> pl.DataFrame | None:
    """Each curve's name is above a code that holds its date. The shocked sheets are not read."""
    tables = []
    for sheet in (sheet for sheet in sheets if sheet.name in EIOPA_SHEETS):
        top = sheet.top_rows(12)
        for (_, names), (number, cells) in pairwise(top):
            if codes := {at: found for at, cell in enumerate(cells) if (found := EIOPA_CODE.fullmatch(cell))}:
                suffix = EIOPA_SHEETS[sheet.name or ""]
                indexes = {at: f"eiopa_{'_'.join(names[at].casefold().split())}{suffix}" for at in codes}
                columns = {at: (names[at], SeriesDescription(index=index)) for at, index in indexes.items()}
                dates = {names[at]: f"{code[3]}-{code[2]:0>2}-{code[1]:0>2}" for at, code in codes.items()}
                rows = quote_rows(sheet, number, {"term": min(codes) - 1}, columns)
                rates = rows.filter(pl.col("term").str.contains(STARTS_AS_NUMBER))
                tables.append(rates.with_columns(date=pl.col("source_column").replace(dates)))
    return pl.concat(tables) if tables else None


def term_table(sheets: Sequence[Sheet], settings: Settings) -> pl.DataFrame | None:
    """The date is in the file's name. Rows of text alone are notes."""
    sheet = sheets[0]
    if not (day := re.search(r"\d{4}-\d\d-\d\d", PurePosixPath(sheet.file).name)):
        return None
    for number, cells in sheet.top_rows():
        if position(cells[:1], ["term", "termyears"]) is None or position(cells, [*DATE_HEADINGS, "index"]) is not None:
            continue
        headings = {at: cell for at, cell in enumerate(cells) if at and cell}
        columns = {at: (cell, _curve(sheet, cell, len(headings) == 1, settings)) for at, cell in headings.items()}
        if columns:
            rows = quote_rows(sheet, number, {"term": 0}, columns)
            is_quote = pl.any_horizontal(pl.col("term", "rate").str.contains(STARTS_AS_NUMBER))
            return rows.filter(is_quote).with_columns(date=pl.lit(day[0]))
    return None


def _curve(sheet: Sheet, heading: str, alone: bool, settings: Settings) -> SeriesDescription:
    """A heading such as `corporate_a_par` gives the index and the kind."""
    bare = re.sub(r"\s*\(?%\)?$", "", heading)
    named = CURVE_HEADING.fullmatch(bare.casefold())
    given = {"index": INDEXES.get(named[1], named[1]), "kind": named[2]} if named else {}
    unit = {"unit": "percent"} if bare != heading else {}
    about = described(SeriesDescription.model_validate(given | unit), sheet, heading, settings)
    if about.index is None and not alone:
        fix = f'Name it as in risk_free_par, or set index under [market.series."{heading}"].'
        raise InputError(Problem("nothing says which market index it holds.", fix, sheet.file, column=heading))
    return about.model_copy(update={"index": about.index or index_of_file(sheet, settings)})


EIOPA = Layout("market", "EIOPA's risk-free term structures, as `eiopa_euro`, `eiopa_euro_va` and so on.", eiopa)
TERM_TABLE = Layout("market", "A row a term and a column a curve, with the date in the file's name.", term_table)
