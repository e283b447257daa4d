"""One version of a book's files, read whole and at one time."""

from pathlib import Path

from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.intake.stamps import is_settled
from ifrs17_pipeline.problems import CloseError, refuse
from ifrs17_pipeline.warehouse.caches.freshness import file_stamps


class Snapshot(Book):
    """A book with no problems in its files, whose hashes are those of the bytes that were read."""

    def __init__(self, root: Path) -> None:
        self._stamps = file_stamps(root)
        self.stamps = {name: found if is_settled(found) else [] for name, found in self._stamps.items()}
        """They are blank for files so new that a further change might not show."""
        super().__init__(root)
        problems, _hashes = self.problems(), self.file_hashes
        if not self.is_latest():
            raise CloseError("The book's files changed while they were being read. Try again once they are written.")
        refuse(problems)

    def is_latest(self) -> bool:
        return file_stamps(self.root) == self._stamps
