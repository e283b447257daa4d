"""The files of `inputs/`: which input each belongs to, and one unchanging copy of its bytes."""

import gzip
import hashlib
import io
import os
import re
import stat
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Self

from ifrs17_pipeline.intake import limits
from ifrs17_pipeline.intake.limits import MEGABYTE
from ifrs17_pipeline.intake.stamps import INPUT_FOLDERS, is_settled, stamp
from ifrs17_pipeline.problems import InputError, Problem

READABLE = re.compile(r"\.(csv|tsv|txt|xls|xlsx|xlsm|parquet)(\.gz)?$|\.gz$", re.IGNORECASE)
OTHER_DATA = re.compile(r"\.(xlsb|ods|numbers|json|jsonl|xml|zip|7z|bz2|xz|zst|sas7bdat|feather)$", re.IGNORECASE)
LITTER = re.compile(
    r"\..*|~\$.*|thumbs\.db|desktop\.ini|_success|_(common_)?metadata|_(started|committed)_\d+|.*_\$folder\$|__macosx|.*:zone\.identifier",
    re.IGNORECASE,
)
NOTES = re.compile(r"(read ?me|notes?|lisez-?moi)\.txt")
SNAPSHOT = re.compile(r"[^/]+/[a-z0-9_-]+@[0-9a-f]{8}(?=/)")
"""The folder, within `fetched/`, that holds what a source gave."""
TABLE_LOG = re.compile(r"(^|/)(_delta_log|_spark_metadata|\.hoodie)/|\.metadata\.json$")
"""The log of a Delta, Iceberg or like table, whose folder also holds the rows that it has replaced."""
GZIP, PARQUET = b"\x1f\x8b", b"PAR1"
HELD_IN_MEMORY_BYTES = 32 * MEGABYTE
BLOCK_BYTES = 16 * MEGABYTE


