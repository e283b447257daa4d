"""Names across inputs and settings: those that refer to nothing, and those that are spelt two ways."""

from collections import defaultdict
from collections.abc import Mapping
from functools import cache

import polars as pl

from ifrs17_pipeline.intake.inputs import Reading
from ifrs17_pipeline.intake.text.body import TOTAL
from ifrs17_pipeline.policies.terms import group_names
from ifrs17_pipeline.problems import Problem, nearest, some
from ifrs17_pipeline.schemas.base import Input
from ifrs17_pipeline.schemas.groups import GROUPS, names_in
from ifrs17_pipeline.schemas.policies.inputs import POLICIES
from ifrs17_pipeline.schemas.reinsurance.inputs import TREATIES
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.settings.base import SETTINGS_FILE

NAMES_SHOWN = 5
FREE_TEXT = ("reason", "description", "note", "comment")

Place = tuple[Reading, str]
"""A text column of an input."""


def check_references(readings: Mapping[Input, Reading]) -> None:
    """Adds an error to each input that names something, such as a group, that its own input does not have."""
    by_name = {spec.name: reading for spec, reading in readings.items()}
    # Where a file or a name could not be read, what refers to it is not at fault.
    unread = {name: {error.column for error in reading.findings.errors} for name, reading in by_name.items()}
    unread[GROUPS.name] |= {None} if unread[POLICIES.name] or unread[TREATIES.name] else set()
    made = cache(lambda: _made_groups(readings))
    for spec, reading in readings.items():
        for name, values in reading.names.items():
            target, _, key = (spec.columns[name].refers_to or "").partition(".")
            if not target or unread[target] & {None, key}:
                continue
            known = by_name[target].names.get(key, values.clear())
            if target == GROUPS.name and _lacking(name, values, known):
                known = pl.concat([known, made()]).unique()
            if lacking := _lacking(name, values, known):
                reading.findings.errors += _unknown((reading, name), lacking, target, known)


def check_names(readings: Mapping[Input, Reading], settings: Settings) -> list[Problem]:
    """Adds an error to each input that spells a name differently from elsewhere. Returns warnings."""
    keys = {name for spec in readings for name in spec.key} | {"portfolio"}
    places: dict[str, list[Place]] = defaultdict(list)
    for spec, reading in readings.items():
        for name in reading.names:
            if name in keys and name not in FREE_TEXT and not spec.columns[name].refers_to:
                places[name].append((reading, name))
    listed = [segment for portfolio in settings.portfolios.values() for segment in portfolio.segments or []]
    for name in [name for name in places if name != "portfolio"]:
        _check_spellings(_named(places[name]), listed if name == "segment" else [])
    # A segment that no portfolio lists is a portfolio of its own.
    segments = _named(places["segment"])
    portfolios = {name: place for name, place in segments.items() if name not in listed} | _named(places["portfolio"])
    _check_spellings(portfolios, list(settings.portfolios))
    if any(reading.findings.errors for reading in readings.values()) or not (segments or portfolios):
        return []
    used = {*segments, *portfolios, *_names(readings[TREATIES], "held_portfolio")}
    return _totals(segments | portfolios | _named(places["group_id"])) + _unused(settings, used)


def _made_groups(readings: Mapping[Input, Reading]) -> pl.Series:
    """The groups that policies and treaties form, which need no row in `groups`."""
    return pl.concat([group_names(readings[POLICIES].rows), _names(readings[TREATIES], "treaty_id")])


def _names(reading: Reading, column: str) -> pl.Series:
    return reading.names.get(column, pl.Series(dtype=pl.String))


def _lacking(column: str, cells: pl.Series, known: pl.Series) -> dict[str, str]:
    """The cells that name something unknown, each with that name. A cell of `covers` is a list."""
    unknown = cells.filter(~cells.is_in(known.implode()))
    if column != "covers":
        return dict(zip(unknown, unknown, strict=True))
    names = set(known)
    return {cell: name for cell in unknown for name in reversed(names_in(cell, names)) if name not in names}


