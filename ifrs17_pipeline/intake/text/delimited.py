"""Text with any usual separator, as a sheet."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator

from ifrs17_pipeline.intake import limits
from ifrs17_pipeline.intake.text.sheet import Sheet, grid, header_key
from ifrs17_pipeline.problems import InputError, Problem

SEPARATORS = "\t;|,"
DECLARED = re.compile(r'"?sep=([\t;|,])"?[\t;|, ]*(?=[\r\n])', re.IGNORECASE)
SAMPLE_CHARACTERS = 100_000


def text_sheet(text: str, file: str, expected: Collection[str] = ()) -> Sheet:
    """`expected` holds the keys of headers that the file may have, which are the best guide to its separator."""
    if declared := DECLARED.match(text):
        separator, text = declared[1], text[declared.end() :]
    else:
        lines = re.split(r"\r\n|\r|\n", text[:SAMPLE_CHARACTERS])[: limits.HEADER_ROWS]
        separator = max(SEPARATORS, key=lambda each: _fit(lines, each, expected))
    if '" ' in text:
        text = re.sub(rf'(?<!")" +(?=[{separator}\r\n]|\Z)', '"', text)
    cells, widths = grid(_records(text, separator, file), file, limits.SHEET_CELLS + len(text))
    return Sheet(file, None, cells, separator, widths)


def _fit(lines: list[str], separator: str, expected: Collection[str]) -> tuple[int, int]:
    """The most expected headers in one line, then the most lines with one number of fields."""
    rows = [re.sub(r'"[^"]*"', lambda cell: cell[0].replace(separator, ""), line).split(separator) for line in lines]
    split = [row for row in rows if len(row) > 1]
    headers = max((sum(header_key(cell) in expected for cell in row) for row in split[:30]), default=0)
    return headers if headers > 1 else 0, max(Counter(map(len, split)).values(), default=0)


def _records(text: str, separator: str, file: str) -> Iterator[list[str]]:
    # Strictly, since a quote that never closes would otherwise swallow the rows after it.
    records = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=True)
    number = 0
    try:
        for record in records:
            number += 1
            yield record
    except csv.Error:
        message = "a quotation mark opens a cell and does not close it, or the cell is far too long."
        fix = 'Close or remove it. Within a quoted cell, write a quotation mark twice: "".'
        raise InputError(Problem(message, fix, file, number + 1)) from None
