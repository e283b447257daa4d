"""Versions of closes on disk. Each is named by the hash of its record, which holds the hashes of its tables."""

import hashlib
from datetime import date
from pathlib import Path

from ifrs17_pipeline.resources.files import write_whole
from ifrs17_pipeline.resources.lineage import CloseVersion
from ifrs17_pipeline.resources.store import verified


def version_path(folder: Path, day: date, version_id: str) -> Path:
    return folder / "closes" / day.isoformat() / f"{version_id}.json"


def read_version(folder: Path, day: date, version_id: str) -> CloseVersion:
    return CloseVersion.model_validate_json(verified(version_path(folder, day, version_id), version_id))


def write_version(folder: Path, version: CloseVersion) -> str:
    data = version.model_dump_json().encode()
    version_id = hashlib.sha256(data).hexdigest()
    write_whole(version_path(folder, version.day, version_id), data, durable=True)
    return version_id
