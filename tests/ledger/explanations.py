"""Checks an explanation against the warehouse and against DuckDB's own arithmetic."""

import duckdb
import pytest

from ifrs17_pipeline.reports.explain.tree import explain
from tests.support import sql


def figures(figure):
    yield figure
    for child in figure.children:
        yield from figures(child)


def assert_adds_up(root, day, line):
    """Every node is the sum of its children, and DuckDB gets each leaf from its formula and operands."""
    tree = explain(root, day, line)
    [(stored,)] = sql(root, "SELECT sum(amount) FROM statements WHERE valuation_date = ? AND line = ?", day, line)
    assert tree.amount == pytest.approx(stored, abs=1e-6)
    for figure in figures(tree):
        if figure.children:
            assert sum(child.amount for child in figure.children) == pytest.approx(figure.amount, abs=1e-5)
        if figure.formula:
            columns = ", ".join(f'? AS "{operand.name}"' for operand in figure.operands)
            query = f"SELECT {figure.formula} FROM (SELECT {columns})"
            [(worked,)] = duckdb.execute(query, [operand.value for operand in figure.operands]).fetchall()
            assert figure.amount == pytest.approx(worked, abs=1e-6)
    return tree
