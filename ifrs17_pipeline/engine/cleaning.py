"""Removes what nothing refers to: superseded versions that were never locked, and results that no version holds."""

from pathlib import Path

from ifrs17_pipeline.engine.verification import expected_files
from ifrs17_pipeline.warehouse.manifest import Manifest
from ifrs17_pipeline.warehouse.store import DamageError, is_intact
from ifrs17_pipeline.warehouse.warehouse import Warehouse


def trimmed(manifest: Manifest, keep: int) -> Manifest:
    """The manifest with each close's latest version, `keep` before it, and every version that was signed."""
    signed = {version for sign_off in manifest.sign_offs for version in sign_off.closes.values()}
    history = {}
    for day, publications in manifest.history.items():
        recent = publications[::-1][: keep + (day in manifest.closes)]
        if kept := [each for each in publications if each in recent or each.version in signed]:
            history[day] = kept
    return manifest.model_copy(update={"history": history})


def unreferenced(warehouse: Warehouse, manifest: Manifest) -> list[Path]:
    needed = expected_files(warehouse, manifest)
    # A damaged record no longer says which results it needs.
    for path, (sha256, _) in needed.items():
        if path.suffix == ".json" and not is_intact(path, sha256):
            raise DamageError(path)
    stored = [path for pattern in ("objects/*/*", "closes/*/*", "kept/*") for path in warehouse.folder.glob(pattern)]
    return [path for path in stored if path not in needed and path.is_file()]


def clean(warehouse: Warehouse, keep: int, dry_run: bool) -> tuple[int, int, int]:
    """Call it during a turn. Returns the versions, files and bytes removed."""
    before = warehouse.manifest()
    after = trimmed(before, keep)
    files = unreferenced(warehouse, after)
    size = sum(path.stat().st_size for path in files)
    if not dry_run:
        # The manifest first: a kill then leaves spare files, never missing ones.
        if after != before:
            after.write(warehouse.folder)
        for path in files:
            path.unlink()
    return sum(map(len, before.history.values())) - sum(map(len, after.history.values())), len(files), size
