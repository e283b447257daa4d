"""The lines of incurred claims, on one row and with no book.

A reserve of 110.25 was due in two years at 5%. A year later it is still due a year on, and the current rate is 2.5%.
"""

import polars as pl
import pytest

from ifrs17_pipeline.claims.workings import INCURRED_CLAIMS, INTEREST
from ifrs17_pipeline.valuation.bases import UNPAID_CURRENT, UNPAID_LOCKED, UNPAID_REPRICED, UNPAID_ROLLED

CURRENT = 110.25 / 1.025
ROW = {
    "model": "paa",
    "oci": False,
    "risk_adjustment_method": "share",
    "disaggregate_risk_adjustment": False,
    "current_method": False,
    "current_year": False,
    "unpaid": 110.25,
    UNPAID_CURRENT.name: CURRENT,
    UNPAID_LOCKED.name: 105.0,
    UNPAID_ROLLED.name: 105.0,
    UNPAID_REPRICED.name: CURRENT,
    "opening_value": 100.0,
    "opening_basis_value": 100.0,
    "ra_share": 0.1,
    "opening_ra": 10.0,
}


def lines(*names, **changes):
    nil = {name: 0.0 for name, figure in INCURRED_CLAIMS.figures.items() if figure.calculation is None}
    return INCURRED_CLAIMS.calculate(pl.DataFrame([nil | ROW | changes])).select(names).row(0)


def test_the_paa_splits_the_change_into_interest_and_rates():
    found = lines("unwinding", "rate_change_pl", "rate_change_oci", "service", "ra_past_service")
    assert found == pytest.approx((5, CURRENT - 105, 0, 0, 0.1 * (CURRENT - 100)))


def test_oci_takes_the_gap_between_the_current_and_locked_in_values():
    assert lines("rate_change_pl", "rate_change_oci", "aoci", oci=True) == pytest.approx(
        (0, CURRENT - 105, CURRENT - 105)
    )


def test_a_disaggregated_risk_adjustment_has_its_share_of_each_finance_figure():
    split = {"disaggregate_risk_adjustment": True, "opening_ra_finance_share": 0.1, "oci": True}
    found = lines("ra_unwinding", "ra_rate_change_oci", "ra_service", "aoci", **split)
    assert found == pytest.approx((0.5, 0.1 * (CURRENT - 105), 0, 1.1 * (CURRENT - 105)))


@pytest.mark.parametrize(("model", "repriced", "expense"), [("paa", CURRENT, CURRENT), ("gma", 105.0, 105)])
def test_a_doubled_estimate_is_past_service_on_the_models_own_curve(model, repriced, expense):
    doubled = {UNPAID_CURRENT.name: 2 * CURRENT, UNPAID_LOCKED.name: 210.0, UNPAID_REPRICED.name: repriced}
    found = lines("past_service", "incurred", "unwinding", "rate_change_pl", model=model, **doubled)
    assert found == pytest.approx((expense, 0, 5, 2 * CURRENT - 105 - expense))


def test_a_reserve_that_is_paid_early_costs_its_discount():
    settled = {UNPAID_CURRENT.name: 0.0, UNPAID_LOCKED.name: 0.0, "paid_to_date": 110.25}
    assert lines("paid", "past_service", **settled) == pytest.approx((110.25, 110.25 - CURRENT))


def test_interest_on_the_current_year_runs_from_the_value_when_incurred():
    given = {name: [0.0] for name, figure in INTEREST.figures.items() if figure.calculation is None}
    values = {"incurred_value": [96.0], "rolled_value": [98.0], "closing_value": [99.0], "share": [0.5]}
    row = INTEREST.calculate(pl.DataFrame(given | values))
    assert row.select("unwinding", "rate_change").row(0) == pytest.approx((1, 0.5))
