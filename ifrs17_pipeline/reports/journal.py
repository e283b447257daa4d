"""The journal as a file for the general ledger."""

from datetime import date
from pathlib import Path

import polars as pl
from duckdb import DuckDBPyConnection

from ifrs17_pipeline.problems import CloseError, some
from ifrs17_pipeline.reports.figures import rows_at
from ifrs17_pipeline.reports.wording import Wording
from ifrs17_pipeline.settings import Settings

# A spreadsheet calculates a cell that starts with one of these, unless an apostrophe comes first.
STARTS_A_FORMULA = r"^(\s*[=+\-@]|[\t\r])"


def write_journal(database: DuckDBPyConnection, day: date, settings: Settings, say: Wording, path: Path) -> None:
    """One numbered entry for each step of each group, or of each portfolio."""
    entry = ["portfolio", "side", "group_id", "step"]
    lines = rows_at(database, "FROM journal", day)
    if settings.reporting.journal_level == "portfolio":
        lines = lines.with_columns(group_id=pl.lit(None, pl.String))
    net = pl.col("net")
    lines = (
        lines.group_by(*entry, "account_code", "account_name")
        .agg(net=(pl.col("debit") - pl.col("credit")).sum())
        .filter(net != 0)
        .sort(*entry, net < 0, "account_code", "account_name")
    )
    if unbalanced := lines.group_by(entry).agg(net.sum()).filter(net != 0).rows():
        raise CloseError(f"The journal of {day} does not balance: {some(unbalanced)}.")
    described = {
        f"{side} {step}": say.caption(step, side) for side, step in lines.select("side", "step").unique().rows()
    }
    lines.select(
        pl.lit(day).alias("date"),
        (pl.struct(entry).rle_id() + 1).alias("entry"),
        "account_code",
        "account_name",
        pl.when(net > 0).then(net).otherwise(net - net).alias("debit"),
        pl.when(net < 0).then(-net).otherwise(net - net).alias("credit"),
        pl.lit(settings.entity.currency).alias("currency"),
        *entry,
        pl.format("{} {}", "side", "step").replace(described).alias("description"),
    ).with_columns(pl.col(pl.String).str.replace(STARTS_A_FORMULA, "'${1}")).write_csv(path, include_bom=True)
