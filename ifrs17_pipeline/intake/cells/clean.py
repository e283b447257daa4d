"""The fast path: a plain comma-separated file, read by Polars alone."""

import csv
import re
from collections.abc import Iterator
from itertools import chain

import polars as pl

from ifrs17_pipeline.intake import limits
from ifrs17_pipeline.intake.cells.mapping import mapped
from ifrs17_pipeline.intake.cells.table import Cells
from ifrs17_pipeline.intake.files import OTHER_DATA
from ifrs17_pipeline.intake.source import Source
from ifrs17_pipeline.intake.text.body import TOTAL
from ifrs17_pipeline.intake.text.header import Header, check_header, check_lookalikes, read_header
from ifrs17_pipeline.intake.text.sheet import PADDING
from ifrs17_pipeline.parallel import in_order

TOP_BYTES = 100_000
ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def clean_csv(blocks: Iterator[bytes], source: Source) -> Cells | None:
    """The table of a file that comes in blocks of whole lines, or None if it needs more care than this."""
    if source.options.decimal_mark == "," or OTHER_DATA.search(source.name):
        return None
    top = next(blocks, b"")
    lines = [line.removesuffix("\r") for line in top[:TOP_BYTES].decode("utf-8-sig", "replace").split("\n", 2)[:2]]
    if len(lines) < 2 or not all(line.isprintable() and line.count('"') % 2 == 0 for line in lines):
        return None
    titles, first = (next(csv.reader([line], skipinitialspace=True), []) for line in lines)
    header = read_header(1, [title.strip(PADDING) for title in titles], source)
    if header.lacking(source) or not len(first) == len(titles) <= limits.COLUMNS or "\ufffd" in lines[0]:
        return None
    if not header.positions or len(set(header.positions.values())) < len(header.positions):
        return None
    frames = []
    for rows in in_order(lambda block: _rows(block, header, first, source), chain([top.partition(b"\n")[2]], blocks)):
        if rows is None:
            return None
        frames.append(rows)
    frame = pl.concat(frames).with_row_index("source_row", 2)
    if all(column.has_nulls() for column in frame.drop("source_row")):
        frame = frame.filter(pl.any_horizontal(pl.exclude("source_row").is_not_null()))
    names = [name for name in header.positions if source.spec.columns[name].kind == "text"]
    if any(frame[name].tail(1).str.strip_chars().str.contains(TOTAL).any() for name in names):
        return None
    check_header(header, source)
    check_lookalikes(header, frame.lazy().drop("source_row"), source)
    return Cells(source, mapped(frame.lazy(), header, source), ",", header.units)


def _rows(block: bytes, header: Header, first: list[str], source: Source) -> pl.DataFrame | None:
    try:
        rows = _scan(block, header, first, source).collect()
    except pl.exceptions.PolarsError:
        return None
    return rows if _is_plain(block, len(rows)) else None


def _scan(block: bytes, header: Header, first: list[str], source: Source) -> pl.LazyFrame:
    """Numbers and ISO dates are parsed here. Polars would guess at any other date, so those stay text."""
    dtypes = {name: source.spec.dtypes[name] for name in header.positions}
    dtypes |= dict.fromkeys(source.options.codes.keys() & dtypes, pl.String())
    scaled = header.units | source.options.units
    numeric = [name for name, dtype in dtypes.items() if dtype.is_numeric() and name not in scaled]
    dates = [name for name, at in header.positions.items() if dtypes[name] == pl.Date and ISO_DATE.fullmatch(first[at])]
    names = {at: name for name, at in header.positions.items()}
    schema = {names.get(at, f"_{at}"): pl.String() for at in range(len(first))} | {n: dtypes[n] for n in numeric}
    scan = pl.scan_csv(block, has_header=False, schema=schema)
    return scan.with_columns(pl.col(dates).str.to_date("%Y-%m-%d", cache=False))


def _is_plain(block: bytes, rows: int) -> bool:
    """Polars skips blank first lines and keeps quotes that follow a space, and a stray quote can join rows."""
    if block.startswith((b"\n", b"\r")):
        return False
    return b'"' not in block or (b', "' not in block and rows == block.count(b"\n") + (not block.endswith(b"\n")))
