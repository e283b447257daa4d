"""What the UI shows of each input: its files, its rows, and a check that fails with the reader's own message."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import dagster as dg

from ifrs17_pipeline.assets._dagster.graph import Graph
from ifrs17_pipeline.assets._previews import plain
from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.intake.files import input_name
from ifrs17_pipeline.problems import MOST_SHOWN, some

READABLE = "readable"


class InputState(NamedTuple):
    key: dg.AssetKey
    files: dict[str, str]
    rows: int
    problems: list[str]

    @property
    def description(self) -> str | None:
        return some([plain(problem) for problem in self.problems], MOST_SHOWN, "\n\n") or None

    def events(self) -> list[dg.AssetObservation | dg.AssetCheckEvaluation]:
        files = dg.MetadataValue.text(some(list(self.files), MOST_SHOWN))
        return [
            dg.AssetObservation(self.key, metadata={"dagster/row_count": self.rows, "files": files}),
            dg.AssetCheckEvaluation(self.key, READABLE, not self.problems, description=self.description),
        ]


def input_states(root: Path, graph: Graph) -> list[InputState]:
    book = Book(root)
    problems, counts, hashes = book.problems(), book.row_counts(), book.file_hashes
    return [
        InputState(
            graph.key(spec),
            {file: sha256 for file, sha256 in sorted(hashes.items()) if _input_of(file) == spec.name},
            counts.get(spec.name, 0),
            [str(problem) for problem in problems if _input_of(problem.file) == spec.name],
        )
        for spec in graph.inputs
    ]


def input_checks(root: Path, graph: Graph) -> dg.AssetChecksDefinition:
    about = "Its files can be read, and agree with each other and with the other inputs."
    specs = [dg.AssetCheckSpec(READABLE, asset=graph.key(spec), description=about) for spec in graph.inputs]

    @dg.multi_asset_check(specs=specs, can_subset=True)
    def read_inputs(context: dg.AssetCheckExecutionContext) -> Iterator[dg.AssetCheckResult]:
        chosen = {check.asset_key for check in context.selected_asset_check_keys}
        for state in (state for state in input_states(root, graph) if state.key in chosen):
            passed, description = not state.problems, state.description
            yield dg.AssetCheckResult(asset_key=state.key, check_name=READABLE, passed=passed, description=description)

    return read_inputs


def _input_of(file: str | None) -> str | None:
    """A problem's place may go on past the file's name, to a sheet."""
    path = re.fullmatch(r"(?:inputs|fetched)/(.*?)(\[[^[]*\])?", file or "")
    return input_name(path[1]) if path else None
