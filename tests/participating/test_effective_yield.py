"""Finance expense by IFRS 17 B132, on the facts of the IASB's illustrative example 15.

Premiums of 1,500 are to pay 1,890 after three years. After one, rates fall from 10% to 5% and the payment to 1,802.
"""

from datetime import date

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ifrs17_pipeline.participating.yields import FutureFlows
from ifrs17_pipeline.problems import InputError
from tests.operations.books import lock
from tests.participating.books import START, cash, group, projected, year_end
from tests.support import Closed, close, flat_market, settings_text, write_book

FIRST = 1890 / 1.1**3
YIELD = (1802 / (FIRST * 1.1)) ** 0.5 - 1
CSM_INTEREST = [0.1 * (1500 - FIRST) * 1.1**year * (3 - year) / 3 for year in range(3)]
MARKET = flat_market(lambda day: 0.1 if day < date(2021, 12, 31) else 0.05, START, year_end(3), 3)


def example(paid=1802.0, **more):
    return {
        "market": MARKET,
        "groups": [group(3)],
        "projections": [
            projected("premium", 1, 1500.0, "start"),
            projected("investment_component", 3, 1890.0),
            projected("investment_component", 3, paid, dated=year_end(1), cause="financial"),
        ],
        "actuals": [cash("2021-01-01", "premium", 1500), cash(year_end(3), "investment_component", paid)],
    } | more


def policy(method="effective_yield", oci="true", **calendar):
    return settings_text(defaults=f'model = "gma"\noci = {oci}\nfinance_allocation = "{method}"', **calendar)


def credited(*rates, dated=START, first=1):
    return [
        {"valuation_date": dated, "group_id": "G", "period_start": f"{2020 + year}-01-01", "period_end": year_end(year)}
        | {"rate": rate}
        for year, rate in enumerate(rates, first)
    ]


def yearly(book, table, column="amount", years=(1, 2, 3), **where):
    return np.array([book.total(table, column, valuation_date=year_end(year), **where) for year in years])


def expense(book, **years):
    return -yearly(book, "statements", "year_to_date", line="insurance_finance_pl", **years)


@pytest.mark.parametrize("calendar", [{}, {"frequency": "quarterly", "calendar": 'basis = "period"'}])
def test_the_effective_yield(calendar):
    book = close(policy(**calendar), **example())
    amortised = FIRST * np.array([1, 1.1, 1.1 * (1 + YIELD), 1.1 * (1 + YIELD) ** 2])
    assert (round(YIELD, 4), amortised.round().tolist()) == (0.0741, [1420, 1562, 1678, 1802])
    accretion = book.table("ifie").group_by(pl.col("valuation_date").dt.year()).agg(pl.col("csm_accretion").sum())
    accretion = accretion.sort("valuation_date")["csm_accretion"].to_numpy()
    assert expense(book) - accretion == pytest.approx(np.diff(amortised))
    assert yearly(book, "balances", "aoci") == pytest.approx([*(1802 / 1.05 ** np.array([2, 1]) - amortised[1:3]), 0])
    assert calendar or accretion == pytest.approx(CSM_INTEREST)
    assert not {"has_yield", "allocation_applies"} & set(book.warnings())


def test_the_projected_crediting_rate():
    """8% is credited in the second year and 3% in the third, each times one constant."""
    rates = [*credited(0.08, 0.08, 0.08), *credited(0.03, dated=year_end(1), first=3)]
    book = close(policy("crediting_rate"), **example(crediting_rates=rates))
    constant = (1802 / (FIRST * 1.1) / (1.08 * 1.03)) ** 0.5
    amortised = FIRST * np.array([1, 1.1, 1.1 * 1.08 * constant, 1802 / FIRST])
    assert amortised.round().tolist() == [1420, 1562, 1718, 1802]
    assert expense(book) - CSM_INTEREST == pytest.approx(np.diff(amortised))
    assert yearly(book, "balances", "aoci")[-1] == 0


