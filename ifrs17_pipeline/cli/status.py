"""`ifrs17 status`."""

from pathlib import Path

import click

from ifrs17_pipeline.cli._options import book_or_what_if, format_option
from ifrs17_pipeline.cli._printing.rows import print_rows, warn
from ifrs17_pipeline.engine.what_ifs.folders import names, root_of
from ifrs17_pipeline.problems import CloseError, InputError, some


@click.command()
@book_or_what_if
@format_option
@click.option("--check", is_flag=True, help="Exit with status 1 if a close is missing or stale.")
def status(book: Path, output: str, check: bool) -> None:
    """Show each close as missing, fresh, stale or locked, and why. Then the book's what-ifs."""
    from ifrs17_pipeline.assets import stages
    from ifrs17_pipeline.assets._staleness import judge
    from ifrs17_pipeline.engine.engine import Engine
    from ifrs17_pipeline.engine.snapshot import Snapshot
    from ifrs17_pipeline.engine.status import locked_but_changed
    from ifrs17_pipeline.warehouse.warehouse import Warehouse

    snapshot, warehouse = Snapshot(book), Warehouse(book)
    found, manifest = judge(snapshot), warehouse.manifest()
    why = {each.day: each.why for each in found}
    for day, lock in snapshot.locks().items():
        why[day] = why[day] or f"by {lock.by} at {lock.at:%Y-%m-%d %H:%M} UTC: {lock.reason}"
    for each in locked_but_changed(Engine(snapshot, stages(), warehouse.store)):
        why[each.day] += f"; it differs from today's inputs: {each.why}"
    numbers = {day: manifest.history[day][-1].number for day in manifest.closes}
    rows = [(f"{each.day:%Y-%m}", each.state, numbers.get(each.day), why[each.day]) for each in found]
    print_rows(["month", "status", "version", "why"], rows, output)
    if output == "table" and names(book):
        click.echo()
        print_what_ifs(book, output)
    undone = any(each.state in ("missing", "stale") for each in found)
    if behind := bool(manifest.closes) and not warehouse.database_is_current():
        warn("The database is not the one that was last published. `ifrs17 run` rebuilds it.")
    if check and (behind or undone):
        raise SystemExit(1)


def print_what_ifs(book: Path, output: str) -> None:
    print_rows(["what_if", "status", "why"], [(name, *_judged(root_of(book, name))) for name in names(book)], output)


def _judged(root: Path) -> tuple[str, str]:
    """A what-if that is at fault is no fault of the book's."""
    from ifrs17_pipeline.assets._staleness import judge
    from ifrs17_pipeline.engine.snapshot import Snapshot

    try:
        found = judge(Snapshot(root))
    except (InputError, CloseError) as error:
        return "invalid", str(error).splitlines()[0]
    if stale := next((each for each in found if each.state == "stale"), None):
        return "stale", f"from {stale.day:%Y-%m}: {stale.why}"
    if len(missing := [f"{each.day:%Y-%m}" for each in found if each.state == "missing"]) == len(found):
        return "missing", "it has not been run"
    return ("stale", f"it lacks {some(missing, 3)}") if missing else ("fresh", "")
