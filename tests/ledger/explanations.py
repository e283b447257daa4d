"""Checks an explanation against the warehouse, against Python's own arithmetic, and against changed inputs."""

import shutil

import polars as pl
import pytest

from ifrs17_pipeline.reports.explain.graph import Graph
from ifrs17_pipeline.reports.explain.trail import Evidence
from ifrs17_pipeline.reports.explain.tree import explained
from ifrs17_pipeline.schemas import catalog
from tests.formulas.reading import read_back
from tests.support import Closed, sql


def figures(figure):
    yield figure
    for child in figure.children:
        yield from figures(child)


def operands(node):
    for operand in node.operands:
        yield operand
        yield from operands(operand)


def all_operands(tree):
    return [operand for figure in figures(tree) for operand in operands(figure)]


def assert_adds_up(root, day, *lines):
    """Every node is the sum of its children, its printed formula on its operands, or the sum of its cash flows."""
    with Evidence.of(root, day) as evidence:
        graph = Graph(evidence)
        trees = [explained(graph, line) for line in lines]
    for line, tree in zip(lines, trees, strict=True):
        [(stored,)] = sql(root, "SELECT sum(amount) FROM statements WHERE valuation_date = ? AND line = ?", day, line)
        assert tree.amount == pytest.approx(stored, abs=1e-6)
        for figure in figures(tree):
            if (figure is not tree and not figure.formula) or figure.children:
                assert sum(child.amount for child in figure.children) == pytest.approx(figure.amount, abs=1e-5), (
                    figure.label
                )
            if figure.formula:
                assert figure.amount == pytest.approx(_worked(figure), abs=1e-6), figure.label
        for operand in all_operands(tree):
            if operand.formula:
                assert operand.value == pytest.approx(_worked(operand), abs=1e-6, rel=1e-12), operand.name
            if operand.cash_flows:
                assert operand.value == pytest.approx(
                    sum(f.amount * f.factor for f in operand.cash_flows), abs=1e-5, rel=1e-12
                )
    return trees[0] if len(trees) == 1 else trees


def _worked(node):
    assert "−(−" not in node.formula
    return read_back(node.formula, {operand.name: operand.value for operand in node.operands})


def with_uncited_rows_changed(root, sources, copy, day):
    """Closes a copy of a book in which every amount and rate that the sources do not cite is a little lower."""
    shutil.copytree(root, copy, ignore=shutil.ignore_patterns("warehouse", "what_ifs"))
    changed = 0
    for path in (copy / "inputs").rglob("*.csv"):
        name = path.relative_to(copy)
        spec = catalog.inputs()[name.parts[1].removesuffix(".csv")]
        cited = [row for source in sources if source.file == name.as_posix() for row in source.rows]
        rows, other = pl.read_csv(path, infer_schema=False), ~(pl.int_range(pl.len()) + 2).is_in(cited)
        numbers = [n for n, column in spec.columns.items() if column.kind in ("amount", "rate") and n in rows.columns]
        if numbers:
            changed += len(rows.filter(other))
            rows.with_columns(
                pl.when(other).then(pl.col(n).cast(float) * 0.99).otherwise(pl.col(n).cast(float)) for n in numbers
            ).write_csv(path)
    assert changed
    return Closed(copy, day)