class InputFile:
    """A file as it was when the folder was listed. Reading it after it has changed is an error."""

    def __init__(self, root: Path, path: Path) -> None:
        self.path = path
        self.name = os.fsencode(path.relative_to(root).as_posix()).decode(errors="backslashreplace")
        """Its path within the book."""
        self.within_inputs = self.name.partition("/")[2]
        self.input_name = input_name(self.within_inputs)
        self.stamp = stamp(path)
        self.is_settled = is_settled(self.stamp)
        """Whether any change since it was listed would show in its stamp."""
        self.trusted_hash: str | None = None
        """The hash that it had when it last had this stamp."""
        self._sha256: str | None = None

    @classmethod
    def earlier(cls, root: Path, name: str, sha256: str, copy: Path) -> Self:
        """A file as it once was. Its bytes can be read only from the copy, or from the book if they are still there."""
        file = cls(root, root / name)
        file.path = copy if copy.is_file() else file.path
        file.stamp, file._sha256 = stamp(file.path), sha256
        return file

    @property
    def known_hash(self) -> str | None:
        """Its hash, if that can be had without reading it."""
        return self._sha256 or self.trusted_hash

    @property
    def sha256(self) -> str:
        """The hash of the bytes that were read, or that any later read must find."""
        if (known := self.known_hash) is None:
            with self._opened() as file:
                known = self._sha256 = hashlib.file_digest(file, "sha256").hexdigest()
        return known

    def confirm_hash(self) -> None:
        """Makes any later read insist on the hash that was trusted, since other rows would be taken for those."""
        self._sha256 = self.sha256

    def content(self) -> bytes | IO[bytes]:
        """Its bytes, with any gzip expanded. A large Parquet file is copied to a nameless temporary file instead."""
        with self._opened() as file:
            size, is_parquet = os.fstat(file.fileno()).st_size, file.peek(4).startswith(PARQUET)
            if size > (most := limits.PARQUET_BYTES if is_parquet else limits.TEXT_BYTES):
                raise limits.too_large(self.name, f"{most // MEGABYTE:,} MB")
            if is_parquet and size > HELD_IN_MEMORY_BYTES:
                return self._copied(file)
            data = file.read()
        self._record(hashlib.sha256(data).hexdigest())
        return self._expanded(data) if data.startswith(GZIP) else data

    def blocks(self) -> Iterator[bytes]:
        """Its text in blocks of whole lines, so that a large file is never held whole. Of Parquet, there is none."""
        digest = hashlib.sha256()
        with self._opened() as file:
            start, size = file.peek(4), os.fstat(file.fileno()).st_size
            if start.startswith((GZIP, PARQUET)) or size > limits.TEXT_BYTES:
                if start.startswith(GZIP) and isinstance(expanded := self.content(), bytes):
                    yield expanded
                return
            while block := file.read(BLOCK_BYTES) + file.readline():
                digest.update(block)
                yield block
        self._record(digest.hexdigest())

    @contextmanager
    def _opened(self) -> Iterator[io.BufferedReader]:
        try:
            if not stat.S_ISREG(self.path.stat().st_mode):
                raise InputError(Problem("it is not an ordinary file.", "Replace it with one.", self.name))
            with self.path.open("rb") as file:
                yield file
        except OSError as error:
            fix = "Check that it exists, that you may read it, and that no other program holds it."
            raise InputError(Problem(f"it cannot be read: {error.strerror}.", fix, self.name)) from None
        if stamp(self.path) != self.stamp:
            raise self._changed()

    def _copied(self, file: IO[bytes]) -> IO[bytes]:
        copy, digest = tempfile.TemporaryFile(), hashlib.sha256()  # noqa: SIM115 - it lives as long as its rows
        while block := file.read(MEGABYTE):
            digest.update(block)
            try:
                copy.write(block)
            except OSError as error:
                fix = "Free some space there, or set TMPDIR to another folder."
                message = f"it cannot be copied to {tempfile.gettempdir()}: {error.strerror}."
                raise InputError(Problem(message, fix, self.name)) from None
        self._record(digest.hexdigest())
        copy.seek(0)
        return copy

    def _record(self, sha256: str) -> None:
        if self._sha256 not in (None, sha256):
            raise self._changed()
        self._sha256 = sha256

    def _changed(self) -> InputError:
        return InputError(
            Problem("it changed while the book was being read.", "Run again once it is saved.", self.name)
        )

    def _expanded(self, data: bytes) -> bytes:
        most, expanded = limits.most_expanded(len(data), limits.TEXT_BYTES), io.BytesIO()
        try:
            with gzip.GzipFile(fileobj=io.BytesIO(data)) as packed:
                while block := packed.read(MEGABYTE):
                    if expanded.write(block) and expanded.tell() > most:
                        raise limits.too_large(self.name, f"{most // MEGABYTE:,} MB for a gzip of its size, expanded")
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(Problem(f"the gzip is damaged: {error}.", "Export it again.", self.name)) from None
        return expanded.getvalue()


def list_files(root: Path, only: str | None = None) -> list[InputFile]:
    """Every input file, but for lock files, hidden files and the like. `only` skips other inputs' folders."""
    folders = (root / name for name in INPUT_FOLDERS if (root / name).is_dir())
    return [InputFile(root, path) for folder in folders for path in _walk(root, folder, set(), only)]


def input_name(path: str) -> str | None:
    """The input that a path within `inputs/` is for, whether or not there is one of that name."""
    first, *rest = path.casefold().split("/")
    is_data = bool(READABLE.search(path) or OTHER_DATA.search(path))
    # Hive and Athena write files with no extension.
    in_dataset = len(rest) > 1 and (SNAPSHOT.match(path) or all("=" in folder for folder in rest[:-1]))
    if in_dataset:
        is_data = is_data or "." not in rest[-1]
    if (len(rest) > 1 and not in_dataset) or not is_data or (rest and NOTES.fullmatch(rest[-1])):
        return None
    return re.sub(r"[ -]", "_", OTHER_DATA.sub("", READABLE.sub("", first)).strip())


def _walk(root: Path, folder: Path, above: set[Path], only: str | None = None) -> Iterator[Path]:
    try:
        paths = sorted(path for path in folder.iterdir() if not LITTER.fullmatch(path.name))
    except OSError as error:
        name = folder.relative_to(root).as_posix()
        raise InputError(Problem(f"it cannot be read: {error.strerror}.", "Check its permissions.", name)) from None
    for path in paths:
        if not os.path.isdir(path):  # noqa: PTH112 - unlike Path.is_dir, it never raises
            yield path
        elif only in (None, input_name(f"{path.name}/any.csv")) and path.resolve() not in above:
            yield from _walk(root, path, above | {folder.resolve()})
