"""Versions of closes on disk. Each is named by the hash of its record, which holds the hashes of its tables."""

import hashlib
from datetime import date
from functools import lru_cache
from pathlib import Path

from ifrs17_pipeline.warehouse import layout
from ifrs17_pipeline.warehouse.files import write_whole
from ifrs17_pipeline.warehouse.lineage import CloseVersion
from ifrs17_pipeline.warehouse.store import DamageError, verified


def version_path(folder: Path, day: date, version_id: str) -> Path:
    return layout.shared(folder) / "closes" / day.isoformat() / f"{version_id}.json"


def read_version(folder: Path, day: date, version_id: str) -> CloseVersion:
    return _parsed(verified(version_path(folder, day, version_id), version_id))


def intact_version(folder: Path, day: date, version_id: str) -> CloseVersion | None:
    """None if its record is damaged or was cleaned away."""
    try:
        return read_version(folder, day, version_id)
    except DamageError:
        return None


@lru_cache(maxsize=512)
def _parsed(record: bytes) -> CloseVersion:
    """A run reads every close's record several times."""
    return CloseVersion.model_validate_json(record)


def write_version(folder: Path, version: CloseVersion) -> str:
    data = version.model_dump_json().encode()
    version_id = hashlib.sha256(data).hexdigest()
    write_whole(version_path(folder, version.day, version_id), data)
    return version_id
