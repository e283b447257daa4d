"""What the layouts of market data share: a column of a file, described, becomes rows of quotes."""

import re
from collections.abc import Collection, Mapping
from pathlib import PurePosixPath

import polars as pl

from ifrs17_pipeline.intake.text.sheet import Sheet, header_key
from ifrs17_pipeline.problems import InputError, Problem
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.settings.market import SeriesDescription

DATE_HEADINGS = ("date", "observationdate", "quotedate", "valuationdate")
NOT_QUOTED = ["na", "n/a", "#n/a", "nd", "."]
SUFFIXES = {"percent": "%", "bp": " bp"}


def position(cells: list[str], headings: Collection[str]) -> int | None:
    return next((at for at, cell in enumerate(cells) if header_key(cell) in headings), None)


def government_bonds(currency: str, settings: Settings, term: float | None = None) -> SeriesDescription:
    """Benchmark yields as their publishers give them. Only those of the book's own currency are its `risk_free`."""
    index = "risk_free" if currency == settings.entity.currency else f"risk_free_{currency.lower()}"
    return SeriesDescription(index=index, term=term, kind="par", compounding="semiannual", unit="percent")


def described(default: SeriesDescription, sheet: Sheet, heading: str, settings: Settings) -> SeriesDescription:
    """What is known of a column, overruled by the settings of its file and then by those of its series."""
    own = settings.market.series[heading].model_dump(exclude_none=True) if heading in settings.market.series else {}
    return default.model_copy(update=settings.market.about(sheet.file) | own)


def index_of_file(sheet: Sheet, settings: Settings) -> str:
    """The index that a sheet's or a file's name gives, when nothing in it does."""
    path = PurePosixPath(sheet.file)
    changes = [change for own in settings.curves.values() for change in own.changes]
    curves = [*settings.curves_at(settings.calendar.transition_date).values(), *changes]
    indexes = {index for curve in curves for index in [curve.base, *curve.spreads]}
    for name in (sheet.name or "", path.name):
        # Only a date may follow: corporate_a_2024 is corporate_a, and risk_free_usd is not risk_free.
        stem = re.sub(r"[\W\d_]*(\.[a-z.]+)?$", "", name.casefold())
        if named := [index for index in sorted(indexes) if header_key(index) in (header_key(stem), header_key(name))]:
            return named[0]
    if path.parent.name == "inputs":
        return "risk_free"
    fix = f'Name it for the index, as in risk_free_2024.csv, or set index under [market.files."{path.name}"].'
    raise InputError(Problem("nothing says which market index it holds.", fix, sheet.file))


def quote_rows(
    sheet: Sheet, header_row: int, beside: Mapping[str, int], columns: Mapping[int, tuple[str, SeriesDescription]]
) -> pl.DataFrame:
    """A row for each quoted cell. `beside` places the input's columns that the file has, such as `date`.

    `columns` has each rate column's heading and description, by position.
    """
    about = pl.DataFrame(
        [
            (str(at), heading, d.index, d.term and repr(d.term), d.kind, d.compounding, SUFFIXES.get(d.unit or "", ""))
            for at, (heading, d) in columns.items()
        ],
        schema=dict.fromkeys(["at", "source_column", "index", "term", "kind", "compounding", "suffix"], pl.String),
        orient="row",
    )
    cell, overlap = pl.col("rate"), [name for name in beside if name in about.columns]
    # The unit goes before the sign of a negative such as (0.25) or 0.25-. A cell with a unit of its own keeps it.
    digits = cell.str.strip_chars_end("-) ")
    with_unit = digits + pl.col("suffix") + cell.str.slice(digits.str.len_chars())
    return (
        sheet.below(header_row, {**beside, **{str(at): at for at in columns}})
        .unpivot(index=["source_row", *beside], variable_name="at", value_name="rate")
        .filter(~cell.str.to_lowercase().is_in(NOT_QUOTED))
        .join(about, on="at", maintain_order="left")
        .with_columns(
            *(pl.coalesce(name, f"{name}_right") for name in overlap),
            rate=pl.when(digits.str.contains(r"\d[.,]?$")).then(with_unit).otherwise(cell),
        )
        .drop("at", "suffix", *(f"{name}_right" for name in overlap))
    )
