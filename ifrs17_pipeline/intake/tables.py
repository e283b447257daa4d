"""Finds an input's tables of cells in a file of any kind."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import chain
from pathlib import Path
from typing import IO

import polars as pl

from ifrs17_pipeline.discovery import declared
from ifrs17_pipeline.intake import limits
from ifrs17_pipeline.intake.cells.mapping import mapped
from ifrs17_pipeline.intake.cells.proposal import SAMPLE_ROWS, likely_header, report_lacking
from ifrs17_pipeline.intake.cells.table import Cells
from ifrs17_pipeline.intake.files import OTHER_DATA, PARQUET
from ifrs17_pipeline.intake.source import Source
from ifrs17_pipeline.intake.text.body import data_rows
from ifrs17_pipeline.intake.text.delimited import text_sheet
from ifrs17_pipeline.intake.text.encoding import decode
from ifrs17_pipeline.intake.text.header import Header, best_header, check_header, check_lookalikes, read_header
from ifrs17_pipeline.intake.text.old_workbook import old_workbook_sheets
from ifrs17_pipeline.intake.text.origins import LAST_PLAIN
from ifrs17_pipeline.intake.text.other_headers import OTHER_HEADERS
from ifrs17_pipeline.intake.text.sheet import Layout, Sheet, header_key, numbered, trimmed
from ifrs17_pipeline.intake.text.workbook import workbook_sheets
from ifrs17_pipeline.problems import InputError, Problem, nearest, some

ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
HEADER_BYTES = 100_000
ROW_NUMBER = "the number of the row"


def tables_in(content: bytes | IO[bytes] | Path, source: Source) -> list[Cells]:
    if not isinstance(content, bytes) or content.startswith(PARQUET):
        return _in_parquet(content, source)
    if OTHER_DATA.search(source.name):
        fix = "Save it as CSV, Parquet or .xlsx."
        raise InputError(Problem("this kind of file cannot be read.", fix, source.name))
    if content.startswith((ZIP, OLD_EXCEL)):
        read = workbook_sheets if content.startswith(ZIP) else old_workbook_sheets
        return _in_sheets(_chosen(read(content, source.name), source), source)
    if source.name.casefold().endswith((".xlsx", ".xlsm", ".parquet")) and b"\x00" in content[:HEADER_BYTES]:
        raise InputError(Problem("it is damaged, or is not what its name says.", "Export it again.", source.name))
    fix = f'Save it as UTF-8, or name its encoding under {source.table}, such as encoding = "cp1251".'
    text = decode(content, source.name, fix, source.options.encoding)
    others = chain.from_iterable(OTHER_HEADERS.get(source.spec.name, {}).values())
    expected = set(map(header_key, [*source.spec.columns, *source.options.columns.values(), *others]))
    return _in_sheets([text_sheet(text, source.name, expected)], source)


def _in_parquet(content: bytes | IO[bytes] | Path, source: Source) -> list[Cells]:
    scan = pl.scan_parquet(content, glob=False, hive_partitioning=False)
    stored = scan.collect_schema()
    if len(stored) > limits.COLUMNS:
        raise limits.too_wide(source.name)
    if scan.select(pl.len()).collect().item() > limits.ROWS:
        raise limits.too_large(source.name, f"{limits.ROWS:,} rows")
    header = read_header(0, stored.names(), source)
    if header.lacking(source) and isinstance(content, bytes) and _layouts(source.spec.name):
        text = scan.select(pl.nth(at).cast(pl.String).alias(f"c{at}") for at in range(len(stored))).collect()
        cells = pl.concat([pl.DataFrame([stored.names()], text.schema, orient="row"), text.select(trimmed(pl.all()))])
        return _in_sheets([Sheet(source.name, None, numbered(cells))], source)
    if header.lacking(source):
        top = [["" if cell is None else str(cell) for cell in row] for row in scan.head(SAMPLE_ROWS).collect().rows()]
        report_lacking(header, top, source)
    check_header(header, source)
    if source.findings.errors:
        return []
    # A month such as 202007 is read as text is.
    at = header.positions.get("accident_year")
    if (
        at is not None
        and stored.dtypes()[at].is_numeric()
        and scan.select((pl.nth(at) > LAST_PLAIN).any()).collect().item()
    ):
        scan = scan.with_columns(pl.nth(at).cast(pl.String))
    check_lookalikes(header, scan, source)
    rows = mapped(scan.with_row_index(ROW_NUMBER, 1), header, source)
    return [Cells(source, rows, None, header.units, in_memory=False)]


def _chosen(sheets: list[Sheet], source: Source) -> list[Sheet]:
    names = {header_key(sheet.name or ""): sheet for sheet in sheets}
    for name in source.options.sheets:
        if header_key(name) not in names:
            source.error(f"it has no sheet {name!r}.", nearest(name, [sheet.name or "" for sheet in sheets]))
    wanted = set(map(header_key, source.options.sheets))
    return [replace(sheet, hidden=False) for sheet in sheets if header_key(sheet.name or "") in wanted] or sheets


def _in_sheets(sheets: Sequence[Sheet], source: Source) -> list[Cells]:
    headers = [best_header(sheet.top_rows(limits.HEADER_ROWS), source) for sheet in sheets]
    shown = [at for at, sheet in enumerate(sheets) if not sheet.hidden]
    fitting = [at for at, header in enumerate(headers) if header.positions and not header.lacking(source)]
    if not set(fitting) & set(shown):
        return _in_layout(sheets, source) or _no_header(sheets, headers, source)
    fitting_shown = [at for at in fitting if at in shown]
    named = [at for at in fitting_shown if header_key(sheets[at].name or "") == header_key(source.spec.name)]
    read = shown if source.options.sheets else named or fitting_shown
    for at in (at for at, sheet in enumerate(sheets) if at not in read and len(sheet.cells)):
        _report_unread(sheets[at], headers[at], source)
    tables = [_under(sheets[at], headers[at], _of_sheet(source, sheets[at], sheets)) for at in read]
    return [table for table in tables if table]


def _report_unread(sheet: Sheet, header: Header, source: Source) -> None:
    """A sheet that has all of the input's columns, or all but one, may have been meant to be read."""
    lacking, called = header.lacking(source), f"the {'hidden ' * sheet.hidden}sheet {sheet.name!r}"
    fix = f"List the sheets to read under {source.table}, as sheets = [...]."
    if not lacking:
        source.warn(f"{called} has the input's columns, and is not read.", fix)
    elif len(lacking) == 1 and len(header.positions) > 2:
        source.warn(f"{called} lacks only the column {lacking[0]}, and is not read.", f"Add it. {fix}")
    else:
        source.note(f"{called} does not have the input's columns, and is left out.")


