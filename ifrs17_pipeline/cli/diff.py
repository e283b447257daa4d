"""`ifrs17 diff`."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ifrs17_pipeline.cli._options import Month, book_argument, format_option
from ifrs17_pipeline.cli._output import printable, text_table
from ifrs17_pipeline.cli._rows import print_rows, warn
from ifrs17_pipeline.problems import InputError, Problem, some

if TYPE_CHECKING:
    import polars as pl

    from ifrs17_pipeline.engine.comparison import Side

MOST_GROUP_ROWS = 25


@click.command()
@book_argument
@click.argument("other", type=click.Path(path_type=Path), required=False)
@click.option("--month", type=Month(), help="The close. By default the latest that can be compared.")
@click.option("--old", "old_number", type=click.IntRange(1), help="The version of BOOK to compare from.")
@click.option("--new", "new_number", type=click.IntRange(1), help="The version to compare to. By default the latest.")
@click.option("--year-to-date", is_flag=True, help="Compare the year's income to date, not the period's.")
@format_option
def diff(
    book: Path,
    other: Path | None,
    month: date | None,
    old_number: int | None,
    new_number: int | None,
    year_to_date: bool,
    output: str,
) -> None:
    """Show what changed in a close, by line and group, and why.

    It compares a close with its previous version or, given OTHER, BOOK's close with OTHER's.
    """
    from ifrs17_pipeline.assets._staleness import stale_warning
    from ifrs17_pipeline.engine import comparison

    old, new = _sides(book, other, month, old_number, new_number)
    rows = comparison.changes(old, new, year_to_date)
    if output == "table":
        click.echo(_account(old, new, rows))
    else:
        print_rows(rows.columns, comparison.changed(rows).iter_rows(), output)
    for root in filter(None, [book, other]):
        warn((warning := stale_warning(root, new.version.day)) and f"{root}: {warning}")


def _sides(
    book: Path, other: Path | None, day: date | None, old_number: int | None, new_number: int | None
) -> tuple["Side", "Side"]:
    from ifrs17_pipeline.engine.comparison import Side
    from ifrs17_pipeline.warehouse.warehouse import Warehouse

    first, second = Warehouse.existing(book), Warehouse.existing(other or book)
    history = first.manifest().history
    if other:
        comparable = first.manifest().closes.keys() & second.manifest().closes.keys()
    else:
        comparable = {each for each, versions in history.items() if len(versions) > 1}
    if not day and not comparable:
        raise InputError(Problem("The books have no close in common." if other else "No close has been restated."))
    new = Side.of(second, day := day or max(comparable), new_number)
    if not other and not old_number:
        earlier = [each.number for each in history[day] if each.number < new.publication.number]
        if not earlier:
            raise InputError(Problem(f"{day:%Y-%m} has no version before {new.publication.number} to compare with."))
        old_number = earlier[-1]
    return Side.of(first, day, old_number), new


def _account(old: "Side", new: "Side", rows: "pl.DataFrame") -> str:
    import polars as pl

    from ifrs17_pipeline.engine import comparison

    parts = ["\n".join([f"The close of {new.version.day}", _label("old", old), _label("new", new)])]
    if len(by_group := comparison.changed(rows)):
        lines = rows.group_by("table", "line", maintain_order=True).agg(pl.col("old", "new", "change").sum())
        lines = lines.filter(pl.col("line").is_in(by_group["line"].to_list()))
        largest = by_group.sort(pl.col("change").abs(), descending=True, maintain_order=True).head(MOST_GROUP_ROWS)
        more = f", the largest {len(largest)} of {len(by_group):,} (--format csv has all)" * (
            len(by_group) > len(largest)
        )
        parts += [f"By line\n{_table(lines)}", f"By group{more}\n{_table(largest.drop('table'))}"]
    else:
        parts.append("No statement line or balance differs.")
    if tables := comparison.changed_tables(old, new):
        parts.append(f"Tables that differ: {some(tables, 12)}.")
    if causes := comparison.causes(old, new):
        parts.append("\n".join(["Causes", *(f"  {printable(cause)}" for cause in causes)]))
    return "\n\n".join(parts)


def _label(which: str, side: "Side") -> str:
    book, each = printable(str(side.warehouse.folder.parent)), side.publication
    return f"  {which}: {book}, version {each.number}, published {each.at:%Y-%m-%d %H:%M} UTC"


def _table(frame: "pl.DataFrame") -> str:
    rows = [[f"{cell:z,.2f}" if isinstance(cell, float) else cell for cell in row] for row in frame.rows()]
    return text_table(frame.columns, rows, frame.width - 3)
