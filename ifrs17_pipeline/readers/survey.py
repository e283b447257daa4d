"""One streaming pass over an input's rows, for all that is later asked of them as a whole."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
import polars as pl

from ifrs17_pipeline.schemas.base import Input

DIGEST = pl.Schema({"day": pl.Date(), "len": pl.Int64(), "high": pl.UInt64(), "low": pl.UInt64()})


@dataclass(frozen=True)
class Survey:
    digest: pl.DataFrame
    """For each date, the count of its rows and sums of their hashes: any range's hash follows from these."""
    keys: npt.NDArray[np.uint64]
    """The hash of each row's key, or of the whole row if the input has none."""


def key_hash(spec: Input) -> pl.Expr:
    return pl.struct(list(spec.key or spec.columns)).hash(17)


def survey(rows: pl.LazyFrame, spec: Input) -> Survey:
    day = pl.col(spec.dated_by) if spec.dated_by else pl.lit(None, pl.Date)
    rest = [name for name in spec.columns if name not in spec.key]
    hashed = rows.with_columns(_key=key_hash(spec)).select("_key", day=day, hash=pl.struct("_key", *rest).hash(17))
    halves = {"high": (pl.col("hash") // 2**32).sum(), "low": (pl.col("hash") % 2**32).sum()}
    by_day = hashed.group_by("day").agg(pl.len().cast(pl.Int64), **halves).sort("day")
    digest, keys = pl.collect_all([by_day, hashed.select("_key")], engine="streaming")
    return Survey(digest, keys["_key"].to_numpy())


def combined(digests: Sequence[pl.DataFrame]) -> pl.DataFrame:
    return digests[0] if len(digests) == 1 else pl.concat([DIGEST.to_frame(), *digests]).group_by("day").sum()
