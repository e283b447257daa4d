"""Telling that a file is unchanged without reading it. It imports little, so that a query can use it."""

import os
import time
from pathlib import Path

SETTLED_SECONDS = 3.0
"""Above the tick of the coarsest file systems' clocks, which is two seconds."""

FETCHED = "fetched"
INPUT_FOLDERS = ("inputs", FETCHED)
"""A book's own files, and the snapshots of its sources."""

Stamp = list[int]


def stamp(path: Path | str) -> Stamp:
    """A file's inode, size, and times of writing and of any change. No program can set the last. Empty if absent."""
    try:
        status = os.stat(path)  # noqa: PTH116 - it takes text, which is quicker
    except OSError:
        return []
    return [status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def is_settled(found: Stamp) -> bool:
    """Whether a later write would change the stamp. A file written just now could change again within one tick."""
    return bool(found) and time.time() - max(found[2:]) / 1e9 >= SETTLED_SECONDS
