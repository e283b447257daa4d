"""Immutable Parquet files named by their content, and the latest result of each stage and date."""

import hashlib
import io
import math
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from functools import lru_cache
from pathlib import Path

import polars as pl
from pydantic import ValidationError

from ifrs17_pipeline.problems import CloseError
from ifrs17_pipeline.warehouse import layout
from ifrs17_pipeline.warehouse.files import file_hash, write_whole
from ifrs17_pipeline.warehouse.lineage import NO_ROWS, Result, Stored

CACHE_BYTES = 400_000_000
ROW_GROUP_BYTES = 16_000_000


class DamageError(CloseError):
    """A file of the warehouse is not what its hash says."""

    def __init__(self, path: Path) -> None:
        fix = "`ifrs17 run` rebuilds an open close. For a locked close or an old version, restore it from a backup."
        super().__init__(f"{path} is missing or damaged. {fix}")


def verified(path: Path, content_hash: str) -> bytes:
    if not path.is_file() or hashlib.sha256(data := path.read_bytes()).hexdigest() != content_hash:
        raise DamageError(path)
    return data


def is_intact(path: Path, content_hash: str) -> bool:
    return path.is_file() and file_hash(path) == content_hash


def _result_path(folder: Path, stage: str, day: date) -> Path:
    return folder.joinpath("results", day.isoformat(), f"{stage}.jsonl")


def _checksum(record: bytes) -> bytes:
    return f'"{hashlib.sha256(record).hexdigest()}"'.encode()


@lru_cache(maxsize=2**13)
def _parsed(data: bytes) -> Result | None:
    """A run reads every record once to plan, and again to judge what it left stale."""
    checksum, _, record = data.partition(b"\n")
    return Result.model_validate_json(record) if checksum == _checksum(record) else None


class Store:
    """Nothing here is visible to users until a close that refers to it is published."""

    reuses = True

    def __init__(self, warehouse: Path) -> None:
        self.folder, self.shared = warehouse, layout.shared(warehouse)
        self._recent: OrderedDict[str, tuple[pl.DataFrame, dict[str, str], int]] = OrderedDict()
        self._recent_bytes = 0
        self._intact: set[str] = set()

    def path(self, content_hash: str) -> Path:
        return self.shared.joinpath("objects", content_hash[:2], f"{content_hash}.parquet")

    def put(self, frame: pl.DataFrame) -> Stored:
        return Stored(hash=self._put_piece(frame), rows=len(frame)) if len(frame) else NO_ROWS

    def put_after(self, earlier: Stored, added: pl.DataFrame, day: date) -> Stored:
        """A close's table that is an earlier one with these rows added, if any. Only they are written."""
        follows = earlier.pieces if len(self.piece(earlier.hash)) else earlier.follows
        content_hash = self._put_piece(added, {"valuation_date": day.isoformat(), "follows": " ".join(follows)})
        return Stored(hash=content_hash, rows=earlier.rows + len(added), follows=follows)

    def get(self, stored: Stored) -> pl.DataFrame:
        rows, about = self._read(stored.hash)
        if "follows" not in about:
            return rows
        whole = pl.concat([*map(self.piece, about["follows"].split()), rows], rechunk=True)
        return whole.with_columns(valuation_date=date.fromisoformat(about["valuation_date"]))

    def piece(self, content_hash: str) -> pl.DataFrame:
        """The rows of one file."""
        return self._read(content_hash)[0]

    def verified_bytes(self, content_hash: str) -> bytes:
        return verified(self.path(content_hash), content_hash)

    def has(self, stored: Stored) -> bool:
        unseen = (piece for piece in stored.pieces if piece not in self._intact)
        self._intact.update([piece for piece in unseen if is_intact(self.path(piece), piece)])
        return self._intact.issuperset(stored.pieces)

    def holds(self, result: Result) -> bool:
        """False if a table is missing or damaged, so that it is computed again."""
        return all(map(self.has, result.tables.values()))

    def latest(self, stage: str, day: date) -> Result | None:
        return next(self.results(stage, day), None)

    def results(self, stage: str, day: date) -> Iterator[Result]:
        """Its latest result and, for a what-if, first its book's. One whose record is damaged is computed again."""
        for folder in dict.fromkeys([self.shared, self.folder] if self.reuses else []):
            with suppress(FileNotFoundError, ValidationError):
                if result := _parsed(_result_path(folder, stage, day).read_bytes()):
                    yield result

    def keep(self, result: Result) -> None:
        record = result.model_dump_json().encode()
        write_whole(_result_path(self.folder, result.stage, result.day), _checksum(record) + b"\n" + record)

    def _put_piece(self, frame: pl.DataFrame, about: dict[str, str] | None = None) -> str:
        buffer, groups = io.BytesIO(), math.ceil((frame.estimated_size() + 1) / ROW_GROUP_BYTES)
        rows = max(1, math.ceil(len(frame) / groups))
        frame.write_parquet(buffer, compression="lz4", statistics=False, row_group_size=rows, metadata=about)
        data = buffer.getvalue()
        content_hash = hashlib.sha256(data).hexdigest()
        self._write(content_hash, data)
        self._intact.add(content_hash)
        self._remember(content_hash, frame, about or {})
        return content_hash

    def _read(self, content_hash: str) -> tuple[pl.DataFrame, dict[str, str]]:
        if content_hash not in self._recent:
            data = self.verified_bytes(content_hash)
            self._intact.add(content_hash)
            self._remember(content_hash, pl.read_parquet(data), pl.read_parquet_metadata(io.BytesIO(data)))
        self._recent.move_to_end(content_hash)
        return self._recent[content_hash][:2]

    def _write(self, content_hash: str, data: bytes) -> None:
        if not is_intact(self.path(content_hash), content_hash):
            write_whole(self.path(content_hash), data)

    def _remember(self, content_hash: str, frame: pl.DataFrame, about: dict[str, str]) -> None:
        if content_hash not in self._recent:
            self._recent[content_hash] = frame, about, (size := int(frame.estimated_size()))
            self._recent_bytes += size
        while self._recent_bytes > CACHE_BYTES and len(self._recent) > 1:
            self._recent_bytes -= self._recent.popitem(last=False)[1][2]


class DryStore(Store):
    """Reads the warehouse's results, but keeps new ones in memory and writes nothing."""

    def __init__(self, warehouse: Path) -> None:
        super().__init__(warehouse)
        self._objects: dict[str, bytes] = {}

    def verified_bytes(self, content_hash: str) -> bytes:
        return self._objects.get(content_hash) or super().verified_bytes(content_hash)

    def keep(self, result: Result) -> None:
        """The engine remembers its own results."""

    def _write(self, content_hash: str, data: bytes) -> None:
        self._objects[content_hash] = data


class RecomputingStore(DryStore):
    """Offers no result to reuse, so that everything is computed again."""

    reuses = False
