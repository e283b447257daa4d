"""Claims triangles by age or date, long or wide, with unpaid amounts or ultimates."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import polars as pl

from ifrs17_pipeline.intake.files import input_name
from ifrs17_pipeline.intake.text.numbers import to_numbers
from ifrs17_pipeline.intake.text.origins import Origin, periods, read_origin
from ifrs17_pipeline.intake.text.other_headers import ORIGIN
from ifrs17_pipeline.intake.text.sheet import Layout, Sheet, header_key
from ifrs17_pipeline.periods import month_end_of
from ifrs17_pipeline.problems import Problem, refuse
from ifrs17_pipeline.settings import Settings

YEARS = ("accident_year", "policy_year", "underwriting_year")
AMOUNTS = ("paid", "unpaid", "ultimate", "one_off")
LABELS = ("segment", "accident_year", "group_id", "basis")
HEADERS = {header_key(name): name for name in (*YEARS, *AMOUNTS, *LABELS, "measure", "age_months", "valuation_date")}
HEADERS |= {header_key(title): "accident_year" for title in ORIGIN}
NO_HEADING = ("", "na", "nan", "null", "none", "inf", "infinity", "ref")
WHOLE = r"^(\d{1,4})(?:\.0+)?$"
AGE = re.compile(r"(\d{1,4})(?:\.0+)?\s*(m|mo|months?|y|yrs?|years?)?", re.IGNORECASE)


def unpaid_of(ultimate: pl.Series, paid: pl.Series, sheet: Sheet, settings: Settings) -> pl.Series:
    """Ultimate less paid, as text with no decimal mark to misread. An unreadable ultimate is left to be refused."""
    numbers = to_numbers(pl.concat([ultimate, paid]), sheet, settings)
    whole, part = numbers[: len(ultimate)], numbers[len(ultimate) :]
    millionths = ((whole - part) * 1e6).round().cast(pl.Int128, strict=False).cast(pl.String) + "e-6"
    return pl.select(pl.coalesce(millionths, pl.when(whole.is_null()).then(ultimate))).to_series()


def triangles(sheets: Sequence[Sheet], settings: Settings, reserved: bool) -> pl.DataFrame | None:
    """Every visible sheet that holds a triangle. `reserved` says whether the input has unpaid amounts."""
    found = [rows for sheet in sheets if not sheet.hidden and (rows := _read(sheet, settings, reserved)) is not None]
    return pl.concat(found, how="diagonal") if found else None


def _read(sheet: Sheet, settings: Settings, reserved: bool) -> pl.DataFrame | None:
    for number, cells in sheet.top_rows():
        named = {HEADERS[key]: at for at, cell in enumerate(cells) if (key := header_key(cell)) in HEADERS}
        year = next((name for name in YEARS if name in named), None)
        if year is None or ("segment" not in named and _segment(sheet, settings) is None):
            continue
        named["accident_year"] = named.pop(year)
        sheet = replace(sheet, name=_segment(sheet, settings)) if "segment" not in named else sheet
        if {"age_months", "valuation_date"} & set(named):
            if "paid" not in named or (reserved and not {"unpaid", "ultimate"} & set(named)):
                continue
            rows = body_of(sheet, number, named)
        elif not {"paid", "unpaid"} & set(named) and (columns := age_columns(sheet, number, cells, named)):
            rows = _unpivoted(body_of(sheet, number, named | columns), list(columns), sheet, reserved)
        else:
            continue
        return _completed(rows, year, sheet, settings, reserved)
    return None


def _segment(sheet: Sheet, settings: Settings) -> str | None:
    """That of a triangle with no such column: a constant in the settings, or else the sheet's name."""
    path = sheet.file.removeprefix("inputs/").removeprefix("fetched/")
    return settings.file_settings(path, input_name(path)).constants.get("segment", sheet.name)


def _origin_starts(cells: pl.Series, settings: Settings) -> pl.Expr:
    """The month before each origin's first, from which its ages run. One that cannot be read is refused later."""
    lead, calendar_year = settings.calendar.accident_lead, settings.calendar.year_end_month == 12
    read = {cell: read_origin(cell, lead, calendar_year) for cell in cells.drop_nulls().unique()}
    origins = {cell: origin for cell, origin in read.items() if isinstance(origin, Origin)}
    spans = periods(origins.values(), lead)
    starts = {cell: spans[origin].start for cell, origin in origins.items()}
    return pl.col("accident_year").replace_strict(starts, default=None, return_dtype=pl.Int64)


def body_of(sheet: Sheet, header_row: int, positions: dict[str, int]) -> pl.DataFrame:
    """The rows under the header, less blanks and totals. With no segment column, the sheet's name is the segment."""
    labels = pl.col(name for name in ("segment", "accident_year") if name in positions)
    is_total = pl.any_horizontal(labels.str.contains(r"(?i)^((grand|sub) ?)?totals?$").fill_null(False))
    rows = sheet.below(header_row, positions).filter(
        pl.any_horizontal(pl.col(list(positions)).is_not_null()), ~is_total
    )
    return rows if "segment" in positions else rows.with_columns(segment=pl.lit(sheet.name))


