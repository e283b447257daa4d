"""The Dagster instance that keeps a book's run history."""

from pathlib import Path
from typing import TYPE_CHECKING

from ifrs17_pipeline.warehouse import layout
from ifrs17_pipeline.warehouse.files import write_whole

if TYPE_CHECKING:
    from dagster import DagsterInstance

BOOK_VARIABLE = "IFRS17_BOOK"

CONFIGURATION = """\
telemetry:
  enabled: false
nux:
  enabled: false
concurrency:
  runs:
    max_concurrent_runs: 1
"""
STORAGE_KEYS = {"storage", "event_log_storage"}
NO_OUTPUT_LOGS = {"module": "dagster._core.storage.noop_compute_log_manager", "class": "NoOpComputeLogManager"}


def dagster_home(book_root: Path) -> Path:
    """The instance folder of a book and its what-ifs. Its `dagster.yaml` is written once, for the user to edit."""
    home = layout.folder(layout.book_of(book_root)) / "dagster"
    if not (home / "dagster.yaml").exists():
        write_whole(home / "dagster.yaml", CONFIGURATION.encode())
    return home


def open_instance(book_root: Path) -> "DagsterInstance":
    """The instance for a run in this process, with the quicker event log unless the user chose a storage."""
    import yaml
    from dagster import DagsterInstance

    home = dagster_home(book_root)
    # Copying the command's output into the history takes two more processes.
    overrides: dict[str, object] = {"compute_logs": NO_OUTPUT_LOGS}
    if not STORAGE_KEYS & set(yaml.safe_load((home / "dagster.yaml").read_bytes()) or {}):
        overrides["event_log_storage"] = {
            "module": "ifrs17_pipeline.resources.event_log",
            "class": "KeptOpenEventLog",
            "config": {"base_dir": str(home / "history" / "runs")},
        }
    return DagsterInstance.local_temp(str(home), overrides=overrides)
