"""Runs on one book take turns, wherever they were started."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ifrs17_pipeline.assets import stages
from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.engine.engine import Engine
from ifrs17_pipeline.engine.snapshot import Snapshot
from ifrs17_pipeline.intake.sources.snapshots import refresh, snapshots
from ifrs17_pipeline.schedules.broker import require_extra
from ifrs17_pipeline.warehouse.warehouse import Warehouse


def fetch_sources(root: Path, on_busy: Callable[[], None] = lambda: None) -> dict[str, bool] | None:
    """Whether each source has changed. A what-if fetches nothing, so that it has the same rows as its book."""
    book = Book(root)
    if book.variation or not (book.settings.sources or snapshots(book.root)):
        return None
    warehouse = Warehouse(book.root)
    warehouse.manifest()
    with warehouse.exclusive(on_busy):
        return refresh(book.root, Book(root).settings.sources)


@contextmanager
def taking_turn(
    root: Path, on_busy: Callable[[], None] = lambda: None, fetch: bool = False
) -> Iterator[tuple[Snapshot, Engine]]:
    """The book as it stands once no one else is writing to it. A book with bad files is refused without waiting."""
    if fetch:
        fetch_sources(root, on_busy)
    book = Snapshot(root)
    warehouse = Warehouse(book.root)
    warehouse.manifest()
    with warehouse.exclusive(on_busy):
        book = book if book.is_latest() else Snapshot(root)
        book.keep()
        yield book, _engine(book, warehouse)


def _engine(book: Snapshot, warehouse: Warehouse) -> Engine:
    cluster = book.settings.cluster
    if not cluster.broker:
        return Engine(book, stages(), warehouse.store)
    require_extra()
    from ifrs17_pipeline.schedules.cluster import ClusterEngine
    from ifrs17_pipeline.schedules.parts_job import CeleryWorkers

    workers = CeleryWorkers(book.root, cluster.broker, cluster.lost_after_seconds)
    return ClusterEngine(book, stages(), warehouse.store, workers)
