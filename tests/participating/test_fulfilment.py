"""Pass-through, dividends, mutualisation and the items that are not shared (CIA 221039, sections 4 and 5)."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

from tests.participating.books import (
    NO_RATE_RISK,
    NO_VOLATILITY,
    cash,
    closed,
    endowment,
    figure,
    line,
    pool,
    shared,
    terms,
    valued,
    year_end,
)

LENIENT = "substantial_variability = 0.0\n"


def after_a_year(inputs, rate=0.05, policy="", **options):
    book = valued(inputs, rate, LENIENT + policy, **options)
    return book.table("participating_classes").row(0, named=True)


def retaining(gain, **options):
    """The endowment after a first year whose gain or loss stayed in the fund."""
    return endowment(**options) | {"underlying_items": [pool(1, 1000 + gain, 50 + gain)]}


@settings(max_examples=4)
@given(st.floats(0, 0.09), st.floats(-200, 200), st.integers(0, 5))
def test_with_perfect_pass_through_the_implicit_and_explicit_approaches_agree(rate, gain, smoothing):
    values = after_a_year(retaining(gain, smoothing_years=smoothing), round(rate, 4))
    assert values["implicit_value"] == pytest.approx(1000 + gain)
    assert values["explicit_value"] == pytest.approx(1000 + gain)
    assert values["stabilisation_reserve"] == pytest.approx(gain, abs=1e-6)


def test_each_approach_discounts_the_fees_at_its_own_rate():
    implicit, explicit = (
        after_a_year(endowment(fee=0.005), 0.03, f'pass_through = "{name}"') for name in ("implicit", "explicit")
    )
    # Each year's fee is the same share of the grown fund of 1,000, so at the year's start it is worth 5 / 1.05.
    assert implicit["entity_share"] == pytest.approx(5 / 1.05 * (1 + 1 / 1.05))
    assert explicit["entity_share"] == pytest.approx(5 / 1.05 * (1 + 1 / 1.03))


@pytest.mark.parametrize(
    ("options", "cost"),
    [
        # A deficit of 45 meets dividends of 30. By the next year's end it is 47.25.
        ({}, 17.25 / 1.05),
        # The 17.25 is then recovered, with interest, from the last dividend.
        ({"recoupment": True}, 0),
        # Spread over two years, it takes 23.625 from the first dividend and 24.81 from the second.
        ({"smoothing_years": 2}, 0),
    ],
)
def test_the_dividend_floor_smoothing_and_recoupment(options, cost):
    assert after_a_year(retaining(-45, **options))["guarantee_cost"] == pytest.approx(cost, abs=1e-9)


def test_recoupment_stops_at_the_dividends_that_there_are():
    values = after_a_year(retaining(-100, recoupment=True))
    assert values["guarantee_cost"] == pytest.approx((105 - 30) / 1.05 - 30 / 1.05**2)


def test_past_guarantee_payments_are_an_asset_if_they_can_be_recouped():
    inputs = endowment(recoupment=True) | {"underlying_items": [pool(1, 1000, 50, unrecouped=10.0)]}
    assert after_a_year(inputs)["guarantee_cost"] == pytest.approx(-10)


def test_a_yearly_dividend_floor_is_a_strip_of_puts():
    scenarios = "count = 20000\nrate_volatility = 0.0\nequity_volatility = 0.05"
    values = after_a_year(endowment(), scenarios=scenarios)
    d1 = np.log(1.05 / 1.02) / 0.05 + 0.025
    one_year = 1020 / 1.05 * norm.cdf(0.05 - d1) - 1000 * norm.cdf(-d1)
    assert abs(values["guarantee_cost"] - one_year * (1 + 1 / 1.05)) < 3 * values["standard_error"] < 0.5


GUARANTEED_AT_1_PERCENT = 20 / 1.01 + 1020 / 1.01**2


@pytest.mark.parametrize(
    ("policy", "cost"),
    [
        ('guarantee_method = "unlinked"', GUARANTEED_AT_1_PERCENT - 1000),
        ('guarantee_method = "floored"', GUARANTEED_AT_1_PERCENT - 1000),
        ('guarantee_method = "floored"\ndividend_taper_years = 2', GUARANTEED_AT_1_PERCENT + 15 / 1.01 - 1000),
        ('guarantee_method = "deterministic"', 10 / 1.01 + 10 / 1.01**2),
        ('guarantee_method = "deterministic"\ndeterministic_shift = -0.02', 30.2 / 1.01 + 30.2 / 1.01**2),
        ('guarantee_method = "price"', 1000 * 0.002 * (1 + 1 / 1.01)),
    ],
)
def test_section_5_3_3_the_simpler_methods(policy, cost):
    values = after_a_year(endowment(guarantee_price=0.002, pricing_rate=0.015), 0.01, policy)
    assert values["guarantee_cost"] == pytest.approx(cost)
    assert values["implied_return"] == pytest.approx(0.02)
    assert values["pricing_margin"] == pytest.approx(0.035)
    assert values["dividend_room"] == pytest.approx(1000 - GUARANTEED_AT_1_PERCENT)


@pytest.mark.parametrize("given_as", [{"entity_assets": 70.0}, {"stabilisation_reserve": 30.0}])
def test_section_6_4_surplus_in_the_pool_is_the_entitys_share(given_as):
    # The entity puts in 60 of its own. Of the return of 90, policyholders get 80: 50 paid, and 30 in the reserve.
    inputs = endowment() | {"underlying_items": [pool(1, 1100, 90, -60, **given_as)]}
    workings = closed(inputs, last=year_end(1)).table("vfa_workings").row(0, named=True)
    assert [workings[name] for name in ("policyholders_share", "entity_share")] == pytest.approx([1030, 70])
    assert workings["csm_change"] == pytest.approx(10)
    assert workings["surplus"] == pytest.approx(60 + workings["csm_release"])


def test_what_is_left_when_the_contracts_end_is_still_owed_to_policyholders():
    inputs = endowment()
    inputs["underlying_items"][2] = pool(3, 25, 75)
    book = closed(inputs)
    assert figure(book, "balances", "carrying_amount", 3) == pytest.approx(25)
    assert line(book, "insurance_service_result") == pytest.approx(0, abs=1e-9)


def two_cohorts():
    """G earns a gain of 40 in its first year, which stays in the reserve. H joins the class in the second."""
    old, new = endowment(returns=(0.05, 0.05)), endowment(name="H", first_year=2, returns=(0.05,))
    inputs = {name: old[name] + new[name] for name in ("groups", "shared_projections", "actuals")}
    return inputs | {"dividend_classes": [terms()], "underlying_items": [pool(1, 1040, 90), pool(2, 2042, 102)]}


def test_section_4_2_1_a_reserve_that_one_cohort_earned_is_shared_with_the_next():
    book = closed(two_cohorts(), last=year_end(2))
    # The reserve of 42 is split equally, since each group's payments are worth 1,000.
    for name, earned, passed in [("G", 52, -21), ("H", 50, 21)]:
        assert figure(book, "balances", "lrc_pv", 2, group_id=name) == pytest.approx(1021)
        assert figure(book, "movements", "amount", 2, group_id=name, step="underlying_return") == pytest.approx(earned)
        assert figure(book, "movements", "amount", 2, group_id=name, step="mutualisation") == pytest.approx(passed)
        assert figure(book, "shared_cash_flows", "present_value", 2, group_id=name) == pytest.approx(1021)
    assert line(book, "insurance_finance_pl", 2) == pytest.approx(-102)
    assert line(book, "insurance_service_result") == pytest.approx(0, abs=1e-9)


def test_eligibility_is_assessed_once():
    inputs = endowment(returns=(0.05, 0.05))
    inputs["dividend_classes"].append(terms(valuation_date=year_end(1), fee_rate=0.04, enforceable=False))
    inputs["underlying_items"][1] = pool(2, 1000, 50)
    verdicts = closed(inputs, last=year_end(2)).table("participating_groups")
    assert verdicts["eligible"].all()
    assert verdicts["assessed_on"].cast(str).to_list() == ["2021-01-01"] * 2


def account(kind, **more):
    row = {"valuation_date": year_end(1), "group_id": "G", "account": kind}
    return [row | {"balance": 100.0, "net_additions": 100.0, "run_off": 0.0} | more]


@pytest.mark.parametrize(
    ("accounts", "value"),
    [
        (account("deposits", run_off=0.3), 100),
        (account("deposits", spread=0.01), 100 * (1.04 / 1.05) ** 2),
        (account("deposits", spread=0.03, minimum_rate=0.03), 100 * (1.03 / 1.05) ** 2),
        (account("policy_loans", fixed_rate=0.08), -100 * (1.08 / 1.05) ** 2),
        (account("policy_loans", spread=0.02, run_off=1.0), -100 * (1.07 / 1.05) ** (1 / 12)),
    ],
)
def test_section_5_5_deposits_and_policy_loans(accounts, value):
    book = closed(endowment() | {"policy_accounts": accounts}, last=year_end(1))
    received = np.sign(value) * 100
    assert figure(book, "balances", "lrc_pv", 1) == pytest.approx(1000 + value)
    assert book.total("movements", step="policy_account_cash") == received
    assert book.total("vfa_workings", "csm_change") == pytest.approx(received - value, abs=1e-9)


def test_a_minimum_credited_rate_has_a_time_value():
    inputs = endowment(equity_share=0.0) | {"policy_accounts": account("deposits", minimum_rate=0.05)}
    book = closed(inputs, scenarios="rate_volatility = 0.01\nmean_reversion = 0.0001\nbond_term = 0", last=year_end(1))
    # At the money, a floor on a normal rate adds σ√t / √(2π).
    rates = 0.05 + 0.01 * np.sqrt(np.arange(24) / 12 / (2 * np.pi))
    value = 100 * np.prod((1 + rates) ** (1 / 12)) / 1.05**2
    assert book.total("vfa_workings", "account_value") == pytest.approx(value)


@pytest.mark.parametrize(("day", "months_before"), [("2021-07-01", 6), ("2021-07-31", 7), ("2021-12-31", 12)])
def test_a_group_may_be_recognised_within_a_period(day, months_before):
    fund = 100 * (1.05 * 0.99) ** (1 - months_before / 12)
    earned = 100 * (1.05 ** (1 - months_before / 12) - 1)
    inputs = {
        "groups": [endowment()["groups"][0] | {"recognition_date": day}],
        "dividend_classes": [terms("unit_linked", fee_rate=0.01)],
        "shared_projections": [
            shared("premium", 1, 100, "start", period_start=day),
            shared("maturity", 3, fund * (1.05 * 0.99) ** 2),
        ],
        "underlying_items": [pool(1, fund, earned, 100 + earned - fund)],
        "actuals": [cash(day, "premium", 100)],
    }
    book = closed(inputs, scenarios=NO_VOLATILITY)
    assert figure(book, "balances", "lrc_pv", 1) == pytest.approx(fund * 0.99**2)
    assert book.total("vfa_new_groups", "csm") == pytest.approx(100 * (1 - 0.99 ** (3 - months_before / 12)), rel=0.005)
    assert not book.warnings()


def test_a_uniform_row_is_spread_by_month():
    inputs = endowment()
    for row in inputs["shared_projections"]:
        row["timing"] = "uniform" if row["flow"] == "surrender" else row["timing"]
    early = sum(20 / 12 / 1.05 ** (month / 12) for month in range(1, 25)) - 20 / 1.05 - 20 / 1.05**2
    assert after_a_year(inputs, scenarios=NO_RATE_RISK)["stabilisation_reserve"] == pytest.approx(-early)
