"""Input files as they were read: typed, checked and kept under their hashes, so that each is read once.

`ingested/HASH/` holds a file's rows, and a note of what was found in them and of the settings that the reader used.
Anything there that is missing or damaged is read again from the file.
"""

import hashlib
import shutil
from collections.abc import Iterable, Set
from contextlib import suppress
from dataclasses import astuple, dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from ifrs17_pipeline.intake.files import InputFile
from ifrs17_pipeline.intake.inputs import read_file
from ifrs17_pipeline.intake.source import Findings, Source
from ifrs17_pipeline.intake.stamps import stamp
from ifrs17_pipeline.intake.survey import BATCH_ROWS, DIGEST, Part, Survey, labels
from ifrs17_pipeline.intake.tables import tables_in
from ifrs17_pipeline.problems import Problem
from ifrs17_pipeline.schemas.base import Input
from ifrs17_pipeline.settings.watching import SettingHashes, watched
from ifrs17_pipeline.warehouse import layout
from ifrs17_pipeline.warehouse.caches import freshness
from ifrs17_pipeline.warehouse.caches.notes import read_note, write_note
from ifrs17_pipeline.warehouse.files import file_hash, read_hash, scratch_beside
from ifrs17_pipeline.warehouse.release import reader_version
from ifrs17_pipeline.warehouse.store import is_intact

FOLDER, STAMPS = "ingested", "stamps.jsonl"
MOST_READINGS = 4
"""How many readings of one file, each with other settings, are kept."""
UNNOTICED = "has changed although its size and times have not. Check the disk, and then run the close again."

Note = dict[str, Any]


@dataclass(frozen=True)
class NewReading:
    file: InputFile
    source: Source
    parts: list[Part]
    used_settings: list[str]


class Ingested:
    """Reads one book's files. It writes nothing until it is told to `keep` them."""

    def __init__(self, warehouse: Path) -> None:
        self._folder = warehouse / FOLDER
        self._hashes: dict[int, SettingHashes] = {}
        self._new: list[NewReading] = []
        self._is_keeping = False

    def read(self, file: InputFile, source: Source) -> list[Part]:
        if (note := self._noted(file, source)) is None:
            return self._read_anew(file, source)
        source.findings.extend(
            Findings([], *([Problem(*each) for each in note[kind]] for kind in ("warnings", "notes")))
        )
        return [
            Part(part["name"], partial(self._rows, file, source, at, part), _survey(part, source.spec), is_new=False)
            for at, part in enumerate(note["parts"])
        ]

    def keep(self, files: Iterable[InputFile]) -> None:
        """Call it during a turn, with the files that were read."""
        self._is_keeping = True
        while self._new:
            self._write(self._new.pop())
        # A stamp taken as the file was being written is not trusted, but its size says that hashing may find it.
        stamps = {f.name: {"stamp": f.stamp, "sha256": f.sha256 if f.is_settled else None} for f in files}
        if any(self._stamps.get(name) != each for name, each in stamps.items()):
            self._stamps = read_note(self._folder / STAMPS) | stamps
            write_note(self._folder / STAMPS, self._stamps)

    @cached_property
    def _stamps(self) -> Note:
        return read_note(self._folder / STAMPS)

    def _hash(self, source: Source, keys: list[str]) -> str:
        return self._hashes.setdefault(id(source.settings), SettingHashes(source.settings)).of(keys)

    def _noted(self, file: InputFile, source: Source) -> Note | None:
        seen = self._stamps.get(file.name)
        if seen and seen["stamp"] == file.stamp:
            file.trusted_hash = seen["sha256"]
        # A file of a new name or size is surely new, and is hashed as it is read.
        if not file.known_hash and (seen is None or seen["stamp"][1:2] != file.stamp[1:2]):
            return None
        readings = read_note(self._note_path(file, source)).get("readings", [])
        return next((note for note in readings if self._hash(source, note["keys"]) == note["settings"]), None)

    def _read_anew(self, file: InputFile, source: Source) -> list[Part]:
        used: set[str] = set()
        parts = read_file(file, replace(source, settings=watched(source.settings, used)))
        if not source.findings.errors:
            self._new.append(NewReading(file, source, parts, sorted(used)))
            if self._is_keeping:
                self._write(self._new.pop())
        return parts

    def _rows(self, file: InputFile, source: Source, at: int, part: Note) -> pl.LazyFrame:
        path, again = self._folder / file.sha256 / f"{part['rows']}.parquet", replace(source, findings=Findings())
        if not is_intact(path, part["rows"]):
            file.confirm_hash()
            return self._read_anew(file, again)[at].rows
        if part["as_stored"]:
            rows = tables_in(path, again)[0].rows({})
        else:
            rows = pl.scan_parquet(path, glob=False, hive_partitioning=False)
        return rows if sum(count for _, count, *_ in part["digest"]) > BATCH_ROWS else rows.collect().lazy()

    def _note_path(self, file: InputFile, source: Source) -> Path:
        """Its name, and its own settings, are part of how a file is read."""
        how = repr((source.name, source.spec.name, source.options.model_dump_json(), reader_version()))
        return self._folder.joinpath(file.sha256, f"{hashlib.sha256(how.encode()).hexdigest()[:32]}.jsonl")

    def _write(self, new: NewReading) -> None:
        path, found = self._note_path(new.file, new.source), new.source.findings
        # A full disk is for the run to report, if it has anything to publish.
        with suppress(OSError, pl.exceptions.ComputeError):
            note = {
                "keys": new.used_settings,
                "settings": self._hash(new.source, new.used_settings),
                "warnings": list(map(astuple, found.warnings)),
                "notes": list(map(astuple, found.notes)),
                "parts": [_described(part, new.source.spec) | _written(part, path.parent) for part in new.parts],
            }
            others = [each for each in read_note(path).get("readings", []) if each["settings"] != note["settings"]]
            write_note(path, {"readings": [note, *others][:MOST_READINGS]})


