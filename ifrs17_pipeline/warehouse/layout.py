"""Where things are in a book's warehouse, and which format it has. It imports little, so that a query can use it."""

import hashlib
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ifrs17_pipeline.problems import CloseError, InputError, Problem

FOLDER = "warehouse"
DATABASE = "ifrs17.duckdb"
MANIFEST = "manifest.json"
MANIFEST_COPY = "manifest.copy.json"
WHAT_IFS = "what_ifs"

FORMAT_VERSION = 2
MIGRATIONS: dict[int, Callable[[dict[str, Any]], dict[str, Any]]] = {1: dict}
"""For each earlier format, what turns its manifest into the next format's. Stored results are never rewritten.

Format 2 only adds to format 1: a growing table may be stored in pieces, and the database is hashed by block.
"""


def book_of(root: Path) -> Path:
    """The book to which a what-if's folder belongs. A book's folder belongs to itself."""
    is_what_if = root.parent.name == WHAT_IFS and (root.parent.parent / "ifrs17.toml").is_file()
    return root.parent.parent if is_what_if else root


def folder(root: Path) -> Path:
    """The warehouse of a book, or of a what-if, which lies within its book's."""
    return root / FOLDER if (book := book_of(root)) == root else book / FOLDER / WHAT_IFS / root.name


def shared(warehouse: Path) -> Path:
    """Where a warehouse keeps what never changes. A what-if uses its book's."""
    return warehouse.parent.parent if warehouse.parts[-3:-1] == (FOLDER, WHAT_IFS) else warehouse


def kept_path(warehouse: Path, sha256: str) -> Path:
    """Where an input or settings file is kept as it was."""
    return shared(warehouse) / "kept" / sha256


def forecast_record(root: Path) -> Path:
    """What makes a what-if a forecast. Its expected rows lie beside it."""
    return folder(root) / "expected" / "forecast.json"


def read_manifest(folder: Path) -> dict[str, Any]:
    """The manifest in today's format. It is empty until something is published."""
    if not (folder / MANIFEST_COPY).exists() and not (folder / MANIFEST).exists():
        return {}
    try:
        raw: dict[str, Any] = json.loads((folder / MANIFEST).read_bytes())
        found = int(raw["format_version"])
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        raise _damaged(folder) from None
    if found > FORMAT_VERSION:
        message = f"it has format {found}, and this release reads up to {FORMAT_VERSION}."
        raise InputError(Problem(message, "Upgrade ifrs17-pipeline.", f"{FOLDER}/{MANIFEST}"))
    if raw.pop("checksum", None) != _checksum(raw):
        raise _damaged(folder)
    for older in range(found, FORMAT_VERSION):
        raw = MIGRATIONS[older](raw)
    return raw | {"format_version": FORMAT_VERSION}


def manifest_bytes(raw: dict[str, Any]) -> bytes:
    return json.dumps(raw | {"checksum": _checksum(raw)}, indent=1).encode()


def _checksum(raw: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(raw, sort_keys=True).encode()).hexdigest()


def _damaged(folder: Path) -> CloseError:
    fix = f"Copy {MANIFEST_COPY} over it, or restore it from a backup: it is the record of what is locked."
    return CloseError(f"{folder / MANIFEST} is missing or damaged. {fix}")
