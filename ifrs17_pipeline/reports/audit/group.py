"""One group's published figures and curves, and the workbook that is being made of them."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.periods import month_number
from ifrs17_pipeline.reports.audit.cash_flows import Curve, CurveSheet
from ifrs17_pipeline.reports.audit.sql import NoFormulaError
from ifrs17_pipeline.reports.figures import queried
from ifrs17_pipeline.reports.formulas import Operand
from ifrs17_pipeline.reports.sheets import Workbook
from ifrs17_pipeline.settings.book import Policy, Settings

Record = dict[str, Any]


@dataclass(frozen=True)
class Rules:
    """How to calculate one row of a model's workings."""

    formulas: dict[str, Operand] = field(default_factory=dict)
    """By column. Text is an SQL expression over other columns. A column with no formula is a value."""
    extras: dict[str, str] = field(default_factory=dict)
    """The description of each intermediate figure that the warehouse does not keep."""
    fixed: tuple[str, ...] = ()
    """The values that depend on discount rates in a real close."""


@dataclass(frozen=True)
class Lock:
    curve: Curve
    month: int


@dataclass(frozen=True)
class Audited:
    book: Book
    settings: Settings
    """As they were when the close was published."""
    database: DuckDBPyConnection
    group: str
    policy: Policy
    workbook: Workbook
    curves: CurveSheet

    def rows(self, table: str, day: date | None) -> pl.DataFrame:
        sql = f"FROM {table} WHERE group_id = ? AND valuation_date = ?"
        return queried(self.database, sql, self.group, day)

    def curve(self, name: str, day: date) -> Curve:
        """A current curve. One from between two closes is kept only if some group locked it in."""
        sql = "SELECT spot_rate FROM curves WHERE curve = ? AND valuation_date = ? ORDER BY term_months"
        if rates := self.database.execute(sql, [name, day]).fetchall():
            return self.curves.curve(f"{name} {day}", np.ravel(rates))
        return self._locked_curve(f"{name} {day}")

    def lock(self, purpose: str, day: date) -> Lock | None:
        found = self.rows("locked_in_dates", day).filter(purpose=purpose)
        if found.is_empty():
            return None
        return Lock(self._locked_curve(found["curve_id"].item()), month_number(found["locked_in_date"].item()))

    def _locked_curve(self, curve_id: str) -> Curve:
        sql = "SELECT spot_rates FROM locked_in_rates WHERE curve_id = ? ORDER BY valuation_date DESC LIMIT 1"
        if not (found := self.database.execute(sql, [curve_id]).fetchall()):
            raise NoFormulaError(curve_id)
        return self.curves.curve(curve_id, np.array(found[0][0]))
