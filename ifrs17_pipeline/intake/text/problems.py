"""What can be wrong with a cell, and what a column's distinct cells were read as."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import polars as pl

from ifrs17_pipeline.intake.text.workbook import MERGED, UNCALCULATED

MISSING = ("na", "n/a", "#n/a", "#na", "n.a.", "n/d", "nd", "s/o", "null", "<na>", "nat", ".")
SPREADSHEET_ERROR = r"^#(DIV/0!|REF!|VALUE!|VALEUR!|NAME\?|NOM\?|NUM!|NOMBRE!|NULL!|NUL!|SPILL!|CALC!|#{2,})$"


@dataclass(frozen=True)
class Fault:
    says: str
    """What follows the cell's text in a message, such as `is not a number`."""
    fix: str
    blocks: bool = True
    """If not, the cell is read and the fault is a warning."""


BLANK = Fault("is a missing value", "Fill it in: a missing value is never taken as zero.")
BROKEN = Fault("is a spreadsheet error", "Correct the formula or widen the column, and save the file again.")
NO_RESULT = Fault("marks a formula with no saved result", "Open the workbook in Excel, recalculate it and save it.")
SHARED = Fault("marks a cell that is merged with a number above it", "Unmerge them, and fill in each row.")


@dataclass
class Readings:
    """Distinct cells and their values. A cell that is missing or unreadable has the value null."""

    cells: pl.Series
    values: pl.Series
    faults: dict[Fault, pl.Series] = field(default_factory=dict)
    """The cells that have each fault."""

    def blame(self, fault: Fault, where: pl.Series) -> None:
        """Records a fault for the cells that have none yet, and clears their values unless it is only a warning."""
        if not where.any():
            return
        for earlier in (cells for other, cells in self.faults.items() if other.blocks):
            where = where & ~self.cells.is_in(earlier.implode())
        if (where := where.fill_null(False)).any():
            self.faults[fault] = self.cells.filter(where)
            if fault.blocks:
                self.values = self.values.clone().set(where, None)


def read_each(cells: pl.Series, read: Callable[[str], object], dtype: pl.DataType) -> Readings:
    """Reads the few distinct cells of a column of dates or categories. `read` gives a value or a `Fault`."""
    results = [read(cell) for cell in cells]
    values = pl.Series([None if isinstance(result, Fault) else result for result in results], dtype=dtype)
    return Readings(cells, values, _by_fault(zip(cells, results, strict=True)))


def spreadsheet_faults(cells: pl.Series) -> dict[Fault, pl.Series]:
    marked = cells.filter(cells.str.starts_with("#"))
    if marked.is_empty():
        return {}
    found = {
        BROKEN: marked.str.contains(SPREADSHEET_ERROR),
        NO_RESULT: marked == UNCALCULATED,
        SHARED: marked == MERGED,
    }
    return {fault: marked.filter(where) for fault, where in found.items() if where.any()}


def _by_fault(results: Iterable[tuple[str, object]]) -> dict[Fault, pl.Series]:
    found = defaultdict(list)
    for cell, result in results:
        if isinstance(result, Fault):
            found[result].append(cell)
    return {fault: pl.Series(cells, dtype=pl.String) for fault, cells in found.items()}
