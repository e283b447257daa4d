"""Limits on what is read. Each lies well above real use, so that a mistake is refused before it costs much."""

from datetime import date

from ifrs17_pipeline.problems import InputError, Problem

MEGABYTE = 2**20

TEXT_BYTES = 4096 * MEGABYTE
"""A text file, once any gzip is expanded."""
PARQUET_BYTES = 32768 * MEGABYTE
WORKBOOK_BYTES = 1024 * MEGABYTE
"""A workbook, once expanded."""
EXPANSION = 250
"""How many times its own size a gzip or workbook may become, once past `FREELY_EXPANDED_BYTES`."""
FREELY_EXPANDED_BYTES = 32 * MEGABYTE
SHEET_CELLS = 30_000_000
"""Blank ones included. Text may have as many again as it has characters."""
WORKBOOK_ROWS = 1_048_576
COLUMNS = 2000
ROWS = 500_000_000
HEADER_ROWS = 200
"""How far down a header is sought."""
FIRST_DATE, LAST_DATE = date(1910, 1, 1), date(2199, 12, 31)
"""Earlier dates are how spreadsheets show a zero, or a bare year typed into a cell for dates."""
TERM_YEARS = 150
"""From a row's own date to any other date in it."""
LARGEST_NUMBER = 1e18


def too_large(file: str, what: str, fix: str = "Split it into several files in the input's folder.") -> InputError:
    return InputError(Problem(f"it is past the limit of {what}.", fix, file))


def too_wide(file: str) -> InputError:
    return too_large(file, f"{COLUMNS:,} columns", "Remove the columns that are not needed.")


def most_expanded(packed_bytes: int, limit: int) -> int:
    return min(limit, max(FREELY_EXPANDED_BYTES, EXPANSION * packed_bytes))
