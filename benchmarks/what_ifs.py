"""What a what-if costs in time and disk, beside one new close of its book."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks import books
from benchmarks.measuring import Run, at_most, ifrs17
from ifrs17_pipeline.periods import month_end


def what_if(book: Path, closes: int, month: Run) -> Iterator[str]:
    """Higher rates and reserves from the last of a book's closes, beside the run of a new month."""
    before = _bytes(book)
    last = month_end(books.FIRST_CLAIMS_MONTH + closes - 1)
    ifrs17("what-if", "new", book, "up", "--from", last, "--rate-shift", 0.01, "--scale", "claims.unpaid=1.05")
    run, added = ifrs17("run", book, "--what-if", "up"), _bytes(book) - before
    work = f"A what-if from the last of {closes} closes"
    yield at_most(work, run, f"That close: {month}", run.seconds / month.seconds, 1.5)
    yield at_most(
        "Its disk", f"{added / 1e6:.1f} MB", f"The book: {before / 1e6:.0f} MB", 100 * added / before, 10, "%"
    )


def _bytes(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
