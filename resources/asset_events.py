"""Reads and writes many months' asset events at once.

Dagster's public interface stores one event at a time, and cannot tie a month's check to that month's materialization.
This uses its private tables and records, which is one reason why Dagster is pinned.
"""

import logging
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC
from typing import Any, NamedTuple

import dagster as dg
import sqlalchemy as db
from dagster._core.definitions.asset_checks.asset_check_evaluation import AssetCheckEvaluationTargetMaterializationData
from dagster._core.events import AssetMaterializationPlannedData, AssetObservationData, StepMaterializationData
from dagster._core.storage.event_log import SqlEventLogStorage, SqliteEventLogStorage
from dagster._core.storage.event_log.schema import AssetCheckExecutionsTable as CheckRows
from dagster._core.storage.event_log.schema import AssetEventTagsTable as TagRows
from dagster._core.storage.event_log.schema import AssetKeyTable as KeyRows
from dagster._core.storage.event_log.schema import SqlEventLogStorageTable as EventRows

DATA_VERSION = "dagster/data_version"
FINGERPRINT = "ifrs17/fingerprint"
"""A tag that changes with whatever an event says, so that no event is stored twice."""
DEFERRED = {"dagster/defer_asset_events": "true"}
"""The tag of a run whose steps report their own assets. Dagster would plan and report every month of each alike."""

Kind = dg.DagsterEventType


class Attempt(NamedTuple):
    """A month that a run set out to materialize. If the run fails without doing so, the UI shows it as failed."""

    asset_key: dg.AssetKey
    partition: str


class Stored(NamedTuple):
    """An event in the log. An attempt has no fingerprint, nor has an event of Dagster's own or of release 0.2.0."""

    storage_id: int
    run_id: str
    timestamp: float
    fingerprint: str | None

    @property
    def as_target(self) -> AssetCheckEvaluationTargetMaterializationData:
        return AssetCheckEvaluationTargetMaterializationData(
            storage_id=self.storage_id, run_id=self.run_id, timestamp=self.timestamp
        )


AssetEvent = dg.AssetMaterialization | dg.AssetObservation | Attempt
Latest = dict[tuple[dg.AssetKey, str], Stored]


