"""A synthetic, seeded insurer. Each module declares a `Part` of its book."""

from pathlib import Path

from ifrs17_pipeline.demo._book import DemoBook, Part
from ifrs17_pipeline.discovery import declared
from ifrs17_pipeline.settings.base import SETTINGS_FILE

DEFAULT_FOLDER = "demo-book"
HEADER = """\
# A synthetic book, written by `ifrs17 demo`. None of its data is real.

[entity]
name = "Boreal Mutual (synthetic)"

[calendar]
transition_date = 2021-12-31
frequency = "monthly"
"""


def write_demo(root: Path) -> None:
    book = DemoBook(root)
    for part in declared(__name__, Part):
        part.write(book)
    (root / SETTINGS_FILE).write_text("\n".join([HEADER, *book.settings]), encoding="utf-8")


def is_demo(root: Path) -> bool:
    settings = root / SETTINGS_FILE
    return settings.is_file() and settings.read_bytes().startswith(HEADER.splitlines()[0].encode())
