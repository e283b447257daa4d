"""`ifrs17 backfill`, `ifrs17 sensitivities` and `ifrs17 what-if`."""

import shlex
from datetime import date, datetime
from pathlib import Path

import click

from ifrs17_pipeline.cli._options import Month, book_argument, book_or_what_if, format_option, on_busy, wait_option
from ifrs17_pipeline.cli._printing.rows import print_rows, warn
from ifrs17_pipeline.cli._printing.text import figures_table, printable
from ifrs17_pipeline.cli.run import closed
from ifrs17_pipeline.cli.status import print_what_ifs
from ifrs17_pipeline.engine.what_ifs import folders
from ifrs17_pipeline.problems import InputError, Problem, refuse

DAY = click.DateTime(["%Y-%m-%d"])
name_argument = click.argument("name")


@click.command()
@book_argument
@click.option("--transition-date", "given", type=DAY, multiple=True, required=True, help="Repeat it for several.")
@click.option("--to", "last", type=Month(), help="The last month to close.")
@format_option
@wait_option
def backfill(book: Path, given: tuple[datetime, ...], last: date | None, output: str, wait: bool) -> None:
    """Close the book from other transition dates, each as the what-if transition-DATE, and compare them."""
    from ifrs17_pipeline.assets._staleness import stale_closes
    from ifrs17_pipeline.engine.what_ifs.side_by_side import transitions
    from ifrs17_pipeline.engine.what_ifs.writing import for_transitions
    from ifrs17_pipeline.warehouse.caches.freshness import stale_message

    roots = for_transitions(book, sorted({each.date() for each in given}), last)
    problems = []
    for root in roots:
        click.echo(f"Closing the what-if {root.name}.", err=True)
        try:
            warn(*(f"{root.name}: {warning}" for warning in closed(root, None, last, wait).warnings))
        except InputError as error:
            problems += [Problem(f"{root.name}: {problem}") for problem in error.problems]
    refuse(problems)
    table = transitions([book, *roots], last)
    if output == "table":
        click.echo(figures_table(table))
        click.echo("\nEquity is the insurance contracts' part of it. AOCI is positive for a cumulative expense.")
    else:
        print_rows(table.columns, table.iter_rows(), output)
    if any(name.startswith("book") for name in table.columns):
        warn((message := stale_message(stale_closes(book))) and f"The book: {message}")


@click.command()
@book_or_what_if
@click.option("--month", type=Month(), help="The close. By default, the latest that is published.")
@click.option("--by-portfolio", is_flag=True, help="A row for each portfolio.")
@format_option
def sensitivities(book: Path, month: date | None, by_portfolio: bool, output: str) -> None:
    """Show how rates, claims and expenses would move profit, equity and the CSM, gross and net of reinsurance."""
    import polars as pl

    from ifrs17_pipeline.assets._sensitivities import sensitivities_at
    from ifrs17_pipeline.assets._staleness import stale_warning

    found = sensitivities_at(book, month)
    table = found.gross_and_net(*["portfolio"] * by_portfolio)
    if output == "table":
        shocks = pl.Series("shock", [f"{shock:+.2%}" for shock in table["shock"]])
        click.echo(f"The close of {found.day}. A gain is positive, and so is a rise in the CSM.\n")
        click.echo(figures_table(table.with_columns(shocks)))
    else:
        print_rows(table.columns, table.iter_rows(), output)
    warn(*found.warnings, stale_warning(book, found.day))


@click.group("what-if")
def what_if() -> None:
    """Start, list, export and remove what-ifs."""


def _scales(context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]) -> dict[str, float]:
    try:
        return {target.strip(): float(factor) for target, factor in (text.split("=") for text in texts)}
    except ValueError:
        raise click.BadParameter("Write it as claims.unpaid=1.05.") from None


@what_if.command()
@book_argument
@name_argument
@click.option("--from", "start", type=DAY, help="The first date that is shifted or scaled.")
@click.option("--rate-shift", type=float, default=0.0, help="Added to interest rates: 0.01 is one point.")
@click.option("--scale", multiple=True, metavar="INPUT.COLUMN=FACTOR", callback=_scales, help="It may be repeated.")
@click.option("--set", "others", multiple=True, metavar="KEY=VALUE", help="A setting, such as defaults.oci=true.")
def new(
    book: Path, name: str, start: datetime | None, rate_shift: float, scale: dict[str, float], others: tuple[str, ...]
) -> None:
    """Write what_ifs/NAME/ifrs17.toml."""
    from ifrs17_pipeline.engine.what_ifs.writing import settings_text, write

    root = write(book, name, settings_text(start.date() if start else None, rate_shift, scale, "\n".join(others)))
    command = shlex.join(["ifrs17", "run", str(book), "--what-if", name])
    click.echo(
        printable(f"Wrote {root / 'ifrs17.toml'}. Any rows that differ go in inputs/ beside it. Then: {command}")
    )


@what_if.command("list")
@book_argument
@format_option
def listed(book: Path, output: str) -> None:
    """Show each what-if as missing, fresh, stale or invalid, and why."""
    folders.require_book(book)
    print_what_ifs(book, output)


@what_if.command()
@book_argument
@name_argument
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
def export(book: Path, name: str, file: Path) -> None:
    """Write all of a what-if's closes to a new DuckDB file that stands alone."""
    from ifrs17_pipeline.assets._staleness import stale_closes
    from ifrs17_pipeline.warehouse.caches.freshness import stale_message
    from ifrs17_pipeline.warehouse.database.overlay import write_database
    from ifrs17_pipeline.warehouse.files import replacing

    root = folders.root_of(book, name)
    if file.exists():
        raise InputError(Problem(f"{file} exists.", "Name a new file."))
    with replacing(file, durable=True) as scratch:
        write_database(root, scratch)
    click.echo(printable(str(file)))
    warn(stale_message(stale_closes(root)))


@what_if.command()
@book_argument
@name_argument
@click.option("--results-only", is_flag=True, help="Keep its folder in what_ifs/.")
@click.option("--with-files", is_flag=True, help="Delete its folder even if that holds more than its settings.")
@wait_option
def remove(book: Path, name: str, results_only: bool, with_files: bool, wait: bool) -> None:
    """Delete a what-if's results and its folder."""
    from ifrs17_pipeline.engine.versions.cleaning import remove_what_if
    from ifrs17_pipeline.warehouse.warehouse import Warehouse

    root = folders.root_of(book, name)
    others = sorted(path for path in root.rglob("*") if not path.is_dir() and path != root / "ifrs17.toml")
    if others and not (results_only or with_files):
        fix = "Add --with-files to delete that too, or --results-only to keep the folder."
        raise InputError(Problem(f"The what-if has files of its own, such as {others[0]}.", fix))
    with Warehouse(book).exclusive(lambda: on_busy(wait)):
        remove_what_if(root, keep_folder=results_only)
    click.echo(f"Removed {'the results of ' * results_only}the what-if {name}.")
