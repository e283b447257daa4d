"""The input rows and market quotes behind a group's figures, found by following the stored lineage."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import Any, Self

import polars as pl

from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.engine.corrections import SOURCE as CORRECTION
from ifrs17_pipeline.engine.corrections import Inputs, holds_transactions
from ifrs17_pipeline.engine.locked import Pins
from ifrs17_pipeline.engine.stored_close import StoredClose
from ifrs17_pipeline.problems import InputError
from ifrs17_pipeline.reports.published import settings_of
from ifrs17_pipeline.schemas import catalog
from ifrs17_pipeline.schemas.base import Input, Table
from ifrs17_pipeline.schemas.claims import CLAIM_RESERVES, CLAIMS
from ifrs17_pipeline.schemas.currency import EXCHANGE_RATES
from ifrs17_pipeline.schemas.curves import CURVES
from ifrs17_pipeline.schemas.ledger import MOVEMENTS
from ifrs17_pipeline.schemas.locked_in import LOCKED_IN_DATES, LOCKED_IN_SOURCES
from ifrs17_pipeline.schemas.market import MARKET, MARKET_QUOTES
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.warehouse.lineage import EMPTY, Read
from ifrs17_pipeline.warehouse.warehouse import Warehouse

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


@dataclass(frozen=True)
class Evidence:
    """A stored close, with the inputs and settings that it was made from, as far as they are still known."""

    close: StoredClose
    inputs: Inputs
    settings: Settings

    @classmethod
    def of(cls, close: StoredClose, book: Book, warehouse: Warehouse) -> Self:
        manifest = warehouse.manifest()
        # Only an earlier lock can have moved a late transaction into this close.
        first = min(own.closes) if (own := manifest.locks.get(close.day)) else close.day
        pins = Pins(warehouse.folder, {day: lock for day, lock in manifest.locks.items() if day < first})
        version = warehouse.version(close.day, manifest.closes[close.day])
        return cls(close, Inputs(book, pins, warehouse.store), settings_of(version, book.settings))


def sources(evidence: Evidence, workings: Collection[Table], portfolio: str, group: str) -> list[Source]:
    close = evidence.close
    starts = [read for table in workings for read in close.writer(MOVEMENTS).reads if read.name == table.name]
    reads = close.upstream(starts)
    # Of an input's reads, the latest that reaches furthest back.
    in_order = sorted(reads, key=lambda read: (read.day, date.max - (read.after or date.min)))
    inputs = {read.name: read for read in in_order if read.kind == "input"}
    days = {read.day for read in reads if read.name == CLAIM_RESERVES.name}
    own = close.table(CLAIM_RESERVES).filter(group_id=group)
    found = [
        source
        for name, read in sorted(inputs.items())
        if name != MARKET.name and read.hash != EMPTY
        for source in _cite(evidence, read, name, _belongs(catalog.inputs()[name], own, portfolio, group, days))
    ]
    for day, curves in sorted(_curve_dates(evidence, reads, portfolio, group).items()):
        found += _quotes(evidence, day, curves)
    return found


def exchange_quotes(evidence: Evidence, currency: str) -> Iterator[Source]:
    """The quotes of the period, and those from which it opened."""
    close = evidence.close
    for day in filter(None, [evidence.settings.calendar.dates.previous(close.day), close.day]):
        used = pl.col("currency") == currency
        if day < close.day:
            used &= pl.col("date") == pl.col("date").filter(used).max()
        if currency in close.at(day).table(EXCHANGE_RATES)["currency"]:
            [read] = [read for read in close.at(day).writer(EXCHANGE_RATES).reads if read.kind == "input"]
            yield from _cite(evidence, read, f"exchange rates for {day}", used)


def _belongs(spec: Input, reserves: pl.DataFrame, portfolio: str, group: str, days: set[date]) -> pl.Expr:
    """The rows that concern the group. A blank in a column concerns every group."""
    wanted: dict[str, list[Any]] = {"group_id": [group], "portfolio": [portfolio]}
    wanted |= {name: reserves[name].to_list() for name in ("segment", "accident_year")}
    if spec is CLAIMS:
        wanted["valuation_date"] = list(days)
    tests = [pl.col(n).is_null() | pl.col(n).is_in(values) for n, values in wanted.items() if n in spec.columns]
    return pl.all_horizontal(True, *tests)


def _curve_dates(evidence: Evidence, reads: list[Read], portfolio: str, group: str) -> dict[date, set[str]]:
    """The portfolio's curves at each date that was read, leaving out other groups' locked-in dates."""
    close, policy = evidence.close, evidence.settings.policy(portfolio)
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


def _quotes(evidence: Evidence, day: date, curves: set[str]) -> Iterator[Source]:
    stored, defined = evidence.close.at(day), evidence.settings.curves_at(day)
    definitions = [defined[part] for name in curves & defined.keys() for part in defined[name].blend or [name]]
    indexes = [index for curve in definitions for index in [curve.base, *curve.spreads]]
    quoted = stored.table(MARKET_QUOTES).filter(pl.col("index").is_in(indexes)).select("index", "quote_date").unique()
    used = pl.any_horizontal(
        False, *((pl.col("index") == index) & (pl.col("date") == on) for index, on in quoted.rows())
    )
    for read in stored.writer(MARKET_QUOTES).reads if len(quoted) else []:
        if read.kind == "input" and read.name == MARKET.name:
            yield from _cite(evidence, read, f"market quotes for the curves of {day}", used)


def _cite(evidence: Evidence, read: Read, what: str, wanted: pl.Expr) -> Iterator[Source]:
    """Cites today's files only if they still hold exactly the rows that the close read."""
    spec, inputs = catalog.inputs()[read.name], evidence.inputs
    try:
        # A locked close's own read had no corrections from that lock.
        unchanged = any(each.rows_hash(spec, read.day, read.after) == read.hash for each in (inputs, inputs.book))
    except InputError:
        unchanged = False
    if not unchanged:
        files = evidence.close.at(read.day).files or evidence.close.files
        own = (f"inputs/{spec.name}.", f"inputs/{spec.name}/")
        yield from (Source(what, file, sha256) for file, sha256 in files.items() if file.startswith(own))
        return
    rows = _rows_read(inputs, spec, read, wanted).sort("source_file", "source_row")
    for (file,), part in rows.group_by("source_file", maintain_order=True):
        numbers = part["source_row"].unique().sort().to_list()
        values = part.select(*spec.columns, "source_row").head(MOST_VALUES).to_dicts()
        yield Source(what, file, inputs.book.file_hashes[file], numbers, values)


def _rows_read(inputs: Inputs, spec: Input, read: Read, wanted: pl.Expr) -> pl.DataFrame:
    """If a change to a locked period's transactions falls in the read, the rows of the changed dates come with it."""
    rows = inputs.book.rows(spec, read.day, read.after).filter(wanted).collect()
    if not (read.after and holds_transactions(spec)):
        return rows
    changes = inputs.rows(spec, read.day).filter(wanted, source_file=CORRECTION).collect()
    if changes.filter(pl.col(str(spec.dated_by)) > read.after).is_empty():
        return rows
    earlier = inputs.book.rows(spec, read.after).filter(wanted).collect()
    return pl.concat([rows, earlier.join(changes, on=spec.dated_by, how="semi")])
