"""Writes the reports of one published close."""

import hashlib
import re
from collections.abc import Callable, Sequence
from datetime import date
from functools import partial
from pathlib import Path

from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.engine.what_ifs import forecasts
from ifrs17_pipeline.engine.what_ifs.folders import name_of
from ifrs17_pipeline.problems import InputError, Problem
from ifrs17_pipeline.reports.audit.workbook import audited_group, write_audit
from ifrs17_pipeline.reports.figures import rows_at
from ifrs17_pipeline.reports.file_set import replace_together
from ifrs17_pipeline.reports.journal import write_journal
from ifrs17_pipeline.reports.management.studies import Studies
from ifrs17_pipeline.reports.pack.contents import Mark, Pack
from ifrs17_pipeline.reports.pack.page import render_page
from ifrs17_pipeline.reports.pack.workbook import write_workbook
from ifrs17_pipeline.reports.published import offer_every_table, published_closes, settings_as_published
from ifrs17_pipeline.reports.wording import Wording
from ifrs17_pipeline.settings.reporting import Language
from ifrs17_pipeline.warehouse.layout import book_of, forecast_record
from ifrs17_pipeline.warehouse.query import reading


def write_reports(
    book: Book,
    day: date,
    folder: Path,
    *,
    audit_groups: Sequence[str] = (),
    language: Language | None = None,
    stale_warning: str | None = None,
    recalculate: bool = False,
) -> list[Path]:
    """The page, the workbook, the journal and any audit workbooks. They replace an earlier set whole or not at all.

    With `recalculate` it adds the exhibits for which the close is calculated again.
    """
    say, what_if = Wording(language or book.settings.reporting.language), name_of(book.root)
    require_usable(folder, book)
    month = f"{day:%Y-%m}" + (f"-what-if-{what_if}" if what_if else "")
    with reading(book.root) as database:
        settings = settings_as_published(book, database, day)
        groups = [audited_group(database, day, group) for group in audit_groups]
        offer_every_table(database)
        made_from = max(rows_at(database, "FROM forecast_closes", day)["made_from"], default=None)
        studies, mark = Studies(), _mark(what_if, made_from, say)
        studies.add_outlook(book.root, day)
        if recalculate and len(rows_at(database, "FROM financial_position", day)):
            studies.add_sensitivities(book.root, day)
            if day > book.calendar.transition and not forecast_record(book.root).exists():
                studies.add_expected(book.root, day)
        pack = Pack.read(database, day, settings, say, stale_warning, mark, studies)
        writers: dict[str, Callable[[Path], object]] = {
            f"report-{month}.html": lambda path: path.write_text(render_page(pack), encoding="utf-8"),
            f"disclosures-{month}.xlsx": lambda path: write_workbook(pack, path),
        }
        if made_from is None:
            writers[f"journal-{month}.csv"] = lambda path: write_journal(database, day, settings, say, path)
        for group in groups:
            name = f"audit-{_file_name(group['group_id'])}-{month}.xlsx"
            writers[name] = partial(write_audit, book, database, group, stale_warning)
        return replace_together(folder, writers)


def _mark(what_if: str | None, made_from: date | None, say: Wording) -> Mark | None:
    if made_from is None:
        return Mark(say("mark_what_if", name=what_if), say("about_what_if")) if what_if else None
    name = say("mark_forecast") + f" ({what_if})" * (what_if != forecasts.NAME)
    return Mark(name, say("about_forecast", day=say.day(made_from)))


def latest_close(book: Book) -> date:
    with reading(book.root) as database:
        return max(published_closes(database), default=book.calendar.transition)


def usual_folder(root: Path, day: date) -> Path:
    what_if = name_of(root)
    return book_of(root) / "reports" / (f"what-if-{what_if}" if what_if else "") / f"{day:%Y-%m}"


def _file_name(group: str) -> str:
    """A name that every file system takes. A hash keeps apart the groups whose names had to change."""
    plain = re.sub(r"[^A-Za-z0-9_-]+", "_", group)[:60]
    return plain if plain == group else f"{plain}_{hashlib.sha256(group.encode()).hexdigest()[:6]}"


def require_usable(folder: Path, book: Book) -> None:
    place = folder.resolve()
    if blocking := next((path for path in [place, *place.parents] if path.is_file()), None):
        raise InputError(Problem(f"{blocking} is a file.", "Give --out a folder."))
    if any(place.is_relative_to((root / "inputs").resolve()) for root in (book.root, book_of(book.root))):
        raise InputError(Problem("Reports in inputs/ would be read as data.", "Give --out another folder."))
