"""Writes a what-if's settings file, for a command or a form."""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path

from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.engine.what_ifs.folders import place_of
from ifrs17_pipeline.engine.what_ifs.overrides import keys_of, settings_from
from ifrs17_pipeline.periods import is_month_end
from ifrs17_pipeline.problems import InputError, Problem, refuse
from ifrs17_pipeline.settings.base import SETTINGS_FILE
from ifrs17_pipeline.settings.parsing import as_written
from ifrs17_pipeline.settings.reference import toml
from ifrs17_pipeline.settings.what_ifs import SECTION
from ifrs17_pipeline.warehouse.files import write_whole
from ifrs17_pipeline.warehouse.layout import WHAT_IFS


def settings_text(
    start: date | None = None, rate_shift: float = 0.0, scale: Mapping[str, float] | None = None, other: str = ""
) -> str:
    """`other` is any further settings, as TOML."""
    given = {"from": start, "rate_shift": rate_shift, "scale": dict(scale or {})}
    lines = [f"{key} = {toml(value)}" for key, value in given.items() if value]
    return "\n\n".join(filter(None, [other.strip(), "\n".join([f"[{SECTION}]", *lines]) if lines else ""])) + "\n"


def write(book_root: Path, name: str, text: str, replace: bool = False) -> Path:
    """Returns the what-if's root. Bad settings are refused before anything is written."""
    path, file = place_of(book_root, name) / SETTINGS_FILE, f"{WHAT_IFS}/{name}/{SETTINGS_FILE}"
    settings_from(Book(book_root).keys | keys_of(as_written(text, file)), file)
    if path.exists() and path.read_bytes() == text.encode():
        return path.parent
    if path.exists() and not replace:
        raise InputError(Problem("it exists, with other settings.", "Edit it, or choose another name.", file))
    write_whole(path, text.encode())
    return path.parent


def for_transitions(book_root: Path, days: Sequence[date], last: date | None = None) -> list[Path]:
    """A what-if for each date. If one date cannot serve, none is written."""
    fix = "Give a month's last day: for 1 January, the 31 December before it."
    refuse(Problem(f"{day} cannot be a transition date.", fix) for day in days if not is_month_end(day))
    last = last or Book(book_root).last_close()
    refuse(Problem(f"{day} is after the last close, {last}.", "Give an earlier date.") for day in days if day > last)
    return [for_transition(book_root, day) for day in days]


def for_transition(book_root: Path, day: date) -> Path:
    """The what-if of a transition date. One that exists keeps whatever else it has been given."""
    root = place_of(book_root, name := f"transition-{day}")
    if not (root / SETTINGS_FILE).exists():
        return write(book_root, name, f"[calendar]\ntransition_date = {day}\n")
    if (found := Book(root).calendar.transition) != day:
        message, fix = (
            f"the transition date is {found}.",
            f"Set calendar.transition_date to {day}, or rename the what-if.",
        )
        raise InputError(Problem(message, fix, f"{WHAT_IFS}/{name}/{SETTINGS_FILE}"))
    return root
