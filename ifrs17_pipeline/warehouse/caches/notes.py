"""Small records that only save work. One that is missing, damaged or cannot be written costs time and nothing else."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from ifrs17_pipeline.warehouse.files import write_whole


def read_note(path: Path) -> dict[str, Any]:
    try:
        checksum, _, text = path.read_bytes().partition(b"\n")
    except OSError:
        return {}
    return dict(json.loads(text)) if checksum == _checksum(text) else {}


def write_note(path: Path, note: dict[str, Any]) -> None:
    text = json.dumps(note).encode()
    with suppress(OSError):
        write_whole(path, _checksum(text) + b"\n" + text)


def _checksum(text: bytes) -> bytes:
    return f'"{hashlib.sha256(text).hexdigest()}"'.encode()
