"""An engine that has workers compute the separable stages in parts. Whatever they cannot give, it computes itself."""

import shutil
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Protocol

import polars as pl

from ifrs17_pipeline.assets._separable import SEPARABLE, split_for
from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.engine.cluster.parts import PARTS_FOLDER, Parts, record_as_whole
from ifrs17_pipeline.engine.engine import Engine, OnResult
from ifrs17_pipeline.engine.stage import Close, Stage
from ifrs17_pipeline.schemas.base import Table
from ifrs17_pipeline.warehouse.lineage import Result
from ifrs17_pipeline.warehouse.store import Store

UNUSABLE = "a part was missing, or was made from other files or by another release"


class ClusterError(Exception):
    """Why the workers cannot be used."""


class Workers(Protocol):
    def count(self) -> int:
        """How many are alive. It raises `ClusterError` if none is."""

    def compute(self, parts: Parts, run_id: str) -> list[str]:
        """Waits until each part is done or given up, and returns what went wrong on the way."""


class ClusterEngine(Engine):
    def __init__(self, book: Book, stages: list[Stage], store: Store, workers: Workers) -> None:
        super().__init__(book, stages, store)
        self._workers = workers
        self._wanted: dict[Stage, list[date]] = {}
        self._parts: Parts | None = None

    def results(self, stage: Stage, days: Iterable[date], on_result: OnResult = lambda result: None) -> list[Result]:
        days = list(days)
        self._wanted = {stage: days} if stage in SEPARABLE else {}
        try:
            return super().results(stage, days, on_result)
        finally:
            self._wanted, self._parts = {}, None
            shutil.rmtree(self.store.folder / PARTS_FOLDER, ignore_errors=True)

    def frames(self, stage: Stage, close: Close) -> Mapping[Table, pl.DataFrame]:
        if stage in self._wanted:
            try:
                return self._from_parts(stage, close)
            except ClusterError as error:
                del self._wanted[stage]
                self.notices.append(f"{stage.name} was computed on this machine from {close.date:%Y-%m}: {error}.")
        return super().frames(stage, close)

    def _from_parts(self, stage: Stage, close: Close) -> Mapping[Table, pl.DataFrame]:
        parts = self._parts
        if not parts or not (results := parts.current(close.date, self.hash_now)):
            parts = self._parts = self._order(stage, close.date)
            if not (results := parts.current(close.date, self.hash_now)):
                raise ClusterError(UNUSABLE)
        frames = SEPARABLE[stage](close, parts.assemble(stage, close.date, results))
        record_as_whole(stage, close, results, self.hash_now)
        return frames

    def _order(self, stage: Stage, first: date) -> Parts:
        """One order covers the later closes too, so that a backfill waits for the workers once a stage."""
        wanted, alive = self._wanted[stage], self._workers.count()
        if stage.carries_forward:
            later = self.book.calendar.closes(max(wanted))
        else:
            later = [day for day in wanted if not self.is_computed(stage, day)]
        days = [first, *(day for day in later if day > first and self.applies(stage, day))]
        split = split_for(self, stage, days, self.book.settings.cluster.parts or alive)
        parts = Parts.ordered(self.store.folder, stage, days, split)
        self.notices += self._workers.compute(parts, self.run_id)
        return parts
