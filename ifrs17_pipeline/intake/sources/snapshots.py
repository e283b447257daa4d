"""Brings every source's snapshot up to date, or none of them."""

import filecmp
import json
import os
import re
import shutil
from collections import defaultdict
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from fnmatch import fnmatchcase
from pathlib import Path

from ifrs17_pipeline.intake.files import LITTER, SNAPSHOT, TABLE_LOG, InputFile, input_name, list_files
from ifrs17_pipeline.intake.sources.stores import Bucket, Disk, Store
from ifrs17_pipeline.intake.stamps import FETCHED, stamp
from ifrs17_pipeline.intake.unread import HAS_A_LOG
from ifrs17_pipeline.problems import CloseError, InputError, Problem, nearest, refuse
from ifrs17_pipeline.schemas import catalog
from ifrs17_pipeline.settings.base import SETTINGS_FILE
from ifrs17_pipeline.settings.sources import S3, SourceSettings

STAGING, VERSIONS, ROWS = ".fetching", ".versions.json", "rows.parquet"
AT_ONCE = 8

Sources = Mapping[str, SourceSettings]


def snapshots(root: Path) -> set[str]:
    """The folders within `fetched/` that are snapshots."""
    folders = (path.relative_to(root / FETCHED).as_posix() for path in (root / FETCHED).glob("*/*@*/"))
    return {folder for folder in folders if SNAPSHOT.match(f"{folder}/")}


def refresh(root: Path, sources: Sources) -> dict[str, bool]:
    """Says of each source whether its snapshot changed. Call it during a turn."""
    fetched, staging = root / FETCHED, root / STAGING
    folders = {name: source.folder(name) for name, source in sources.items()}
    shutil.rmtree(staging, ignore_errors=True)
    try:
        changed = _staged(root, sources, staging / FETCHED)
        # All go before any comes, so a crash here leaves a snapshot missing, which is refused, and never an old one.
        for at, folder in enumerate(snapshots(root) - {folders[name] for name in sources if not changed[name]}):
            (fetched / folder).rename(_made(staging) / str(at))
        for folder in (folders[name] for name in sources if changed[name]):
            _made((fetched / folder).parent)
            (staging / FETCHED / folder).rename(fetched / folder)
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    return changed


def previewed(root: Path, sources: Sources, scratch: Path) -> list[InputFile]:
    """The files that the book would have once refreshed. The new ones are in `scratch`, and the book is untouched."""
    changed = _staged(root, sources, scratch / FETCHED)
    current = {source.folder(name) for name, source in sources.items() if not changed[name]}
    files = [(root, file) for file in list_files(root)] + [(scratch, file) for file in list_files(scratch)]
    held = ((place, file, SNAPSHOT.match(file.within_inputs)) for place, file in files)
    return [file for place, file, found in held if not found or (found[0] in current) == (place == root)]


def _staged(root: Path, sources: Sources, staging: Path) -> dict[str, bool]:
    refuse(
        Problem(
            f"sources.{name}: {given!r} is not an input.",
            f"Set input. {nearest(given, catalog.inputs())}",
            SETTINGS_FILE,
        )
        for name, source in sources.items()
        if (given := source.input or name) not in catalog.inputs()
    )
    changed, by_database = {}, defaultdict(list)
    for name, source in sources.items():
        if source.database:
            by_database[source.database].append(name)
        else:
            with _blaming([name]):
                changed[name] = _copy_files(root, source, source.folder(name), staging)
    for database, names in by_database.items():
        # Imported here: SQLAlchemy is slow to load.
        from ifrs17_pipeline.intake.sources import queries

        with _blaming(reached := names[:1]), queries.session(database, root) as ask:
            for name in names:
                reached.append(name)
                source = sources[name]
                new, old = _made(staging / source.folder(name)) / ROWS, root / FETCHED / source.folder(name) / ROWS
                if not queries.save(ask(str(source.query)), new) and not source.may_be_empty:
                    raise InputError(Problem("the query gave no rows.", "If that is right, set may_be_empty = true."))
                changed[name] = list(old.parent.glob("[!.]*")) != [old] or not filecmp.cmp(new, old, shallow=False)
    return changed


