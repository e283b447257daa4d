"""Prints the seconds that a book's stages take, checks and hashes included, once its inputs have been read."""

import sys
import time

import scipy.optimize  # noqa: F401  A close loads it on first use, and loading is not calculation.

from ifrs17_pipeline.assets import stages
from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.engine.engine import Engine
from ifrs17_pipeline.schemas import catalog
from ifrs17_pipeline.warehouse.store import RecomputingStore


def main(root: str) -> None:
    book = Book(root)
    for spec in catalog.inputs().values():
        book.input(spec)
    engine, last = Engine(book, stages(), RecomputingStore(book.root / "warehouse")), book.last_close()
    started = time.perf_counter()
    for day in book.calendar.closes(last):
        engine.version(day)
    print(time.perf_counter() - started)


if __name__ == "__main__":
    main(*sys.argv[1:])
