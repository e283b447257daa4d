"""The published closes. `manifest.json` names the version of each; the database is rebuilt to match it."""

import hashlib
import json
from collections.abc import Callable, Sequence
from datetime import date
from pathlib import Path

from filelock import FileLock

from ifrs17_pipeline.problems import InputError, Problem
from ifrs17_pipeline.resources.database import build_database, layout_hash
from ifrs17_pipeline.resources.files import file_hash, replacing, write_whole
from ifrs17_pipeline.resources.lineage import CloseVersion, Record
from ifrs17_pipeline.resources.store import Store

FORMAT_VERSION = 1


class Manifest(Record):
    format_version: int = FORMAT_VERSION
    closes: dict[date, str] = {}
    database_hash: str = ""
    layout_hash: str = ""


class Warehouse:
    def __init__(self, book_root: Path) -> None:
        self.folder = book_root / "warehouse"
        self.database = self.folder / "ifrs17.duckdb"
        self.store = Store(self.folder)

    def manifest(self) -> Manifest:
        path = self.folder / "manifest.json"
        if not path.exists():
            return Manifest()
        raw = json.loads(path.read_bytes())
        if raw["format_version"] > FORMAT_VERSION:
            message = f"it has format {raw['format_version']}, and this release reads up to {FORMAT_VERSION}."
            raise InputError(Problem(message, "Upgrade ifrs17-pipeline.", "warehouse/manifest.json"))
        return Manifest.model_validate(raw)

    def version(self, day: date, version_id: str) -> CloseVersion:
        return CloseVersion.model_validate_json(self._version_path(day, version_id).read_bytes())

    def published(self, day: date) -> CloseVersion | None:
        version_id = self.manifest().closes.get(day)
        return self.version(day, version_id) if version_id else None

    def database_is_current(self) -> bool:
        """False if it is missing, from another release, or was changed by hand."""
        manifest = self.manifest()
        intact = self.database.exists() and file_hash(self.database) == manifest.database_hash
        return intact and manifest.layout_hash == layout_hash()

    def publish(self, versions: Sequence[CloseVersion], is_close: Callable[[date], bool]) -> None:
        """Makes these closes visible, all or none, and withdraws any date that is no longer a close."""
        self.folder.mkdir(exist_ok=True)
        with FileLock(self.folder / "publish.lock"):
            before = self.manifest().closes
            changed = [version for version in versions if not self._is_published(version)]
            after = {day: version_id for day, version_id in before.items() if is_close(day)}
            after |= {version.day: self._keep(version) for version in changed}
            reusable = self.database_is_current()
            if reusable and after == before:
                return
            load = changed if reusable else [self.version(*item) for item in after.items()]
            with replacing(self.database, durable=True) as scratch:
                base = self.database if reusable else None
                build_database(scratch, base, load, after, self.store, FORMAT_VERSION)
                manifest = Manifest(
                    closes=dict(sorted(after.items())), database_hash=file_hash(scratch), layout_hash=layout_hash()
                )
                write_whole(self.folder / "manifest.json", manifest.model_dump_json(indent=1).encode(), durable=True)
                # An analyst's unfinished write must not be replayed onto the new file.
                self.database.with_suffix(".duckdb.wal").unlink(missing_ok=True)

    def _is_published(self, version: CloseVersion) -> bool:
        published = self.published(version.day)
        return published is not None and published.results == version.results

    def _keep(self, version: CloseVersion) -> str:
        data = version.model_dump_json().encode()
        version_id = hashlib.sha256(data).hexdigest()
        write_whole(self._version_path(version.day, version_id), data, durable=True)
        return version_id

    def _version_path(self, day: date, version_id: str) -> Path:
        return self.folder / "closes" / day.isoformat() / f"{version_id}.json"