def changed_unnoticed(warehouse: Path) -> list[str]:
    """Hashes again each file that is trusted by its stamp. Any that differs is trusted no longer."""
    shared = layout.shared(warehouse)
    stamps = read_note(note := shared / FOLDER / STAMPS)
    trusted = [name for name, seen in stamps.items() if seen["sha256"] and seen["stamp"] == stamp(shared.parent / name)]
    if changed := [name for name in trusted if read_hash(shared.parent / name) != stamps[name]["sha256"]]:
        write_note(note, {name: seen for name, seen in stamps.items() if name not in changed})
        freshness.forget(shared)
    return changed


def readings_other_than(warehouse: Path, needed: Set[str]) -> list[Path]:
    """The folders that hold the rows of files which have none of these hashes, and are no longer in the book."""
    stamps = read_note(warehouse / FOLDER / STAMPS)
    present = {
        seen["sha256"] or file_hash(path)
        for name, seen in stamps.items()
        if (path := warehouse.parent / name).is_file()
    }
    return [folder for folder in warehouse.glob(f"{FOLDER}/*/") if folder.name not in {*needed, *present}]


def _written(part: Part, folder: Path) -> Note:
    """A Parquet file that needed no converting is kept as it is, which is far quicker than writing its rows."""
    folder.mkdir(parents=True, exist_ok=True)
    scratch = scratch_beside(folder / "rows")
    try:
        if isinstance(part.as_stored, bytes):
            scratch.write_bytes(part.as_stored)
        elif part.as_stored:
            with scratch.open("wb") as copy:
                part.as_stored.seek(0)
                shutil.copyfileobj(part.as_stored, copy)
        elif part.survey.digest["len"].sum() > BATCH_ROWS:
            part.rows.sink_parquet(scratch, compression="lz4", row_group_size=BATCH_ROWS)
        else:
            part.rows.collect().write_parquet(scratch, compression="lz4", statistics=False)
        sha256 = read_hash(scratch)
        scratch.replace(folder / f"{sha256}.parquet")
    finally:
        scratch.unlink(missing_ok=True)
    return {"rows": sha256, "as_stored": part.as_stored is not None}


def _described(part: Part, spec: Input) -> Note:
    survey = part.survey
    return {
        "name": part.name,
        "digest": survey.digest.with_columns(survey.digest["day"].to_physical()).rows(),
        "repeated": survey.repeated.tolist(),
        "distinct": {name: survey.distinct[name].to_physical().to_list() for name in labels(spec)},
    }


def _survey(part: Note, spec: Input) -> Survey:
    columns = zip(*part["digest"], strict=True) if part["digest"] else [()] * len(DIGEST)
    digest = pl.DataFrame([pl.Series(*each) for each in zip(DIGEST, columns, DIGEST.values(), strict=True)])
    distinct = {name: pl.Series(name, values, spec.dtypes[name]) for name, values in part["distinct"].items()}
    return Survey(digest, np.array(part["repeated"], np.uint64), distinct)
