"""Which of a book's published closes are stale, for whatever shows their figures."""

from datetime import date
from pathlib import Path

from ifrs17_pipeline.assets import stages
from ifrs17_pipeline.engine.engine import Engine
from ifrs17_pipeline.engine.snapshot import Snapshot
from ifrs17_pipeline.engine.status import CloseStatus, statuses
from ifrs17_pipeline.problems import InputError
from ifrs17_pipeline.warehouse.caches import freshness
from ifrs17_pipeline.warehouse.warehouse import Warehouse


def judge(book: Snapshot) -> list[CloseStatus]:
    """Each close's status. The stale ones are remembered, so that a query need not judge them again."""
    state, warehouse = freshness.warehouse_state(book.root), Warehouse(book.root)
    found = statuses(Engine(book, stages(), warehouse.store))
    if warehouse.manifest().closes:
        freshness.remember(book.root, state, book.stamps, book.file_hashes, _stale(found))
    return found


def stale_closes(root: Path) -> dict[date, str]:
    """Why each stale close is stale. If the book cannot be read, no open close can be vouched for."""
    if (known := freshness.remembered(root)) is not None:
        return known
    try:
        return _stale(judge(Snapshot(root)))
    except InputError as error:
        manifest = Warehouse(root).manifest()
        why = f"the book can no longer be read: {error.problems[0]}"
        return dict.fromkeys(sorted(manifest.closes.keys() - manifest.locks.keys()), why)


def stale_warning(root: Path, day: date) -> str | None:
    """What to tell the reader of one close's figures. None if it is fresh or locked."""
    stale = stale_closes(root)
    return freshness.database_warning(root) or freshness.stale_message({day: stale[day]} if day in stale else {})


def _stale(found: list[CloseStatus]) -> dict[date, str]:
    return {status.day: status.why for status in found if status.state == "stale"}
