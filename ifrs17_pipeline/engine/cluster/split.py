"""Divides a book's business into parts that have no portfolio, group or segment in common."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ifrs17_pipeline.schemas.groups import each_covered

LABELS = ("group_id", "segment", "portfolio")
"""The columns that say whose a row is. The first that a table has decides."""


@dataclass(frozen=True)
class Split:
    names: pl.DataFrame
    """The `part` of each `name` of each `label`."""

    @classmethod
    def of(cls, frames: Iterable[pl.DataFrame], most: int) -> Self:
        """Names that share a row of any frame stay together. The sets so formed are dealt out, largest first."""
        links = pl.concat(link for frame in frames for link in _links(frame)).drop_nulls().unique()
        names = pl.concat([links.select("label", "name"), links.select(label=pl.lit("portfolio"), name="owner")])
        names = names.unique().sort("label", "name").with_row_index()
        owners = names.filter(label="portfolio").select(owner="name", other="index")
        # A treaty shares a row with the group that it covers, so that group links the two portfolios.
        edges = links.join(names, on=["label", "name"]).join(owners, on="owner")
        graph = coo_array((np.ones(len(edges)), (edges["index"], edges["other"])), shape=(len(names), len(names)))
        sets = connected_components(graph, directed=False)[1]
        rank = np.argsort(np.argsort(-np.bincount(sets), kind="stable"))
        return cls(names.select("label", "name", part=pl.Series(rank[sets] % most)))

    @property
    def count(self) -> int:
        return max(1, self.names["part"].n_unique())

    def within(self, part: int, columns: Iterable[str]) -> pl.Expr:
        """Whether a row is the part's. One that is nobody's in particular, such as a curve's, is every part's.

        The first part also takes the names that the split does not know, so that no row is left out.
        """
        if (label := next((label for label in LABELS if label in columns), None)) is None:
            return pl.lit(True)
        chosen = self.names.filter(pl.col("part") == part if part else pl.col("part") != 0, label=label)
        listed = pl.col(label).is_in(chosen["name"].implode()).fill_null(False)
        return listed if part else ~listed


def _links(frame: pl.DataFrame) -> Iterable[pl.DataFrame]:
    if "covers" in frame.columns:
        frame = pl.concat([frame.with_columns(covers=pl.lit(None, pl.String)), each_covered(frame)])
    for column, label in {**dict(zip(LABELS, LABELS, strict=True)), "covers": "group_id"}.items():
        if column in frame.columns:
            yield frame.select(name=column, owner="portfolio").unique().with_columns(label=pl.lit(label))
