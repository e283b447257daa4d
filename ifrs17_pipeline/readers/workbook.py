"""An Excel workbook's sheets as text, with numbers at full precision."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache
from typing import Any

from ifrs17_pipeline.problems import InputError, Problem
from ifrs17_pipeline.readers import limits
from ifrs17_pipeline.readers.sheet import Sheet, grid

UNCALCULATED = "#UNCALCULATED"
"""Stands for a formula that was saved with no result."""
FORMULA = re.compile(rb"<(\w+:)?f[ >/]")


def workbook_sheets(data: bytes, file: str) -> list[Sheet]:
    # Imported here: most books have no workbook.
    from openpyxl import load_workbook

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            has_formulas, calculated = _inspect(data, file)
            values = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            formulas = load_workbook(io.BytesIO(data), read_only=True, keep_links=False) if has_formulas else None
            sheets = []
            for sheet in values.worksheets:
                rows = _rows(sheet, formulas[sheet.title] if formulas else None, calculated, file)
                sheets.append(Sheet(file, sheet.title, grid(rows, file)[0], hidden=sheet.sheet_state != "visible"))
            return sheets
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its XML and zip parsers raise.
        message = f"it is damaged, or is not an Excel workbook ({str(error)[:100]})."
        raise InputError(Problem(message, "Open it in Excel and save it as .xlsx or CSV.", file)) from None


def _inspect(data: bytes, file: str) -> tuple[bool, bool]:
    """Whether the workbook has formulas, and whether a spreadsheet program has calculated them."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        most = limits.most_expanded(len(data), limits.WORKBOOK_BYTES)
        if sum(part.file_size for part in archive.infolist()) > most:
            what = f"{most // limits.MEGABYTE:,} MB for a workbook of its size, expanded"
            raise limits.too_large(file, what, "Save the sheet that holds the data as CSV.")
        names = archive.namelist()
        has_formulas = any(FORMULA.search(archive.read(name)) for name in names if "worksheets/" in name)
        book = b"".join(archive.read(name) for name in names if name.endswith("workbook.xml"))
    return has_formulas, not re.search(rb'fullCalcOnLoad="(1|true)"', book)


def _rows(sheet: Any, formulas: Any, calculated: bool, file: str) -> Iterator[list[str]]:
    twins = _cells(formulas, file) if formulas else None
    for cells in _cells(sheet, file):
        texts = [_text(cell) for cell in cells]
        for at, twin in enumerate(next(twins) if twins else ()):
            # A program that writes formulas without calculating them leaves no result, or a zero.
            empty = cells[at].value is None and cells[at].data_type != "str"
            if twin.data_type == "f" and (empty or (cells[at].value == 0 and not calculated)):
                texts[at] = UNCALCULATED
        while texts and not texts[-1]:
            texts.pop()
        yield texts


def _cells(sheet: Any, file: str) -> Iterator[tuple[Any, ...]]:
    # The size that a sheet declares may be wrong, and would cut its rows short.
    sheet.reset_dimensions()
    count = 0
    for number, cells in enumerate(sheet.iter_rows(), 1):
        count += len(cells)
        if count > limits.WORKBOOK_CELLS or number > limits.WORKBOOK_ROWS:
            what = f"{limits.WORKBOOK_CELLS:,} cells or {limits.WORKBOOK_ROWS:,} rows in a sheet"
            raise limits.too_large(file, what, "Save the sheet that holds the data as CSV.")
        yield cells


def _text(cell: Any) -> str:
    match value := cell.value:
        case None:
            return ""
        case bool():
            return str(value).lower()
        case datetime():
            return value.date().isoformat()
        case date():
            return value.isoformat()
        case int() | float():
            return _number(value, cell.number_format or "")
    return str(value)


def _number(value: float, shown_as: str) -> str:
    if _is_percent(shown_as):
        return f"{Decimal(repr(value)).scaleb(2):f}%"
    if abs(value) < 1e16 and value == int(value):
        # A code such as 007 is often the number 7, shown with leading zeros.
        return str(int(value)).zfill(len(shown_as) if set(shown_as) == {"0"} else 0)
    return repr(value)


@lru_cache(maxsize=256)
def _is_percent(shown_as: str) -> bool:
    """Whether the format multiplies by 100, which a quoted or escaped % does not."""
    return "%" in re.sub(r'"[^"]*"|[\\_*].', "", shown_as)
