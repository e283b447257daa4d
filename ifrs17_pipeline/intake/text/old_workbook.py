"""The sheets of a workbook in Excel's format of 1997 to 2003, as text."""

import io
from typing import Any

from ifrs17_pipeline.intake import limits
from ifrs17_pipeline.intake.text.sheet import Sheet, grid
from ifrs17_pipeline.intake.text.workbook import number_text, unmerged
from ifrs17_pipeline.problems import InputError, Problem


def old_workbook_sheets(data: bytes, file: str) -> list[Sheet]:
    # Imported here: most books have no workbook. Unlike quicker readers, it tells a percentage from a bare number.
    import xlrd

    if len(data) > limits.WORKBOOK_BYTES:
        raise limits.too_large(file, f"{limits.WORKBOOK_BYTES // limits.MEGABYTE:,} MB")

    def text(cell: Any) -> str:
        match cell.ctype:
            case xlrd.XL_CELL_NUMBER:
                shown_as = book.format_map.get(book.xf_list[cell.xf_index].format_key)
                return number_text(cell.value, (shown_as and shown_as.format_str) or "")
            case xlrd.XL_CELL_DATE:
                return str(xlrd.xldate_as_datetime(cell.value, book.datemode).date())
            case xlrd.XL_CELL_BOOLEAN:
                return "true" if cell.value else "false"
            case xlrd.XL_CELL_ERROR:
                return str(xlrd.error_text_from_code.get(cell.value, "#VALUE!"))
        return str(cell.value)

    def read(sheet: Any) -> Sheet:
        merged = [(top + 1, left, bottom) for top, bottom, left, _ in sheet.merged_cells]
        cells, _ = grid(unmerged(([text(cell) for cell in row] for row in sheet.get_rows()), merged), file)
        return Sheet(file, sheet.name, cells, hidden=bool(sheet.visibility))

    try:
        book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
        return [read(sheet) for sheet in book.sheets()]
    except InputError:
        raise
    except Exception as error:  # xlrd lets through whatever a damaged record raises.
        message = f"it is damaged, has a password, or is not an Excel workbook ({str(error)[:100]})."
        raise InputError(Problem(message, "Save it as CSV or .xlsx, with no password.", file)) from None
