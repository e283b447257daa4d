"""The command line on synthetic books. Each benchmark works in an empty folder and yields rows of the table."""

import shutil
from collections.abc import Iterator
from pathlib import Path

from benchmarks import books
from benchmarks.measuring import at_most, ifrs17, python
from ifrs17_pipeline.periods import month_end

GROUPS, SEGMENTS, CLOSES = 10_000, 200, 120
ONE_PASS = """
import sys, duckdb
duckdb.execute('''
    SELECT group_id, sum(amount * pow(1.04, (valuation_date - period_end) / 365.25))
    FROM read_parquet(?) GROUP BY group_id
''', [sys.argv[1]]).fetchall()
"""


def gma(folder: Path, scale: float) -> Iterator[str]:
    """One close under the general model with OCI, beside one DuckDB pass and beside a tenth of itself."""
    groups = round(GROUPS * scale)
    books.write_gma_book(folder / "full", groups)
    books.write_gma_book(folder / "tenth", groups // 10)
    duckdb = python("-c", ONE_PASS, folder / "full" / "inputs" / "projections" / "*.parquet", tries=2)
    full, tenth = ifrs17("run", folder / "full"), ifrs17("run", folder / "tenth")
    work = f"GMA close of {groups:,} groups, {groups * books.ROWS_A_GROUP:,} rows"
    yield at_most(work, full, f"One DuckDB pass: {duckdb}", full.seconds / duckdb.seconds, 5)
    yield at_most("Its memory", full, "", full.gigabytes, 4, "GB")
    yield at_most("Its growth in time", full, f"A tenth: {tenth}", full.seconds / tenth.seconds, 11)
    yield at_most("Its growth in memory", full, f"A tenth: {tenth}", full.gigabytes / tenth.gigabytes, 3)


def history(folder: Path, scale: float) -> Iterator[str]:
    """Ten years of monthly closes of incurred claims, beside the first year's and beside one more month."""
    segments, book = round(SEGMENTS * scale), folder / "book"
    books.write_claims_book(book, segments, CLOSES)
    year = ifrs17("run", book, "--to", f"{month_end(books.FIRST_CLAIMS_MONTH + 11):%Y-%m}")
    shutil.rmtree(book / "warehouse")
    full = ifrs17("run", book)
    work = f"{CLOSES} monthly closes of {segments} segments"
    yield at_most(work, full, "", full.seconds, 120, "s")
    yield at_most("Their growth in time", full, f"The first 12: {year}", full.seconds / year.seconds, 10)
    books.add_claims_month(book, segments, CLOSES)
    month = ifrs17("run", book)
    yield at_most("One new month on that book", month, f"Its backfill: {full}", month.seconds / full.seconds, 0.1)


def demo(folder: Path, scale: float) -> Iterator[str]:
    """Writing the demo and closing its whole history."""
    run = ifrs17("demo", folder / "book")
    yield at_most("`ifrs17 demo`", run, "", run.seconds, 60, "s")


def startup(folder: Path, scale: float) -> Iterator[str]:
    """Help and a small query, beside importing DuckDB."""
    books.write_claims_book(folder / "book", segments=10, closes=2)
    ifrs17("run", folder / "book")
    duckdb = python("-c", "import duckdb", tries=5)
    sql = "SELECT line, sum(amount) FROM statements GROUP BY line"
    for work, arguments in {"`ifrs17 --help`": ["--help"], "A small `query`": ["query", folder / "book", sql]}.items():
        run = ifrs17(*arguments, tries=5)
        yield at_most(work, run, f"`import duckdb`: {duckdb}", run.seconds / duckdb.seconds, 4)