@dataclass(frozen=True)
class AssetEvents:
    """The event log of an instance, for one run or for none."""

    instance: dg.DagsterInstance
    run_id: str = ""
    job_name: str = ""

    def latest(self, observed: dg.AssetKey) -> Latest:
        """The latest materialization or attempt of each asset and month, and the latest observations of one asset."""
        if not isinstance(log := self.instance.event_log_storage, SqlEventLogStorage):
            return {}
        event, tag, key = EventRows.c, TagRows.c, KeyRows.c
        kinds = [Kind.ASSET_MATERIALIZATION.value, Kind.ASSET_MATERIALIZATION_PLANNED.value]
        wanted = event.dagster_event_type.in_(kinds) | (event.asset_key == observed.to_string())
        last = db.select(db.func.max(event.id)).where(wanted, event.partition.is_not(None))
        query = (
            db.select(event.asset_key, event.partition, event.id, event.run_id, event.timestamp, tag.value)
            .outerjoin(TagRows, (tag.event_id == event.id) & (tag.key == FINGERPRINT))
            .join(KeyRows, key.asset_key == event.asset_key)
            .where(event.id.in_(last.group_by(event.asset_key, event.partition)))
            .where(key.wipe_timestamp.is_(None) | (key.wipe_timestamp < event.timestamp))
        )
        with log.index_connection() as connection:
            rows = connection.execute(query).all()
        keys: dict[str, Any] = {text: dg.AssetKey.from_db_string(text) for text in {row[0] for row in rows}}
        return {
            (keys[text], month): Stored(number, run_id, at.replace(tzinfo=UTC).timestamp(), fingerprint)
            for text, month, number, run_id, at, fingerprint in rows
        }

    def store(self, events: Sequence[AssetEvent], step: str | None = None) -> list[Stored]:
        entries = [self._entry(*_described(event), step) for event in events]
        tags = [getattr(event, "tags", {}) for event in events]
        if isinstance(log := self.instance.event_log_storage, SqliteEventLogStorage):
            ids = self._store_together(log, entries, tags) if entries else []
        else:
            ids = [self._store_alone(entry) for entry in entries]
        return [
            Stored(number, self.run_id, entry.timestamp, own.get(FINGERPRINT))
            for number, entry, own in zip(ids, entries, tags, strict=True)
        ]

    def store_checks(self, checks: Sequence[dg.AssetCheckEvaluation], step: str | None = None) -> None:
        """Each replaces this run's planned or earlier result of that check and month."""
        if not checks:
            return
        log = self.instance.event_log_storage
        entries = [self._entry(Kind.ASSET_CHECK_EVALUATION, check, check.description, step) for check in checks]
        keys = {key: key.to_string() for key in {check.asset_key for check in checks}}
        places = [
            {"asset_key": keys[c.asset_key], "check_name": c.check_name, "partition": c.partition} for c in checks
        ]
        if isinstance(log, SqliteEventLogStorage):
            self._store_checks_together(log, checks, entries, places)
            return
        if isinstance(log, SqlEventLogStorage):
            with log.index_connection() as connection:
                for place in places:
                    connection.execute(CheckRows.delete().filter_by(run_id=self.run_id, **place))
        for entry in entries:
            self.instance.handle_new_event(entry)

    def _entry(self, kind: Kind, data: Any, message: str | None, step: str | None) -> dg.EventLogEntry:
        event = dg.DagsterEvent(kind.value, self.job_name, event_specific_data=data, message=message, step_key=step)
        entry: Callable[..., dg.EventLogEntry] = dg.EventLogEntry
        return entry(None, logging.DEBUG, "", self.run_id, time.time(), step, self.job_name, event)

    def _store_alone(self, entry: dg.EventLogEntry) -> int:
        self.instance.handle_new_event(entry)
        event = entry.get_dagster_event()
        ids = self.instance.get_latest_storage_id_by_partition(event.asset_key, event.event_type)  # type: ignore[arg-type]
        return ids[event.partition or ""]

    def _store_together(
        self, log: SqliteEventLogStorage, entries: Sequence[dg.EventLogEntry], tags: Sequence[dict[str, str]]
    ) -> list[int]:
        rows = [log._event_to_row(entry) for entry in entries]
        self._add_to_run(log, rows)
        with log.index_connection() as connection:
            ids = _inserted(connection, rows)
            indexed = [
                {"event_id": number, "asset_key": row["asset_key"], "event_timestamp": row["timestamp"]}
                | {"key": key, "value": own[key]}
                for number, row, own in zip(ids, rows, tags, strict=True)
                for key in (DATA_VERSION, FINGERPRINT)
                if key in own
            ]
            if indexed:
                connection.execute(TagRows.insert(), indexed)
            last = {(row["asset_key"], row["dagster_event_type"]): at for at, row in enumerate(rows)}
            for at in sorted(last.values()):
                log._store_asset_event(connection, entries[at], ids[at])
        return ids

    def _store_checks_together(
        self,
        log: SqliteEventLogStorage,
        checks: Sequence[dg.AssetCheckEvaluation],
        entries: Sequence[dg.EventLogEntry],
        places: Sequence[dict[str, Any]],
    ) -> None:
        rows = [log._event_to_row(entry) for entry in entries]
        # Thousands of passes would bury the rest of the run's log.
        self._add_to_run(log, [row for row, check in zip(rows, checks, strict=True) if not check.passed])
        with log.index_connection() as connection:
            results = [
                {
                    "run_id": self.run_id,
                    "execution_status": "SUCCEEDED" if check.passed else "FAILED",
                    "evaluation_event": row["event"],
                    "evaluation_event_timestamp": row["timestamp"],
                    "evaluation_event_storage_id": number,
                    "materialization_event_storage_id": getattr(check.target_materialization_data, "storage_id", None),
                    **place,
                }
                for check, row, place, number in zip(checks, rows, places, _inserted(connection, rows), strict=True)
            ]
            connection.execute(CheckRows.insert().prefix_with("OR REPLACE"), results)

    def _add_to_run(self, log: SqliteEventLogStorage, rows: Sequence[dict[str, Any]]) -> None:
        if self.run_id and rows:
            with log.run_connection(self.run_id) as connection:
                connection.execute(EventRows.insert(), rows)


def _inserted(connection: db.Connection, rows: Sequence[dict[str, Any]]) -> list[int]:
    """The rows' ids. SQLite admits one writer at a time, so they are consecutive."""
    connection.execute(EventRows.insert(), rows)
    last = connection.exec_driver_sql("SELECT last_insert_rowid()").scalar_one()
    return list(range(last - len(rows) + 1, last + 1))


def _described(event: AssetEvent) -> tuple[Kind, Any, str]:
    subject = f"{event.asset_key.to_user_string()} for {event.partition}"
    if isinstance(event, dg.AssetMaterialization):
        return Kind.ASSET_MATERIALIZATION, StepMaterializationData(event), f"Materialized {subject}."
    if isinstance(event, dg.AssetObservation):
        return Kind.ASSET_OBSERVATION, AssetObservationData(event), f"Observed {subject}."
    return Kind.ASSET_MATERIALIZATION_PLANNED, AssetMaterializationPlannedData(*event), f"Attempted {subject}."
