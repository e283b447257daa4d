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
    chosen = [stage for stage in stages() if not names or stage.name in names]
    others = {table.name for stage in stages() if stage not in chosen for table in stage.writes}
    rows = {(*edge[:4], "") for edge in traced(stages()) if edge.table in others}
    rows |= {(view.name, *link, sql_hash(sql)) for view, sql in catalog.views().items() for link in of_view(view)}
    with tempfile.TemporaryDirectory() as folder:
        engine = demo(Path(folder)) if chosen else None
        for stage in chosen:
            found = observed(engine, stage)
            print(f"{stage.name}: {len(found)}", flush=True)
            rows |= {(*link, "") for link in found}
    with TRACED.open("w", encoding="utf-8", newline="") as file:
        header = ("table", "column", "upstream_table", "upstream_column", "sql_hash")
        csv.writer(file, lineterminator="\n").writerows([header, *sorted(rows)])


if __name__ == "__main__":
    main(sys.argv[1:])
