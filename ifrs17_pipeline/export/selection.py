"""Which tables and closes an export takes, and whose they are."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import pyarrow as pa
from duckdb import DuckDBPyConnection

from ifrs17_pipeline.problems import InputError, Problem, nearest, refuse

BATCH_ROWS = 100_000
DATE = "valuation_date"


@dataclass(frozen=True)
class Selection:
    database: DuckDBPyConnection
    source: str
    """The entity, with the what-if if it is one. An export never replaces another's."""
    tables: Sequence[str]
    first: date
    last: date

    def rows(self, table: str) -> pa.RecordBatchReader:
        rows = self.database.sql(f'FROM "{table}"')
        if DATE in rows.columns:
            rows = rows.filter(f"{DATE} BETWEEN DATE '{self.first}' AND DATE '{self.last}'")
        return rows.to_arrow_reader(BATCH_ROWS)

    def require_own(self, found: str, place: str) -> None:
        if found != self.source:
            raise InputError(Problem(f"{place} holds an export of {found}, not of {self.source}.", "Export elsewhere."))


def select(
    database: DuckDBPyConnection, source: str, wanted: Sequence[str], first: date | None, last: date | None
) -> Selection:
    known = [name for (name,) in database.execute("SHOW TABLES").fetchall()]
    refuse(Problem(f"No table is named {name!r}.", nearest(name, known)) for name in wanted if name not in known)
    selection = Selection(database, source, [*dict.fromkeys(wanted)] or known, first or date.min, last or date.max)
    if not selection.rows("closes").read_all():
        raise InputError(Problem("No published close is in those months.", "`ifrs17 status` lists the closes."))
    return selection
