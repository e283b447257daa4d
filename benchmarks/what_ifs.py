"""What a what-if costs in time and disk, beside one new close of its book."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks import books
from benchmarks.closes import CLOSES, SEGMENTS
from benchmarks.measuring import at_most, ifrs17
from ifrs17_pipeline.periods import month_end


def what_if(folder: Path, scale: float) -> Iterator[str]:
    """Higher rates and reserves from the last of ten years' monthly closes."""
    segments, book = round(SEGMENTS * scale), folder / "book"
    books.write_claims_book(book, segments, CLOSES - 1)
    ifrs17("run", book)
    books.add_claims_month(book, segments, CLOSES - 1)
    month, before = ifrs17("run", book), _bytes(book)
    last = month_end(books.FIRST_CLAIMS_MONTH + CLOSES - 1)
    ifrs17("what-if", "new", book, "up", "--from", last, "--rate-shift", 0.01, "--scale", "claims.unpaid=1.05")
    run, added = ifrs17("run", book, "--what-if", "up"), _bytes(book) - before
    work = f"A what-if from the last of {CLOSES} closes"
    yield at_most(work, run, f"That close: {month}", run.seconds / month.seconds, 1.5)
    yield at_most(
        "Its disk", f"{added / 1e6:.1f} MB", f"The book: {before / 1e6:.0f} MB", 100 * added / before, 10, "%"
    )


def _bytes(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