def age_columns(sheet: Sheet, row: int, cells: list[str], named: dict[str, int]) -> dict[str, int]:
    """A wide triangle's columns, each named as `age:MONTHS` or `date:TEXT`."""
    others = [(at, cell) for at, cell in enumerate(cells) if at not in named.values() and re.search(r"\d", cell)]
    columns: dict[str, int] = {}
    for at, cell in others:
        name = f"date:{cell}"
        if age := AGE.fullmatch(cell):
            size, unit = int(age[1]), (age[2] or "").lower()
            if not unit and size >= 1900:
                name = f"date:{size}-12-31"
            elif size and (unit or size % 3 == 0):
                name = f"age:{12 * size if unit.startswith('y') else size}"
            else:
                fix = "Head the columns with months from the start of the year, as 12 and 24, or with dates."
                refuse([Problem(f"the age {cell!r} could be months or years.", fix, sheet.file, row)])
        if name in columns:
            refuse([Problem(f"two columns are headed {cell!r}.", "Keep one triangle to a row.", sheet.file, row)])
        columns[name] = at
    if columns:
        _refuse_unheaded(sheet, row, cells)
    return columns


def _refuse_unheaded(sheet: Sheet, row: int, cells: list[str]) -> None:
    """Figures under a heading that was lost would otherwise be left out of the triangle."""
    lost = {str(at + 1): at for at, cell in enumerate(cells) if header_key(cell) in NO_HEADING}
    body = sheet.below(row, lost)
    refuse(
        Problem("it has figures and no heading.", "Head it with its age or date, or remove it.", sheet.file, row, name)
        for name in lost
        if body[name].str.contains(r"^[-+($]*\d").any()
    )


def _unpivoted(rows: pl.DataFrame, ages: list[str], sheet: Sheet, reserved: bool) -> pl.DataFrame:
    """One row for each age that has a figure. A blank cell is like a missing row."""
    labels = [name for name in LABELS if name in rows.columns]
    measure = (
        pl.col("measure").str.to_lowercase().str.replace(r"^one[- ]?off$", "one_off")
        if "measure" in rows.columns
        else pl.lit("paid")
    )
    rows = rows.with_columns(measure=measure.fill_null(""))
    allowed = AMOUNTS if reserved else AMOUNTS[:1]
    fix = "Give rows of paid, and of unpaid or ultimate, in inputs/claims; or of paid alone in inputs/paid_claims."
    wrong = rows.filter(~pl.col("measure").is_in(allowed) | pl.struct(*labels, "measure").is_duplicated())
    refuse(
        Problem(f"the measure {name!r} is repeated, or is not one of this input's.", fix, sheet.file, row, "measure")
        for row, name in wrong.select("source_row", "measure").rows()
    )
    if reserved and len(rows) and (rows["measure"] == "paid").all():
        refuse([Problem("this triangle has paid amounts only.", fix, sheet.file)])
    cells = rows.unpivot(ages, index=["source_row", *labels, "measure"], variable_name="column")
    amounts = {name: pl.col("value").filter(pl.col("measure") == name).first() for name in rows["measure"].unique()}
    blank = pl.col("value").is_null() & (pl.col("measure") != "one_off")
    blank_row = pl.col("source_row").filter(blank).min().fill_null(pl.col("source_row").min())
    cells = cells.group_by(*labels, "column", maintain_order=True).agg(blank_row, **amounts)
    given = pl.any_horizontal(False, *(pl.col(name).is_not_null() for name in amounts))
    return cells.filter(given).with_columns(
        age_months=pl.col("column").str.extract("^age:(.*)"),
        valuation_date=pl.col("column").str.extract("^date:(.*)"),
        source_column=pl.col("column").str.extract(":(.*)") + (f" of sheet {sheet.name}" if sheet.name else ""),
    )


def _completed(rows: pl.DataFrame, year: str, sheet: Sheet, settings: Settings, reserved: bool) -> pl.DataFrame:
    absent = [name for name in ("valuation_date", "age_months", *AMOUNTS) if name not in rows.columns]
    rows = rows.with_columns(*(pl.lit(None, pl.String).alias(name) for name in absent))
    age = pl.col("age_months").str.extract(WHOLE).cast(pl.Int64)
    dated = month_end_of(_origin_starts(rows["accident_year"], settings) + age).cast(pl.String)
    rows = rows.with_columns(settings.portfolio_of(pl.col("segment")), pl.col("valuation_date").fill_null(dated))
    by_accident = settings.policy_column("year_basis") == "accident"
    _refuse_settings(
        rows.filter(by_accident, year != "accident_year"), f"is by {year}", 'Set year_basis = "policy"', sheet
    )
    if reserved and "ultimate" not in absent:
        incremental = rows.filter(settings.policy_column("paid_amounts") == "incremental", pl.col("unpaid").is_null())
        _refuse_settings(incremental, "has ultimates beside incremental payments", "Give unpaid amounts", sheet)
        rows = rows.with_columns(pl.col("unpaid").fill_null(unpaid_of(rows["ultimate"], rows["paid"], sheet, settings)))
    wanted = ["source_row", "source_column", "valuation_date", *LABELS, "paid", *(["unpaid", "one_off"] * reserved)]
    return rows.select(name for name in wanted if name in rows.columns)


def _refuse_settings(rows: pl.DataFrame, fault: str, fix: str, sheet: Sheet) -> None:
    refuse(
        Problem(f"{name} {fault}.", f"{fix} for its portfolio.", sheet.file)
        for name in rows["segment"].drop_nulls().unique().sort()
    )


RESERVE_TRIANGLES = Layout(
    "claims",
    "Triangles of paid, and of unpaid or ultimate: wide, with a `measure` column; or long, by `age_months`.",
    partial(triangles, reserved=True),
)
PAID_TRIANGLES = Layout(
    "paid_claims",
    "Paid triangles with a column for each age or date; or long, by `age_months`.",
    partial(triangles, reserved=False),
)
