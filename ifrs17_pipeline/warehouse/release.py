"""Which code is running. It imports none of that code, so that a query can ask too."""

import hashlib
from functools import cache
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

PACKAGE = Path(__file__).parents[1]
# Any other module is taken to calculate, so that a new one cannot leave results looking fresh.
NOT_CALCULATING = (
    *("api", "cli", "definitions", "demo", "export", "lineage", "reports", "resources", "schedules", "spreadsheets"),
    *("assets/_dagster", "engine", "intake", "warehouse"),
)
CALCULATING_WITHIN_THOSE = ("engine/engine", "engine/stage", "engine/locking/corrections", "warehouse/tables")
READING = ("intake", "warehouse/caches/ingested")
"""The others that can change how a file is read."""


@cache
def code_version() -> str:
    """The release, and a hash of the source that calculates."""
    names = [n for n in _sources() if not _within(n, NOT_CALCULATING) or _within(n, CALCULATING_WITHIN_THOSE)]
    return f"{version('ifrs17-pipeline')}+{_source_hash(names)[:12]}"


@cache
def reader_version() -> str:
    """It takes in Polars's release, which parses the files and whose hashes of rows differ between releases."""
    return f"{code_version()} {_source_hash([n for n in _sources() if _within(n, READING)])} {version('polars')}"


def _within(name: str, modules: tuple[str, ...]) -> bool:
    return f"{name}/".startswith(tuple(f"{module}/" for module in modules))


def _source_hash(names: list[str]) -> str:
    source = b"".join(_sources()[name].read_bytes().replace(b"\r\n", b"\n") for name in sorted(names))
    return hashlib.sha256(source).hexdigest()


@cache
def _sources() -> dict[str, Path]:
    """Each source file by its name as installed. In a checkout, the stages lie outside the package's folder."""
    if (spec := find_spec("ifrs17_pipeline.assets")) is None or spec.origin is None:
        raise ModuleNotFoundError("ifrs17_pipeline.assets")
    folders = {"": PACKAGE, "assets/": Path(spec.origin).parent}
    return {
        prefix + path.relative_to(folder).as_posix().removesuffix(".py"): path
        for prefix, folder in folders.items()
        for path in folder.rglob("*.py")
    }
