"""The notes of one year at zero rates, on a book with a little of everything that they must take in."""

from datetime import date

import pytest

from tests.reports.pages import page_of, table
from tests.support import Closed, flat_market, settings_text, write_book

BROKERAGE = 10
"""2% of the premium of 1,000, accrued over half of the coverage."""
POLICIES = """
    [expenses.grey_areas.conferences]
    treatment = "not_attributable"
    rationale = "They sell nothing."
    [portfolios.auto]
    claims_handling = 0.1
    [portfolios.life]
    model = "gma"
"""


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    root = write_book(
        tmp_path_factory.mktemp("notes"),
        settings_text(rest=POLICIES),
        market=flat_market(0, "2020-12-31", "2021-12-31", 12),
        claims="valuation_date,segment,accident_year,paid,unpaid\n2020-12-31,auto,2019,0,500\n2021-12-31,auto,2019,0,500",
        groups="group_id,portfolio,recognition_date,coverage_end\nG,life,2021-01-01,2022-12-31\n",
        projections="valuation_date,group_id,flow,period_start,period_end,amount,timing\n"
        "2021-01-01,G,premium,2021-01-01,2021-01-01,1000,start\n2021-01-01,G,claims,2021-01-01,2022-12-31,600,uniform\n",
        actuals="date,group_id,flow,amount\n2021-01-01,G,premium,1000\n2021-12-31,G,claims,300\n",
        commissions="group_id,agreement,payee,rate,provisional_rate,settlement_date,treatment\n"
        "G,brokerage,intermediary,2%,0,2022-06-30,maintenance\n",
        expenses="date,cost_centre,amount\n2021-06-30,Out of scope,50\n2021-06-30,Conferences,5\n",
        adjustments="valuation_date,group_id,component,line,amount,author,reason\n"
        "2021-12-31,G,csm,insurance_revenue,30,Finance,Overlay\n"
        "2021-12-31,auto-2019,lic_pv,insurance_service_expense,7,Reserving,Late claim\n",
    )
    return page_of(Closed(root, publish=True).root, date(2021, 12, 31), root / "out")


def test_the_release_of_the_csm_comes_to_the_balance_with_a_manual_adjustment(page):
    header, rows = table(page, "Expected release")
    half_left = (1000 - 600 - 20) / 2
    expected = {"Year 1": half_left, "No date": 30, "Total": half_left + 30}
    assert {name: value for name, value in zip(header, rows["Insurance issued"], strict=True) if value} == expected


def test_each_amount_outside_the_triangle_has_its_own_line(page):
    assert table(page, "From claims development")[1] == {
        "Unpaid claims in the development table": [500],
        "Claims handling, and reinsurers’ non-performance": [50],
        "Commissions and refunds not yet settled": [BROKERAGE],
        "Manual adjustments": [7],
        "Liability, or reinsurance asset, for incurred claims": [500 + 50 + BROKERAGE + 7],
    }


def test_the_expense_disclosure_has_its_five_lines_and_the_grey_areas(page):
    assert list(table(page, "Directly attributable")[1].values()) == [[50 + 5 + 10], [-50], [15], [BROKERAGE]]
    assert "66.7% are directly attributable" in page
    assert table(page, "Expenses that call")[1] == {"conferences · not attributable · They sell nothing.": [5]}
