"""Files and rows that are delivered more than once, and rows that conflict."""

from itertools import combinations

import numpy as np
import polars as pl

from ifrs17_pipeline.intake.source import Findings
from ifrs17_pipeline.intake.survey import Part, key_hash, labels, repeated_in, surveyed
from ifrs17_pipeline.intake.text.origins import Origin
from ifrs17_pipeline.problems import Problem, some
from ifrs17_pipeline.schemas.base import Input

PAIRS_NAMED = 3


def counted_once(parts: list[Part], spec: Input, findings: Findings) -> list[Part]:
    """The parts without repeats. Rows are looked at only where their hashes meet."""
    parts = _without_repeated_files(parts, findings)
    if not spec.key and len(parts) == 1:
        return parts
    shared = _shared(parts, spec)
    if shared.is_empty():
        return parts
    # A row that has lost a cell to an error would seem to conflict with others.
    whole = [pl.col(name).is_not_null() for name, column in spec.columns.items() if column.required]
    optional = [name for name, column in spec.columns.items() if not column.required]
    spoilt = {error.file for error in findings.errors if error.column in optional}
    suspect = key_hash(spec).is_in(shared.implode()) & ~pl.col("source_file").is_in(list(spoilt))
    suspects = pl.concat(_numbered(part).filter(suspect, *whole) for part in parts).collect()
    if not spec.key:
        findings.warnings += _overlaps(suspects, spec)
        return parts
    later = _later_rows(suspects, spec)
    findings.errors += _conflicts(later, spec) + _repeats_within_a_file(suspects, spec)
    return [_without(part, later.filter(source_file=part.name)["_at"], spec, findings) for part in parts]


def _shared(parts: list[Part], spec: Input) -> pl.Series:
    """The hashes that occur in two parts or, if the input has a key, twice in one."""
    found = [part.survey.repeated for part in parts]
    if len(parts) > 1 and (overlapping := _overlapping(parts, spec)):
        hashes = key_hash(spec) if spec.key else key_hash(spec).unique()
        between = pl.concat(part.rows.select(hashes) for part in overlapping).collect()
        found.append(repeated_in(between.to_series().to_numpy(writable=True)))
    return pl.Series(np.concatenate(found)).unique()


def _overlapping(parts: list[Part], spec: Input) -> list[Part]:
    """Files of different months or groups share no key, so most books need no hashes kept from file to file."""
    names = [name for name in labels(spec) if name in (spec.key or spec.columns) and name != "accident_year"]
    days = [day for part in parts for day in part.days]
    if spec.dated_by in names and len(days) == len(set(days)):
        return []
    values = [[set(part.survey.distinct[name].to_physical().to_list()) for name in names] for part in parts]
    pairs = combinations(range(len(parts)), 2)
    meeting = {
        at for one, other in pairs if not any(map(set.isdisjoint, values[one], values[other])) for at in (one, other)
    }
    return [parts[at] for at in sorted(meeting)]


def _numbered(part: Part) -> pl.LazyFrame:
    """A layout makes many rows from one of the file's, so `source_row` does not tell them apart."""
    return part.rows.with_row_index("_at")


def _without_repeated_files(parts: list[Part], findings: Findings) -> list[Part]:
    """A file repeats another if it holds the same rows, in whatever order, spelling or format."""
    firsts: dict[object, Part] = {}
    for part in parts:
        if (first := firsts.setdefault(tuple(part.survey.digest.drop("order").rows()), part)) is not part:
            findings.notes.append(Problem(f"it has the same rows as {first.name}, which count once.", "", part.name))
    return list(firsts.values())


def _later_rows(rows: pl.DataFrame, spec: Input) -> pl.DataFrame:
    """Each row that has the key of an earlier one, beside the first such row's cells as `first_*`."""
    key = list(spec.key or spec.columns)
    firsts = rows.unique(key, keep="first").select(*key, pl.exclude(key).name.prefix("first_"))
    later = rows.filter(~pl.struct(key).is_first_distinct())
    return later.join(firsts, on=key, nulls_equal=True, maintain_order="left")


def _conflicts(later: pl.DataFrame, spec: Input) -> list[Problem]:
    values = [name for name in spec.columns if name not in spec.key]
    differ = later.filter(pl.any_horizontal(False, *(pl.col(n).ne_missing(pl.col(f"first_{n}")) for n in values)))
    problems = []
    for (file, other), rows in differ.group_by("source_file", "first_source_file", maintain_order=True):
        for at, row in enumerate(rows.head(PAIRS_NAMED).iter_rows(named=True), 1):
            name = next(name for name in values if row[name] != row[f"first_{name}"])
            message = (
                f"{_shown(row[name])} conflicts with {_shown(row[f'first_{name}'])} in {other}, "
                f"row {row['first_source_row']}, for {_key(row, spec)}."
            )
            more = f" {len(rows) - at:,} more rows conflict." if at == PAIRS_NAMED < len(rows) else ""
            fix = "Keep one: remove the row or file that is out of date, or add up rows that are parts of one figure."
            problems.append(Problem(message + more, fix, str(file), row["source_row"], name))
    return problems


def _repeats_within_a_file(suspects: pl.DataFrame, spec: Input) -> list[Problem]:
    """Two equal amounts in one file could be a slip or two real amounts. Anything else said twice is harmless."""
    if not any(column.kind == "amount" for column in spec.columns.values()):
        return []
    same = ["source_file", *spec.columns]
    again = suspects.with_columns(first=pl.col("source_row").first().over(same)).filter(
        ~pl.struct(same).is_first_distinct()
    )
    problems = []
    for (file,), rows in again.group_by("source_file", maintain_order=True):
        row = rows.row(0, named=True)
        more = f" Likewise row {some(rows['source_row'][1:].to_list(), 3)}." if len(rows) > 1 else ""
        message = f"it repeats row {row['first']} of the same file, for {_key(row, spec)}.{more}"
        fix = "Remove it if it is a duplicate; if both amounts are real, add them up in one row."
        problems.append(Problem(message, fix, str(file), row["source_row"]))
    return problems


def _overlaps(suspects: pl.DataFrame, spec: Input) -> list[Problem]:
    later = _later_rows(suspects, spec).filter(pl.col("source_file") != pl.col("first_source_file"))
    return [
        Problem(
            f"{len(rows):,} of its rows, from this one on, are also in {other}. Both are counted.",
            "If the files overlap, remove the repeated rows from one.",
            str(file),
            rows["source_row"][0],
        )
        for (file, other), rows in later.group_by("source_file", "first_source_file", maintain_order=True)
    ]


def _without(part: Part, repeats: pl.Series, spec: Input, findings: Findings) -> Part:
    if repeats.is_empty() or findings.errors:
        return part
    findings.notes.append(Problem(f"{len(repeats):,} of its rows repeat earlier ones, and count once.", "", part.name))
    rows = _numbered(part).filter(~pl.col("_at").is_in(repeats.implode())).drop("_at")
    return surveyed(part.name, rows, spec)


def _key(row: dict[str, object], spec: Input) -> str:
    origin = row.get("accident_year")
    row = row | {"accident_year": Origin.of(origin)} if isinstance(origin, int) else row
    return ", ".join(f"{name} {_shown(row[name])}" for name in spec.key if row[name] is not None)


def _shown(value: object) -> str:
    if isinstance(value, str):
        return repr(value[:60])
    return "a blank" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)
