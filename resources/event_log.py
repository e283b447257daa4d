"""Dagster's SQLite event log, with its connections kept open.

The stock class opens, inspects and closes the database several times for each event, which is most of the time that a
backfill takes. This one writes the same files, so the UI reads them with the stock class. It relies on a private
module of Dagster's, which is one reason why Dagster is pinned to one release.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import sqlalchemy as db
from dagster import DagsterEventType, EventLogEntry
from dagster._core.storage.event_log import SqlEventLogStorageTable, SqliteEventLogStorage

BUSY_TIMEOUT_SECONDS = 30
EACH_PARTITION = (DagsterEventType.ASSET_MATERIALIZATION_PLANNED, DagsterEventType.ASSET_MATERIALIZATION)
ADD_EVENT = SqlEventLogStorageTable.insert()


def _subject(event: EventLogEntry) -> tuple[object, ...]:
    return event.run_id, event.dagster_event_type, event.get_dagster_event().asset_key


class KeptOpenEventLog(SqliteEventLogStorage):
    def __init__(self, base_dir: str, inst_data: Any = None) -> None:
        self._connections: dict[str, db.Connection] = {}
        self._present: set[str] = set()
        self._waiting: list[EventLogEntry] = []
        self._turn = threading.RLock()
        super().__init__(base_dir, inst_data)

    @classmethod
    def from_config_value(cls, inst_data: Any, config_value: Any) -> "KeptOpenEventLog":
        return cls(inst_data=inst_data, **config_value)

    @contextmanager
    def _connect(self, shard: str) -> Iterator[db.Connection]:
        with self._turn:
            self._write_waiting()
            if shard not in self._connections:
                self._connections[shard] = self._open(shard)
            with self._connections[shard].begin():
                yield self._connections[shard]

    def store_event(self, event: EventLogEntry) -> None:
        """An asset's events for a range of months come together, and wait for the next use of the log to be written."""
        with self._turn:
            if event.dagster_event_type not in EACH_PARTITION:
                super().store_event(event)
                return
            if self._waiting and _subject(self._waiting[0]) != _subject(event):
                self._write_waiting()
            self._waiting.append(event)

    def _write_waiting(self) -> None:
        """The rows that the stock class writes for them, in one transaction a file."""
        events, self._waiting = self._waiting, []
        if not events:
            return
        rows = [self._event_to_row(event) for event in events]
        with self.run_connection(events[0].run_id) as connection:
            connection.execute(ADD_EVENT, rows)
        with self.index_connection() as connection:
            ids = [connection.execute(ADD_EVENT, row).lastrowid for row in rows]
            self._store_asset_event_tags(connection, events, ids)
            self._store_asset_event(connection, events[-1], ids[-1])

    def has_table(self, table_name: str) -> bool:
        if table_name not in self._present and super().has_table(table_name):
            self._present.add(table_name)
        return table_name in self._present

    def _has_asset_key_col_on_connection(self, conn: db.Connection, column_name: str) -> bool:
        if column_name not in self._present and super()._has_asset_key_col_on_connection(conn, column_name):
            self._present.add(column_name)
        return column_name in self._present

    def dispose(self) -> None:
        self._write_waiting()
        super().dispose()
        while self._connections:
            self._connections.popitem()[1].close()

    def _open(self, shard: str) -> db.Connection:
        with super()._connect(shard):
            pass  # The stock connection creates the tables.
        options = {"timeout": BUSY_TIMEOUT_SECONDS, "check_same_thread": False}
        engine = db.create_engine(self.conn_string_for_shard(shard), poolclass=db.NullPool, connect_args=options)
        connection = engine.connect()
        # With a write-ahead log this cannot corrupt the file; a power cut may lose the last events.
        connection.exec_driver_sql("PRAGMA synchronous = NORMAL")
        connection.commit()
        return connection
