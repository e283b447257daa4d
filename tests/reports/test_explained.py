"""`explain` on a book with every model: it adds up, reaches the cash flows, and cites just what a figure used."""

from datetime import date

import pytest

from ifrs17_pipeline.reports.explain.tree import explain
from ifrs17_pipeline.schemas.ledger.tables import LINES
from tests.ledger.explanations import all_operands, assert_adds_up, figures, with_uncited_rows_changed
from tests.reports.books import CLOSES, FORMULA, SCRIPT

SEPTEMBER = date(2021, 9, 30)


def test_every_node_is_its_formula_on_its_operands(mixed):
    trees = assert_adds_up(mixed.root, CLOSES[-1], *LINES)
    opened = [operand for tree in trees for operand in all_operands(tree)]
    assert sum(bool(operand.cash_flows) for operand in opened) > 50
    assert not [
        o.name for o in opened if o.name.startswith("rolled_") and o.value and not (o.cash_flows or o.note or o.formula)
    ]


def test_expected_claims_go_down_to_the_row_that_projects_them(mixed):
    [group] = explain(mixed.root, date(2021, 3, 31), "insurance_revenue", FORMULA).children
    [claims] = [operand for operand in all_operands(group) if operand.name == "expected_claims" and operand.cash_flows]
    # 3,600,000 evenly over 36 months, at face value.
    assert [(flow.month.month, flow.amount, flow.factor) for flow in claims.cash_flows] == [
        (month, pytest.approx(100_000), 1) for month in (1, 2, 3)
    ]
    assert {source.what: source.rows for source in claims.sources} == {"groups": [2], "projections": [3]}


def test_earned_premium_cites_no_quote_and_no_claim(mixed):
    [group] = explain(mixed.root, SEPTEMBER, "insurance_revenue", "motor-2021").children
    assert {source.what for source in group.sources} == {"actuals", "groups", "projections"}


@pytest.mark.parametrize(
    ("group", "line"),
    [
        (SCRIPT, "insurance_revenue"),
        ("quota", "profit"),
        ("open", "insurance_finance_pl"),
        ("motor-2020", "comprehensive_income"),
    ],
)
def test_rows_that_are_not_cited_leave_the_figure_alone(mixed, tmp_path, group, line):
    [figure] = explain(mixed.root, SEPTEMBER, line, group).children
    changed = with_uncited_rows_changed(mixed.root, figure.sources, tmp_path / "book", SEPTEMBER)
    where = {"valuation_date": SEPTEMBER, "line": line}
    assert changed.total("statements", group_id=group, **where) == pytest.approx(figure.amount, rel=1e-12)
    assert changed.total("statements", **where) != pytest.approx(mixed.total("statements", **where), rel=1e-6)


def test_depth_stops_the_tree_at_a_level(mixed):
    steps, postings = (explain(mixed.root, SEPTEMBER, "profit", SCRIPT, depth) for depth in (2, 3))
    assert not [figure for figure in figures(steps) if figure.formula]
    assert all_operands(postings)
    assert not [operand for operand in all_operands(postings) if operand.formula or operand.cash_flows]
