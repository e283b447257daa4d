"""Finds an input's columns among a file's headers, with the units that the headers state."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from itertools import product

import polars as pl

from ifrs17_pipeline.intake.source import Source
from ifrs17_pipeline.intake.text.numbers import POWERS
from ifrs17_pipeline.intake.text.other_headers import OTHER_HEADERS
from ifrs17_pipeline.intake.text.sheet import header_key, trimmed
from ifrs17_pipeline.schemas.base import Column
from ifrs17_pipeline.settings.inputs import Unit

UNITS: dict[Unit, str] = {
    "percent": r"%|pct|percent|percentage|pourcentage",
    "bp": r"bps?|pb|basispoints?",
    "thousands": r"000s?|k|thousands?|milliers?",
    "millions": r"mm|mn|millions?",
    "fraction": r"fraction|decimal",
}
UNITS_OF: dict[str, tuple[Unit, ...]] = {
    "amount": ("ones", "thousands", "millions"),
    "rate": ("fraction", "percent", "bp"),
    "share": ("fraction", "percent", "bp"),
    "number": tuple(POWERS),
}
DATE_FORMAT = r"date|(yyyy|aaaa)mm(dd|jj)?"
RESEMBLANCE = 0.8


@dataclass
class Header:
    """One row, taken as the header."""

    row: int
    cells: Sequence[str]
    positions: dict[str, int] = field(default_factory=dict)
    units: dict[str, Unit] = field(default_factory=dict)
    repeated: list[str] = field(default_factory=list)
    guessed: list[str] = field(default_factory=list)
    """The columns that were found under another usual header."""

    def lacking(self, source: Source) -> list[str]:
        """The columns that the input requires or the settings name, and that it does not have."""
        columns = source.spec.columns.items()
        needed = [name for name, column in columns if column.required or name in source.options.columns]
        return [name for name in needed if name not in self.positions and name not in source.given]

    def others(self) -> dict[int, str]:
        return {at: cell for at, cell in enumerate(self.cells) if cell and at not in self.positions.values()}


def best_header(rows: Sequence[tuple[int, Sequence[str]]], source: Source) -> Header:
    """The first row that has every column needed, or else the one that has most."""
    best = Header(0, [])
    for number, cells in rows:
        header = read_header(number, cells, source)
        if header.positions and not header.lacking(source):
            return header
        best = header if len(header.positions) > len(best.positions) else best
    return best


def read_header(number: int, cells: Sequence[str], source: Source) -> Header:
    header, mapped = Header(number, cells), source.options.columns
    ignored = set(map(header_key, source.options.ignore_columns))
    keys = {at: key for at, cell in enumerate(cells) if (key := header_key(cell)) and key not in ignored}

    def take(name: str, titles: Sequence[str]) -> bool:
        found: dict[int, Unit | None] = {}
        for title, key in zip(titles, map(header_key, titles), strict=True):
            # The settings may read two columns from one, such as an account that gives both a flow and a group.
            taken = () if name in mapped and title == mapped[name] else header.positions.values()
            free = {at: cells[at] for at in keys if keys[at].startswith(key) and at not in taken}
            found.update(_titled(free, title, source.spec.columns[name], source, name in mapped))
        if found:
            header.positions[name], unit = next(iter(found.items()))
            header.units |= {name: unit} if unit else {}
            header.repeated += [name] if len(found) > 1 else []
        return bool(found)

    for name in sorted(source.spec.columns, key=lambda name: name not in mapped):
        if not take(name, [mapped.get(name, name)]) and name in mapped:
            take(name, [name])
    for name, titles in OTHER_HEADERS.get(source.spec.name, {}).items():
        if name not in {*header.positions, *mapped, *source.given} and take(name, titles):
            header.guessed.append(name)
    return header


def stated_unit(text: str, column: Column, currency: str) -> Unit | bool:
    """The unit that a remark such as `$000` states; True if it is harmless, such as `CAD`; otherwise False."""
    words = re.findall(r"[^\W_]+|%", re.sub(rf"(?i){re.escape(currency)}", " ", text).casefold())
    remark = "".join(word for word in words if word not in ("in", "en", "of", "de", "dollars"))
    for unit in UNITS_OF.get(column.kind, ()):
        if unit in UNITS and re.fullmatch(UNITS[unit], remark):
            return unit
    if column.kind in ("date", "valuation"):
        return not remark or bool(re.fullmatch(DATE_FORMAT, remark))
    # A column that is described in years may say so; one that says months is not that column.
    return not remark or (remark in ("years", "months", "days") and remark in column.description.casefold())


def check_header(header: Header, source: Source) -> None:
    """Reports a column that is named twice, and what leaves a setting unused."""
    for name in header.repeated:
        choose = f'Name the right one under {source.table}: columns = {{ {name} = "..." }}.'
        fix = choose if name in header.guessed else "Remove or rename one."
        source.error("two headers name this column.", fix, header.row, name)
    for name, at in header.positions.items():
        title, unit = source.options.columns.get(name, name), source.options.units.get(name)
        if name in header.guessed:
            source.note(f"{header.cells[at]!r} is read as {name}.")
        elif not header_key(header.cells[at]).startswith(header_key(title)):
            fix = f"Correct columns under {source.table}, or give that table the path of the files that it is for."
            source.warn(f"there is no column {title!r}, so {header.cells[at]!r} is read.", fix, header.row)
        if unit and POWERS[header.units.get(name, unit)] != POWERS[unit]:
            message = f"the file says {header.units[name]}, but the settings say {unit}."
            source.error(message, f"Correct units under {source.table}.", header.row, name)


def check_lookalikes(header: Header, cells: pl.LazyFrame, source: Source) -> None:
    """An unread header that resembles an absent column is a warning, and an error if it holds that column's choices."""
    ignored = set(map(header_key, source.options.ignore_columns))
    absent = {
        name: column for name, column in source.spec.columns.items() if name not in {*header.positions, *source.given}
    }
    for (name, column), (at, title) in product(absent.items(), header.others().items()):
        if header_key(title) in ignored or resemblance(title, name) < RESEMBLANCE:
            continue
        values = cells.select(trimmed(pl.nth(at).cast(pl.String)).drop_nulls().unique().head(100)).collect().to_series()
        if len(values):
            is_it = set(map(header_key, column.choices)) & set(map(header_key, values))
            fix = f'Rename it, or else set ignore_columns = ["{title}"] under {source.table}.'
            report = source.error if is_it else source.warn
            report(f"the column {title!r} is not read, but looks like {name}.", fix, header.row)


def resemblance(cell: str, name: str) -> float:
    written, wanted = header_key(re.split(r"[(\[]", cell)[0])[:80], header_key(name)
    return 1.0 if sorted(written) == sorted(wanted) else SequenceMatcher(None, written, wanted).ratio()


def _titled(
    cells: dict[int, str], title: str, column: Column, source: Source, mapped: bool
) -> Iterator[tuple[int, Unit | None]]:
    """The cells that are the title, perhaps followed by a unit."""
    key, currency = header_key(title), source.settings.entity.currency
    for at, cell in cells.items():
        ends = [end for end in range(1, min(len(cell), 200) + 1) if header_key(cell[:end]) == key]
        remark = cell[ends[0] :] if ends else cell
        unit = stated_unit(remark, column, currency) if ends and not remark[:1].isalnum() else False
        if unit is True and mapped:
            # The user's own title may hold the unit: `Paid ($000)`.
            unit = stated_unit(re.sub(r"^[^(\[%]*", "", cell), column, currency) or True
        if unit:
            yield at, None if unit is True else unit