def _of_sheet(source: Source, sheet: Sheet, sheets: Sequence[Sheet]) -> Source:
    return replace(source, name=f"{source.name}[{sheet.name}]") if len(sheets) > 1 else source


def _under(sheet: Sheet, header: Header, source: Source) -> Cells | None:
    if header.lacking(source):
        report_lacking(header, [cells for _, cells in sheet.top_rows(header.row + SAMPLE_ROWS)[header.row :]], source)
    if header.lacking(source) or header.repeated:
        check_header(header, source)
        return None
    rows = data_rows(sheet, header, source)
    check_header(header, source)
    check_lookalikes(header, sheet.cells.lazy().slice(header.row).drop("source_row"), source)
    return Cells(source, mapped(rows.lazy(), header, source), sheet.separator, header.units)


@cache
def _layouts(input_name: str) -> list[Layout]:
    return [layout for layout in declared("ifrs17_pipeline.intake.layouts", Layout) if layout.input_name == input_name]


def _in_layout(sheets: Sequence[Sheet], source: Source) -> list[Cells]:
    for layout in _layouts(source.spec.name) if sheets else []:
        if (rows := layout.reshape(sheets, source.settings)) is not None:
            columns = source.spec.columns
            for remark in (remark for sheet in sheets for remark in sheet.left_out):
                (source.findings.warnings if remark.fix else source.findings.notes).append(remark)
            rows = rows.drop(name for name in source.given if name in rows.columns and rows[name].is_null().all())
            lacking = [name for name, c in columns.items() if c.required and name not in [*rows.columns, *source.given]]
            rows = rows.select(
                "source_row", pl.exclude("source_row"), **dict.fromkeys(lacking, pl.lit(None, pl.String))
            )
            header = Header(0, rows.columns[1:], {n: at for at, n in enumerate(rows.columns[1:]) if n in columns})
            place = {"source_column": pl.col("source_column")} if "source_column" in rows.columns else {}
            return [Cells(source, mapped(rows.lazy(), header, source, **place), sheets[0].separator)]
    return []


def _no_header(sheets: Sequence[Sheet], headers: list[Header], source: Source) -> list[Cells]:
    required = ", ".join(name for name, column in source.spec.columns.items() if column.required)
    shown = [(sheet, header) for sheet, header in zip(sheets, headers, strict=True) if not sheet.hidden]
    first = next((cells for sheet, _ in shown for _, cells in sheet.top_rows() if any(cells)), None)
    if first is None:
        source.error(
            "it is empty.", f"Export it again, or remove it. With no rows, it still needs a header: {required}."
        )
    elif any(header.positions for _, header in shown):
        sheet, header = max(shown, key=lambda pair: len(pair[1].positions))
        _under(sheet, header, _of_sheet(source, sheet, sheets))
    elif likely := likely_header((sheet := next(each for each, _ in shown if len(each.cells))).top_rows()):
        _under(sheet, Header(*likely), _of_sheet(source, sheet, sheets))
    else:
        begins = some([repr(cell[:30]) for cell in first if cell])
        fix = f'Add a header, or name your own under {source.table}: columns = {{ {required.split(",")[0]} = "..." }}.'
        source.error(f"no row names the columns {required}. It begins {begins}.", fix)
    return []
