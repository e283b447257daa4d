"""How input files are read."""

import re
from datetime import date
from fnmatch import fnmatchcase
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from ifrs17_pipeline.settings.base import Section
from ifrs17_pipeline.settings.sources import SourceName, SourceSettings

Unit = Literal["ones", "thousands", "millions", "fraction", "percent", "bp"]
DateOrder = Literal["dmy", "mdy", "ymd"]


def _known_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError(f"{name!r} is not an encoding. Use a name such as utf-8, cp1252 or mac-roman") from None
    return name


Encoding = Annotated[str, AfterValidator(_known_encoding)]
Cell = Annotated[str, BeforeValidator(lambda value: str(value) if isinstance(value, int | float | date) else value)]
Cells = Annotated[list[Cell], BeforeValidator(lambda value: value if isinstance(value, list) else [value])]


class FileSettings(Section):
    columns: dict[str, str] = {}
    """Your header for each column that you name differently, such as { segment = "Line of business" }."""
    constants: dict[str, Cell] = {}
    """The value of each column that the file does not have, such as { basis = "ceded" }."""
    codes: dict[str, dict[str, Cell]] = {}
    """What your codes mean in each column, such as { flow = { PRM = "premium", "6*" = "claim" } }."""
    keep_rows: dict[str, Cells] = {}
    """Reads only the rows that have one of these values under each header, such as { Ledger = ["Actual"] }."""
    drop_rows: dict[str, Cells] = {}
    """Leaves out the rows that have any of these values, such as { Account = ["9*"] }."""
    reverse_sign: list[str] = []
    """The columns of amounts whose sign is the opposite of the input's."""
    reverse_sign_where: dict[str, Cells] = {}
    """Limits that to the rows that have these values, such as { Account = ["4*"] }."""
    credits: str | None = None
    """The header of a column of credits, which are taken from the input's one column of amounts."""
    scale: dict[str, Annotated[float, Field(gt=0)]] = {}
    """A factor for a column of amounts, such as { amount = 0.01 } for cents."""
    year_to_date: bool = False
    """Whether amounts are totals since the financial year began, as in a trial balance."""
    omits_nil: bool = False
    """Whether a year-to-date amount that has no row at a later date is then zero. If not, that is an error."""
    units: dict[str, Unit] = {}
    """The unit of a column's bare numbers, such as { paid = "thousands" }: ones, thousands or millions for an amount;
    fraction, percent or bp for a rate or share."""
    date_order: DateOrder | None = None
    """The order of day, month and year in a date such as 01/02/2024, where the file does not show it: dmy, mdy or
    ymd."""
    decimal_mark: Literal[".", ","] | None = None
    """The decimal mark, "." or ",", where a number such as 1,234 could be read with either."""
    dash_is_zero: bool = False
    """Whether a lone dash in a column of numbers is zero, as in Excel's accounting format."""
    encoding: Encoding | None = None
    """The encoding of text that is not UTF-8, UTF-16 or Windows-1252, such as "cp1251"."""
    sheets: list[str] = []
    """The sheets of a workbook to read. By default, the one named as the input, or else all that have its columns."""
    ignore_columns: list[str] = []
    """Headers that resemble a column of the input and are not meant as it."""
    ignore: bool = False
    """Whether to leave these files unread, with no warning."""


class InputSections(Section):
    """Tables of the settings file that concern reading. They reach a result only through the rows read."""

    inputs: dict[str, FileSettings] = {}
    """How to read some files. NAME is an input, such as claims, or a quoted path or pattern within inputs/, such as
    "claims/2024*.csv" or "*". Where several match a file, the later table's keys win."""
    sources: dict[SourceName, SourceSettings] = {}
    """A query, or files kept elsewhere, from which each run fetches an input. NAME is the input, or your own name."""

    def file_settings(self, path: str, input_name: str | None) -> FileSettings:
        """The settings of one file, by its path within `inputs/`."""
        merged: dict[str, Any] = {}
        for name, section in self.inputs.items():
            if name == input_name or matches(path, name):
                for key, value in section.model_dump(exclude_unset=True).items():
                    merged[key] = merged.get(key, {}) | value if isinstance(value, dict) else value
        return FileSettings(**merged)


def matches(path: str, pattern: str) -> bool:
    """Whether a path is the one named, fits the pattern, or lies in the folder named."""
    path, pattern = path.casefold(), pattern.casefold().rstrip("/")
    path = re.sub(r"@[0-9a-f]{8}/", "/", path)  # A source's snapshot goes by the source's name alone.
    return f"{path}/".startswith(f"{pattern}/") or fnmatchcase(path, pattern)
