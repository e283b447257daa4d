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

INPUT_FILES = Table(
    "input_files",
    "The files that the book held when each close was published.",
    {
        "file": Column("text", "Its path within the book."),
        "sha256": Column("text", "The hash of its bytes."),
    },
)
