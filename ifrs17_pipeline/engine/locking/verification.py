"""Proves that a warehouse holds what it says: every hash, and each locked close recomputed from its kept files."""

import tempfile
from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path

from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.engine.engine import Engine
from ifrs17_pipeline.engine.locking.sign_off import restore
from ifrs17_pipeline.engine.stage import Stage
from ifrs17_pipeline.engine.status import differing_tables
from ifrs17_pipeline.problems import CloseError, InputError, some
from ifrs17_pipeline.warehouse.caches.ingested import UNNOTICED, changed_unnoticed
from ifrs17_pipeline.warehouse.caches.vouchers import withdraw_vouchers
from ifrs17_pipeline.warehouse.manifest import Manifest, SignOff
from ifrs17_pipeline.warehouse.release import code_version
from ifrs17_pipeline.warehouse.store import RecomputingStore, is_intact
from ifrs17_pipeline.warehouse.versions import version_path
from ifrs17_pipeline.warehouse.warehouse import Warehouse


def expected_files(warehouse: Warehouse, manifest: Manifest) -> dict[Path, tuple[str, str]]:
    """Each file that the manifest refers to, directly or through a version: its hash, and what it is."""
    files = {}
    for day, publications in manifest.history.items():
        for each in publications:
            path, name = version_path(warehouse.folder, day, each.version), f"{day:%Y-%m} version {each.number}"
            files[path] = each.version, f"the record of {name}"
            for result in warehouse.version(day, each.version).all_results if is_intact(path, each.version) else []:
                for table, stored in result.tables.items():
                    files |= {warehouse.store.path(sha): (sha, f"{table} of {name}") for sha in stored.pieces}
    for sign_off in manifest.sign_offs:
        lock = f"the lock of {max(sign_off.closes):%Y-%m}"
        files |= {warehouse.kept_path(sha): (sha, f"{file}, kept by {lock}") for file, sha in sign_off.files.items()}
        taken = {name: stored.hash for name, stored in sign_off.transactions.items() if stored.rows}
        files |= {warehouse.store.path(sha): (sha, f"the {name} of {lock}") for name, sha in taken.items()}
    return files


def check_hashes(warehouse: Warehouse) -> tuple[int, list[str]]:
    """How many files were checked, and the problems. It trusts no file's stamp."""
    manifest, shared = warehouse.manifest(), warehouse.store.shared
    unpublished = {path: (path.stem, "an unpublished result") for path in shared.glob("objects/*/*.parquet")}
    files = unpublished | expected_files(warehouse, manifest)
    damaged = {path: what for path, (sha256, what) in files.items() if not is_intact(path, sha256)}
    if damaged:
        withdraw_vouchers(warehouse.store)
    if not warehouse.file.has_hash(manifest.database_hash, trusting=False):
        damaged[warehouse.database] = "the database, which `ifrs17 run` rebuilds"
    problems = [
        f"{path.relative_to(shared.parent)} {'has changed' if path.exists() else 'is missing'}: {what}."
        for path, what in damaged.items()
    ]
    return len(files) + 1, problems + [f"{name} {UNNOTICED}" for name in changed_unnoticed(shared)]


def recompute_locked(warehouse: Warehouse, stages: Sequence[Stage]) -> Iterator[tuple[date, str | None]]:
    """Each locked close, with its problem if it has one. It opens, as it did, from the closes locked before it."""
    locks = warehouse.manifest().locks
    for sign_off in {id(each): each for each in locks.values()}.values():
        days = [day for day in locks if locks[day] is sign_off]
        earlier = {day: locks[day] for day in locks if day < days[0]}
        try:
            yield from list(_recompute(warehouse, stages, sign_off, days, earlier))
        except (InputError, CloseError) as error:
            yield from ((day, f"it cannot be recomputed: {str(error).splitlines()[0]}") for day in days)


def _recompute(
    warehouse: Warehouse, stages: Sequence[Stage], sign_off: SignOff, days: list[date], earlier: dict[date, SignOff]
) -> Iterator[tuple[date, str | None]]:
    with tempfile.TemporaryDirectory() as folder:
        restore(warehouse, sign_off, Path(folder))
        engine = Engine(Book(folder), stages, RecomputingStore(warehouse.folder), earlier)
        for day in days:
            version = warehouse.version(day, sign_off.closes[day])
            differing, made_by = list(differing_tables(version, engine)), version.results[0].code_version
            other_code = f" It was locked with {made_by}, and this is {code_version()}." * (made_by != code_version())
            yield day, f"its kept files give other figures in {some(differing)}.{other_code}" if differing else None
