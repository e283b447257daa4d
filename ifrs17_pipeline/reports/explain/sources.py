"""Input rows as they are cited: by file, row and hash."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import polars as pl

from ifrs17_pipeline.engine.locking.corrections import SOURCE as CORRECTION
from ifrs17_pipeline.reports.explain.graph import InputRows, Node
from ifrs17_pipeline.reports.explain.trail import Evidence
from ifrs17_pipeline.schemas.base import SOURCE, Input
from ifrs17_pipeline.schemas.curves.market import MARKET
from ifrs17_pipeline.schemas.ledger.currency import CURRENCY_QUOTES

MOST_VALUES = 200
BY_DATE = {MARKET: "market quotes for the curves of {}", CURRENCY_QUOTES: "exchange rates for {}"}


@dataclass(frozen=True)
class Source:
    """Rows of one input file. Without `rows`, the file has changed since the close and they cannot be shown."""

    what: str
    file: str
    sha256: str
    rows: list[int] = field(default_factory=list)
    values: list[dict[str, Any]] = field(default_factory=list)
    """The first 200 of those rows, as they were read."""


def cited(evidence: Evidence, nodes: Iterable[Node]) -> list[Source]:
    """The inputs among some nodes: quotes by the date that they serve, and after the rest."""
    found: dict[tuple[bool, str, Input], list[InputRows]] = defaultdict(list)
    for node in nodes:
        if isinstance(node, InputRows):
            found[node.spec in BY_DATE, BY_DATE.get(node.spec, node.spec.name).format(node.day), node.spec].append(node)
    ordered = sorted(found, key=lambda key: key[:2])
    return [source for key in ordered for source in _sources(evidence, key[1], key[2], found[key])]


def _sources(evidence: Evidence, what: str, spec: Input, nodes: list[InputRows]) -> Iterator[Source]:
    if changed := [node.day for node in nodes if node.rows is None]:
        files = evidence.close.at(max(changed)).files or evidence.close.files
        own = (f"inputs/{spec.name}.", f"inputs/{spec.name}/", f"fetched/{spec.name}/")
        yield from (Source(what, file, sha256) for file, sha256 in files.items() if any(part in file for part in own))
    if not (nodes := [node for node in nodes if node.rows is not None]):
        return
    columns = [*spec.columns, *SOURCE]
    rows = pl.concat((_whole(evidence, spec, node) for node in nodes), how="diagonal_relaxed").select(columns)
    rows = _for_corrections(evidence, spec, rows, max(node.day for node in nodes)).unique().sort(*SOURCE)
    for (file,), part in rows.group_by("source_file", maintain_order=True):
        values = part.drop("source_file").head(MOST_VALUES).to_dicts()
        numbers = part["source_row"].unique().sort().to_list()
        yield Source(what, file, evidence.inputs.book.file_hashes[file], numbers, values)


def _whole(evidence: Evidence, spec: Input, node: InputRows) -> pl.DataFrame:
    """A source may give only where its rows are."""
    assert node.rows is not None
    if set(spec.columns) <= set(node.rows.columns):
        return node.rows.select(*spec.columns, *SOURCE)
    return evidence.inputs.rows(spec, node.day).join(node.rows.lazy(), on=list(SOURCE), how="semi").collect()


def _for_corrections(evidence: Evidence, spec: Input, rows: pl.DataFrame, day: date) -> pl.DataFrame:
    """A change to a locked period's transactions is cited by the rows of the dates that changed."""
    if (corrections := rows.filter(source_file=CORRECTION)).is_empty():
        return rows
    labels = [name for name in spec.columns if name not in ("amount", spec.dated_by)]
    changes = evidence.inputs.rows(spec, day).filter(source_file=CORRECTION)
    dates = changes.join(corrections.lazy(), on=labels, how="semi", nulls_equal=True)
    earlier = evidence.inputs.book.rows(spec, day).join(
        dates, on=[*labels, str(spec.dated_by)], how="semi", nulls_equal=True
    )
    return pl.concat(
        [rows.remove(source_file=CORRECTION), earlier.select(rows.columns).collect()], how="vertical_relaxed"
    )
