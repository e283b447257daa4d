"""Balances keep their transition approach (IFRS 17 paragraph 114)."""

import pytest

from tests.support import Closed, flat_market, settings_text, sql, write_book
from tests.transition.books import GROUPS, TRANSITION, estimate, stated


def test_the_csm_and_revenue_by_approach(tmp_path):
    starts = {"FAIR": "2021-01-01", "MODIFIED": "2021-01-01", "FULL": "2021-01-01", "NEW": "2022-01-01"}
    write_book(
        tmp_path,
        settings_text(TRANSITION, defaults='model = "gma"'),
        market=flat_market(0.0, "2020-12-31", "2022-12-31", 12),
        groups="\n".join([GROUPS, *(f"{name},life,{day},2023-12-31,issued," for name, day in starts.items())]),
        projections=[row for name in starts for row in estimate(name, premium=105, claims=100)],
        transition_groups=[
            stated("fair_value", "FAIR", fair_value=30),
            stated("modified_retrospective", "MODIFIED", csm=60),
            stated("full_retrospective", "FULL", csm=80),
        ],
        actuals=[{"date": "2022-12-31", "group_id": name, "flow": "premium", "amount": 105} for name in starts],
    )
    Closed(tmp_path, publish=True)
    at_close = "WHERE valuation_date = '2022-12-31'"
    assert dict(sql(tmp_path, f"SELECT group_id, transition_approach FROM balances {at_close}")) == {
        "FAIR": "fair_value",
        "MODIFIED": "modified_retrospective",
        "FULL": "full_retrospective",
        "NEW": None,
    }
    found = {
        (a, b): c for a, b, c in sql(tmp_path, f"SELECT approach, line, amount FROM transition_disclosure {at_close}")
    }
    expected = {("other", "new_contracts"): 10}
    for approach, opening, release, claims in [
        ("fair_value", 40, 20, 100),
        ("modified_retrospective", 60, 30, 100),
        ("other", 80, 45, 200),
    ]:
        lines = {"opening_csm": opening, "csm_release": -release, "closing_csm": release}
        expected |= {(approach, line): amount for line, amount in lines.items()}
        expected[approach, "insurance_revenue"] = claims + release
    assert found == pytest.approx(expected)
