"""Reads one input's files into one lazy frame of checked rows."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import IO

import numpy as np
import polars as pl

from ifrs17_pipeline.intake import limits
from ifrs17_pipeline.intake.cells.clean import clean_csv
from ifrs17_pipeline.intake.cells.conversion import conversions, scrutinised
from ifrs17_pipeline.intake.cells.table import Cells
from ifrs17_pipeline.intake.files import InputFile, list_files
from ifrs17_pipeline.intake.rows.estimates import at_month_ends
from ifrs17_pipeline.intake.rows.repeats import counted_once
from ifrs17_pipeline.intake.rows.year_to_date import by_period
from ifrs17_pipeline.intake.rows.years import by_year, has_origins, origin_claims
from ifrs17_pipeline.intake.source import Findings, Source
from ifrs17_pipeline.intake.survey import DIGEST, Part, Survey, combined, distinct_in, labels, surveyed
from ifrs17_pipeline.intake.tables import tables_in
from ifrs17_pipeline.intake.unread import misfits
from ifrs17_pipeline.problems import InputError, Problem, refuse, row_problems
from ifrs17_pipeline.schemas.base import SOURCE, Input
from ifrs17_pipeline.schemas.claims.inputs import ORIGIN_CLAIMS
from ifrs17_pipeline.schemas.claims.tables import CLAIM_INPUTS, CLAIMS, PAID_CLAIMS
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.settings.inputs import FileSettings

BY_CALENDAR_YEAR = ("policies", "claim_transactions", "ultimates", "treaties")

ReadFile = Callable[[InputFile, Source], list[Part]]


class Reading:
    """An input as it was read. If there are errors, it lacks some rows, and has nulls for cells that were refused."""

    def __init__(
        self,
        rows: pl.LazyFrame | Sequence[Part],
        findings: Findings,
        digest: pl.DataFrame | None = None,
        names: Mapping[str, pl.Series] | None = None,
    ) -> None:
        self.findings, self.digest = findings, DIGEST.to_frame() if digest is None else digest
        self.names = names or {}
        """The distinct values of each column of names."""
        self.by_origin: pl.DataFrame | None = None
        """Its rows before their origin periods were added up to years, if any was not a plain year."""
        whole = Survey(self.digest, np.empty(0, np.uint64), {})
        self.parts = [Part("", lambda: rows, whole, is_new=False)] if isinstance(rows, pl.LazyFrame) else rows

    @cached_property
    def rows(self) -> pl.LazyFrame:
        return pl.concat(part.rows for part in self.parts)

    def between(self, spec: Input, after: date | None, through: date) -> pl.LazyFrame:
        """The rows with no date, or with one in a range. A file that has none of them is not opened."""
        if spec.dated_by is None:
            return self.rows
        since, dated, found = after or date.min, pl.col(spec.dated_by), []
        for part in self.parts:
            if any(seen := [day is None or since < day <= through for day in part.days]):
                within = dated.is_between(since, through, closed="right") if after else dated <= through
                within = within | dated.is_null() if None in part.days else within
                found.append(part.rows if all(seen) else part.rows.filter(within))
        return pl.concat(found) if found else pl.LazyFrame(schema=spec.dtypes | SOURCE)


def input_files(root: Path, spec: Input) -> list[Path]:
    return [file.path for file in list_files(root, spec.name) if file.input_name == spec.name]


def read_files(
    files: Sequence[InputFile], spec: Input, settings: Settings, other: Callable[[str], Reading], read: ReadFile
) -> Reading:
    """`other` gives the inputs that this one refers to, by name."""
    findings, parts, options = Findings(), [], dict[str, FileSettings]()
    for file in files:
        source = Source(file.name, spec, settings, settings.file_settings(file.within_inputs, spec.name))
        try:
            refuse(misfits(source.options, spec))
            parts += (own := read(file, source))
            options |= {part.name: source.options for part in own}
        except InputError as error:
            source.findings.errors += error.problems
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
            reason = str(error).partition("\n")[0][:200]
            source.error(f"it cannot be read: {reason}.", "Export it again.")
        findings.extend(source.findings)
    if spec is ORIGIN_CLAIMS:
        own = origin_claims(*(other(each.name).by_origin for each in CLAIM_INPUTS))
        parts, options = [*parts, *own], options | {part.name: FileSettings() for part in own}
    if not (parts := [part for part in parts if len(part.survey.digest)]):
        if filtered := [name for name, own in options.items() if own.keep_rows]:
            fix = (
                f"Correct keep_rows under [inputs.{spec.name}]. `ifrs17 validate` notes the values that it leaves out."
            )
            findings.errors.append(Problem("keep_rows leaves the input with no rows.", fix, filtered[0]))
        return Reading(pl.LazyFrame(schema=spec.dtypes | SOURCE), findings)
    if spec.name in BY_CALENDAR_YEAR and settings.calendar.accident_lead:
        message = f'{spec.name} is taken by calendar year, but accident_years is "financial".'
        findings.errors.append(Problem(message, "Remove that setting, or give claims in inputs/claims.", parts[0].name))
    parts = at_month_ends(_without_na_references(parts, spec, other), spec, lambda: other("groups").rows)
    parts = counted_once(parts, spec, findings)
    if (to_date := [part for part in parts if options[part.name].year_to_date]) and not findings.errors:
        omits_nil = all(options[part.name].omits_nil for part in to_date)
        parts = [part for part in parts if part not in to_date]
        parts.append(by_period(to_date, spec, settings.calendar.dates, omits_nil, findings))
    by_origin = None
    if not findings.errors and has_origins(parts, spec):
        part, by_origin = by_year(
            parts, spec, settings, other(CLAIMS.name).by_origin if spec is PAID_CLAIMS else None, findings
        )
        parts = [part]
    names = {name: distinct_in(parts, name) for name in labels(spec) if spec.columns[name].kind == "text"}
    digest = combined([part.survey.digest for part in sorted(parts, key=lambda part: part.name)])
    reading = Reading(parts, findings, digest, names)
    reading.by_origin = None if findings.errors else by_origin
    return reading


def read_file(file: InputFile, source: Source) -> list[Part]:
    trial = replace(source, findings=Findings())
    if table := clean_csv(file.blocks(), trial):
        part = _part(table)
        # An error may be only a row of totals or notes, which the careful reading knows.
        if not trial.findings.errors:
            source.findings.extend(trial.findings)
            return [part]
    content = file.content()
    return [_part(table, None if table.in_memory else content) for table in tables_in(content, source)]


def _part(table: Cells, parquet: bytes | IO[bytes] | None = None) -> Part:
    """Rows that are stored as the input's own types are most often clean, so one pass both checks and surveys them."""
    source, spec, stored = table.source, table.source.spec, table.frame.collect_schema()
    cells = {name: scrutinised(table, name) for name in spec.columns if name in stored}
    if as_stored := not table.adjusted and all(stored[name] == spec.dtypes[name] for name in cells):
        part = surveyed(source.name, table.rows({}), spec, cells)
        changes = conversions(table, {name: part.survey.distinct[name] for name in cells})
    else:
        found = table.frame.select(each.unique().implode() for each in cells.values()).collect()
        changes = conversions(table, {each.name: each.explode(empty_as_null=False) for each in found})
    if not (as_stored := as_stored and not changes):
        rows = table.rows(changes)
        part = surveyed(source.name, rows.collect().lazy() if table.in_memory else rows, spec)
    _check_terms(part, source)
    for name in table.adjusted:
        if (least := spec.columns[name].minimum) is not None:
            below = part.rows.filter(pl.col(name) < least).head(1).collect()
            message = f"the settings make it {{{name}:,.2f}}, below {least:g}, the least allowed."
            source.findings.errors += row_problems(below, message, f"Check its sign under {source.table}.", name)
    return replace(part, as_stored=parquet) if as_stored else part


