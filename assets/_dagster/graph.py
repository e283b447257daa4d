"""Which assets a book has, their keys, and what each depends on."""

import re
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import dagster as dg

from ifrs17_pipeline.assets import stages
from ifrs17_pipeline.engine.stage import Stage
from ifrs17_pipeline.intake.files import list_files
from ifrs17_pipeline.lineage.columns import upstream_name
from ifrs17_pipeline.resources.io_manager import PUBLISHED_CLOSE
from ifrs17_pipeline.schemas import catalog
from ifrs17_pipeline.schemas.base import Input, Shape, Table

BOOK = dg.AssetKey("book")
PUBLISHED = dg.AssetKey(PUBLISHED_CLOSE)


class Graph:
    """A stage is an asset. So is each of its tables, which hangs from it unless the two have one name."""

    def __init__(self, shown: Sequence[Stage]) -> None:
        self.stages = list(shown)
        self.writers = {table: stage for stage in shown for table in stage.writes}
        self._stage_names = {stage.name for stage in stages()}

    @classmethod
    def of(cls, root: Path) -> "Graph":
        """Judged from the files alone, so that the definitions load quickly and whatever is wrong with an input."""
        given: set[str | None] = set()
        for file in list_files(root):
            if file.input_name in catalog.inputs() and file.input_name not in given and _has_rows(file.path):
                given.add(file.input_name)
        return cls([stage for stage in stages() if not stage.needs or any(spec.name in given for spec in stage.needs)])

    @cached_property
    def inputs(self) -> list[Input]:
        return list(dict.fromkeys(read for stage in self.stages for read in stage.reads if isinstance(read, Input)))

    @cached_property
    def warehouse_tables(self) -> dict[Shape, list[dg.AssetKey]]:
        """What only the database holds: the views of the book's tables, with those tables, and the audit trail."""
        written = {table for stage in stages() for table in stage.writes}
        found: dict[Shape, list[dg.AssetKey]] = {t: [] for t in catalog.tables().values() if t not in written}
        known: dict[str, Shape] = {table.name: table for table in self.writers}
        for view, parts in catalog.views().items():
            named = dict.fromkeys(re.findall(r"(?:FROM|JOIN)\s+(\w+)", " ".join(parts)))
            if sources := [self.key(known[name]) for name in named if name in known]:
                found[view], known[view.name] = sources, view
        return found

    @cached_property
    def keys(self) -> dict[str, dg.AssetKey]:
        """The asset of each input and table, by its name in lineage."""
        return {
            upstream_name(shape): self.key(shape) for shape in [*self.inputs, *self.writers, *self.warehouse_tables]
        }

    def key(self, shape: Shape) -> dg.AssetKey:
        if isinstance(shape, Input):
            return dg.AssetKey(["inputs", shape.name])
        if not isinstance(shape, Table) or shape not in self.writers:
            return dg.AssetKey(["warehouse", shape.name])
        taken = shape.name in self._stage_names and shape.name != self.writers[shape].name
        return dg.AssetKey(["tables", shape.name] if taken else shape.name)

    def upstream(self, stage: Stage) -> list[dg.AssetKey]:
        """What it reads, and the stages that write those tables, which order the steps."""
        inputs = [read for read in stage.reads if isinstance(read, Input)]
        return list(dict.fromkeys([*map(self.key, [*inputs, *self._tables_read(stage)]), *self.earlier_stages(stage)]))

    def earlier_stages(self, stage: Stage) -> list[dg.AssetKey]:
        return list(dict.fromkeys(dg.AssetKey(self.writers[table].name) for table in self._tables_read(stage)))

    def _tables_read(self, stage: Stage) -> list[Table]:
        """No asset depends on itself, since Dagster would split a backfill at each one. The engine keeps date order."""
        return [read for read in stage.reads if isinstance(read, Table) and self.writers.get(read, stage) is not stage]

    @cached_property
    def last_stages(self) -> list[dg.AssetKey]:
        """The stages that no other reads."""
        read = {table for stage in self.stages for table in stage.reads if table not in stage.writes}
        return [dg.AssetKey(stage.name) for stage in self.stages if not read & set(stage.writes)]


def own_table(stage: Stage) -> Table | None:
    """The table that has the stage's name, and so its asset."""
    return next((table for table in stage.writes if table.name == stage.name), None)


def _has_rows(path: Path) -> bool:
    """False only for a template: a CSV file of one line."""
    with path.open("rb") as file:
        return path.suffix.lower() != ".csv" or len(file.read(65536).strip().splitlines()) > 1
