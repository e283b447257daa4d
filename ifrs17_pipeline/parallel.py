"""Works through a long stream of rows quickly: a batch to a thread, and a run of equal values at once."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain, islice
from typing import TypeVar

import numpy as np
import polars as pl
from numpy.typing import NDArray

Batch = TypeVar("Batch")
Outcome = TypeVar("Outcome")

MOST_THREADS = 8


def in_order(work: Callable[[Batch], Outcome], batches: Iterable[Batch]) -> Iterator[Outcome]:
    """Results come in order, so that sums do not vary from run to run, and few batches are held at once."""
    threads, rest = min(pl.thread_pool_size(), MOST_THREADS), iter(batches)
    if len(first := list(islice(rest, 2))) < 2:
        yield from map(work, first)
        return
    waiting: deque[Future[Outcome]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for batch in chain(first, rest):
            waiting.append(pool.submit(work, batch))
            if len(waiting) > threads:
                yield waiting.popleft().result()
        yield from (task.result() for task in waiting)


def runs(rows: pl.DataFrame) -> tuple[pl.DataFrame, NDArray[np.int64]]:
    """One row for each run of equal rows, and the run's length."""
    encoded = [column[0].struct.unnest() for column in rows.select(pl.all().rle().implode())]
    ends = [np.cumsum(each["len"].to_numpy(), dtype=np.int64) for each in encoded]
    every_end = ends[0] if len(ends) == 1 else np.unique(np.concatenate(ends))
    values = [each["value"][own.searchsorted(every_end)] for each, own in zip(encoded, ends, strict=True)]
    return pl.DataFrame(values, rows.columns), np.diff(every_end, prepend=0)
