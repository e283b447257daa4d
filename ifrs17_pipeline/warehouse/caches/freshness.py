"""Remembers which closes were last found stale, for as long as the book's files and the code stay the same.

It imports little, so that `ifrs17 query` can warn of a stale close and still be quick.
"""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from pathlib import Path

from ifrs17_pipeline.intake.stamps import INPUT_FOLDERS, Stamp, stamp
from ifrs17_pipeline.problems import some
from ifrs17_pipeline.warehouse import layout
from ifrs17_pipeline.warehouse.files import file_hash, write_whole
from ifrs17_pipeline.warehouse.query import reading
from ifrs17_pipeline.warehouse.release import code_version

RECORD = "freshness.json"
Stamps = dict[str, Stamp]


def file_stamps(root: Path) -> Stamps:
    """The stamps of the settings file and of every input file, but for editors' hidden files.

    A what-if's include its book's. Each is named by its path within the book.
    """
    book, stamps = layout.book_of(root), {}
    places = {book, root}
    if found := stamp(record := layout.forecast_record(root)):
        stamps[record.relative_to(book).as_posix()] = found
        places.add(root.with_name(root.name.removeprefix("forecast-")))
    for place in places:
        folders = (found for name in INPUT_FOLDERS for found in os.walk(place / name, followlinks=True))
        for path in [place / "ifrs17.toml", *(Path(folder, name) for folder, _, names in folders for name in names)]:
            if not path.name.startswith((".", "~$")) and (found := stamp(path)):
                stamps[path.relative_to(book).as_posix()] = found
    return stamps


def warehouse_state(root: Path) -> list[object]:
    """What staleness depends on, beside the book's own files."""
    manifests = [layout.read_manifest(layout.folder(each)) for each in dict.fromkeys([root, layout.book_of(root)])]
    return [code_version(), *([each.get("closes", {}), len(each.get("sign_offs", []))] for each in manifests)]


def remember(
    root: Path, state: list[object], stamps: Stamps, hashes: Mapping[str, str], stale: Mapping[date, str]
) -> None:
    """`state` and `stamps` are from before the judging began, so that a change during it is noticed next time."""
    record = {"state": state, "stamps": stamps, "hashes": hashes, "stale": {str(d): why for d, why in stale.items()}}
    # This only saves time, so a read-only or full disk is no reason to fail.
    with suppress(OSError):
        write_whole(layout.folder(root) / RECORD, json.dumps(record).encode())


def forget(warehouse: Path) -> None:
    """For a book and its what-ifs."""
    for path in [warehouse / RECORD, *warehouse.glob(f"{layout.WHAT_IFS}/*/{RECORD}")]:
        with suppress(OSError):
            path.unlink()


def remembered(root: Path) -> dict[date, str] | None:
    """Why each stale close is stale. None if that must be judged again."""
    state, stamps = warehouse_state(root), file_stamps(root)
    try:
        record = json.loads((layout.folder(root) / RECORD).read_bytes())
        if record["state"] != state or record["stamps"].keys() != stamps.keys():
            return None
        touched = [file for file, found in stamps.items() if found != record["stamps"][file]]
        if any(record["hashes"].get(file) != file_hash(layout.book_of(root) / file) for file in touched):
            return None
        return {date.fromisoformat(day): why for day, why in record["stale"].items()}
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None


def stale_message(stale: Mapping[date, str]) -> str | None:
    if not stale:
        return None
    months = some([f"{day:%Y-%m}" for day in sorted(stale)], 6)
    which = f"The close of {months} is" if len(stale) == 1 else f"The closes of {months} are"
    return f"{which} stale: {stale[min(stale)].rstrip('.')}. `ifrs17 run` restates what is stale."


def database_warning(root: Path) -> str | None:
    """A run that is killed between writing the manifest and the database leaves the database one step behind."""
    manifest = layout.read_manifest(layout.folder(root))
    with reading(root) as database:
        held = dict(database.execute("SELECT valuation_date::TEXT, version FROM closes").fetchall())
    if held == manifest.get("closes"):
        return None
    return "The database is stale: it lacks what the last run published. `ifrs17 run` rebuilds it."
