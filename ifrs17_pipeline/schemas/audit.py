"""The warehouse's record of how each close was made."""

from ifrs17_pipeline.schemas.base import Column, Shape, Table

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

COLUMN_LINEAGE = Shape(
    "column_lineage",
    "The upstream columns that each column comes from, in the release that wrote the database. It has no dates.",
    {
        "table_name": Column("text", "A table or view, or a table that only passes between stages."),
        "column_name": Column("text", "Its column. Blank in a row that names only an upstream table.", optional=True),
        "upstream_table": Column("text", "A table, `inputs/NAME` or `settings`. Blank if not traced.", optional=True),
        "upstream_column": Column("text", "Its column, or the setting's name.", optional=True),
        "evidence": Column(
            "choice",
            "`formula` or `sql` if declared, `observed` if changing the upstream column was seen to change it, "
            "`not_traced`, or `table`.",
            ("formula", "sql", "observed", "not_traced", "table"),
        ),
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
