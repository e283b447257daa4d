"""`ifrs17 demo` and `ifrs17 init`: the two ways to start a book."""

import shlex
import shutil
from datetime import date, datetime
from pathlib import Path

import click

from ifrs17_pipeline.cli._starters import STARTERS
from ifrs17_pipeline.cli.run import close_book
from ifrs17_pipeline.problems import InputError, Problem

FIRST_INPUTS = ("market", "claims", "patterns", "groups", "projections", "actuals")
SHORT = {"entity": ("name", "currency"), "calendar": ("transition_date", "frequency", "year_end_month")}
existing_file = click.Path(exists=True, dir_okay=False, path_type=Path)


@click.command()
@click.argument("folder", metavar="[DIR]", type=click.Path(file_okay=False, path_type=Path), required=False)
def demo(folder: Path | None) -> None:
    """Write a synthetic book (to ./demo-book by default), close it and print its statements."""
    from ifrs17_pipeline.demo import DEFAULT_FOLDER, is_demo, write_demo
    from ifrs17_pipeline.demo.forecast import FORECAST_TO

    folder = folder or Path(DEFAULT_FOLDER)
    if is_demo(folder):
        click.echo(f"Closing the synthetic book that is already in {folder}.", err=True)
    else:
        _require_empty(folder)
        write_demo(folder)
    close_book(folder)
    book = shlex.quote(str(folder))
    click.echo(
        f"\nAll of this book's data is synthetic. Try next:\n"
        f"  ifrs17 ui {book}\n"
        f"  ifrs17 forecast {book} --to {FORECAST_TO:%Y-%m}\n"
        f'  ifrs17 query {book} "SELECT portfolio, sum(total) FROM ifie GROUP BY ALL ORDER BY 1"\n'
        f"  ifrs17 init my-book --kind property-casualty"
    )


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
@click.option("--kind", type=click.Choice(list(STARTERS)), help="Short settings, and sample rows that close.")
@click.option("--name", default="Example Insurance", help="The reporting entity.")
@click.option("--currency", help="The currency of the statements.")
@click.option("--transition-date", type=click.DateTime(["%Y-%m-%d"]), default="2021-12-31", show_default=True)
@click.option("--frequency", type=click.Choice(["monthly", "quarterly", "annual"]))
@click.option("--curve", type=click.Choice(["risk_free", "liquid", "illiquid"]), help="One curve for everything.")
@click.option("--market", type=existing_file, multiple=True, help="A market file to copy in.")
@click.option("--claims", type=existing_file, multiple=True, help="A claims file to copy in.")
def init(
    folder: Path,
    kind: str | None,
    name: str,
    currency: str | None,
    transition_date: datetime,
    frequency: str | None,
    curve: str | None,
    market: tuple[Path, ...],
    claims: tuple[Path, ...],
) -> None:
    """Start a book. Without --kind, it has every setting as a comment and an empty template for every input."""
    from ifrs17_pipeline.schemas.catalog import inputs
    from ifrs17_pipeline.settings.base import SETTINGS_FILE
    from ifrs17_pipeline.settings.parsing import parse_settings
    from ifrs17_pipeline.settings.reference import commented_settings, plain_settings

    options: dict[str, dict[str, str | date | None]] = {
        "entity": {"name": name, "currency": currency},
        "calendar": {"transition_date": transition_date.date(), "frequency": frequency},
        "defaults": {"lic_curve": curve, "lrc_curve": curve},
    }
    chosen = {table: {key: value for key, value in keys.items() if value} for table, keys in options.items()}
    if starter := STARTERS.get(kind or ""):
        text = plain_settings(chosen, SHORT) + starter.settings_text(curve)
        files = {("inputs", spec): rows for spec, rows in starter.files(transition_date.date()).items()}
        advice = "Its inputs are synthetic samples. Close it as it is, or put your own rows in their place."
    else:
        text = commented_settings(chosen)
        files = {
            ("inputs" if spec.name in FIRST_INPUTS else "templates", spec.name): ",".join(spec.columns) + "\n"
            for spec in inputs().values()
        }
        advice = "Fill in the files of inputs/ that the book needs, and move any others there from templates/."
    parse_settings(text)
    _require_empty(folder)
    given = {spec: own for spec, own in {"market": market, "claims": claims}.items() if own}
    for spec, own in given.items():
        _copy_in(own, folder / "inputs" / spec)
    for (place, spec), rows in files.items():
        if spec not in given:
            (folder / place).mkdir(parents=True, exist_ok=True)
            (folder / place / f"{spec}.csv").write_text(rows, encoding="utf-8")
    (folder / SETTINGS_FILE).write_text(text, encoding="utf-8")
    click.echo(f"Wrote {folder / SETTINGS_FILE}. {advice}\nThen: ifrs17 run {shlex.quote(str(folder))}")


def _copy_in(files: tuple[Path, ...], target: Path) -> None:
    target.mkdir(parents=True)
    for number, file in enumerate(files, 1):
        shutil.copyfile(file, target / (f"{number}-{file.name}" if (target / file.name).exists() else file.name))


def _require_empty(folder: Path) -> None:
    if folder.exists() and any(not path.name.startswith(".") for path in folder.iterdir()):
        raise InputError(Problem(f"{folder} is not empty.", "Name a new or empty folder."))
