"""Dagster's SQLite event log, with its connections kept open.

The stock class opens, inspects and closes the database several times for each event. This one writes the same files,
so the UI reads them with the stock class. It relies on a private module, which is one reason why Dagster is pinned.
"""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as db
from dagster._core.storage.event_log import SqliteEventLogStorage
from dagster._core.storage.event_log.sqlite.sqlite_event_log import INDEX_SHARD_NAME

BUSY_TIMEOUT_SECONDS = 30
DEFINITIONS = "SELECT sql FROM sqlite_master WHERE sql IS NOT NULL AND name NOT LIKE 'sqlite_%' ORDER BY rowid"


class KeptOpenEventLog(SqliteEventLogStorage):
    def __init__(self, base_dir: str, inst_data: Any = None) -> None:
        self._connections: dict[str, db.Connection] = {}
        self._present: set[str] = set()
        self._turn = threading.RLock()
        super().__init__(base_dir, inst_data)

    @classmethod
    def from_config_value(cls, inst_data: Any, config_value: Any) -> "KeptOpenEventLog":
        return cls(inst_data=inst_data, **config_value)

    @contextmanager
    def _connect(self, shard: str) -> Iterator[db.Connection]:
        with self._turn:
            if shard not in self._connections:
                self._connections[shard] = self._open(shard)
            with self._connections[shard].begin():
                yield self._connections[shard]

    def has_table(self, table_name: str) -> bool:
        if table_name not in self._present and super().has_table(table_name):
            self._present.add(table_name)
        return table_name in self._present

    def _has_asset_key_col_on_connection(self, conn: db.Connection, column_name: str) -> bool:
        if column_name not in self._present and super()._has_asset_key_col_on_connection(conn, column_name):
            self._present.add(column_name)
        return column_name in self._present

    def dispose(self) -> None:
        super().dispose()
        while self._connections:
            self._connections.popitem()[1].close()

    def _open(self, shard: str) -> db.Connection:
        if not self._revision(shard):
            if shard != INDEX_SHARD_NAME and not Path(self.path_for_shard(shard)).exists():
                self._start_like_index(shard)
            else:
                with super()._connect(shard):
                    pass  # The stock connection creates whatever a killed run left unmade.
        options = {"timeout": BUSY_TIMEOUT_SECONDS, "check_same_thread": False}
        engine = db.create_engine(self.conn_string_for_shard(shard), poolclass=db.NullPool, connect_args=options)
        connection = engine.connect()
        # With a write-ahead log this cannot corrupt the file; a power cut may lose the last events.
        connection.exec_driver_sql("PRAGMA synchronous = NORMAL")
        connection.commit()
        return connection

    def _revision(self, shard: str) -> tuple[str] | None:
        """Dagster stamps a file with its revision once the tables are all there."""
        if not Path(path := self.path_for_shard(shard)).exists():
            return None
        with closing(sqlite3.connect(path, BUSY_TIMEOUT_SECONDS)) as file:
            stamped = file.execute("SELECT 1 FROM sqlite_master WHERE name = 'alembic_version'").fetchone()
            return file.execute("SELECT version_num FROM alembic_version").fetchone() if stamped else None

    def _start_like_index(self, shard: str) -> None:
        """A run's file has the index's tables. Copying them saves loading Dagster's migrations three times."""
        with self.index_connection() as index:
            definitions = index.exec_driver_sql(DEFINITIONS).scalars().all()
        with closing(sqlite3.connect(self.path_for_shard(shard), BUSY_TIMEOUT_SECONDS)) as file, file:
            file.execute("PRAGMA journal_mode = WAL")
            file.execute("BEGIN IMMEDIATE")
            # The UI may have opened the new run's log first.
            if not file.execute(DEFINITIONS).fetchone():
                for definition in definitions:
                    file.execute(definition)
                file.execute("INSERT INTO alembic_version VALUES (?)", self._revision(INDEX_SHARD_NAME) or ())
