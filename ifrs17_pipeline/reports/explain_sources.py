"""The input rows and market quotes behind a group's figures, found by following the stored lineage."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import polars as pl

from ifrs17_pipeline.problems import InputError
from ifrs17_pipeline.resources.book import Book
from ifrs17_pipeline.resources.lineage import EMPTY, Read
from ifrs17_pipeline.resources.stored_close import StoredClose
from ifrs17_pipeline.schemas import catalog
from ifrs17_pipeline.schemas.base import Input, Table
from ifrs17_pipeline.schemas.claims import CLAIM_RESERVES, CLAIMS
from ifrs17_pipeline.schemas.curves import CURVES
from ifrs17_pipeline.schemas.ledger import MOVEMENTS
from ifrs17_pipeline.schemas.locked_in import LOCKED_IN_DATES, LOCKED_IN_SOURCES
from ifrs17_pipeline.schemas.market import MARKET, MARKET_QUOTES

MOST_VALUES = 200


@dataclass(frozen=True)
class Source:
    """Rows of one input file. Without `rows`, the file has changed since the close and they cannot be shown."""

    what: str
    file: str
    sha256: str
    rows: list[int] = field(default_factory=list)
    values: list[dict[str, Any]] = field(default_factory=list)
    """The first 200 of those rows, as they were read."""


def sources(book: Book, close: StoredClose, workings: Collection[Table], portfolio: str, group: str) -> list[Source]:
    starts = [read for table in workings for read in close.writer(MOVEMENTS).reads if read.name == table.name]
    reads = close.upstream(starts)
    inputs = {read.name: read for read in sorted(reads, key=lambda read: read.day) if read.kind == "input"}
    days = {read.day for read in reads if read.name == CLAIM_RESERVES.name}
    own = close.table(CLAIM_RESERVES).filter(group_id=group)
    found = [
        source
        for name, read in sorted(inputs.items())
        if name != MARKET.name and read.hash != EMPTY
        for source in _cite(book, close, read, name, _belongs(catalog.inputs()[name], own, portfolio, group, days))
    ]
    for day, curves in sorted(_curve_dates(book, close, reads, portfolio, group).items()):
        found += _quotes(book, close, day, curves)
    return found


def _belongs(spec: Input, reserves: pl.DataFrame, portfolio: str, group: str, days: set[date]) -> pl.Expr:
    """The rows that concern the group. A blank in a column concerns every group."""
    wanted: dict[str, list[Any]] = {"group_id": [group], "portfolio": [portfolio]}
    wanted |= {name: reserves[name].to_list() for name in ("segment", "accident_year")}
    if spec is CLAIMS:
        wanted["valuation_date"] = list(days)
    tests = [pl.col(n).is_null() | pl.col(n).is_in(values) for n, values in wanted.items() if n in spec.columns]
    return pl.all_horizontal(True, *tests)


def _curve_dates(book: Book, close: StoredClose, reads: list[Read], portfolio: str, group: str) -> dict[date, set[str]]:
    """The portfolio's curves at each date that was read, leaving out other groups' locked-in dates."""
    policy = book.settings.policy(portfolio)
    current = [
        read.day
        for result in close.writers(reads)
        if LOCKED_IN_DATES.name not in result.tables
        for read in result.reads
        if read.name == CURVES.name
    ]
    wanted = {day: {policy.lic_curve, policy.lrc_curve} for day in current}
    for day in {read.day for read in reads if read.name == LOCKED_IN_DATES.name}:
        locks = close.at(day).table(LOCKED_IN_DATES).filter(group_id=group)
        for curve, locked in locks.join(close.at(day).table(LOCKED_IN_SOURCES), on="curve_id")[
            "curve", "curve_date"
        ].rows():
            wanted.setdefault(locked, set()).add(curve)
    return wanted


def _quotes(book: Book, close: StoredClose, day: date, curves: set[str]) -> Iterator[Source]:
    stored = close.at(day)
    defined = book.settings.curves_at(day)
    definitions = [defined[part] for name in curves & defined.keys() for part in defined[name].blend or [name]]
    indexes = [index for curve in definitions for index in [curve.base, *curve.spreads]]
    quoted = stored.table(MARKET_QUOTES).filter(pl.col("index").is_in(indexes)).select("index", "quote_date").unique()
    used = pl.any_horizontal(
        False, *((pl.col("index") == index) & (pl.col("date") == on) for index, on in quoted.rows())
    )
    for read in stored.writer(MARKET_QUOTES).reads if len(quoted) else []:
        if read.kind == "input" and read.name == MARKET.name:
            yield from _cite(book, close, read, f"market quotes for the curves of {day}", used)


def _cite(book: Book, close: StoredClose, read: Read, what: str, wanted: pl.Expr) -> Iterator[Source]:
    """Cites today's files only if they still hold exactly the rows that the close read."""
    spec = catalog.inputs()[read.name]
    try:
        unchanged = book.rows_hash(spec, read.day, read.after) == read.hash
    except InputError:
        unchanged = False
    if not unchanged:
        then = {
            file: sha
            for file, sha in close.files.items()
            if file.startswith((f"inputs/{spec.name}.", f"inputs/{spec.name}/"))
        }
        yield from (Source(what, file, sha256) for file, sha256 in then.items())
        return
    rows = book.rows(spec, read.day, read.after).filter(wanted).sort("source_file", "source_row").collect()
    for (file,), part in rows.group_by("source_file", maintain_order=True):
        numbers = part["source_row"].unique().sort().to_list()
        values = part.select(*spec.columns, "source_row").head(MOST_VALUES).to_dicts()
        yield Source(what, file, book.file_hashes[file], numbers, values)