def _unknown(place: Place, lacking: dict[str, str], target: str, known: pl.Series) -> list[Problem]:
    reading, name = place
    rows = reading.rows.filter(pl.col(name).is_in(list(lacking))).with_columns(pl.col(name).replace(lacking))
    firsts = (
        rows.group_by("source_file", name).agg(pl.col("source_row").min(), pl.len()).sort("source_file", "source_row")
    )
    problems = []
    for (file,), found in firsts.collect().group_by("source_file", maintain_order=True):
        for at, (_, value, row, count) in enumerate(found.head(NAMES_SHOWN).rows(), 1):
            message = (
                f"{value[:60]!r} is not in inputs/{target}{f', here and in {count - 1:,} more rows' * (count > 1)}."
            )
            more = f" Nor are {len(found) - at:,} other names." if at == NAMES_SHOWN < len(found) else ""
            fix = f"Add it there, or correct it. {_suggestion(value, known)}".strip()
            problems.append(Problem(message + more, fix, str(file), row, name))
    return problems


def _suggestion(value: str, known: pl.Series) -> str:
    alike = known.filter(_folded(known) == _folded(pl.Series([value]))[0])
    if len(alike):
        return f"Did you mean {alike[0]!r}?"
    return nearest(value[:60], known.sort().head(2000)) if len(known) else ""


def _folded(names: pl.Series) -> pl.Series:
    """Names without case or spacing. A space between digits stays, since `1 11` is not `11 1`."""
    spaced = names.str.normalize("NFKC").str.to_lowercase().str.replace_all(r"(\d)\s+(\d)", "${1}\x00${2}")
    return spaced.str.replace_all(r"[\s\p{Cf}]+", "")


def _named(places: list[Place]) -> dict[str, Place]:
    """Each name, with the first place that has it."""
    return {value: (reading, name) for reading, name in reversed(places) for value in reading.names[name]}


def _check_spellings(named: dict[str, Place], in_settings: list[str]) -> None:
    names = pl.Series([*dict.fromkeys([*in_settings, *named])], dtype=pl.String)
    folded = _folded(names)
    if folded.n_unique() == len(names):
        return
    alike = pl.DataFrame({"name": names, "folded": folded}).group_by("folded").agg("name")
    for spellings in alike.filter(pl.col("name").list.len() > 1).sort("folded")["name"].head(4 * NAMES_SHOWN):
        found = {name: _first(named[name], name) for name in spellings if name not in in_settings}
        ordered = [name for name in spellings if name in in_settings] or [min(found, key=lambda name: found[name])]
        where = "{}, row {}".format(*found.pop(ordered[0])) if ordered[0] in found else SETTINGS_FILE
        for name, (file, row) in found.items():
            reading, column = named[name]
            message = f"{name!r} differs only in case or spacing from {ordered[0]!r} in {where}."
            problem = Problem(message, "Spell them alike; if they are not the same, rename one.", file, row, column)
            if problem not in reading.findings.errors:
                reading.findings.errors.append(problem)


def _first(place: Place, value: str) -> tuple[str, int]:
    reading, name = place
    return reading.rows.filter(pl.col(name) == value).select("source_file", "source_row").head(1).collect().row(0)


def _totals(named: dict[str, Place]) -> list[Problem]:
    names = pl.Series(list(named), dtype=pl.String)
    fix = "If its rows add up other rows, remove them: they would count twice."
    return [
        Problem(f"{name!r} is read as a name like any other.", fix, *_first(named[name], name), named[name][1])
        for name in names.filter(names.str.contains(TOTAL))
    ]


def _unused(settings: Settings, used: set[str]) -> list[Problem]:
    problems = []
    for name, portfolio in settings.portfolios.items():
        if not used & {name, *(portfolio.segments or [])}:
            problems.append(Problem(f"no input has the portfolio {name!r}.", nearest(name, used), SETTINGS_FILE))
        elif absent := [repr(segment) for segment in portfolio.segments or [] if segment not in used]:
            message = f"portfolios.{name} lists the segment {some(absent)}, which no input has."
            problems.append(Problem(message, "Correct it, or remove it from the list.", SETTINGS_FILE))
    return problems
