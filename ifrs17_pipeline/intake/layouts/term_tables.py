"""One day's curves with a row a term and a column a curve: EIOPA's workbook, and tables such as the CIA's."""

import re
from collections.abc import Sequence
from pathlib import PurePosixPath

import polars as pl

from ifrs17_pipeline.intake.layouts._quotes import DATE_HEADINGS, described, index_of_file, position, quote_rows
from ifrs17_pipeline.intake.text.sheet import Layout, Sheet, header_key
from ifrs17_pipeline.periods import month_end
from ifrs17_pipeline.problems import InputError, Problem
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.settings.market import SeriesDescription

EIOPA_SHEETS = {"rfrspotnova": "", "rfrspotwithva": "_va"}
EIOPA_CODE = re.compile(r"[A-Z]{2,3}_.*_LLP_.*")
EIOPA_PARAMETER = re.compile(r"coupon.?freq\w*|llp", re.IGNORECASE)
EIOPA_DATE = re.compile(r"(?<!\d)(?:(\d\d?)[-_/.](\d\d?)[-_/.](20\d\d)|(20\d\d)[-_]?(\d\d?)[-_]?(\d\d))(?!\d)")
CURVE_HEADING = re.compile(r"(\w+?)_(par|spot|spread)")
INDEXES = {"canada": "risk_free", "province": "provincial"}
STARTS_AS_NUMBER = r"^[-+.]?\d"


def eiopa(sheets: Sequence[Sheet], settings: Settings) -> pl.DataFrame | None:
    """Each curve has its name, a code, its parameters and then its rates. The shocked sheets are not read."""
    tables = []
    for sheet in sheets:
        suffix, top = EIOPA_SHEETS.get(header_key(sheet.name or "")), sheet.top_rows(20)
        coded = [(number, min(found) - 1) for number, cells in top if (found := _places(cells, EIOPA_CODE))]
        labelled = [(number, min(found)) for number, cells in top if (found := _places(cells, EIOPA_PARAMETER))]
        if suffix is None or not (starts := labelled or coded):
            continue
        number, term_at = starts[0]
        above = [cells for _, cells in top[: number - bool(labelled)]]
        named = [cells for cells in above if not _places(cells, EIOPA_CODE)]
        names = max(reversed(named), key=lambda cells: sum(map(bool, cells[term_at + 1 :])), default=[])
        indexes = {at: f"eiopa_{'_'.join(name.casefold().split())}{suffix}" for at, name in enumerate(names) if name}
        columns = {at: (names[at], SeriesDescription(index=index)) for at, index in indexes.items() if at > term_at}
        day = _eiopa_date([cell for cells in above for cell in cells], sheets)
        rows = quote_rows(sheet, number, {"term": term_at}, columns)
        tables.append(rows.filter(pl.col("term").str.contains(STARTS_AS_NUMBER)).with_columns(date=pl.lit(day)))
    return pl.concat(tables) if tables else None


def _places(cells: list[str], pattern: re.Pattern[str]) -> list[int]:
    return [at for at, cell in enumerate(cells) if pattern.fullmatch(cell)]


def _eiopa_date(headings: list[str], sheets: Sequence[Sheet]) -> str:
    """The month-end that the codes give; failing that, the menu's first cell or the file's name."""
    menu = [
        cell
        for sheet in sheets
        if header_key(sheet.name or "") == "mainmenu"
        for _, row in sheet.top_rows(1)
        for cell in row
    ]
    for texts in (headings, menu, [PurePosixPath(sheets[0].file).name]):
        days = set()
        for found in filter(None, map(EIOPA_DATE.search, texts)):
            year, *others = sorted((int(part) for part in found.groups() if part), reverse=True)
            if 0 < others[1] <= 12 and (day := month_end(12 * year + others[1])).day == others[0]:
                days.add(str(day))
        if len(days) == 1:
            return days.pop()
    fix = "Keep EIOPA's name for it, as in EIOPA_RFR_20230531_Term_Structures.xlsx."
    raise InputError(Problem("nothing says which one month-end its curves are for.", fix, sheets[0].file))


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
