"""Finds a book's what-ifs by name. It imports little, so that a query can use it."""

import re
from pathlib import Path

from ifrs17_pipeline.problems import InputError, Problem, nearest

FOLDER = "what_ifs"
PLAIN_NAME = re.compile(r"\w([\w +.-]{0,78}[\w+-])?")


def names(book_root: Path) -> list[str]:
    return sorted(path.name for path in (book_root / FOLDER).glob("*/") if PLAIN_NAME.fullmatch(path.name))


def root_of(book_root: Path, name: str) -> Path:
    """The folder of a what-if that exists."""
    root = place_of(book_root, name)
    if name not in (known := names(book_root)):
        fix = nearest(name, known) or f"Write the settings that differ in {FOLDER}/{name}/ifrs17.toml."
        raise InputError(Problem(f"The book has no what-if {name!r}.", fix))
    return root


def place_of(book_root: Path, name: str) -> Path:
    """Where a what-if of that name belongs."""
    if not PLAIN_NAME.fullmatch(name):
        fix = f"Give the plain name of a folder in {FOLDER}/, of letters, digits, - and _, such as rates-up."
        raise InputError(Problem(f"{name!r} cannot name a what-if.", fix))
    if not (book_root / "ifrs17.toml").is_file():
        raise InputError(Problem(f"{book_root} has no ifrs17.toml.", "Give the book's folder."))
    return book_root / FOLDER / name
