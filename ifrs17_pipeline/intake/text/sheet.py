"""A file's cells as text, before anything is known of its layout."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice

import polars as pl

from ifrs17_pipeline.intake import limits
from ifrs17_pipeline.problems import Problem
from ifrs17_pipeline.settings import Settings

PADDING = " \t\r\n\x00\x1a\xa0\u2007\u2009\u200b\u202f\u3000\ufeff"
ROWS_AT_ONCE = 10_000


@dataclass(frozen=True)
class Sheet:
    """A text file, or one sheet of a workbook, whose dates are then ISO text and whose percentages end in `%`."""

    file: str
    """Its path within the book, for messages."""
    name: str | None
    cells: pl.DataFrame
    """`source_row`, from 1, then one text column for each of the file's. Cells are trimmed; a blank one is null."""
    separator: str | None = None
    """Of a text file. Where there is none, numbers were stored as numbers."""
    widths: pl.Series | None = None
    """Of a text file, how many fields each row has."""
    hidden: bool = False
    left_out: list[Problem] = field(default_factory=list)
    """What a layout did not read. One with a fix is a warning, and any other a note."""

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
    """A header with case, accents, spacing and punctuation set aside."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", text).casefold())


def trimmed(cell: pl.Expr) -> pl.Expr:
    return cell.str.strip_chars(PADDING).replace("", None)


def grid(rows: Iterable[list[str]], file: str, most_cells: int = limits.SHEET_CELLS) -> tuple[pl.DataFrame, pl.Series]:
    """Rows of any lengths as a sheet's cells, with the length of each."""
    blocks, lengths, rest = [], [pl.Series(dtype=pl.UInt32)], (_narrowed(row, file) for row in rows)
    width, height = 1, 0
    while block := list(islice(rest, ROWS_AT_ONCE)):
        widths = list(map(len, block))
        width, height = max(width, *widths), height + len(block)
        if width * height > most_cells:
            raise limits.too_large(
                file, f"{most_cells:,} cells", "Remove its empty rows and columns, or save it as CSV."
            )
        padded = [row if len(row) == width else [*row, *[""] * (width - len(row))] for row in block]
        columns = [pl.Series(f"c{at}", cells, pl.String) for at, cells in enumerate(zip(*padded, strict=True))]
        blocks.append(pl.DataFrame(columns).select(trimmed(pl.all())))
        lengths.append(pl.Series(widths, dtype=pl.UInt32))
    cells = pl.concat(blocks, how="diagonal") if blocks else pl.DataFrame(schema={"c0": pl.String})
    return numbered(cells), pl.concat(lengths)


def numbered(cells: pl.DataFrame) -> pl.DataFrame:
    return cells.select(pl.int_range(1, pl.len() + 1).alias("source_row"), pl.all())


def _narrowed(row: list[str], file: str) -> list[str]:
    """A spreadsheet may save every column that was ever formatted."""
    if len(row) <= limits.COLUMNS:
        return row
    if any(row[limits.COLUMNS :]):
        raise limits.too_wide(file)
    return row[: max((at for at, cell in enumerate(row[: limits.COLUMNS], 1) if cell), default=0)]
