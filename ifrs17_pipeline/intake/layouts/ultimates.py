"""Triangles of ultimates or IBNR, with a column for each age or date; or long, by age."""

from collections.abc import Sequence
from pathlib import PurePath

import polars as pl
from polars import col

from ifrs17_pipeline.intake.layouts.triangles import WHOLE, age_columns, body_of
from ifrs17_pipeline.intake.text.sheet import Layout, Sheet, header_key
from ifrs17_pipeline.periods import month_end_of
from ifrs17_pipeline.problems import Problem, refuse
from ifrs17_pipeline.settings import Settings

MEASURES = ("ultimate", "ibnr")
YEAR = ("segment", "accident_year")
HEADERS = {header_key(name): name for name in (*YEAR, *MEASURES, "measure", "age_months")}


def triangles(sheets: Sequence[Sheet], settings: Settings) -> pl.DataFrame | None:
    found = [rows for sheet in sheets if not sheet.hidden and (rows := _read(sheet)) is not None]
    return pl.concat(found, how="diagonal") if found else None


def _read(sheet: Sheet) -> pl.DataFrame | None:
    for number, cells in sheet.top_rows():
        named = {HEADERS[key]: at for at, cell in enumerate(cells) if (key := header_key(cell)) in HEADERS}
        if "accident_year" not in named or ("segment" not in named and sheet.name is None):
            continue
        if set(MEASURES) & set(named):
            if "age_months" in named:
                return _dated(body_of(sheet, number, named).with_columns(valuation_date=pl.lit(None, pl.String)))
        elif columns := age_columns(sheet, number, cells, named):
            measure = col("measure") if "measure" in named else pl.lit(_titled(sheet, number))
            rows = body_of(sheet, number, named | columns).with_columns(measure=measure.str.to_lowercase())
            return _dated(_unpivoted(rows, list(columns), sheet))
    return None


def _titled(sheet: Sheet, header_row: int) -> str:
    """A triangle holds ultimates, unless its title, or else its sheet's or its file's name, says IBNR."""
    title = " ".join(cell for number, cells in sheet.top_rows() if number < header_row for cell in cells)
    for text in (title, sheet.name or "", PurePath(sheet.file).name):
        if len(said := [name for name in MEASURES if name in header_key(text)]) > 1:
            fix = "Add a column headed measure, with ultimate or ibnr on each row."
            refuse([Problem(f"{text.strip()!r} does not say which of the two its triangle holds.", fix, sheet.file)])
        if said:
            return said[0]
    return MEASURES[0]


def _unpivoted(rows: pl.DataFrame, ages: list[str], sheet: Sheet) -> pl.DataFrame:
    rows, fix = rows.with_columns(col("measure").fill_null("")), "Write ultimate or ibnr."
    refuse(
        Problem(f"the measure {name!r} is not one of this input's.", fix, sheet.file, row, "measure")
        for row, name in rows.filter(~col("measure").is_in(MEASURES)).select("source_row", "measure").rows()
    )
    cells = rows.unpivot(ages, index=["source_row", *YEAR, "measure"], variable_name="heading").drop_nulls("value")
    return cells.with_columns(
        *(pl.when(measure=name).then("value").alias(name) for name in MEASURES),
        age_months=col("heading").str.extract("^age:(.*)"),
        valuation_date=col("heading").str.extract("^date:(.*)"),
        source_column=col("heading").str.extract(":(.*)") + (f" of sheet {sheet.name}" if sheet.name else ""),
    )


def _dated(rows: pl.DataFrame) -> pl.DataFrame:
    year, age = (col(name).str.extract(WHOLE).cast(pl.Int64) for name in ("accident_year", "age_months"))
    rows = rows.with_columns(col("valuation_date").fill_null(month_end_of(12 * year + age).cast(pl.String)))
    wanted = ["source_row", "source_column", "valuation_date", *YEAR, *MEASURES]
    return rows.select(name for name in wanted if name in rows.columns)


ULTIMATE_TRIANGLES = Layout(
    "ultimates", "Triangles with a column for each age or date; or long, by `age_months`.", triangles
)
