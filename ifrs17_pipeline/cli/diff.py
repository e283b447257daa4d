"""`ifrs17 diff`."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ifrs17_pipeline.cli._options import Month, book_argument, format_option
from ifrs17_pipeline.cli._printing.rows import print_rows, warn
from ifrs17_pipeline.cli._printing.text import figures_table, printable
from ifrs17_pipeline.engine.what_ifs.folders import described, root_of
from ifrs17_pipeline.problems import CloseError, InputError, Problem, some

if TYPE_CHECKING:
    import polars as pl

    from ifrs17_pipeline.engine.versions.comparison import Side

MOST_GROUP_ROWS = 25
HEADLINES = ("insurance_service_result", "profit", "insurance_finance_oci", "csm", "carrying_amount")


@click.command()
@book_argument
@click.argument("other", type=click.Path(path_type=Path), required=False)
@click.option("--what-if", "what_ifs", metavar="NAME", multiple=True, help="A what-if to compare. Give one or two.")
@click.option("--month", type=Month(), help="The close. By default the latest that can be compared.")
@click.option("--old", "old_number", type=click.IntRange(1), help="The version of BOOK to compare from.")
@click.option("--new", "new_number", type=click.IntRange(1), help="The version to compare to. By default the latest.")
@click.option("--year-to-date", is_flag=True, help="Compare the year's income to date, not the period's.")
@click.option(
    "--apportion/--no-apportion",
    default=None,
    help="Whether to share the change among its causes, by closing again. By default, in a table of one book.",
)
@format_option
def diff(
    book: Path,
    other: Path | None,
    what_ifs: tuple[str, ...],
    month: date | None,
    old_number: int | None,
    new_number: int | None,
    year_to_date: bool,
    apportion: bool | None,
    output: str,
) -> None:
    """Show what changed in a close, by line and group, and why.

    It compares a close with its previous version, BOOK with OTHER, BOOK with a what-if, or two what-ifs.
    """
    from ifrs17_pipeline.assets._staleness import stale_warning
    from ifrs17_pipeline.engine.versions import comparison

    if len(what_ifs) > (0 if other else 2):
        raise click.UsageError("Compare two things: give OTHER, or --what-if once or twice.")
    roots = [book, other or book, *(root_of(book, name) for name in what_ifs)][-2:]
    old, new = _sides(roots[0], roots[1], month, old_number, new_number, restated=not other and roots[0] == roots[1])
    rows = comparison.changes(old, new, year_to_date)
    if output == "table":
        click.echo(_account(old, new, rows))
        if len(comparison.changed(rows)) and (apportion or (apportion is None and not other)):
            _print_causes(old, new, rows, year_to_date)
    else:
        shown = _apportioned(old, new, year_to_date) if apportion else comparison.changed(rows)
        print_rows(shown.columns, shown.iter_rows(), output)
    for root in dict.fromkeys(roots):
        warn((warning := stale_warning(root, new.version.day)) and f"{described(root)}: {warning}")


def _sides(
    old_root: Path, new_root: Path, day: date | None, old_number: int | None, new_number: int | None, restated: bool
) -> tuple["Side", "Side"]:
    from ifrs17_pipeline.engine.versions.comparison import Side, latest_in_common
    from ifrs17_pipeline.warehouse.warehouse import Warehouse

    first, second = Warehouse.existing(old_root), Warehouse.existing(new_root)
    history = first.manifest().history
    if restated and not (day := day or max((each for each in history if len(history[each]) > 1), default=None)):
        raise InputError(Problem("No close has been restated."))
    new = Side.of(second, day := day or latest_in_common(first, second), new_number)
    if restated and not old_number:
        earlier = [each.number for each in history[day] if each.number < new.publication.number]
        if not earlier:
            raise InputError(Problem(f"{day:%Y-%m} has no version before {new.publication.number} to compare with."))
        old_number = earlier[-1]
    return Side.of(first, day, old_number), new


def _account(old: "Side", new: "Side", rows: "pl.DataFrame") -> str:
    import polars as pl

    from ifrs17_pipeline.engine.versions import comparison

    parts = ["\n".join([f"The close of {new.version.day}", _label("old", old), _label("new", new)])]
    if len(by_group := comparison.changed(rows)):
        lines = comparison.by_line(rows).filter(pl.col("line").is_in(by_group["line"].to_list()))
        largest = by_group.sort(pl.col("change").abs(), descending=True, maintain_order=True).head(MOST_GROUP_ROWS)
        more = f", the largest {len(largest)} of {len(by_group):,} (--format csv has all)" * (
            len(by_group) > len(largest)
        )
        parts += [f"By line\n{figures_table(lines)}", f"By group{more}\n{figures_table(largest.drop('table'))}"]
    else:
        parts.append("No statement line or balance differs.")
    if tables := comparison.changed_tables(old, new):
        parts.append(f"Tables that differ: {some(tables, 12)}.")
    if causes := comparison.causes(old, new):
        parts.append("\n".join(["Causes", *(f"  {printable(cause)}" for cause in causes)]))
    return "\n\n".join(parts)


def _print_causes(old: "Side", new: "Side", rows: "pl.DataFrame", year_to_date: bool) -> None:
    """The last row is the published change, which the others are not made to fit."""
    import polars as pl

    try:
        parts = _apportioned(old, new, year_to_date)
    except (InputError, CloseError) as error:
        warn(f"The change cannot be apportioned: {str(error).splitlines()[0]}")
        return
    both = pl.concat([parts, rows.with_columns(cause=pl.lit("the whole change")).select(parts.columns)])
    sums = {line: pl.col("change").filter(line=line).sum() for line in HEADLINES}
    table = figures_table(both.group_by("cause", maintain_order=True).agg(**sums))
    click.echo(f"\nBy cause, each taken after those above it (--apportion --format csv has every line)\n{table}")


def _apportioned(old: "Side", new: "Side", year_to_date: bool) -> "pl.DataFrame":
    from ifrs17_pipeline.assets import stages
    from ifrs17_pipeline.engine.what_ifs.apportioning import apportioned

    return apportioned(old, new, stages(), year_to_date)


def _label(which: str, side: "Side") -> str:
    name, each = printable(described(side.warehouse.root)), side.publication
    return f"  {which}: {name}, version {each.number}, published {each.at:%Y-%m-%d %H:%M} UTC"
