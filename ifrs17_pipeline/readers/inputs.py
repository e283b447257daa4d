"""Finds an input's files, and reads them into one frame."""

from pathlib import Path

import polars as pl

from ifrs17_pipeline.discovery import declared
from ifrs17_pipeline.problems import InputError, Problem, refuse
from ifrs17_pipeline.readers.sheet import Layout, Sheet, header_key, read_sheets
from ifrs17_pipeline.schemas.base import SOURCE, Column, Input
from ifrs17_pipeline.settings import Settings


def input_files(root: Path, spec: Input) -> list[Path]:
    folder = root / "inputs"
    return sorted(path for path in [*folder.glob(f"{spec.name}.*"), *folder.glob(f"{spec.name}/*")] if path.is_file())


def read_input(root: Path, spec: Input, settings: Settings) -> pl.LazyFrame:
    """The input's checked rows, with `source_file` and `source_row`. With no files, it has no rows."""
    frames = [_read_file(root, path, spec, settings) for path in input_files(root, spec)]
    rows = pl.concat([pl.DataFrame(schema=spec.dtypes | SOURCE), *frames])
    if spec.key:
        rows = rows.unique(list(spec.columns), keep="first", maintain_order=True)
        clashes = rows.filter(pl.struct(spec.key).is_duplicated())
        refuse(Problem("conflicts.", "", *row) for row in clashes.select(SOURCE.names()).rows())
    refuse(Problem(text) for text in spec.violations(rows.select(list(spec.columns))))
    return rows.lazy()


def _read_file(root: Path, path: Path, spec: Input, settings: Settings) -> pl.DataFrame:
    file = path.relative_to(root).as_posix()
    sheets = read_sheets(path, file)
    layouts = [
        layout for layout in declared("ifrs17_pipeline.readers.layouts", Layout) if layout.input_name == spec.name
    ]
    text = _own_columns(sheets[0], spec)
    for layout in layouts:
        text = layout.reshape(sheets, settings) if text is None else text
    if text is None:
        raise InputError(Problem("no header was found.", "", file))
    text = text.with_columns(pl.lit(None, pl.String).alias(name) for name in spec.columns if name not in text.columns)
    rows = text.select(
        *(_parse(name, column) for name, column in spec.columns.items()),
        pl.lit(file).alias("source_file"),
        "source_row",
    )
    refuse(
        Problem("the cell is blank or unreadable.", "", file, row, name)
        for name, column in spec.columns.items()
        if not column.optional
        for row in rows.filter(pl.col(name).is_null())["source_row"]
    )
    return rows


def _own_columns(sheet: Sheet, spec: Input) -> pl.DataFrame | None:
    for number, cells in sheet.top_rows():
        keys = [header_key(cell) for cell in cells]
        positions = {name: keys.index(header_key(name)) for name in spec.columns if header_key(name) in keys}
        if all(name in positions for name, column in spec.columns.items() if column.required):
            return sheet.below(number, positions).filter(pl.any_horizontal(pl.col(list(positions)).is_not_null()))
    return None


def _parse(name: str, column: Column) -> pl.Expr:
    cell = pl.col(name) if column.default is None else pl.col(name).fill_null(str(column.default))
    if column.dtype == pl.Date:
        return cell.str.to_date("%Y-%m-%d", strict=False)
    if column.dtype == pl.Boolean:
        return cell.str.to_lowercase() == "true"
    if column.dtype == pl.Float64:
        return cell.str.strip_suffix("%").cast(pl.Float64, strict=False) / pl.when(cell.str.ends_with("%")).then(
            100
        ).otherwise(1)
    return cell.cast(column.dtype, strict=False)
