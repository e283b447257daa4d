"""The fast path: a plain comma-separated file, read by Polars alone."""

import csv
import re
from typing import IO

import polars as pl

from ifrs17_pipeline.readers import limits
from ifrs17_pipeline.readers.cells import Cells
from ifrs17_pipeline.readers.files import OTHER_DATA
from ifrs17_pipeline.readers.header import Header, check_header, check_lookalikes, read_header
from ifrs17_pipeline.readers.sheet import PADDING
from ifrs17_pipeline.readers.source import Source

TOP_BYTES = 100_000
ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def clean_csv(content: bytes | IO[bytes], source: Source) -> Cells | None:
    """The file's table, or None if it needs more care than this."""
    if not isinstance(content, bytes) or source.options.decimal_mark == "," or OTHER_DATA.search(source.name):
        return None
    lines = [line.removesuffix("\r") for line in content[:TOP_BYTES].decode("utf-8-sig", "replace").split("\n", 2)[:2]]
    if len(lines) < 2 or not all(line.isprintable() and line.count('"') % 2 == 0 for line in lines):
        return None
    titles, first = (next(csv.reader([line], skipinitialspace=True), []) for line in lines)
    header = read_header(1, [title.strip(PADDING) for title in titles], source)
    if header.lacking(source) or not len(first) == len(titles) <= limits.COLUMNS or "\ufffd" in lines[0]:
        return None
    try:
        frame = _scan(content, header, first, source).collect()
    except pl.exceptions.PolarsError:
        return None
    if b'"' in content and not _quotes_are_plain(content, len(frame)):
        return None
    if all(column.has_nulls() for column in frame.drop("source_row")):
        frame = frame.filter(pl.any_horizontal(pl.exclude("source_row").is_not_null()))
    check_header(header, source)
    check_lookalikes(header, frame.lazy().drop("source_row"), source)
    return Cells(source, frame.lazy().select("source_row", *header.positions), ",", header.units)


def _scan(content: bytes, header: Header, first: list[str], source: Source) -> pl.LazyFrame:
    """Numbers and ISO dates are parsed here. Polars would guess at any other date, so those stay text."""
    dtypes = {name: source.spec.dtypes[name] for name in header.positions}
    scaled = header.units | source.options.units
    numeric = [name for name, dtype in dtypes.items() if dtype.is_numeric() and name not in scaled]
    dates = [name for name, at in header.positions.items() if dtypes[name] == pl.Date and ISO_DATE.fullmatch(first[at])]
    names = {at: name for name, at in header.positions.items()}
    schema = {names.get(at, f"_{at}"): pl.String() for at in range(len(first))} | {n: dtypes[n] for n in numeric}
    scan = pl.scan_csv(content, has_header=False, skip_lines=1, schema=schema)
    return scan.with_columns(pl.col(dates).str.to_date("%Y-%m-%d", cache=False)).with_row_index("source_row", 2)


def _quotes_are_plain(content: bytes, rows: int) -> bool:
    """Polars keeps quotes that follow a space, and a stray one can join rows in a column that nothing looks at."""
    return b', "' not in content and rows == content.count(b"\n") - content.endswith(b"\n")
