"""Finds a book's what-ifs by name. It imports little, so that a query can use it."""

import json
import re
from pathlib import Path

from ifrs17_pipeline.problems import InputError, Problem, nearest
from ifrs17_pipeline.warehouse.layout import WHAT_IFS, book_of, forecast_record

PLAIN_NAME = re.compile(r"\w([\w +.-]{0,78}[\w+-])?")


def names(book_root: Path) -> list[str]:
    return sorted(path.name for path in (book_root / WHAT_IFS).glob("*/") if PLAIN_NAME.fullmatch(path.name))


def root_of(book_root: Path, name: str) -> Path:
    """The folder of a what-if that exists."""
    root = place_of(book_root, name)
    if name not in (known := names(book_root)):
        fix = nearest(name, known) or f"Write the settings that differ in {WHAT_IFS}/{name}/ifrs17.toml."
        raise InputError(Problem(f"The book has no what-if {name!r}.", fix))
    return root


def place_of(book_root: Path, name: str) -> Path:
    """Where a what-if of that name belongs."""
    if not PLAIN_NAME.fullmatch(name):
        fix = f"Give the plain name of a folder in {WHAT_IFS}/, of letters, digits, - and _, such as rates-up."
        raise InputError(Problem(f"{name!r} cannot name a what-if.", fix))
    require_book(book_root)
    return book_root / WHAT_IFS / name


def require_book(root: Path) -> None:
    if not (root / "ifrs17.toml").is_file():
        raise InputError(Problem(f"{root} has no ifrs17.toml.", "Give the book's folder."))


def name_of(root: Path) -> str | None:
    """None for a book."""
    return None if root == book_of(root) else root.name


def forecast_note(root: Path) -> str | None:
    """What to tell the reader of a forecast's figures. None for a book, and for any other what-if."""
    try:
        made_from = json.loads(forecast_record(root).read_bytes())["made_from"]
    except (OSError, ValueError, KeyError):
        return None
    return f"The figures of {root.name} after {made_from} are a forecast, and not actual results."


def described(root: Path) -> str:
    return f"the what-if {name}" if (name := name_of(root)) else str(root)
