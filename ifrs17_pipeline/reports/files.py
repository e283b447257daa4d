"""Writes the reports of one published close."""

from collections.abc import Callable
from contextlib import ExitStack
from datetime import date
from pathlib import Path

from ifrs17_pipeline.problems import InputError, Problem
from ifrs17_pipeline.reports.figures import published_closes, require_published
from ifrs17_pipeline.reports.journal import write_journal
from ifrs17_pipeline.reports.pack import Pack
from ifrs17_pipeline.reports.page import render_page
from ifrs17_pipeline.reports.wording import Wording
from ifrs17_pipeline.reports.workbook import write_workbook
from ifrs17_pipeline.resources.book import Book
from ifrs17_pipeline.resources.files import replacing
from ifrs17_pipeline.resources.query import reading
from ifrs17_pipeline.settings.reporting import Language


def write_reports(
    book: Book,
    day: date,
    folder: Path,
    *,
    language: Language | None = None,
    stale_warning: str | None = None,
) -> list[Path]:
    """The page, the workbook and the journal. No file is replaced until all have been written."""
    settings = book.settings
    say = Wording(language or settings.reporting.language)
    _require_usable(folder, book)
    with reading(book.root) as database, ExitStack() as stack:
        require_published(database, day)
        pack = Pack.read(database, day, settings, say, stale_warning)
        writers: dict[str, Callable[[Path], object]] = {
            f"report-{day:%Y-%m}.html": lambda path: path.write_text(render_page(pack), encoding="utf-8"),
            f"disclosures-{day:%Y-%m}.xlsx": lambda path: write_workbook(pack, path),
            f"journal-{day:%Y-%m}.csv": lambda path: write_journal(database, day, settings, say, path),
        }
        for name, write in writers.items():
            write(stack.enter_context(replacing(folder / name)))
    return [folder / name for name in writers]


def latest_close(book: Book) -> date:
    with reading(book.root) as database:
        return max(published_closes(database), default=book.calendar.transition)


def usual_folder(book_root: Path, day: date) -> Path:
    return book_root / "reports" / f"{day:%Y-%m}"


def _require_usable(folder: Path, book: Book) -> None:
    place = folder.resolve()
    if blocking := next((path for path in [place, *place.parents] if path.is_file()), None):
        raise InputError(Problem(f"{blocking} is a file.", "Give --out a folder."))
    if place.is_relative_to((book.root / "inputs").resolve()):
        raise InputError(Problem("Reports in inputs/ would be read as data.", "Give --out another folder."))
