"""Brings a stage's result up to date: reuses it if nothing that it read has changed, and otherwise computes it."""

import hashlib
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from datetime import UTC, date, datetime
from functools import cached_property

import polars as pl

from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.engine.locking.corrections import Inputs
from ifrs17_pipeline.engine.locking.locks import Locks
from ifrs17_pipeline.engine.stage import SCHEMA, CheckError, Close, Stage
from ifrs17_pipeline.engine.tuning import engine_for
from ifrs17_pipeline.problems import InputError, refuse
from ifrs17_pipeline.schemas import catalog
from ifrs17_pipeline.schemas.base import Input, Table
from ifrs17_pipeline.warehouse.caches.vouchers import vouched
from ifrs17_pipeline.warehouse.growing import added_rows, growing_tables
from ifrs17_pipeline.warehouse.lineage import EMPTY, NO_ROWS, CloseVersion, Read, Result, Stored
from ifrs17_pipeline.warehouse.manifest import SignOff
from ifrs17_pipeline.warehouse.release import code_version
from ifrs17_pipeline.warehouse.store import Store
from ifrs17_pipeline.warehouse.tables import conformed, differ_by_rounding, no_rows, upgraded, with_date
from ifrs17_pipeline.warehouse.versions import read_version

OnResult = Callable[[Result], None]
"""Called while the result's tables are still in memory."""


