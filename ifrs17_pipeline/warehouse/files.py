"""Writing files so that a reader sees the old one or the new one, never a part."""

import errno
import hashlib
import os
import uuid
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import lru_cache
from itertools import takewhile
from pathlib import Path

from ifrs17_pipeline.intake.stamps import is_settled, stamp

PARTIAL_SUFFIX = ".partial"
FLUSHES_AT_ONCE = 16


def scratch_beside(path: Path) -> Path:
    return path.with_name(f"{path.stem[:16]}-{uuid.uuid4().hex}{PARTIAL_SUFFIX}")


@contextmanager
def replacing(path: Path, durable: bool = False) -> Iterator[Path]:
    """A scratch path beside `path` that replaces it if the block ends well. A durable one survives a power cut."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = scratch_beside(path)
    try:
        yield scratch
        if durable:
            flush(scratch)
        scratch.replace(path)
        if durable:
            flush_folder(path.parent)
    finally:
        scratch.unlink(missing_ok=True)


def write_whole(path: Path, data: bytes, durable: bool = False) -> None:
    with replacing(path, durable) as scratch:
        scratch.write_bytes(data)


def file_hash(path: Path) -> str:
    """A process reads an unchanged file once. One written just now could change again within a tick of its clock."""
    found = stamp(path)
    return _settled_hash(path.absolute(), tuple(found)) if is_settled(found) else read_hash(path)


@lru_cache(maxsize=2**16)
def _settled_hash(path: Path, found: tuple[int, ...]) -> str:
    return read_hash(path)


def read_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def flush(path: Path) -> None:
    with path.open("rb+") as written:
        os.fsync(written.fileno())


def flush_all(paths: Iterable[Path], top: Path) -> None:
    """Flushes files, and the folders from each up to `top`. A disk takes many requests together."""
    files = list(paths)
    folders = {folder for path in files for folder in takewhile(top.parent.__ne__, path.parents)}
    with ThreadPoolExecutor(FLUSHES_AT_ONCE) as threads:
        list(threads.map(flush, files))
        list(threads.map(flush_folder, folders))


def flush_folder(path: Path) -> None:
    """Makes the names in a folder survive a power cut. Windows and some network file systems have no way to ask."""
    if os.name == "nt":
        return
    folder = os.open(path, os.O_RDONLY)
    try:
        os.fsync(folder)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):
            raise
    finally:
        os.close(folder)
