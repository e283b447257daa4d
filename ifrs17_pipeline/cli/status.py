"""`ifrs17 status`."""

from pathlib import Path

import click

from ifrs17_pipeline.cli._options import book_or_what_if, format_option
from ifrs17_pipeline.cli._rows import print_rows, warn


@click.command()
@book_or_what_if
@format_option
@click.option("--check", is_flag=True, help="Exit with status 1 if a close is missing or stale.")
def status(book: Path, output: str, check: bool) -> None:
    """Show each close as missing, fresh, stale or locked, and why."""
    from ifrs17_pipeline.assets import stages
    from ifrs17_pipeline.assets._staleness import judge
    from ifrs17_pipeline.engine.engine import Engine
    from ifrs17_pipeline.engine.snapshot import Snapshot
    from ifrs17_pipeline.engine.status import locked_but_changed
    from ifrs17_pipeline.warehouse.warehouse import Warehouse

    snapshot, warehouse = Snapshot(book), Warehouse(book)
    found, manifest = judge(snapshot), warehouse.manifest()
    why = {each.day: each.why for each in found}
    for day, lock in manifest.locks.items():
        why[day] = f"by {lock.by} at {lock.at:%Y-%m-%d %H:%M} UTC: {lock.reason}"
    for each in locked_but_changed(Engine(snapshot, stages(), warehouse.store)):
        why[each.day] += f"; it differs from today's inputs: {each.why}"
    numbers = {day: manifest.history[day][-1].number for day in manifest.closes}
    rows = [(f"{each.day:%Y-%m}", each.state, numbers.get(each.day), why[each.day]) for each in found]
    print_rows(["month", "status", "version", "why"], rows, output)
    undone = any(each.state in ("missing", "stale") for each in found)
    if behind := bool(manifest.closes) and not warehouse.database_is_current():
        warn("The database is not the one that was last published. `ifrs17 run` rebuilds it.")
    if check and (behind or undone):
        raise SystemExit(1)
