"""Removes what nothing refers to: superseded versions that were never locked, and results that no version holds."""

import shutil
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

from ifrs17_pipeline.engine.locking.verification import expected_files
from ifrs17_pipeline.engine.what_ifs.folders import names
from ifrs17_pipeline.problems import CloseError
from ifrs17_pipeline.warehouse import layout
from ifrs17_pipeline.warehouse.caches.ingested import readings_other_than
from ifrs17_pipeline.warehouse.manifest import Manifest
from ifrs17_pipeline.warehouse.store import DamageError, is_intact
from ifrs17_pipeline.warehouse.warehouse import Warehouse

STORED = ("objects/*/*", "closes/*/*", "kept/*")


def trimmed(manifest: Manifest, keep: int) -> Manifest:
    """The manifest with each close's latest version, `keep` before it, and every version that was signed."""
    signed = {version for sign_off in manifest.sign_offs for version in sign_off.closes.values()}
    history = {}
    for day, publications in manifest.history.items():
        recent = publications[::-1][: keep + (day in manifest.closes)]
        if kept := [each for each in publications if each in recent or each.version in signed]:
            history[day] = kept
    return manifest.model_copy(update={"history": history})


def clean(warehouse: Warehouse, keep: int, dry_run: bool) -> tuple[int, int, int]:
    """Call it during a turn. Returns the versions, files and bytes removed.

    The book's what-ifs are cleaned with it, and the results of one whose folder has been deleted are removed.
    """
    known = names(warehouse.root)
    standing = [warehouse, *(each for each in _what_ifs(warehouse) if each.root.name in known)]
    abandoned = [each.folder for each in _what_ifs(warehouse) if each.root.name not in known]
    before = {each: each.manifest() for each in standing}
    after = {each: trimmed(manifest, keep) for each, manifest in before.items()}
    needed = _needed(after)
    sources = _sources(after)
    needed |= set(map(warehouse.kept_path, sources))
    stored = [path for pattern in STORED for path in warehouse.folder.glob(pattern)]
    files = [path for path in stored if path not in needed and path.is_file()]
    readings = readings_other_than(warehouse.folder, sources)
    own_files = [path for folder in abandoned + readings for path in folder.rglob("*") if path.is_file()]
    size = sum(path.stat().st_size for path in files + own_files)
    if not dry_run:
        # The manifests first: a kill then leaves spare files, never missing ones.
        for each in (each for each in standing if after[each] != before[each]):
            after[each].write(each.folder)
        for folder in abandoned:
            _remove_results(folder)
        for path in files:
            path.unlink()
        for folder in readings:
            shutil.rmtree(folder)
    return _versions(before.values()) - _versions(after.values()), len(files + own_files), size


def remove_what_if(root: Path, keep_folder: bool) -> None:
    """Call it during a turn. It removes the what-if's results, but for those that the book or another shares."""
    own, book = Warehouse(root), Warehouse(layout.book_of(root))
    others = [book, *(each for each in _what_ifs(book) if each.folder != own.folder)]
    try:
        unshared = _needed({own: own.manifest()}) - _needed({each: each.manifest() for each in others})
    except CloseError:
        # Damage must not keep a what-if from being removed. `clean` takes its files later.
        unshared = set()
    _remove_results(own.folder)
    for path in unshared:
        path.unlink(missing_ok=True)
    if not keep_folder:
        root.unlink() if root.is_symlink() else shutil.rmtree(root)


def _what_ifs(book: Warehouse) -> list[Warehouse]:
    """Those that have results."""
    folders = sorted((book.folder / layout.WHAT_IFS).glob("*/"))
    return [Warehouse(book.root / layout.WHAT_IFS / folder.name) for folder in folders]


def _needed(manifests: Mapping[Warehouse, Manifest]) -> set[Path]:
    needed: set[Path] = set()
    for warehouse, manifest in manifests.items():
        expected = expected_files(warehouse, manifest)
        # A damaged record no longer says which results it needs.
        for path, (sha256, _) in expected.items():
            if path.suffix == ".json" and not is_intact(path, sha256):
                raise DamageError(path)
        needed |= expected.keys()
    return needed


def _sources(manifests: Mapping[Warehouse, Manifest]) -> set[str]:
    """The hashes of the files behind the versions that stay, from which `diff` calculates them again."""
    return {
        sha256
        for warehouse, manifest in manifests.items()
        for day, publications in manifest.history.items()
        for each in publications
        for sha256 in warehouse.version(day, each.version).files.values()
    }


def _remove_results(folder: Path) -> None:
    """The folder first loses its name, so that a kill leaves all of a what-if's results or none."""
    if folder.exists():
        with tempfile.TemporaryDirectory(dir=layout.shared(folder)) as scratch:
            folder.replace(Path(scratch, folder.name))


def _versions(manifests: Iterable[Manifest]) -> int:
    return sum(len(versions) for manifest in manifests for versions in manifest.history.values())
