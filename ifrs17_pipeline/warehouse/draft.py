"""The start of the next database: a copy of the published one, made in the background while the close is computed."""

import hashlib
import os
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from threading import Event

from ifrs17_pipeline.warehouse.files import scratch_beside

# Large, since the thread waits its turn at the interpreter after each block.
BLOCK_BYTES = 2**25


@dataclass(frozen=True)
class Draft:
    path: Path
    source_hash: Future[str | None]
    """The SHA-256 of what was copied, once the copy is whole. None if there was nothing to copy."""


@contextmanager
def drafted(database: Path) -> Iterator[Draft]:
    path, abandoned = scratch_beside(database), Event()
    try:
        with ThreadPoolExecutor(1) as background:
            try:
                yield Draft(path, background.submit(_copy, database, path, abandoned))
            finally:
                abandoned.set()
    finally:
        path.unlink(missing_ok=True)


def _copy(source: Path, target: Path, abandoned: Event) -> str | None:
    if not source.is_file():
        return None
    digest, block = hashlib.sha256(), memoryview(bytearray(min(BLOCK_BYTES, source.stat().st_size + 1)))
    with source.open("rb") as old, target.open("wb") as new:
        while size := old.readinto(block):
            if abandoned.is_set():
                return None
            digest.update(block[:size])
            new.write(block[:size])
        new.flush()
        os.fsync(new.fileno())
    return digest.hexdigest()
