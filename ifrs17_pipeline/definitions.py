"""The Dagster code location, for the book that `IFRS17_BOOK` names. Without it, for a synthetic one in `demo-book`."""

import os
from pathlib import Path

import dagster as dg

from ifrs17_pipeline.demo import DEFAULT_FOLDER, write_demo
from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.resources.instance import BOOK_VARIABLE
from ifrs17_pipeline.schedules.jobs import book_definitions


@dg.definitions
def defs() -> dg.Definitions:
    root = Path(os.environ.get(BOOK_VARIABLE) or DEFAULT_FOLDER)
    if BOOK_VARIABLE not in os.environ and not root.exists():
        write_demo(root)
    return book_definitions(Book(root))
