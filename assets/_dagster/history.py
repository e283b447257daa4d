"""What Dagster's history says of each month. Only what it does not say already is added."""

import hashlib
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import dagster as dg

from ifrs17_pipeline.assets._dagster.graph import BOOK, PUBLISHED, Graph, own_table
from ifrs17_pipeline.assets._previews import plain, preview
from ifrs17_pipeline.engine.stage import Check, Stage, warning
from ifrs17_pipeline.resources.asset_events import DATA_VERSION, FINGERPRINT, AssetEvent, AssetEvents, Attempt, Latest
from ifrs17_pipeline.resources.partitions import partition_key
from ifrs17_pipeline.schemas.base import Table
from ifrs17_pipeline.warehouse.lineage import NO_ROWS, CheckResult, Result
from ifrs17_pipeline.warehouse.store import Store
from ifrs17_pipeline.warehouse.tables import upgraded
from ifrs17_pipeline.warehouse.warehouse import Warehouse

CALCULATED = Check("calculated", "The month can be calculated from the book's inputs and settings.")
UP_TO_DATE = warning("up_to_date", "Running the close again would change nothing.")


@dataclass
class Entry:
    """An event to be stored, with the checks of that asset and month."""

    event: AssetEvent
    checks: Sequence[CheckResult] = ()


class History:
    def __init__(self, events: AssetEvents, graph: Graph) -> None:
        self._events, self.graph = events, graph
        self._provenance: dict[Stage, dict[str, str]] = {}

    @cached_property
    def latest(self) -> Latest:
        return self._events.latest(BOOK)

    def says(self, key: dg.AssetKey, day: date, fingerprint: str) -> bool:
        stored = self.latest.get((key, partition_key(day)))
        return stored is not None and stored.fingerprint == fingerprint

    def of_result(self, stage: Stage, result: Result, store: Store) -> list[Entry]:
        """The entries that a result calls for. A table that has never had rows in the month gets none."""
        key, month, own = dg.AssetKey(stage.name), partition_key(result.day), own_table(stage)
        held = {table: result.tables.get(table.name, NO_ROWS) for table in stage.writes}
        described: dict[Table, dict[str, Any]] = {}

        def describe(table: Table) -> dict[str, Any]:
            if table not in described:
                stored = held[table]
                show = stage.preview if stage.preview and table is stage.writes[0] else preview
                shown = show(upgraded(table, store.get(stored))) if stored.rows else None
                described[table] = table_metadata(stored.rows, shown) | {"content_hash": stored.hash}
            return described[table]

        if stage not in self._provenance:
            self._provenance[stage] = provenance(self.graph.upstream(stage))
        entries, hashes = [], [stored.hash for stored in held.values()]
        fingerprint = digest(hashes, [tuple(vars(check).values()) for check in result.checks], self._provenance[stage])
        if not self.says(key, result.day, fingerprint):
            shown = own or next((table for table in stage.writes if held[table].rows), stage.writes[0])
            metadata = describe(shown) | {"computed_by_run": result.run_id}
            if not own:
                metadata = {"tables": _listed(held), "previewed_table": shown.name} | metadata
            tags = self._provenance[stage] | tagged(held[own].hash if own else digest(hashes), fingerprint)
            event = dg.AssetMaterialization(key, None, metadata, month, tags)
            entries.append(Entry(event, [outcome(CALCULATED), *result.checks]))
        for table, stored in held.items():
            key, tags = self.graph.key(table), tagged(stored.hash, stored.hash[:32])
            worth_saying = table is not own and (stored.rows or (key, month) in self.latest)
            if worth_saying and not self.says(key, result.day, tags[FINGERPRINT]):
                entries.append(Entry(dg.AssetMaterialization(key, None, describe(table), month, tags)))
        return entries

    def add(self, entries: Sequence[Entry], step: str | None = None) -> None:
        stored = self._events.store([entry.event for entry in entries], step)
        for entry, record in zip(entries, stored, strict=True):
            if entry.event.asset_key == BOOK or not isinstance(entry.event, dg.AssetObservation):
                self.latest[entry.event.asset_key, entry.event.partition or ""] = record
        checks = [(entry.event.asset_key, entry.event.partition or "", c) for entry in entries for c in entry.checks]
        self._add_checks(checks, step)

    def add_failure(self, name: str, day: date, message: str, checks: Sequence[CheckResult], step: str) -> None:
        """Puts the message on the asset's month, which keeps its last figures and is shown as failed."""
        key, month = dg.AssetKey(name), partition_key(day)
        self._add_checks([(key, month, check) for check in [*checks, outcome(CALCULATED, message)]], step)
        self.add([Entry(Attempt(key, month)), Entry(observation(key, month, "problem", message))], step)

    def add_closes(self, warehouse: Warehouse, days: Container[date], step: str | None = None) -> None:
        """Brings those published closes' assets into line with the warehouse, whichever run calculated them."""
        upstream = provenance([*self.graph.last_stages, BOOK])
        shape = digest([self.graph.upstream(stage) for stage in self.graph.stages])
        since = self._changed_since_publishing()
        closes = {
            day: version
            for day, version in warehouse.manifest().closes.items()
            if day in days and (partition_key(day) in since or not self.says(PUBLISHED, day, digest(version, shape)))
        }
        stages = {stage.name: stage for stage in self.graph.stages}
        results = (result for item in closes.items() for result in warehouse.version(*item).results)
        known = (result for result in results if result.stage in stages)
        self.add([e for result in known for e in self.of_result(stages[result.stage], result, warehouse.store)], step)
        new = {day: version for day, version in closes.items() if not self.says(PUBLISHED, day, digest(version, shape))}
        self.add([Entry(_state(day, version, None)) for day, version in new.items()], step)
        entries = []
        for day, version in new.items():
            tags = upstream | _resting_on(BOOK, version, self.latest[BOOK, partition_key(day)].storage_id)
            tags |= tagged(version, digest(version, shape))
            event = dg.AssetMaterialization(PUBLISHED, None, {"version": version}, partition_key(day), tags)
            entries.append(Entry(event, [outcome(CALCULATED), outcome(UP_TO_DATE)]))
        self.add(entries, step)

    def add_staleness(self, closes: Mapping[date, str], stale: Mapping[date, str], step: str | None = None) -> None:
        """Gives `book` a new data version in the stale months, and its published one in the others.

        That is all that Dagster needs to show the same months as unsynced.
        """
        states = {day: _state(day, version, stale.get(day)) for day, version in closes.items()}
        changed = [day for day, state in states.items() if not self.says(BOOK, day, state.tags[FINGERPRINT])]
        self.add([Entry(states[day]) for day in changed], step)
        # The month's own page shows what was observed of it since it was materialized.
        seen = {day: dg.AssetObservation(PUBLISHED, None, states[day].metadata, partition_key(day)) for day in changed}
        self.add([Entry(seen[day], [outcome(UP_TO_DATE, stale.get(day))]) for day in changed], step)

    def _changed_since_publishing(self) -> set[str]:
        """The months in which a stage was attempted or materialized after the close was published."""
        published = {month: stored.storage_id for (key, month), stored in self.latest.items() if key == PUBLISHED}
        names = {dg.AssetKey(stage.name) for stage in self.graph.stages}
        return {
            month
            for (key, month), stored in self.latest.items()
            if stored.storage_id > published.get(month, 0) and key in names
        }

    def _add_checks(self, checks: Iterable[tuple[dg.AssetKey, str, CheckResult]], step: str | None) -> None:
        evaluations = [
            dg.AssetCheckEvaluation(
                key,
                check.name,
                check.passed,
                target_materialization_data=stored.as_target if (stored := self.latest.get((key, month))) else None,
                severity=dg.AssetCheckSeverity.ERROR if check.severity == "error" else dg.AssetCheckSeverity.WARN,
                description=None if check.passed else plain(check.detail),
                partition=month,
            )
            for key, month, check in checks
        ]
        self._events.store_checks(evaluations, step)


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def tagged(data_version: str, fingerprint: str) -> dict[str, str]:
    return {DATA_VERSION: data_version, FINGERPRINT: fingerprint}


