"""One streaming pass over an input's rows, for all that is later asked of them as a whole."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
import polars as pl

from ifrs17_pipeline.schemas.base import Input

DIGEST = pl.Schema({"day": pl.Date(), "len": pl.Int64(), "high": pl.UInt64(), "low": pl.UInt64()})
BATCH_ROWS = 250_000
FEW_ROWS = 10_000
"""So few that they are better kept than read again for each close."""


@dataclass(frozen=True)
class Survey:
    digest: pl.DataFrame
    """For each date, the count of its rows and sums of their hashes: any range's hash follows from these."""
    keys: npt.NDArray[np.uint64]
    """The hash of each row's key, or of the whole row if the input has none, in order of size."""
    distinct: Mapping[str, pl.Series]
    """The values of each column of names or dates, and whatever else was asked for."""


@dataclass(frozen=True)
class Part:
    """The typed rows of one file or sheet."""

    name: str
    rows: pl.LazyFrame
    survey: Survey


def key_hash(spec: Input) -> pl.Expr:
    return pl.struct(list(spec.key or spec.columns)).hash(17)


def surveyed(name: str, rows: pl.LazyFrame, spec: Input, asked: Mapping[str, pl.Expr] | None = None) -> Part:
    """`asked` selects further cells whose distinct values are wanted from the same pass."""
    labels = {
        name: pl.col(name) for name, column in spec.columns.items() if column.kind == "text" or column.dtype == pl.Date
    }
    wanted = [cells.unique().implode().alias(name) for name, cells in (labels | dict(asked or {})).items()]
    row_hash = pl.struct("_key", *(name for name in spec.columns if spec.key and name not in spec.key)).hash(17)
    day = pl.col(spec.dated_by) if spec.dated_by else pl.lit(None, pl.Date)
    halves = {"high": (pl.col("hash") // 2**32).sum(), "low": (pl.col("hash") % 2**32).sum()}
    keys = np.empty(rows.select(pl.len()).collect().item(), np.uint64)
    rows = rows.collect().lazy() if len(keys) <= FEW_ROWS else rows
    digests, found, done = [], [], 0
    for batch in _batches(rows.select(list(spec.columns)), len(keys)):
        hashed = batch.with_columns(_key=key_hash(spec)).select("_key", day=day, hash=row_hash)
        keys[done : done + len(batch)] = hashed["_key"].to_numpy()
        digests.append(hashed.group_by("day").agg(pl.len().cast(pl.Int64), **halves))
        found.append(batch.select(wanted))
        done += len(batch)
    keys.sort()
    distinct = {cells.name: cells.explode(empty_as_null=False).unique() for cells in pl.concat(found)}
    return Part(name, rows, Survey(combined(digests), keys, distinct))


def combined(digests: Sequence[pl.DataFrame]) -> pl.DataFrame:
    return (digests[0] if len(digests) == 1 else pl.concat(digests).group_by("day").sum()).sort("day")


def distinct_in(parts: Sequence[Part], name: str) -> pl.Series:
    return pl.concat([part.survey.distinct[name] for part in parts]).drop_nulls().unique()


def _batches(rows: pl.LazyFrame, count: int) -> Iterator[pl.DataFrame]:
    return rows.collect_batches(chunk_size=BATCH_ROWS) if count > BATCH_ROWS else iter([rows.collect()])
