"""`python -m tests.lineage.write [STAGE ...]` writes lineage/traced.csv: the views, and those stages or all."""

import csv
import sys
import tempfile
from pathlib import Path

from ifrs17_pipeline.assets import stages
from ifrs17_pipeline.lineage.columns import TRACED, sql_hash, traced
from ifrs17_pipeline.schemas import catalog
from tests.lineage.observing import demo, observed
from tests.lineage.sql import of_view


def main(names):
    """The file is written after each stage, so that an interrupted run keeps what it found."""
    written = {table.name for stage in stages() for table in stage.writes}
    rows = {(*edge[:4], "") for edge in traced(stages()) if edge.table in written}
    rows |= {(view.name, *link, sql_hash(sql)) for view, sql in catalog.views().items() for link in of_view(view)}
    with tempfile.TemporaryDirectory() as folder:
        engine = demo(Path(folder))
        for stage in (stage for stage in stages() if not names or stage.name in names):
            found, own = observed(engine, stage), {table.name for table in stage.writes}
            save(rows := {row for row in rows if row[0] not in own} | {(*link, "") for link in found})
            print(f"{stage.name}: {len(found)}", flush=True)


def save(rows):
    with TRACED.open("w", encoding="utf-8", newline="") as file:
        header = ("table", "column", "upstream_table", "upstream_column", "sql_hash")
        csv.writer(file, lineterminator="\n").writerows([header, *sorted(rows)])


if __name__ == "__main__":
    main(sys.argv[1:])
