"""A stage computed in parts: what a worker does with one, and how they are read back as a whole."""

from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Self
from uuid import uuid4

import polars as pl

from ifrs17_pipeline.engine.cluster.split import Split
from ifrs17_pipeline.engine.engine import Engine
from ifrs17_pipeline.engine.stage import Check, Close, Stage
from ifrs17_pipeline.schemas.base import Input, Table
from ifrs17_pipeline.warehouse.files import write_whole
from ifrs17_pipeline.warehouse.lineage import NO_ROWS, CheckResult, Read, Record, Result, Stored
from ifrs17_pipeline.warehouse.release import code_version
from ifrs17_pipeline.warehouse.store import Store
from ifrs17_pipeline.warehouse.tables import conformed

PARTS_FOLDER = "parts"
ORDER_FILE = "order.json"
CARRIED = "carried"
"""In place of a hash: the part read its own result of an earlier close, since the whole did not exist yet."""


class Order(Record):
    """What the workers are asked for."""

    stage: str
    days: list[date]
    split: Stored
    count: int


class Parts:
    """One order's folder. It is a store of its own, so that a worker writes nothing that a close could refer to."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._store = folder, Store(folder)
        self.order = Order.model_validate_json((folder / ORDER_FILE).read_bytes())
        self._assembled: set[date] = set()

    @classmethod
    def ordered(cls, warehouse: Path, stage: Stage, days: Sequence[date], split: Split) -> Self:
        folder = warehouse / PARTS_FOLDER / uuid4().hex
        order = Order(stage=stage.name, days=list(days), split=Store(folder).put(split.names), count=split.count)
        write_whole(folder / ORDER_FILE, order.model_dump_json().encode())
        return cls(folder)

    def compute(self, engine: Engine, part: int) -> None:
        """A worker's job: one part of each close in turn. After a lost worker, it goes on from where that stopped."""
        stage = next(stage for stage in engine.stages if stage.name == self.order.stage)
        split = Split(self._store.get(self.order.split))

        def fetch(table: Table, day: date) -> tuple[pl.DataFrame, str]:
            if table in stage.writes and day in self.order.days:
                return self._frame(self._result(part, day), table), CARRIED
            frame, content_hash = engine.fetch(table, day)
            return frame.filter(split.within(part, table.columns)), content_hash

        for day in self.order.days:
            if self._result(part, day) is None:
                close = PartClose(stage, day, engine.inputs, fetch)
                close.within = lambda spec: split.within(part, spec.columns)
                frames = engine.frames(stage, close)
                stored = {table: self._store.put(conformed(table, rows)) for table, rows in frames.items() if len(rows)}
                result = Result(
                    stage=str(part),
                    day=day,
                    reads=close.all_reads(),
                    tables={table.name: stored.get(table, NO_ROWS) for table in stage.writes},
                    checks=close.checks,
                    code_version=code_version(),
                    run_id=self.folder.name,
                    computed_at=datetime.now(UTC),
                )
                self._store.keep(result)

    def current(self, day: date, hash_now: Callable[[Read], str]) -> list[Result] | None:
        """A close's parts, if each is whole, is from this code, and read what the caller would read now."""
        results = [result for part in range(self.order.count) if (result := self._result(part, day))]
        reads = (read for result in results for read in result.reads)
        holds = (read.day in self._assembled if read.hash == CARRIED else hash_now(read) == read.hash for read in reads)
        return results if len(results) == self.order.count and all(holds) else None

    def assemble(self, stage: Stage, day: date, results: Sequence[Result]) -> dict[Table, pl.DataFrame]:
        """Rows of a table without a key are put in group order, whatever the number of parts."""
        self._assembled.add(day)
        frames = {table: pl.concat(self._frame(result, table) for result in results) for table in stage.writes}
        return {t: rows if t.key else rows.sort("group_id", maintain_order=True) for t, rows in frames.items()}

    def _result(self, part: int, day: date) -> Result | None:
        kept = self._store.latest(str(part), day)
        return kept if kept and kept.code_version == code_version() and self._store.holds(kept) else None

    def _frame(self, result: Result | None, table: Table) -> pl.DataFrame:
        if result is None:
            raise FileNotFoundError(f"A part's {table.name} is gone from {self.folder}")
        stored = result.tables[table.name]
        return self._store.get(stored) if stored.rows else table.empty()


class PartClose(Close):
    """Sees one part's rows, but records the hashes of whole inputs and tables, as a single machine does."""

    within: Callable[[Input], pl.Expr]

    def scan(self, spec: Input, after: date | None = None) -> pl.LazyFrame:
        return super().scan(spec, after).filter(self.within(spec))

    def check(self, check: Check, failures: Iterable[str]) -> None:
        """Records that the check was made, and then each failure apart, for `record_as_whole` to word."""
        super().check(check, [])
        self.checks += [CheckResult(name=check.name, passed=False, severity=check.severity, detail=f) for f in failures]


def record_as_whole(stage: Stage, close: Close, results: Sequence[Result], hash_now: Callable[[Read], str]) -> None:
    """Gives the close the reads and checks of its parts. A failure that several parts find counts once."""
    for read in dict.fromkeys(read for result in results for read in result.reads):
        if read.kind == "settings":
            close.used_settings.update(read.keys)
        else:
            close.reads[read.model_copy(update={"hash": hash_now(read)})] = None
    fullest_first = sorted(results, key=lambda result: -sum(check.passed for check in result.checks))
    failures: dict[str, list[str]] = {check.name: [] for result in fullest_first for check in result.checks}
    for result in results:
        known = {(name, detail) for name, details in failures.items() for detail in details}
        for check in result.checks:
            if not check.passed and (check.name, check.detail) not in known:
                failures[check.name].append(check.detail)
    declared = {check.name: check for check in stage.checks}
    for name, found in failures.items():
        close.check(declared[name], found)