def _copy_files(root: Path, source: SourceSettings, folder: str, staging: Path) -> bool:
    """Only the files that have changed are copied again. If none has, nothing is staged."""
    location, old, new = str(source.location).rstrip("/"), root / FETCHED / folder, staging / folder
    bucket, _, key = location.removeprefix(S3).partition("/")
    store, location = (Bucket(bucket, source), key or "*") if location.startswith(S3) else (Disk(root), location)
    base = location.partition("*")[0].rpartition("/")
    top, pattern = base[0] + base[1], location.removeprefix(base[0] + base[1])
    versions = _listed(store, top, pattern, folder)
    held: dict[str, object] = {}
    with suppress(OSError, ValueError):
        held = json.loads((old / VERSIONS).read_bytes())
    same = {path for path, version in versions.items() if held.get(path) == _marked(version, old / path)}
    if same == versions.keys() == {file.relative_to(old).as_posix() for file in old.rglob("[!.]*") if file.is_file()}:
        return False

    def copy(path: str) -> None:
        _made((new / path).parent)
        if path in same:
            shutil.copy2(old / path, new / path, follow_symlinks=False)
        else:
            store.copy(top + path, new / path)

    with ThreadPoolExecutor(AT_ONCE) as threads:
        list(threads.map(copy, versions))
    if _listed(store, top, pattern, folder) != versions:
        raise CloseError("Its files changed while they were being copied. Try again once they are written.")
    (new / VERSIONS).write_text(json.dumps({path: _marked(each, new / path) for path, each in versions.items()}))
    return True


def _listed(store: Store, top: str, pattern: str, folder: str) -> dict[str, str]:
    """The file that the pattern names, or those in the folder that it names: `claims` is not `claims_old`."""
    patterns = [pattern.replace("[", "[[]") + ending for ending in ("", "/*")]
    found = store.versions(top, re.split(r"[*?]", pattern)[0])
    found = {path: version for path, version in found.items() if any(fnmatchcase(path, each) for each in patterns)}
    for path in found:
        if TABLE_LOG.search(path):
            raise InputError(Problem(f"it {HAS_A_LOG}", "Use a query, or export its current rows."))
        if "_temporary" in path.split("/"):
            raise CloseError("A job is still writing its files, or failed and left a folder _temporary.")
        if {"", ".", ".."} & set(path.split("/")) or (os.name == "nt" and re.search(r"[\\:]", path)):
            raise InputError(Problem(f"{path[:100]!r} cannot be the name of a file.", "Rename it in the store."))
    found = {path: version for path, version in found.items() if not any(map(LITTER.fullmatch, path.split("/")))}
    if not any(input_name(f"{folder}/{path}") for path in found):
        raise InputError(Problem("there is no file of data at its location.", "Check the location, or deliver them."))
    return found


def _marked(version: str, copy: Path) -> list[object]:
    """With the copy's size and time, so that one edited by hand is fetched again."""
    return [version, *stamp(copy)[1:3]]


def _made(folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    return folder


@contextmanager
def _blaming(names: list[str]) -> Iterator[None]:
    """A failure is that of the last source named by then."""
    try:
        yield
    except InputError as error:
        raise InputError(
            Problem(f"sources.{names[-1]}: {p.message}", p.fix, SETTINGS_FILE) for p in error.problems
        ) from None
    except (CloseError, OSError) as error:
        reason = (
            f"{error.filename or 'A file'}: {error.strerror}."
            if isinstance(error, OSError) and error.strerror
            else error
        )
        raise CloseError(f"sources.{names[-1]} was not fetched, so nothing has changed. {reason}".strip()) from None
