"""Reads an input's files into one lazy frame of checked rows."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import polars as pl

from ifrs17_pipeline.problems import InputError, refuse
from ifrs17_pipeline.readers.cells import Cells, typed_rows
from ifrs17_pipeline.readers.files import InputFile, input_name, list_files
from ifrs17_pipeline.readers.repeats import Part, counted_once
from ifrs17_pipeline.readers.source import Findings, Source
from ifrs17_pipeline.readers.survey import DIGEST, combined, survey
from ifrs17_pipeline.readers.tables import clean_csv, tables_in
from ifrs17_pipeline.schemas.base import SOURCE, Input
from ifrs17_pipeline.settings import Settings


@dataclass(frozen=True)
class Reading:
    """An input as it was read. If there are errors, its rows are incomplete."""

    rows: pl.LazyFrame
    digest: pl.DataFrame = field(default_factory=DIGEST.to_frame)
    findings: Findings = field(default_factory=Findings)


def files_of(spec: Input, files: Sequence[InputFile], settings: Settings) -> list[InputFile]:
    named = [file for file in files if input_name(file) == spec.name]
    return [file for file in named if not settings.file_settings(file.within_inputs, spec.name).ignore]


def input_files(root: Path, spec: Input) -> list[Path]:
    return [file.path for file in list_files(root) if input_name(file) == spec.name]


def read_input(root: Path, spec: Input, settings: Settings) -> pl.LazyFrame:
    """The input's checked rows, with `source_file` and `source_row`. With no files, it has no rows."""
    reading = read_files(files_of(spec, list_files(root), settings), spec, settings)
    refuse(reading.findings.errors)
    return reading.rows


def read_files(files: Sequence[InputFile], spec: Input, settings: Settings) -> Reading:
    findings, parts = Findings(), []
    for file in files:
        source = Source(file.name, spec, settings, settings.file_settings(file.within_inputs, spec.name))
        try:
            parts += _read_file(file, source)
        except InputError as error:
            source.findings.errors += error.problems
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
            source.error(f"it cannot be read: {str(error).partition(chr(10))[0][:200]}.", "Export it again.")
        findings.extend(source.findings)
    if not (parts := counted_once(parts, spec, findings)):
        return Reading(pl.LazyFrame(schema=spec.dtypes | SOURCE), findings=findings)
    return Reading(pl.concat(part.rows for part in parts), combined([part.survey.digest for part in parts]), findings)


def _read_file(file: InputFile, source: Source) -> list[Part]:
    content = file.content()
    trial = replace(source, findings=Findings())
    if (table := clean_csv(content, trial)) and (part := _part(table)):
        source.findings.extend(trial.findings)
        return [part]
    return [part for table in tables_in(content, source) if (part := _part(table))]


def _part(table: Cells) -> Part | None:
    source = table.source
    rows = typed_rows(table)
    if source.findings.errors:
        return None
    if table.in_memory:
        rows = rows.collect().lazy()
    return Part(source.name, rows, survey(rows, source.spec))
