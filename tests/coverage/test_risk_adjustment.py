"""A discounted risk adjustment for remaining coverage, and its split between service and finance (paragraph 81)."""

from functools import partial

import pytest

from tests.coverage.books import balance, line, small

approx = partial(pytest.approx, abs=1e-9)
# The risk is released in the middle of December 2022. Rates are 10% at recognition, and 5% a year later.
FIRST, ROLLED, REPRICED = 100 / 1.1 ** (23.5 / 12), 100 / 1.1 ** (11.5 / 12), 100 / 1.05 ** (11.5 / 12)
POLICIES = {
    "whole": "",
    "split": "disaggregate_risk_adjustment = true",
    "oci": "disaggregate_risk_adjustment = true\noci = true",
    "paa": 'model = "paa"',
}


@pytest.fixture(scope="module")
def book():
    sides = dict.fromkeys(POLICIES, "issued") | {"held": "held"}
    groups = [f"{name},{name.replace('held', 'oci')},2021-01-01,2022-12-31,{side}" for name, side in sides.items()]
    return small(
        'model = "gma"\ndiscount_risk_adjustment = true',
        "2022-12-31",
        rate=lambda day: 0.10 if day.year <= 2020 else 0.05,
        rest="\n".join(f"[portfolios.{name}]\n{policy}" for name, policy in POLICIES.items()),
        groups=" ".join(["group_id,portfolio,recognition_date,coverage_end,side", *groups]),
        projections=" ".join(
            f"""2021-01-01,{name},premium,2021-01-01,2021-01-01,{FIRST},start
                2021-01-01,{name},risk_adjustment,2022-12-01,2022-12-31,100,mid"""
            for name in sides
        ),
        actuals=" ".join(f"2021-01-01,{name},premium,{FIRST}" for name in sides),
    )


def test_it_is_measured_on_the_current_curve(book):
    assert book.table("new_groups", group_id="whole")["risk_adjustment", "csm"].row(0) == approx((FIRST, 0))
    assert balance(book, "lrc_ra", group_id="whole") == approx([REPRICED, 0])
    assert balance(book, "loss_component", group_id="paa") == approx([REPRICED - FIRST / 2, 0])
    assert "opens_as_closed" not in book.warnings()


@pytest.mark.parametrize(
    ("group", "revenue", "finance", "oci"),
    [
        ("whole", [FIRST - REPRICED, REPRICED], [0, 0], [0, 0]),
        ("split", [0, 100], [FIRST - REPRICED, REPRICED - 100], [0, 0]),
        ("oci", [0, 100], [FIRST - ROLLED, ROLLED - 100], [ROLLED - REPRICED, REPRICED - ROLLED]),
    ],
)
def test_its_interest_is_finance_expense_only_if_it_is_disaggregated(book, group, revenue, finance, oci):
    names = ("insurance_revenue", "insurance_finance_pl", "insurance_finance_oci")
    assert [line(book, name, group_id=group) for name in names] == [approx(revenue), approx(finance), approx(oci)]


def test_reinsurance_held_mirrors_it(book):
    assert line(book, "reinsurance_result", group_id="held") == approx([0, -100])
    assert balance(book, "aoci", group_id="held") == approx([ROLLED - REPRICED, 0])