class Engine:
    def __init__(
        self, book: Book, stages: Sequence[Stage], store: Store, locks: Mapping[date, SignOff] | None = None
    ) -> None:
        """It honours the book's locks, unless it is given others."""
        self.book, self.stages, self.store = book, stages, store
        self.locks = Locks(store.folder, book.locks() if locks is None else locks)
        self.locks.require_same_footing(book)
        self.inputs = Inputs(book, self.locks, store)
        self.run_id = ""
        self.notices: list[str] = []
        """What the user should know of how the work was done. They change no figure."""
        self.on_progress: Callable[[Stage, date], None] = lambda stage, day: None
        self._writers = {table.name: stage for stage in stages for table in stage.writes}
        self._settled_writers: dict[date, dict[str, Result]] = {}
        self._applies: dict[tuple[Stage, date], bool] = {}
        self._current: dict[tuple[Stage, date], Result | InputError | CheckError] = {}
        self._reusable_so_far: dict[tuple[Stage, date], bool] = {}

    @cached_property
    def settled(self) -> dict[date, str]:
        """The version of each close that needs no judging: it is locked, or nothing it could read has changed."""
        try:
            return (vouched(self.store, self.fingerprint) if self.store.reuses else {}) | self.locks.closes
        except InputError:
            return self.locks.closes

    def fingerprint(self, day: date) -> str:
        """A hash of all that a close could depend on: the code, the locks, the settings and the rows up to it."""
        return hashlib.sha256((self._footing + self.book.fingerprint(day)).encode()).hexdigest()

    @cached_property
    def _footing(self) -> str:
        fixed = (code_version(), [stage.name for stage in self.stages], self.locks.closes, self.locks.transactions)
        return hashlib.sha256(repr(fixed).encode()).hexdigest()

    def applies(self, stage: Stage, day: date) -> bool:
        if day in self.settled:
            return self._settled_result(stage, day) is not None
        if (stage, day) not in self._applies:
            self._applies[stage, day] = self._is_called_for(stage, day)
        return self._applies[stage, day]

    def _is_called_for(self, stage: Stage, day: date) -> bool:
        def is_given(spec: Input) -> bool:
            return self.inputs.rows_hash(spec, day) != EMPTY

        if stage.needs and not any(map(is_given, stage.needs)):
            return False
        if stage.chosen is None or stage.chosen.holds(self.book.settings, is_given):
            return True
        # A locked close may have left it balances to carry, whatever is chosen today.
        return self.locks.through is not None and self._settled_result(stage, self.locks.through) is not None

    def stages_at(self, day: date) -> list[Stage]:
        return [stage for stage in self.stages if self.applies(stage, day)]

    def result(self, stage: Stage, day: date) -> Result:
        if (stage, day) not in self._current:
            for each in self._with_earlier_closes(stage, day, self._current):
                try:
                    kept = self._settled_result(stage, each) or self._reusable(stage, each)
                    self._current[stage, each] = kept or self._tuned(stage, each)
                except (InputError, CheckError) as error:
                    self._current[stage, each] = error
        if isinstance(outcome := self._current[stage, day], Exception):
            raise outcome
        return outcome

    def results(self, stage: Stage, days: Iterable[date], on_result: OnResult = lambda result: None) -> list[Result]:
        """The stage's results for some closes. Bad input is reported for all of them at once."""
        results, problems = [], []
        for day in days:
            try:
                if self.applies(stage, day):
                    results.append(self.result(stage, day))
                    on_result(results[-1])
            except InputError as error:
                problems += error.problems
            self.on_progress(stage, day)
        refuse(problems)
        return results

    def table(self, table: Table, day: date) -> pl.DataFrame:
        return self.fetch(table, day)[0]

    def version(self, day: date) -> CloseVersion:
        """The whole close as it should be published."""
        if day in self.settled:
            return read_version(self.store.folder, day, self.settled[day])
        results = [self.result(stage, day) for stage in self.stages_at(day)]
        supporting: dict[tuple[Stage, date], Result] = {}
        queue = list(results)
        while queue:
            for read in queue.pop().reads:
                if read.kind == "table" and read.name in self._writers and not self.book.calendar.is_close(read.day):
                    key = self._writers[read.name], read.day
                    if key not in supporting and self.applies(*key):
                        supporting[key] = self.result(*key)
                        queue.append(supporting[key])
        return CloseVersion(
            day=day,
            results=results,
            supporting=list(supporting.values()),
            files=self.book.file_hashes,
            settings=self.book.settings_at(day),
            beyond_data=day > self.horizon,
        )

    @cached_property
    def horizon(self) -> date:
        """The last close that the book's data reaches."""
        return self.book.last_close()

    def is_computed(self, stage: Stage, day: date) -> bool:
        """Whether the result can be had without computing anything."""
        if (stage, day) not in self._reusable_so_far:
            for each in self._with_earlier_closes(stage, day, self._reusable_so_far):
                is_settled = self._settled_result(stage, each) is not None
                self._reusable_so_far[stage, each] = is_settled or self._unchanged(stage, each)
        return self._reusable_so_far[stage, day]

    def _with_earlier_closes(self, stage: Stage, day: date, known: Container[object]) -> list[date]:
        """Oldest first, so that a long history needs no deep recursion."""
        calendar = self.book.calendar
        if not stage.carries_forward or day in self.settled or (stage, calendar.previous(day)) in known:
            return [day]
        earlier = [close for close in calendar.closes(day) if close < day and close not in self.settled]
        return [*(close for close in earlier if (stage, close) not in known and self.applies(stage, close)), day]

    def _settled_result(self, stage: Stage, day: date) -> Result | None:
        """Found by table, since a later release may have moved a table to another stage. A new table is empty."""
        if day not in self._settled_writers:
            if day in self.settled:
                found = {table: result for result in self.version(day).results for table in result.tables}
            else:
                found = {} if self.book.calendar.is_close(day) else self.locks.supporting.get(day, {})
            self._settled_writers[day] = found
        writers, names = self._settled_writers[day], [table.name for table in stage.writes]
        if (first := next((writers[name] for name in names if name in writers), None)) is None:
            return None
        stored = {name: writers[name].tables[name] if name in writers else NO_ROWS for name in names}
        return first.model_copy(update={"stage": stage.name, "tables": stored})

    def _reusable(self, stage: Stage, day: date, is_known: Callable[[Read], bool] = lambda read: True) -> Result | None:
        """A stored result whose reads all have the same hashes today."""
        for kept in self.store.results(stage.name, day):
            # In the order read: a changed setting is met before a table that only the old setting called for.
            same = (is_known(read) and self.hash_now(read) == read.hash for read in kept.reads)
            if kept.code_version == code_version() and all(same) and self.store.holds(kept):
                return kept
        return None

    def _unchanged(self, stage: Stage, day: date) -> bool:
        if kept := self._reusable(stage, day, self._needs_no_computing):
            self._current.setdefault((stage, day), kept)
        return kept is not None

    def _needs_no_computing(self, read: Read) -> bool:
        upstream = self._writers[read.name] if read.kind == "table" else None
        return not upstream or not self.applies(upstream, read.day) or self.is_computed(upstream, read.day)

    def hash_now(self, read: Read) -> str:
        """The hash that the same read would have today."""
        if read.kind == "settings":
            return self.book.setting_hashes.of(read.keys)
        if read.kind == "given":
            return self.book.given_hash(catalog.inputs()[read.name])
        if read.kind == "input":
            return self.inputs.rows_hash(catalog.inputs()[read.name], read.day, read.after)
        return self._stored(read.name, read.day).hash

    def _stored(self, table: str, day: date) -> Stored:
        stage = self._writers[table]
        return self.result(stage, day).tables[table] if self.applies(stage, day) else NO_ROWS

    def fetch(self, table: Table, day: date) -> tuple[pl.DataFrame, str]:
        """A table and its hash."""
        stored = self._stored(table.name, day)
        return (upgraded(table, self.store.get(stored)) if stored.rows else no_rows(table)), stored.hash

    def frames(self, stage: Stage, close: Close) -> Mapping[Table, pl.DataFrame]:
        output = stage.compute(close)
        return {stage.writes[0]: output} if isinstance(output, pl.DataFrame) else output

    @cached_property
    def _input_rows(self) -> int:
        return sum(self.book.row_counts().values())

    def _tuned(self, stage: Stage, day: date) -> Result:
        with engine_for(self._input_rows):
            return self._compute(stage, day)

    def _compute(self, stage: Stage, day: date) -> Result:
        close = Close(stage, day, self.inputs, self.fetch)
        frames = self.frames(stage, close)
        filled = {table: conformed(table, frame) for table, frame in frames.items() if len(frame)}
        close.check(SCHEMA, [text for table, frame in filled.items() for text in table.violations(frame)])
        if any(not check.passed and check.severity == "error" for check in close.checks):
            raise CheckError(stage, close, after_lock=close.previous in self.locks.closes)
        dated = {table: with_date(frame, day) for table, frame in filled.items()}
        earlier = list(self.store.results(stage.name, day))
        stored = {table: self._put(table, frame, close, earlier) for table, frame in dated.items()}
        result = Result(
            stage=stage.name,
            day=day,
            reads=close.all_reads(),
            tables={table.name: stored.get(table, NO_ROWS) for table in stage.writes},
            checks=close.checks,
            code_version=code_version(),
            run_id=self.run_id,
            computed_at=datetime.now(UTC),
        )
        self.store.keep(result)
        return result

    def _put(self, table: Table, frame: pl.DataFrame, close: Close, earlier: Sequence[Result]) -> Stored:
        """Keeps an earlier table if only rounding differs, so that rounding makes nothing downstream stale."""
        if dated_by := growing_tables().get(table):
            frame = frame.sort(dated_by, maintain_order=True)
        for stored in (result.tables.get(table.name, NO_ROWS) for result in earlier):
            if (
                stored.rows == len(frame)
                and self.store.has(stored)
                and differ_by_rounding(self.store.get(stored), frame)
            ):
                return stored
        if dated_by and close.previous and (before := self._at_hand(table, close.previous)).rows:
            added = added_rows(self.store.get(before), frame, dated_by, close.previous)
            if added is not None:
                return self.store.put_after(before, added, close.date)
        return self.store.put(frame)

    def _at_hand(self, table: Table, day: date) -> Stored:
        """Some stored version of a close's table, if there is one. Nothing is computed for it."""
        stage = self._writers[table.name]
        found = (
            self._current.get((stage, day)) or self._settled_result(stage, day) or self.store.latest(stage.name, day)
        )
        stored = found.tables.get(table.name, NO_ROWS) if isinstance(found, Result) else NO_ROWS
        return stored if self.store.has(stored) else NO_ROWS
