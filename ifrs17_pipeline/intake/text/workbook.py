"""An Excel workbook's sheets as text, with numbers at full precision."""

import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, datetime
from decimal import Decimal
from functools import cache, lru_cache
from typing import Any

from ifrs17_pipeline.intake import limits
from ifrs17_pipeline.intake.text.sheet import Sheet, grid
from ifrs17_pipeline.problems import InputError, Problem

AS_CSV = "Save the sheet that holds the data as CSV."
UNCALCULATED = "#UNCALCULATED"
"""Stands for a formula that was saved with no result."""
MERGED = "#MERGED"
"""Stands for a cell that is merged with a number above it, which could be meant once or for each row."""
MERGED_DOWN = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"')
FORMULA = re.compile(rb"<(\w+:)?f[ >/]")


def workbook_sheets(data: bytes, file: str) -> list[Sheet]:
    try:
        with warnings.catch_warnings(action="ignore"), zipfile.ZipFile(io.BytesIO(data)) as archive:
            most = limits.most_expanded(len(data), limits.WORKBOOK_BYTES)
            if sum(part.file_size for part in archive.infolist()) > most:
                what = f"{most // limits.MEGABYTE:,} MB for a workbook of its size, expanded"
                raise limits.too_large(file, what, AS_CSV)
            return list(_sheets(data, archive, file))
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its XML and zip parsers raise.
        message = f"it is damaged, or is not an Excel workbook ({str(error)[:100]})."
        raise InputError(Problem(message, "Open it in Excel and save it as .xlsx or CSV.", file)) from None


def _sheets(data: bytes, archive: zipfile.ZipFile, file: str) -> Iterator[Sheet]:
    # Imported here: most books have no workbook.
    from openpyxl import load_workbook
    from openpyxl.utils import column_index_from_string

    load = cache(lambda values: load_workbook(io.BytesIO(data), read_only=True, data_only=values, keep_links=False))
    book = b"".join(archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
    calculated = not re.search(rb'fullCalcOnLoad="(1|true)"', book)
    for sheet in load(True).worksheets:
        xml = archive.read(sheet._worksheet_path)  # type: ignore[attr-defined]
        rows = _rows(sheet, load(False)[sheet.title] if FORMULA.search(xml) else None, calculated, file)
        merged = [
            (int(top), column_index_from_string(left.decode()) - 1, int(end))
            for left, top, end in MERGED_DOWN.findall(xml)
        ]
        cells, _ = grid(unmerged(rows, merged), file)
        yield Sheet(file, sheet.title, cells, hidden=sheet.sheet_state != "visible")


def unmerged(rows: Iterable[list[str]], merged: Iterable[tuple[int, int, int]]) -> Iterator[list[str]]:
    """A label that is merged down a column belongs to each of its rows. Each merger is a row, column and last row."""
    starting = defaultdict(list)
    for first, at, last in merged:
        starting[first].append((at, last))
    carried: dict[int, tuple[str, int]] = {}
    for number, row in enumerate(rows, 1):
        carried = {at: (text, last) for at, (text, last) in carried.items() if last >= number}
        for at, (text, _) in carried.items():
            row += [""] * (at + 1 - len(row))
            row[at] = row[at] or text
        for at, last in starting.get(number, ()):
            if at < len(row):
                carried[at] = MERGED if re.fullmatch(r"-?[\d.]+(e.*|%)?", row[at]) else row[at], last
        yield row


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
        if count > limits.SHEET_CELLS or number > limits.WORKBOOK_ROWS:
            what = f"{limits.SHEET_CELLS:,} cells or {limits.WORKBOOK_ROWS:,} rows in a sheet"
            raise limits.too_large(file, what, AS_CSV)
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
            return number_text(value, cell.number_format or "")
    return str(value)


def number_text(value: float, shown_as: str) -> str:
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