@pytest.mark.parametrize(
    ("rates", "message"),
    [
        (credited(0.08, 0.08), "G has no crediting rate for January 2023 dated on or before 2021-12-31"),
        ([*credited(0.08, 0.08, 0.08), credited(0.07)[0] | {"period_start": "2021-07-01"}], "overlaps"),
    ],
)
def test_crediting_rates_must_give_each_month_one(rates, message):
    with pytest.raises(InputError, match=message):
        close(policy("crediting_rate"), **example(crediting_rates=rates))


def test_a_change_of_estimate_adjusts_the_csm_and_leaves_the_yield_alone():
    inputs = example(paid=1900.0)
    inputs["projections"][-1]["cause"] = "estimate"
    book = close(policy(), **inputs)
    assert yearly(book, "finance_allocation_workings", "closing_rate")[:2] == pytest.approx([0.1, 0.1])


def test_derecognition_takes_what_is_left_to_profit_or_loss():
    book = close(policy(), year_end(2), **example(derecognitions=[{"date": year_end(2), "group_id": "G"}]))
    assert yearly(book, "balances", "aoci", (1, 2)) == pytest.approx([1802 / 1.05**2 - FIRST * 1.1, 0])


def test_a_change_that_no_rate_can_spread_is_warned_of():
    book = close(policy(), year_end(1), **example(paid=100.0))
    assert f"G takes {(100 - 1890) / 1.1**2:,.2f} to profit or loss at once" in book.warnings()["has_yield"]


def test_a_choice_with_no_effect_is_warned_of():
    warning = close(policy(oci="false"), year_end(1), **example(crediting_rates=credited(0.08))).warnings()
    assert "par needs model" in warning["allocation_applies"]
    assert "G has crediting rates" in warning["allocation_applies"]


@pytest.mark.parametrize(
    ("methods", "amortised"),
    [
        # The locked year took the whole change to profit or loss, so 10% is still the yield.
        (("locked_in", "effective_yield"), 1802 / 1.1),
        (("effective_yield", "locked_in"), 1802 / 1.1),
        (("effective_yield", "effective_yield"), 1802 / (1 + YIELD)),
    ],
)
def test_the_method_after_a_lock(tmp_path, methods, amortised):
    Closed(write_book(tmp_path, policy(methods[0]), **example()), year_end(1), publish=True)
    lock(tmp_path, date(2021, 12, 31))
    book = Closed(write_book(tmp_path, policy(methods[1])))
    assert yearly(book, "balances", "aoci", (2, 3)) == pytest.approx([1802 / 1.05 - amortised, 0])


@pytest.mark.parametrize(
    ("stated", "amortised"),
    [
        ({"approach": "full_retrospective"}, FIRST * 1.1),
        ({"approach": "fair_value", "fair_value": 1700}, 1802 / 1.05**2),
    ],
)
def test_transition_replays_the_allocation_or_starts_it_afresh(stated, amortised):
    book = close(policy(transition=year_end(1)), **example(transition_groups=[{"group_id": "G"} | stated]))
    expected = [1802 / 1.05**2 - amortised, 1802 / 1.05 - (amortised * 1802) ** 0.5, 0]
    assert yearly(book, "balances", "aoci") == pytest.approx(expected, abs=1e-6)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.lists(st.floats(1, 1000), min_size=1, max_size=30), st.floats(-0.05, 0.3))
def test_the_rate_is_found_for_any_payments(amounts, rate):
    years = np.arange(1.0, len(amounts) + 1)
    lists = {"terms_months": 12 * years, "amounts": amounts, "discount_factors": 1.04**-years}
    table = pl.DataFrame({"group_id": "G"} | {name: [list(values)] for name, values in lists.items()})
    gap = np.dot(amounts, (1 + rate) ** -years - 1.04**-years)
    flows = FutureFlows(table.select("group_id"), table, date(2021, 12, 31))
    assert flows.rate(np.ones(len(years)), np.array([gap])) == pytest.approx([rate], abs=1e-9)
