"""`ifrs17 export`."""

from datetime import date
from pathlib import Path

import click

from ifrs17_pipeline.cli._options import Month, book_or_what_if
from ifrs17_pipeline.cli._printing.rows import warn


@click.command()
@book_or_what_if
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), help="A folder, for Parquet files.")
@click.option("--database", "variable", metavar="VARIABLE", help="The environment variable with a database's address.")
@click.option("--schema", help="The schema in PostgreSQL.")
@click.option("--table", "tables", multiple=True, help="A table to export. By default, all.")
@click.option("--from", "first", type=Month(), help="The first close to export.")
@click.option("--to", "last", type=Month(), help="The last.")
def export(
    book: Path,
    out: Path | None,
    variable: str | None,
    schema: str | None,
    tables: tuple[str, ...],
    first: date | None,
    last: date | None,
) -> None:
    """Copy the published tables to Parquet files or a database, whole or not at all."""
    from ifrs17_pipeline.assets._staleness import stale_closes
    from ifrs17_pipeline.engine.book import Book
    from ifrs17_pipeline.export.database import to_database
    from ifrs17_pipeline.export.parquet import to_parquet
    from ifrs17_pipeline.export.selection import select
    from ifrs17_pipeline.reports.files import require_usable
    from ifrs17_pipeline.warehouse import layout
    from ifrs17_pipeline.warehouse.caches import freshness
    from ifrs17_pipeline.warehouse.query import reading

    if (out is None) == (variable is None) or (out and schema):
        raise click.UsageError("Give either --out, or --database with an optional --schema.")
    opened = Book(book)
    source = opened.settings.entity.name + f" (what-if {book.name})" * (layout.book_of(book) != book)
    with reading(book) as database:
        selection = select(database, source, tables, first, last)
        if out:
            require_usable(out, opened)
        counts = to_parquet(selection, out) if out else to_database(selection, str(variable), schema)
    stale = {day: why for day, why in stale_closes(book).items() if selection.first <= day <= selection.last}
    warn(freshness.database_warning(book), freshness.stale_message(stale))
    click.echo(f"Exported {sum(counts.values()):,} rows in {len(counts)} tables.")
