"""The rows of the tables that say how each close was made and who signed it."""

from collections.abc import Iterable
from datetime import date

from ifrs17_pipeline.problems import some
from ifrs17_pipeline.schemas.audit import CHECKS, CLOSES, INPUT_FILES, LINEAGE, LOCKED_FILES, SIGN_OFFS
from ifrs17_pipeline.schemas.base import Table
from ifrs17_pipeline.warehouse.lineage import CheckResult, CloseVersion
from ifrs17_pipeline.warehouse.manifest import Manifest


def version_rows(versions: Iterable[CloseVersion]) -> dict[Table, list[tuple[object, ...]]]:
    rows: dict[Table, list[tuple[object, ...]]] = {LINEAGE: [], CHECKS: [], INPUT_FILES: []}
    for version in versions:
        rows[INPUT_FILES] += [(version.day, *item) for item in version.files.items()]
        for result in version.results:
            main = next(iter(result.tables.values()))
            made = (main.hash, main.rows, result.run_id, result.code_version, result.computed_at.isoformat())
            for read in result.reads:
                upstream = f"inputs/{read.name}" if read.kind in ("input", "given") else read.name
                upstream_date = read.day if read.kind == "table" else None
                rows[LINEAGE].append((version.day, result.stage, upstream, upstream_date, read.hash, *made))
            rows[CHECKS] += [(version.day, result.stage, c.name, c.passed, c.severity, c.detail) for c in result.checks]
        rows[CHECKS] += _warnings_of_other_dates(version)
    return rows


def _warnings_of_other_dates(version: CloseVersion) -> list[tuple[object, ...]]:
    """A curve that a close locks in from a date that is not a close has no row of its own to warn in."""
    failed: dict[tuple[str, str], list[tuple[date, CheckResult]]] = {}
    for result in sorted(version.supporting, key=lambda result: result.day):
        for check in (check for check in result.checks if not check.passed):
            failed.setdefault((result.stage, check.name), []).append((result.day, check))
    return [
        (
            version.day,
            *key,
            False,
            first.severity,
            f"For the curves of {some([day for day, _ in found])}: {first.detail}",
        )
        for key, found in failed.items()
        for _, first in found[:1]
    ]


def manifest_rows(manifest: Manifest) -> dict[Table, list[tuple[object, ...]]]:
    locks = manifest.locks
    latest = {day: manifest.history[day][-1] for day in manifest.in_database}
    return {
        CLOSES: [(day, each.version, each.number, each.at.isoformat(), day in locks) for day, each in latest.items()],
        SIGN_OFFS: [
            (day, each.action, each.by, each.at.isoformat(), each.reason, version, locks.get(day) is each)
            for each in manifest.sign_offs
            for day, version in each.closes.items()
        ],
        LOCKED_FILES: [(day, *item) for day, lock in locks.items() for item in lock.files.items()],
    }
