"""`ifrs17 report`."""

from datetime import date
from pathlib import Path
from typing import Literal

import click

from ifrs17_pipeline.cli._options import Month, book_or_what_if
from ifrs17_pipeline.cli._printing.text import printable


@click.command()
@book_or_what_if
@click.option("--month", type=Month(), help="The close. By default, the latest that is published.")
@click.option("--out", type=click.Path(path_type=Path), help="The folder to write to. By default, BOOK/reports/MONTH.")
@click.option("--audit-group", "groups", metavar="GROUP", multiple=True, help="Also write this group's audit workbook.")
@click.option("--language", type=click.Choice(["en", "fr"]), help="In place of the book's [reporting] language.")
@click.option("--quick", is_flag=True, help="Leave out the exhibits for which the close is calculated again.")
def report(
    book: Path,
    month: date | None,
    out: Path | None,
    groups: tuple[str, ...],
    language: Literal["en", "fr"] | None,
    quick: bool,
) -> None:
    """Write a close's HTML report, Excel workbook and journal."""
    from ifrs17_pipeline.assets._staleness import stale_warning
    from ifrs17_pipeline.engine.book import Book
    from ifrs17_pipeline.reports.files import latest_close, usual_folder, write_reports

    opened = Book(book)
    day = month or latest_close(opened)
    warning = stale_warning(opened.root, day)
    paths = write_reports(
        opened,
        day,
        out or usual_folder(book, day),
        audit_groups=groups,
        language=language,
        stale_warning=warning,
        recalculate=not quick,
    )
    if warning:
        click.echo(f"Warning: {printable(warning)}", err=True)
    for path in paths:
        click.echo(printable(str(path)))