def _check_terms(part: Part, source: Source) -> None:
    """A date very far beyond the row's own is a mistyped year, and would be costly to value."""
    spec, distinct = source.spec, part.survey.distinct
    if spec.dated_by is None or (days := distinct[spec.dated_by].drop_nulls()).is_empty():
        return
    for name in (name for name, dtype in spec.dtypes.items() if dtype == pl.Date):
        if (distinct[name].dt.year() - days.dt.year().min() > limits.TERM_YEARS).any() and name != spec.dated_by:
            years = pl.col(name).dt.year() - pl.col(spec.dated_by).dt.year()
            for row, day in (
                part.rows.filter(years > limits.TERM_YEARS).select("source_row", name).head(1).collect().rows()
            ):
                message = f"{day} is past the limit of {limits.TERM_YEARS} years after {spec.dated_by}."
                source.error(message, "Check the year, or end the projection sooner.", row, name)


def _without_na_references(parts: list[Part], spec: Input, other: Callable[[str], Reading]) -> list[Part]:
    """In a reference that may be blank, `NA` is a blank, as R writes one, unless something has that name."""
    for name, column in spec.columns.items():
        if column.refers_to and column.optional and column.kind == "text" and "NA" in distinct_in(parts, name):
            target, key = column.refers_to.split(".")
            if "NA" not in (distinct_in(parts, key) if target == spec.name else other(target).names.get(key, ())):
                blanked = pl.col(name).replace("NA", None)
                parts = [surveyed(part.name, part.rows.with_columns(blanked), spec) for part in parts]
    return parts
