"""One streaming pass over an input's rows, for all that is later asked of them as a whole."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import IO

import numpy as np
import numpy.typing as npt
import polars as pl

from ifrs17_pipeline.parallel import in_order, runs
from ifrs17_pipeline.schemas.base import Input

DIGEST = pl.Schema({"day": pl.Date(), "len": pl.Int64(), **dict.fromkeys(("high", "low", "order"), pl.UInt64())})
"""`order` weighs each row's hash by its place among its date's rows. It is null unless the input is `in_sequence`."""
BATCH_ROWS = 250_000
FEW_ROWS = 10_000
"""So few that they are better kept than read again for each close."""
IDENTIFIERS = ("policy_id", "claim_id")
"""Columns with nearly as many values as rows, so that their distinct values are not gathered."""

Hashes = npt.NDArray[np.uint64]


@dataclass(frozen=True)
class Survey:
    digest: pl.DataFrame
    """For each date, the count of its rows and sums of their hashes: any range's hash follows from these."""
    repeated: Hashes
    """The hashes of the keys that occur more than once."""
    distinct: Mapping[str, pl.Series]
    """The values of each column of names or dates, and whatever else was asked for."""


@dataclass(frozen=True, eq=False)
class Part:
    """The typed rows of one file or sheet. Those kept from an earlier run are loaded only when they are asked for."""

    name: str
    load: Callable[[], pl.LazyFrame]
    survey: Survey
    is_new: bool = True
    as_stored: bytes | IO[bytes] | None = None
    """The Parquet file that it came from, if its cells needed no converting."""

    @cached_property
    def rows(self) -> pl.LazyFrame:
        return self.load()

    @cached_property
    def days(self) -> list[date | None]:
        return self.survey.digest["day"].to_list()


def key_hash(spec: Input) -> pl.Expr:
    return pl.struct(list(spec.key or spec.columns)).hash(17)


def labels(spec: Input) -> list[str]:
    """The columns of names, dates or origin periods."""
    columns = {name: column for name, column in spec.columns.items() if name not in IDENTIFIERS}
    return [
        name
        for name, column in columns.items()
        if column.kind == "text" or column.dtype == pl.Date or name == "accident_year"
    ]


def repeated_in(hashes: Hashes) -> Hashes:
    """It sorts them in place."""
    hashes.sort()
    return np.unique(hashes[1:][hashes[1:] == hashes[:-1]])


def surveyed(name: str, rows: pl.LazyFrame, spec: Input, asked: Mapping[str, pl.Expr] | None = None) -> Part:
    """`asked` selects further cells whose distinct values are wanted from the same pass."""
    wanted = {name: pl.col(name) for name in labels(spec)} | dict(asked or {})
    count = rows.select(pl.len()).collect().item()
    rows = rows.collect().lazy() if count <= FEW_ROWS else rows
    keys, digests, found, done = np.empty(count if spec.key else 0, np.uint64), [], [], 0
    for hashes, digest, values in in_order(lambda batch: _surveyed(batch, spec, wanted), _batches(rows, spec, count)):
        if spec.key:
            keys[done : (done := done + len(hashes))] = hashes
        digests.append(digest)
        found.append(values)
    distinct = found[0] if len(found) == 1 else {n: pl.concat(each[n] for each in found).unique() for n in wanted}
    return Part(name, lambda: rows, Survey(combined(digests), repeated_in(keys), distinct))


def combined(digests: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """The digest of rows that follow each other, however they were cut into files and batches."""
    if len(digests) == 1:
        return digests[0].sort("day")
    before = (pl.col("len").cum_sum().over("day") - pl.col("len")).cast(pl.UInt64)
    return _by_day(pl.concat(digests).with_columns(pl.col("order") + before * (pl.col("high") * 2**32 + pl.col("low"))))


def _by_day(sums: pl.DataFrame) -> pl.DataFrame:
    order = pl.when(pl.col("order").count() > 0).then(pl.col("order").sum())
    return sums.group_by("day").agg(pl.col("len", "high", "low").sum(), order=order).sort("day")


def distinct_in(parts: Sequence[Part], name: str) -> pl.Series:
    return pl.concat([part.survey.distinct[name] for part in parts]).drop_nulls().unique()


def _batches(rows: pl.LazyFrame, spec: Input, count: int) -> Iterator[pl.DataFrame]:
    cells = rows.select(list(spec.columns))
    return cells.collect_batches(chunk_size=BATCH_ROWS) if count > BATCH_ROWS else iter([cells.collect()])


def _surveyed(
    batch: pl.DataFrame, spec: Input, wanted: Mapping[str, pl.Expr]
) -> tuple[Hashes, pl.DataFrame, dict[str, pl.Series]]:
    """One batch's hashes of keys, digest and distinct values."""
    row_hash = pl.struct("_key", *(name for name in spec.columns if spec.key and name not in spec.key)).hash(17)
    day = pl.col(spec.dated_by) if spec.dated_by else pl.lit(None, pl.Date)
    hashed = batch.with_columns(_key=key_hash(spec)).select("_key", day=day, hash=row_hash)
    distinct = {
        name: _distinct(batch[name] if cells.meta.is_column() else batch.select(cells).to_series())
        for name, cells in wanted.items()
    }
    return hashed["_key"].to_numpy(), _digest(hashed.select("day"), hashed["hash"].to_numpy(), spec), distinct


def _digest(days: pl.DataFrame, hashes: Hashes, spec: Input) -> pl.DataFrame:
    if days.is_empty():
        return DIGEST.to_frame()
    dates, lengths = runs(days)
    starts, order = lengths.cumsum() - lengths, None
    high, low = (np.add.reduceat(half, starts) for half in (hashes >> 32, hashes & 0xFFFFFFFF))
    if spec.in_sequence:
        places = days.select(pl.int_range(pl.len(), dtype=pl.UInt64).over("day")).to_series().to_numpy()
        order = np.add.reduceat(hashes * places, starts)
    sums = pl.DataFrame({"day": dates["day"], "len": lengths, "high": high, "low": low, "order": order}, DIGEST)
    return sums if len(sums) == 1 else _by_day(sums)


def _distinct(cells: pl.Series) -> pl.Series:
    """Names usually come in runs, and dates span few days, so neither needs a hash of every cell."""
    if len(cells) <= FEW_ROWS:
        return cells.unique()
    if cells.dtype == pl.Date and not cells.has_nulls():
        days = cells.to_physical().to_numpy()
        if (span := int(days.max()) - (first := int(days.min()))) < len(days):
            seen = np.zeros(span + 1, np.bool_)
            seen[np.subtract(days, first, dtype=np.int64)] = True
            return pl.Series(cells.name, np.flatnonzero(seen) + first, pl.Int32).cast(pl.Date)
    return cells.rle().struct.field("value").alias(cells.name).unique()
