"""Groups under the variable fee approach take their expenses from the ledger and from unit costs."""

import pytest

from ifrs17_pipeline.problems import InputError
from tests.participating.books import START, closed, endowment, figure, line, projected, year_end

FEES = [sum(5 / 1.05**n for n in range(1, years + 1)) for years in (3, 2)]
"""The value of the endowment's fees at recognition and a year later."""


def with_units():
    return endowment(fee=0.005) | {"projections": [projected("coverage_units", n, 1) for n in (1, 2, 3)]}


def test_the_ledger_unit_costs_and_the_acquisition_asset_reach_the_csm_once():
    ledger = [("2020-11-30", "Sales", 3.0), *((year_end(n), "Maintenance", 1.5) for n in (1, 2, 3))]
    book = closed(
        with_units()
        | {
            "expenses": [{"date": d, "cost_centre": c, "amount": a, "group_id": "G"} for d, c, a in ledger],
            "future_groups": [
                {"valuation_date": "2020-11-01", "group_id": "G", "portfolio": "par"}
                | {"expected_recognition": "2021-01-01", "net_inflow": 10}
            ],
            "unit_costs": [
                {"valuation_date": START, "portfolio": "par", "expense_class": "maintenance", "driver": "policies"}
                | {"unit_cost": 0.1, "inflation": 0.0}
            ],
            "projected_drivers": [projected("", n, 0) | {"driver": "policies", "volume": 10} for n in (1, 2, 3)],
        }
    )
    # The unit costs come to 1 a year, a fifth of the fee.
    assert figure(book, "balances", "acquisition_asset", 0) == pytest.approx(-3)
    assert book.total("vfa_new_groups", "csm") == pytest.approx(0.8 * FEES[0] - 3)
    margin = 0.8 * FEES[1] + 5 - 1 - 3
    assert figure(book, "balances", "csm", 1) == pytest.approx(margin * 2 / 3)
    assert line(book, "insurance_revenue", 1) == pytest.approx(margin / 3 + 1 + 3 / 3)
    assert line(book, "insurance_service_expense", 1) == pytest.approx(-(1.5 + 3 / 3))
    assert line(book, "insurance_service_result") == pytest.approx(15 - 3 * 1.5 - 3)
    assert figure(book, "balances", "carrying_amount", 3) == pytest.approx(0, abs=1e-9)


COMMISSION = {"group_id": "G", "agreement": "a", "payee": "intermediary", "rate": 0.02, "treatment": "acquisition"}


@pytest.mark.parametrize(
    ("name", "row"), [("premium_tax_rates", {"portfolio": "par", "rate": 0.02}), ("commissions", COMMISSION)]
)
def test_a_rate_that_would_miss_the_shared_premiums_is_refused(name, row):
    with pytest.raises(InputError, match=f"{name}.csv, row 2, column rate: G has shared premiums"):
        closed(with_units() | {name: [row]}, policy='premium_tax = "acquisition"', last=year_end(1))
