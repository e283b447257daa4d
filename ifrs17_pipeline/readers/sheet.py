"""A file's cells as text, before anything is known of its layout."""

import csv
import gzip
import io
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from ifrs17_pipeline.settings import Settings


@dataclass(frozen=True)
class Sheet:
    """A text file, or one sheet of a workbook."""

    file: str
    """Its path within the book, for messages."""
    name: str | None
    cells: pl.DataFrame
    """`source_row`, from 1, then one text column for each of the file's. Cells are trimmed; a blank one is null."""

    def top_rows(self, count: int = 60) -> list[tuple[int, list[str]]]:
        """The first rows with their numbers, among which a header is sought. A blank cell is ''."""
        return [(number, [cell or "" for cell in cells]) for number, *cells in self.cells.head(count).rows()]

    def below(self, header_row: int, positions: dict[str, int]) -> pl.DataFrame:
        """The rows under a header, with the columns at the given positions named."""
        rows = self.cells.filter(pl.col("source_row") > header_row)
        return rows.select("source_row", *(pl.nth(at + 1).alias(name) for name, at in positions.items()))


@dataclass(frozen=True)
class Layout:
    """A way in which an input is published, other than as the input's own columns.

    `reshape` gets the sheets of one file. It returns None if the file is not in this layout; otherwise text columns
    named as the input's, with `source_row` and, if it helps messages, `source_column`. They are then parsed like any
    other cells, so a layout that knows its unit appends it: `3.5%`.
    """

    input_name: str
    description: str
    reshape: Callable[[Sequence[Sheet], Settings], pl.DataFrame | None]


def header_key(text: str) -> str:
    """A header with case, spacing and punctuation set aside."""
    return re.sub(r"[\W_]+", "", text.casefold())


def read_sheets(path: Path, file: str) -> list[Sheet]:
    data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    try:
        text = data.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("cp1252")
    separator = max(",;\t", key=text[:5000].count)
    rows = list(csv.reader(io.StringIO(text, newline=""), delimiter=separator))
    width = max(map(len, rows), default=0)
    columns = {f"c{at}": [(row[at].strip() or None) if at < len(row) else None for row in rows] for at in range(width)}
    cells = pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String))
    return [Sheet(file, None, cells.select(pl.int_range(1, pl.len() + 1).alias("source_row"), pl.all()))]
