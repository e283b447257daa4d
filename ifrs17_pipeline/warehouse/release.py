"""Which code is running. It imports none of that code, so that a query can ask too."""

import hashlib
from functools import cache
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

# The modules whose source can change a figure.
CALCULATING = (
    *("periods", "settings", "schemas", "formulas", "curves", "policies", "claims", "reinsurance", "expenses"),
    *("valuation", "measurement", "participating", "eligibility", "transition", "ledger", "assets"),
    *("parallel", "engine.stage", "engine.locking.corrections", "warehouse.tables"),
)
# Those others that can change how a file is read.
READING = ("problems", "intake", "warehouse.caches.ingested")


@cache
def code_version() -> str:
    """The release, and a hash of the source that calculates."""
    return f"{version('ifrs17-pipeline')}+{_source_hash(CALCULATING)[:12]}"


@cache
def reader_version() -> str:
    """It takes in Polars's release, which parses the files and whose hashes of rows differ between releases."""
    return f"{code_version()} {_source_hash(READING)} {version('polars')}"


def _source_hash(modules: tuple[str, ...]) -> str:
    source = b"".join(path.read_bytes().replace(b"\r\n", b"\n") for name in modules for path in _sources(name))
    return hashlib.sha256(source).hexdigest()


def _sources(module: str) -> list[Path]:
    spec = find_spec(f"ifrs17_pipeline.{module}")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError(module)
    origin = Path(spec.origin)
    return sorted(origin.parent.rglob("*.py")) if spec.submodule_search_locations else [origin]
