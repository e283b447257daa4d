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
    *("parallel", "engine.stage", "engine.corrections", "warehouse.tables"),
)


@cache
def code_version() -> str:
    """The release, and a hash of the source that calculates."""
    source = b"".join(path.read_bytes().replace(b"\r\n", b"\n") for name in CALCULATING for path in _sources(name))
    return f"{version('ifrs17-pipeline')}+{hashlib.sha256(source).hexdigest()[:12]}"


def _sources(module: str) -> list[Path]:
    spec = find_spec(f"ifrs17_pipeline.{module}")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError(module)
    origin = Path(spec.origin)
    return sorted(origin.parent.rglob("*.py")) if spec.submodule_search_locations else [origin]
