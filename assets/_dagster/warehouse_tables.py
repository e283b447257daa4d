"""Row counts and previews of what only the database holds. A view can be slow, so no run waits for them."""

from collections.abc import Iterator
from pathlib import Path

import dagster as dg
import polars as pl

from ifrs17_pipeline.assets._dagster.history import Entry, History, digest, table_metadata, tagged
from ifrs17_pipeline.assets._previews import PREVIEW_ROWS, markdown_table
from ifrs17_pipeline.resources.partitions import partition_key
from ifrs17_pipeline.warehouse.query import reading

CLOSES = "SELECT valuation_date, version, (SELECT count(*) FROM sign_offs s WHERE s.valuation_date = c.valuation_date)"


def unrecorded(history: History, root: Path) -> Iterator[list[Entry]]:
    """The entries that each close lacks, newest first. A view may read earlier closes, so their versions count too."""
    with reading(root) as database:
        closes = database.execute(f"{CLOSES} FROM closes c ORDER BY 1").fetchall()
        for number, (day, _, _) in reversed(list(enumerate(closes, 1))):
            entries, state = [], digest(closes[:number])
            for shape in history.graph.warehouse_tables:
                if not history.says(key := history.graph.key(shape), day, state):
                    rows = database.table(shape.name).filter(f"valuation_date = DATE '{day}'")
                    [(count, content)] = rows.set_alias("t").aggregate("count(*), sum(hash(t))").fetchall()
                    first = pl.DataFrame(rows.limit(PREVIEW_ROWS).to_arrow_table()).drop("valuation_date")
                    metadata = table_metadata(count, markdown_table(first, PREVIEW_ROWS) if count else None)
                    tags = tagged(digest(count, content), state)
                    entries.append(Entry(dg.AssetMaterialization(key, None, metadata, partition_key(day), tags)))
            if entries:
                yield entries
