"""The Dagster instance that keeps a book's run history."""

from pathlib import Path

from ifrs17_pipeline.resources.files import write_whole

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


def dagster_home(book_root: Path) -> Path:
    """The book's own instance folder. Its `dagster.yaml` is written once and is then the user's to change."""
    home = book_root / "warehouse" / "dagster"
    if not (home / "dagster.yaml").exists():
        write_whole(home / "dagster.yaml", CONFIGURATION.encode())
    return home
