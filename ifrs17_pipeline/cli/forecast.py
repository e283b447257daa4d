"""`ifrs17 forecast` and `ifrs17 variances`."""

import shlex
from datetime import date
from pathlib import Path

import click

from ifrs17_pipeline.cli._options import Month, book_or_what_if, format_option, on_busy, wait_option
from ifrs17_pipeline.cli._printing.rows import print_rows, warn
from ifrs17_pipeline.cli._printing.text import figures_table, printable
from ifrs17_pipeline.cli.run import closed
from ifrs17_pipeline.problems import InputError, Problem, nearest
from ifrs17_pipeline.warehouse.layout import book_of

MOST_WARNINGS = 6
WARNINGS = """SELECT name, min(valuation_date), arg_min(detail, valuation_date) FROM checks
              WHERE NOT passed AND name != 'is_actual' AND is_forecast GROUP BY asset, name ORDER BY 2, 1"""


@click.command()
@book_or_what_if
@click.option("--to", "last", type=Month(), required=True, help="The last month to forecast.")
@click.option("--from", "made_from", type=Month(), help="The close to start from. By default, the last that was run.")
@format_option
@wait_option
def forecast(book: Path, last: date, made_from: date | None, output: str, wait: bool) -> None:
    """Carry the last close forward as expected, as the what-if `forecast`, or `forecast-NAME` with --what-if."""
    import polars as pl

    from ifrs17_pipeline.assets._forecast import outlook, prepare
    from ifrs17_pipeline.assets._staleness import stale_closes
    from ifrs17_pipeline.warehouse.query import reading

    click.echo(f"Forecasting to {last:%Y-%m}.", err=True)
    root, warnings = prepare(book.absolute(), last, made_from, lambda: on_busy(wait))
    outcome = closed(root, None, None, wait)
    years = outlook(root)
    assert years is not None
    start = years["made_from"][0]
    if output == "table":
        heading = pl.format("{} months to {}", "months", pl.col("year_end").dt.strftime("%Y-%m"))
        command = shlex.join(["ifrs17", "query", str(book_of(book.absolute())), "--what-if", root.name])
        currency = outcome.book.settings.entity.currency
        click.echo(f"A forecast from the close of {start}, in {currency}. These are not actual figures.\n")
        click.echo(figures_table(years.select("line", "amount", year=heading).pivot("year", index="line")))
        if years["forecast_months"][0] < years["months"][0]:
            click.echo(f"\nThe first year includes its actual months up to {start:%Y-%m}.")
        click.echo("\n" + printable(f'For every table: {command} "FROM statements WHERE is_forecast"'))
    else:
        print_rows([*years.columns, "is_forecast"], ((*row, True) for row in years.iter_rows()), output)
    with reading(root) as database:
        failed = [f"{name} (from {day}): {detail[:300]}" for name, day, detail in database.execute(WARNINGS).fetchall()]
    if len(failed) > MOST_WARNINGS:
        failed[MOST_WARNINGS:] = ["There are more warnings in the forecast's table `checks`."]
    stale = start in stale_closes(book_of(book.absolute()))
    restated = f"The book's close of {start:%Y-%m} is stale. The forecast starts from it as a run would restate it."
    warn(*warnings, *outcome.warnings, *failed, restated if stale else None)


@click.command()
@book_or_what_if
@click.option("--month", type=Month(), help="The close. By default, the latest that is published.")
@click.option("--line", default="profit", show_default=True, help="A line of the statements, csm, or all.")
@click.option("--by", type=click.Choice(["portfolio", "group"]), help="Split each cause.")
@format_option
def variances(book: Path, month: date | None, line: str, by: str | None, output: str) -> None:
    """Set a close beside the forecast made from the one before, with the difference by cause."""
    import polars as pl

    from ifrs17_pipeline.assets._forecast import actual_against_expected
    from ifrs17_pipeline.assets._staleness import stale_warning
    from ifrs17_pipeline.forecast.variances import in_order
    from ifrs17_pipeline.schemas.ledger.tables import LINES

    if line not in (known := [*LINES, "csm", "all"]):
        raise InputError(Problem(f"There is no line {line!r}.", nearest(line, known) or f"Give {', '.join(known)}."))
    found = actual_against_expected(book.absolute(), month)
    key = ["line", *{None: [], "portfolio": ["portfolio"], "group": ["portfolio", "group_id"]}[by]]
    amounts = pl.col("expected", "actual", "difference").sum()
    rows = found.rows.filter(pl.col("line").is_in(known if line == "all" else [line]))
    table = rows.group_by(*key, "cause").agg(amounts)
    if output == "table":
        table = pl.concat([table, rows.group_by(key).agg(amounts, cause=pl.lit("total"))], how="diagonal")
    cause = pl.col("cause")
    table = table.sort(pl.col("line").cast(pl.Enum(known)), *key[1:], cause == "total", in_order(cause), cause)
    if output == "table":
        click.echo(f"The period to {found.day}. Income is positive, and so is a rise in the CSM.\n")
        click.echo(figures_table(table))
    else:
        print_rows(table.columns, table.iter_rows(), output)
    warn(*found.warnings, stale_warning(book, found.day))
