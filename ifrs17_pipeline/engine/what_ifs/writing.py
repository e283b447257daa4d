"""Writes a what-if's settings file, for a command or a form."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path

from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.engine.what_ifs.folders import FOLDER, place_of
from ifrs17_pipeline.engine.what_ifs.overrides import keys_of, settings_from
from ifrs17_pipeline.problems import InputError, Problem
from ifrs17_pipeline.settings.base import SETTINGS_FILE
from ifrs17_pipeline.settings.parsing import as_written
from ifrs17_pipeline.settings.reference import toml
from ifrs17_pipeline.settings.what_ifs import SECTION
from ifrs17_pipeline.warehouse.files import write_whole


def settings_text(
    start: date | None = None, rate_shift: float = 0.0, scale: Mapping[str, float] | None = None, other: str = ""
) -> str:
    """`other` is any further settings, as TOML."""
    given = {"from": start, "rate_shift": rate_shift, "scale": dict(scale or {})}
    lines = [f"{key} = {toml(value)}" for key, value in given.items() if value]
    return "\n\n".join(filter(None, [other.strip(), "\n".join([f"[{SECTION}]", *lines]) if lines else ""])) + "\n"


def write(book_root: Path, name: str, text: str, replace: bool = False) -> Path:
    """Returns the what-if's root. Bad settings are refused before anything is written."""
    path, file = place_of(book_root, name) / SETTINGS_FILE, f"{FOLDER}/{name}/{SETTINGS_FILE}"
    settings_from(Book(book_root).keys | keys_of(as_written(text, file)), file)
    if path.exists() and path.read_bytes() == text.encode():
        return path.parent
    if path.exists() and not replace:
        raise InputError(Problem("it exists, with other settings.", "Edit it, or choose another name.", file))
    write_whole(path, text.encode())
    return path.parent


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
        raise InputError(Problem(message, fix, f"{FOLDER}/{name}/{SETTINGS_FILE}"))
    return root
