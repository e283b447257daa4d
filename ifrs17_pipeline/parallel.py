"""Works through a long stream of batches on several threads."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import polars as pl

Batch = TypeVar("Batch")
Outcome = TypeVar("Outcome")

MOST_THREADS = 8


def in_order(work: Callable[[Batch], Outcome], batches: Iterable[Batch]) -> Iterator[Outcome]:
    """Results come in order, so that sums do not vary from run to run, and few batches are held at once."""
    threads = min(pl.thread_pool_size(), MOST_THREADS)
    waiting: deque[Future[Outcome]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for batch in batches:
            waiting.append(pool.submit(work, batch))
            if len(waiting) > threads:
                yield waiting.popleft().result()
        yield from (task.result() for task in waiting)
