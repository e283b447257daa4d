"""An export as a folder with one Parquet file for each table."""

import json
from functools import partial
from pathlib import Path

import pyarrow.parquet as pq

from ifrs17_pipeline.export.selection import Selection
from ifrs17_pipeline.problems import InputError, Problem
from ifrs17_pipeline.reports.file_set import replace_together

RECORD = "_export.json"


def to_parquet(selection: Selection, folder: Path) -> dict[str, int]:
    """It replaces the folder's last export. The record goes first and comes back last, so it marks a whole one."""
    files = {f"{table}.parquet": table for table in selection.tables}
    earlier, counts = _earlier_files(selection, folder), dict[str, int]()
    if taken := [name for name in files if name not in earlier and (folder / name).exists()]:
        raise InputError(Problem(f"{folder / taken[0]} was not written by an export.", "Move it, or export elsewhere."))

    def write(table: str, path: Path) -> None:
        rows, counts[table] = selection.rows(table), 0
        with pq.ParquetWriter(path, rows.schema, compression="zstd") as writer:
            for batch in rows:
                writer.write_batch(batch)
                counts[table] += len(batch)

    def record(path: Path) -> None:
        closes = selection.rows("closes").read_all().to_pylist()
        versions = {str(close["valuation_date"]): close["version"] for close in closes}
        path.write_text(
            json.dumps({"source": selection.source, "files": [*files], "closes": versions}, indent=1), "utf-8"
        )

    replace_together(folder, {RECORD: record} | {name: partial(write, table) for name, table in files.items()})
    for name in set(earlier) - set(files):
        (folder / name).unlink(missing_ok=True)
    return counts


def _earlier_files(selection: Selection, folder: Path) -> list[str]:
    try:
        record = json.loads((folder / RECORD).read_bytes())
        source, files = record["source"], [Path(name).name for name in record["files"]]
    except FileNotFoundError:
        return []
    except (ValueError, KeyError, TypeError):
        raise InputError(Problem(f"{folder / RECORD} is damaged.", "Empty the folder, or export elsewhere.")) from None
    selection.require_own(source, str(folder))
    return [name for name in files if name.endswith(".parquet")]