def table_metadata(rows: int, shown: str | None) -> dict[str, Any]:
    return {"dagster/partition_row_count": rows, "preview": dg.MetadataValue.md(shown or "No rows.")}


def outcome(check: Check, failure: str | None = None) -> CheckResult:
    return CheckResult(name=check.name, passed=not failure, severity=check.severity, detail=failure or "")


def observation(
    key: dg.AssetKey, month: str, label: str, text: str, tags: Mapping[str, str] | None = None
) -> dg.AssetObservation:
    return dg.AssetObservation(key, metadata={label: dg.MetadataValue.text(text)}, partition=month, tags=tags)


def provenance(upstream: Iterable[dg.AssetKey]) -> dict[str, str]:
    """Names the upstream assets but no event of theirs, so that Dagster draws no conclusion of its own from them.

    It would call a month unsynced whenever a table upstream changed, even one that the month does not use.
    """
    tags = {"dagster/code_version": "ifrs17"}
    for key in upstream:
        tags |= _resting_on(key, "INITIAL", "NULL")
    return tags


def _resting_on(key: dg.AssetKey, version: str, event: object) -> dict[str, str]:
    name = key.to_user_string()
    return {f"dagster/input_data_version/{name}": version, f"dagster/input_event_pointer/{name}": str(event)}


def _state(day: date, version: str, why_stale: str | None) -> dg.AssetObservation:
    state = digest(version, why_stale)
    text = f"Stale: {why_stale}" if why_stale else "Up to date"
    return observation(BOOK, partition_key(day), "state", text, tagged(state if why_stale else version, state))


def _listed(held: Mapping[Table, Any]) -> str:
    return "; ".join(f"{table.name}: {stored.rows:,} rows" for table, stored in held.items())
