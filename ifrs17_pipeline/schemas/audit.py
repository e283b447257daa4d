"""The warehouse's record of how each close was made."""

from ifrs17_pipeline.schemas.base import Column, Table

LINEAGE = Table(
    "lineage",
    "What each asset read, one row for each upstream table, input or the settings.",
    {
        "asset": Column("text", "The asset."),
        "upstream": Column("text", "A table, `inputs/NAME` or `settings`."),
        "upstream_date": Column("date", "The date of the upstream table.", optional=True),
        "upstream_hash": Column("text", "The content hash of what was read."),
        "content_hash": Column("text", "The SHA-256 of the asset's main table, as stored."),
        "row_count": Column("integer", "The rows of that table."),
        "run_id": Column("text", "The Dagster run that computed it."),
        "code_version": Column("text", "The release and a hash of its source."),
        "computed_at": Column("text", "When, in ISO 8601."),
    },
)

CHECKS = Table(
    "checks",
    "The checks of each published close. A close that fails an `error` check is never published.",
    {
        "asset": Column("text", "The asset that was checked."),
        "name": Column("text", "The check."),
        "passed": Column("flag", "Whether it passed."),
        "severity": Column("choice", "Whether a failure blocks the close.", ("error", "warning")),
        "detail": Column("text", "What failed, or else what was checked."),
    },
)

FILE = {
    "file": Column("text", "Its path within the book."),
    "sha256": Column("text", "The hash of its bytes."),
}
VERSION = Column("text", "The SHA-256 of the version's record, which holds the hash of each of its tables.")

INPUT_FILES = Table(
    "input_files",
    "The files from which each close was calculated. A later edit that leaves its figures alone does not show here.",
    FILE,
)

LOCKED_FILES = Table(
    "locked_files",
    "The files kept when each close was locked, which reproduce it. Each is in `warehouse/kept`, named by its hash.",
    FILE,
)

CLOSES = Table(
    "closes",
    "The published version of each close.",
    {
        "version": VERSION,
        "version_number": Column("integer", "1 for its first version, and one more for each restatement."),
        "published_at": Column("text", "When, in ISO 8601."),
        "locked": Column("flag", "Whether it is signed off."),
    },
)

SIGN_OFFS = Table(
    "sign_offs",
    "Every locking and reopening of each close.",
    {
        "action": Column("choice", "What was done.", ("lock", "reopen")),
        "signed_by": Column("text", "By whom."),
        "signed_at": Column("text", "When, in ISO 8601."),
        "reason": Column("text", "Why."),
        "version": VERSION,
        "in_force": Column("flag", "Whether it is the lock that holds the close now."),
    },
)
