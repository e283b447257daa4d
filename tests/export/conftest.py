import pytest

from tests.support import Closed, flat_market, settings_text, write_book

CHART = """
    item,account_code,account_name
    lic_pv,2200,Incurred claims
    opening_equity,3000,Equity
    cash,1000,Cash
    insurance_finance_pl,6100,=Interest é
    insurance_service_expense,5000,Claims
"""


def reserve_book(root, rest="", last="2022-12-31", publish=True, **inputs):
    """1,157.625 is paid at the end of 2023. At 5% it is worth 1,000, 1,050 and 1,102.50 at the three closes."""
    write_book(
        root,
        settings_text(defaults='timing = "end"', rest=rest),
        market=flat_market(0.05, "2020-12-31", "2022-12-31", 12),
        claims=[
            {
                "valuation_date": f"{year}-12-31",
                "segment": "auto",
                "accident_year": 2020,
                "group_id": "=g",
                "paid": 0,
                "unpaid": 1157.625,
            }
            for year in (2020, 2021, 2022)
        ],
        patterns="segment,age_months,cumulative_paid\nauto,36,0\nauto,48,1",
        groups="group_id,portfolio,recognition_date,coverage_end\n=g,auto,2020-01-01,2020-12-31",
        accounts=CHART,
        **inputs,
    )
    return Closed(root, last, publish)


@pytest.fixture(scope="package")
def book(tmp_path_factory):
    return reserve_book(tmp_path_factory.mktemp("book")).root
