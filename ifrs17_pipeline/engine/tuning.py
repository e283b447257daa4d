"""Choices that change how long a close takes, and none of its figures."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

import polars as pl

STREAMED_ROWS = 2_000_000


@contextmanager
def engine_for(input_rows: int) -> Iterator[None]:
    """Streaming keeps a large book's memory low, but starting it costs more than most queries on a smaller one."""
    if input_rows > STREAMED_ROWS or "POLARS_ENGINE_AFFINITY" in os.environ:
        yield
        return
    pl.Config.set_engine_affinity("in-memory")
    try:
        yield
    finally:
        pl.Config.set_engine_affinity(None)
