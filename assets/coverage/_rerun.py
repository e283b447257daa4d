"""Runs the stages of remaining coverage in memory for some groups, inside the transition close.

Everything is read through that close, so its lineage and staleness cover the whole history.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date

import polars as pl
from polars import col

from ifrs17_pipeline.assets._reading import CURRENT_CURVES
from ifrs17_pipeline.assets.coverage.finance_allocation import finance_allocation
from ifrs17_pipeline.assets.coverage.remaining import remaining_coverage
from ifrs17_pipeline.assets.curves.locked_in import locked_in_curves
from ifrs17_pipeline.assets.participating.values import participating_values
from ifrs17_pipeline.assets.participating.variable_fee import variable_fee_approach
from ifrs17_pipeline.claims.workings import CLAIMS_IFIE
from ifrs17_pipeline.engine.stage import Close, Stage
from ifrs17_pipeline.periods import Calendar
from ifrs17_pipeline.policies.workings import POLICY_WORKINGS
from ifrs17_pipeline.problems import InputError, Problem, refuse
from ifrs17_pipeline.schemas.base import Input, Table
from ifrs17_pipeline.schemas.catalog import feeds
from ifrs17_pipeline.schemas.coverage.loss_recovery import TRANSITION_RECOVERIES
from ifrs17_pipeline.schemas.groups import ACTUALS, GROUPS, PROJECTIONS
from ifrs17_pipeline.schemas.transition import TRANSITION_BALANCES, TRANSITION_VERDICTS
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.warehouse.tables import conformed

STAGES = (participating_values, locked_in_curves, variable_fee_approach, remaining_coverage, finance_allocation)
WRITERS = {table: stage for stage in STAGES for table in stage.writes}
FED = {table: day for spec, day in [(PROJECTIONS, "estimate_date"), (ACTUALS, "date")] for table in feeds(spec)}
# Policies and incurred claims are measured after transition is, so a rerun knows nothing of their figures.
_OWN = {POLICY_WORKINGS, CLAIMS_IFIE, *WRITERS, TRANSITION_BALANCES, TRANSITION_VERDICTS, TRANSITION_RECOVERIES}
READS = tuple(dict.fromkeys(upstream for stage in STAGES for upstream in stage.reads if upstream not in _OWN))


@dataclass
class Rerun:
    """A small book of its own: the same inputs and market, for fewer groups and perhaps another calendar."""

    close: Close
    groups: pl.Series
    classes: pl.Series
    settings: Settings
    calendar: Calendar
    given: Mapping[Table, pl.DataFrame]
    hidden: tuple[Input, ...] = ()
    warnings: dict[str, str] = field(default_factory=dict)
    _results: dict[tuple[Stage, date], Mapping[Table, pl.DataFrame]] = field(default_factory=dict)
    _inputs: dict[Input, pl.DataFrame] = field(default_factory=dict)

    def run(self) -> None:
        """Closes every date up to the real transition, oldest first."""
        for day in self.calendar.closes(self.close.date):
            stages = [stage for stage in STAGES if stage is not participating_values or len(self.classes)]
            try:
                for stage in stages if len(self.rows(GROUPS, day)) else []:
                    self._results[stage, day] = self._compute(stage, day)
            except InputError as error:
                if day == self.calendar.transition:
                    raise
                dated = (replace(found, message=f"in the replay at {day}: {found.message}") for found in error.problems)
                raise InputError(dated) from None

    def workings(self, table: Table, day: date) -> pl.DataFrame:
        """A table as its stage returned it, with every intermediate column."""
        return self._results.get((WRITERS[table], day), {}).get(table, table.empty())

    def table(self, table: Table, day: date) -> pl.DataFrame:
        if table in WRITERS:
            frame = self.workings(table, day)
            return conformed(table, frame) if len(frame) else table.empty()
        if table in CURRENT_CURVES:
            return self.close.table(table, day)
        if table in FED:
            rows = self.given[table] if table in self.given else self.close.table(table)
            return rows.filter(col(FED[table]) <= day, self._owned(table))
        return self.given.get(table, table.empty())

    def rows(self, spec: Input, day: date, after: date | None = None) -> pl.DataFrame:
        if spec not in self._inputs:
            self._inputs[spec] = self.close.scan(spec).filter(self._owned(spec), spec not in self.hidden).collect()
        if spec.dated_by is None:
            return self._inputs[spec]
        seen = col(spec.dated_by).is_between(after or date.min, day, closed="right")
        return self._inputs[spec].filter(seen.fill_null(True))

    def _owned(self, shape: Input | Table) -> pl.Expr:
        for name, values in [("group_id", self.groups), ("dividend_class", self.classes)]:
            if name in shape.columns:
                return col(name).is_in(values.implode())
        return pl.lit(True)

    def _compute(self, stage: Stage, day: date) -> Mapping[Table, pl.DataFrame]:
        inner = _InnerClose(self, stage, day)
        output = stage.compute(inner)
        failed = [check for check in inner.checks if not check.passed]
        refuse(Problem(f"{stage.name} fails its {c.name} check: {c.detail}") for c in failed if c.severity == "error")
        for check in failed:
            self.warnings.setdefault(check.name, f"at {day}, {check.detail.rstrip('.')}")
        return {stage.writes[0]: output} if isinstance(output, pl.DataFrame) else output


class _InnerClose(Close):
    def __init__(self, rerun: Rerun, stage: Stage, day: date) -> None:
        self.date, self.settings, self.calendar = day, rerun.settings, rerun.calendar
        self.previous, self.opening = rerun.calendar.previous(day), rerun.calendar.opening(day)
        self.checks, self._stage, self._rerun = [], stage, rerun

    def scan(self, spec: Input, after: date | None = None) -> pl.LazyFrame:
        return self._rerun.rows(spec, self.date, after).lazy()

    def table(self, table: Table, at: date | None = None) -> pl.DataFrame:
        return self._rerun.table(table, at or self.date)
