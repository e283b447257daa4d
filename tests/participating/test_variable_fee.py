"""The CSM, the loss component and the finance result, against arithmetic that is written out here."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

from tests.ledger.explanations import all_operands, assert_adds_up
from tests.participating.books import (
    NO_RATE_RISK,
    cash,
    closed,
    endowment,
    figure,
    group,
    line,
    pool,
    projected,
    shared,
    terms,
    unit_linked,
    unit_linked_years,
    year_end,
)
from tests.support import Closed, flat_market, month_ends, settings_text, sql, write_book

RETURNS = (0.10, 0.08, 0.10)
YEARS = unit_linked_years(RETURNS)


def expected_values(fund, lives, years_left, volatility=0.0):
    """The value of future charges and of the death guarantee at 6%. Each year takes 2%, then one life's account."""
    fees = guarantee = 0.0
    for year in range(1, years_left + 1):
        account = fund / lives * 0.98**year
        fees += account / 0.98 * 0.02 * (lives - year + 1)
        strike, deviation = 170 / 1.06**year, max(volatility, 1e-12) * np.sqrt(year)
        d1 = np.log(account / strike) / deviation + deviation / 2
        guarantee += strike * norm.cdf(deviation - d1) - account * norm.cdf(-d1)
    return fees, guarantee


@pytest.mark.parametrize("approach", ["implicit", "explicit"])
def test_a_book_like_iasb_example_9_runs_through_its_life(approach):
    book = closed(unit_linked(RETURNS), 0.06, f'pass_through = "{approach}"')
    fees, guarantee = expected_values(15_000, 100, 3)
    csm = fees - guarantee - 25
    assert book.total("vfa_new_groups", "csm") == pytest.approx(csm)
    for n, (year, risk) in enumerate(zip(YEARS, [12, 8, 5], strict=True), 1):
        closing_fees, closing_guarantee = expected_values(year["fund"], 100 - n, 3 - n)
        csm += (closing_fees + year["fee"] - fees) - (closing_guarantee + year["top_up"] - guarantee)
        release = csm * (101 - n) / sum([100, 99, 98][n - 1 :])
        csm, fees, guarantee = csm - release, closing_fees, closing_guarantee
        assert figure(book, "balances", "csm", n) == pytest.approx(csm, abs=1e-6)
        assert figure(book, "balances", "lrc_pv", n) == pytest.approx((n < 3) * year["fund"] - fees + guarantee)
        assert line(book, "insurance_revenue", n) == pytest.approx(release + risk + year["top_up"])
        assert line(book, "insurance_service_expense", n) == pytest.approx(-year["top_up"])
        # With the items held, the finance expense is exactly their return.
        assert line(book, "insurance_finance_pl", n) + year["income"] == pytest.approx(0, abs=1e-9)
    assert figure(book, "balances", "carrying_amount", 3) == figure(book, "balances", "csm", 3) == 0
    net_cash = sum(year["fee"] - year["top_up"] for year in YEARS)
    assert line(book, "profit") + sum(year["income"] for year in YEARS) == pytest.approx(net_cash)
    assert not book.warnings()


def test_with_volatility_the_first_csm_bears_the_price_of_three_puts():
    book = closed(unit_linked(), 0.06, scenarios="count = 20000\nrate_volatility = 0.0", last=year_end(1))
    fees, guarantee = expected_values(15_000, 100, 3, volatility=0.16)
    assert book.total("vfa_new_groups", "csm") == pytest.approx(fees - guarantee - 25, abs=0.5)


@settings(max_examples=4)
@given(st.lists(st.floats(-0.6, 0.4), min_size=3, max_size=3), st.sampled_from(["vfa", "gma"]))
def test_whatever_the_returns_the_balances_end_at_nil_and_profit_is_net_cash(returns, model):
    book, years = closed(unit_linked(returns), 0.06, scenarios=NO_RATE_RISK, model=model), unit_linked_years(returns)
    last = book.table("balances", valuation_date=year_end(3)).select(pl.col(pl.Float64))
    assert last.to_numpy() == pytest.approx(0, abs=1e-7)
    profit = line(book, "profit") + sum(year["income"] for year in years)
    assert profit == pytest.approx(sum(year["fee"] - year["top_up"] for year in years))
    assert (book.table("balances").select(pl.col("csm") * pl.col("loss_component")).to_numpy() == 0).all()


def guaranteed_savings(returns, **more_terms):
    """1,000 for three years with a charge of 1%, and at least 1,000 back."""
    funds = 1000 * np.cumprod(np.r_[1, (1 + np.array(returns)) * 0.99])
    return {
        "groups": [group(3)],
        "dividend_classes": [terms("unit_linked", fee_rate=0.01, **more_terms)],
        "shared_projections": [
            shared("premium", 1, 1000, "start"),
            shared("maturity", 3, 1000 * (1.05 * 0.99) ** 3, minimum=1000),
        ],
        "projections": [projected("coverage_units", n, 1) for n in (1, 2, 3)],
        "underlying_items": [
            pool(n, funds[n] * (n < 3), funds[n - 1] * earned, funds[n] / 99) for n, earned in enumerate(returns, 1)
        ],
        "actuals": [
            cash("2021-01-01", "premium", 1000),
            cash(year_end(3), "investment_component", funds[3]),
            cash(year_end(3), "claims", max(1000 - funds[3], 0)),
        ],
    }


FIRST_CSM = 1000 * (1 - 0.99**3)
FEES_AFTER_FALL = 800 * (1 - 0.99**3)
GUARANTEE_AFTER_FALL = 1000 / 1.05**2 - 800 * 0.99**3


def test_a_fall_that_exhausts_the_csm_is_a_loss_and_a_recovery_reverses_it_first():
    book = closed(guaranteed_savings([-0.2, 0.5, 0.05]))
    loss = GUARANTEE_AFTER_FALL - FEES_AFTER_FALL
    assert figure(book, "balances", "loss_component", 1) == pytest.approx(loss)
    assert line(book, "insurance_service_expense", 1) == pytest.approx(-loss)
    assert line(book, "insurance_service_expense", 2) == pytest.approx(loss)
    # In year 2 the guarantee lapses. What is left is the fees of years 1 to 3, half of which is released.
    assert figure(book, "balances", "csm", 2) == pytest.approx((8 + 792 * 1.5 * (1 - 0.99**2)) / 2)


def test_a_guarantee_that_the_loss_component_provided_for_is_not_revenue():
    book = closed(guaranteed_savings([-0.2, 0.0, -0.1]))
    fees = 8 + 7.92 + 784.08 * 0.9 * 0.01
    assert line(book, "insurance_revenue") == pytest.approx(fees)
    assert line(book, "insurance_service_expense") == pytest.approx(-(1000 - 784.08 * 0.9 * 0.99))


@pytest.mark.parametrize(("guarantee", "fee"), [(1.0, 0.0), (0.9, 0.5), (1.0, 1.0)])
def test_risk_mitigation_takes_the_hedged_changes_to_finance_expense(guarantee, fee):
    inputs = guaranteed_savings([-0.2, 0.5, 0.05], guarantee_hedged=guarantee, fee_hedged=fee)
    book = closed(inputs, last=year_end(1))
    hedged = guarantee * GUARANTEE_AFTER_FALL + fee * (FIRST_CSM - FEES_AFTER_FALL)
    assert line(book, "insurance_finance_pl") == pytest.approx(200 - hedged)
    assert figure(book, "balances", "csm", 1) == pytest.approx(
        (FEES_AFTER_FALL - GUARANTEE_AFTER_FALL + hedged) * 2 / 3
    )


def test_risk_mitigation_leaves_a_change_of_estimate_in_the_csm():
    inputs = guaranteed_savings([-0.2, 0.5, 0.05], guarantee_hedged=1.0)
    inputs["shared_projections"].append(
        shared("maturity", 3, 792 * (1.05 * 0.99) ** 2, minimum=1010, dated=year_end(1))
    )
    book = closed(inputs, last=year_end(1))
    assert book.total("movements", step="risk_mitigation") == pytest.approx(GUARANTEE_AFTER_FALL)
    assert figure(book, "balances", "csm", 1) == pytest.approx((FEES_AFTER_FALL - 10 / 1.05**2) * 2 / 3)


def test_the_book_yield_puts_book_income_in_profit_and_the_rest_in_oci():
    inputs = endowment(returns=(0.09, 0.03, 0.05))
    for row, income in zip(inputs["underlying_items"], [50.0, 55.0, 65.0], strict=True):
        row["book_income"] = income
    book = closed(inputs, policy="oci = true")
    assert [line(book, "insurance_finance_pl", n) for n in (1, 2, 3)] == pytest.approx([-50, -55, -65])
    assert [figure(book, "balances", "aoci", n) for n in (1, 2, 3)] == pytest.approx([40, 15, 0])


def with_unshared_items():
    """A rider with a premium of 30 and claims of 20 a year, expenses of 2 a year, and acquisition costs of 6."""
    inputs = endowment(fee=0.005)
    inputs["projections"] = [projected("acquisition", 1, 6, "start")]
    inputs["actuals"].append(cash("2021-01-01", "acquisition", 6))
    for n, row in enumerate(inputs["underlying_items"], 1):
        flows = {"claims": 20, "maintenance": 2, "coverage_units": 1}
        inputs["projections"] += [projected("premium", n, 30, "start"), *(projected(f, n, a) for f, a in flows.items())]
        inputs["actuals"] += [cash(f"{2020 + n}-01-01", "premium", 30), cash(year_end(n), "claims", 23)]
        inputs["actuals"].append(cash(year_end(n), "maintenance", 2))
        row["transfers"] += 30
    return inputs


def rider_value(rate, years):
    return sum(22 / (1 + rate) ** n - 30 / (1 + rate) ** (n - 1) for n in range(1, years + 1))


def test_section_7_1_3_3_unshared_items_adjust_the_csm_at_current_rates():
    book = closed(with_unshared_items(), rate=lambda day: 0.05 if day.year < 2021 else 0.08)
    fees = [sum(5 / 1.05**n for n in range(1, years + 1)) for years in (3, 2)]
    assert book.total("vfa_new_groups", "csm") == pytest.approx(fees[0] - rider_value(0.05, 3) - 6)
    before_release = (fees[1] + 5) - rider_value(0.08, 2) + (30 - 22 - 6)
    assert figure(book, "balances", "csm", 1) == pytest.approx(before_release * 2 / 3)
    assert line(book, "insurance_revenue", 1) == pytest.approx(before_release / 3 + 22 + 6 / 3)
    assert line(book, "insurance_service_expense", 1) == pytest.approx(-(25 + 6 / 3))
    assert line(book, "insurance_finance_pl", 1) == pytest.approx(-50)
    assert line(book, "insurance_service_result") == pytest.approx(3 * (5 + 30 - 25) - 6)


@pytest.mark.parametrize("projected_on", ["2021-01-01", "2020-12-20"])
def test_a_premium_paid_before_recognition_counts_once(projected_on):
    inputs = endowment(fee=0.005)
    inputs["shared_projections"][0]["period_start"] = projected_on
    inputs["actuals"][0]["date"] = "2020-12-20"
    book = closed(inputs, last=year_end(1))
    assert book.total("vfa_new_groups", "csm") == pytest.approx(sum(5 / 1.05**n for n in (1, 2, 3)))
    assert book.total("vfa_workings", "cash_variance") == pytest.approx(0)
    assert book.total("vfa_workings", "guarantee_release") == 0


@pytest.mark.parametrize("discounted", [False, True])
def test_section_6_3_without_coverage_units_the_fund_is_the_unit(discounted):
    inputs = guaranteed_savings([0.05] * 3) | {"projections": []}
    book = closed(inputs, policy=f"discount_coverage_units = {str(discounted).lower()}", last=year_end(1))
    funds = (1.05 * 0.99) ** (np.arange(36) / 12)
    remaining = (funds[12:] / (1.05 if discounted else 1) ** (np.arange(24) / 12)).reshape(2, 12).sum(axis=1)
    by_year = 1.05 * FIRST_CSM * remaining / (funds[:12].sum() + remaining.sum())
    assert figure(book, "balances", "csm", 1) == pytest.approx(by_year.sum())
    assert book.table("expected_csm_release")["amount"].to_list() == pytest.approx(by_year)


def monthly_savings():
    inputs, fund, inputs_pool = guaranteed_savings([0.05] * 3), 1000.0, []
    for day, earned in zip(month_ends("2021-01-31", "2021-12-31"), [0.02] * 6 + [-0.015] * 6, strict=True):
        grown = fund * (1 + earned)
        inputs_pool.append(pool(0, grown * 0.99 ** (1 / 12), grown - fund, grown * (1 - 0.99 ** (1 / 12))))
        inputs_pool[-1]["valuation_date"], fund = day, inputs_pool[-1]["fair_value"]
    return inputs | {"underlying_items": inputs_pool}


def test_year_to_date_closes_end_the_year_where_one_annual_close_does():
    options = {"scenarios": NO_RATE_RISK.replace("400", "400\nequity_volatility = 0.05"), "last": year_end(1)}
    annual, quarterly = (closed(monthly_savings(), frequency=f, **options) for f in ("annual", "quarterly"))
    by_period = closed(monthly_savings(), frequency="quarterly", calendar='basis = "period"', **options)
    assert line(quarterly, "insurance_revenue") == pytest.approx(line(annual, "insurance_revenue"))
    assert line(by_period, "insurance_revenue") != pytest.approx(line(annual, "insurance_revenue"), rel=1e-3)
    assert line(by_period, "insurance_finance_pl") == pytest.approx(line(annual, "insurance_finance_pl"))


def test_derecognition_releases_the_whole_margin():
    inputs = guaranteed_savings([0.05] * 3) | {"derecognitions": [{"date": year_end(1), "group_id": "G"}]}
    inputs |= {"underlying_items": [pool(1, 0, 50, 10.5)]}
    inputs["actuals"] = [inputs["actuals"][0], cash(year_end(1), "investment_component", 1039.5)]
    book = closed(inputs, last=year_end(2))
    assert figure(book, "balances", "carrying_amount", 1) == pytest.approx(0)
    assert line(book, "insurance_revenue", 1) == pytest.approx(10.5)


def test_the_warehouse_shows_the_cash_flows_behind_the_liability(tmp_path):
    text = settings_text(rest='[portfolios.par]\nmodel = "vfa"\n[scenarios]\ncount = 100\nequity_volatility = 0.03')
    market = flat_market(0.03, "2020-12-31", year_end(1), 12)
    Closed(write_book(tmp_path, text, market=market, **with_unshared_items()), year_end(1), publish=True)
    flows = dict(sql(tmp_path, "SELECT flow, sum(present_value) FROM discounted_cash_flows GROUP BY 1"))
    assert set(flows) == {"premium", "claims", "maintenance", "investment_component", "guarantees"}
    assert sum(flows.values()) == pytest.approx(sql(tmp_path, "SELECT lrc_pv FROM balances")[0][0])
    assert sql(tmp_path, "SELECT model, round(pv_inflows, 2) FROM initial_recognition") == [("vfa", 1087.40)]
    assert sql(tmp_path, "SELECT group_id, eligible FROM vfa_eligibility") == [("G", True)]
    tree = assert_adds_up(tmp_path, date(2021, 12, 31), "comprehensive_income")
    itemised = {operand.name: operand.cash_flows for operand in all_operands(tree) if operand.cash_flows}
    assert {"new_premium", "expected_maintenance", "rolled_net_outflow"} <= set(itemised)
    assert any(flow.factor < 1 for flow in itemised["rolled_net_outflow"])


def test_a_group_in_force_runs_on_from_the_opening_state_that_it_is_given():
    inputs = with_unshared_items()
    inputs["transition_groups"] = [{"group_id": "G", "approach": "fair_value", "csm": 9.0}]
    inputs["groups"] = [group(3, first_year=0)]
    inputs["shared_projections"], inputs["actuals"] = inputs["shared_projections"][1:], inputs["actuals"][1:]
    inputs["underlying_items"].append(pool(0, 1000, 0))
    book = closed(inputs)
    value = 1000 - sum(5 / 1.05**n for n in (1, 2, 3)) + rider_value(0.05, 3) + 6
    assert figure(book, "balances", "lrc_pv", 0) == pytest.approx(value)
    assert figure(book, "balances", "csm", 0) == 9
    assert line(book, "insurance_service_result") == pytest.approx(3 * (5 + 30 - 25) - 6 + (value + 9 - 1000))


def test_acquisition_costs_paid_before_recognition_reduce_the_first_csm_once():
    inputs = endowment(fee=0.005)
    inputs["actuals"].append(cash("2020-11-30", "acquisition", 4))
    book = closed(inputs)
    assert book.total("vfa_new_groups", "csm") == pytest.approx(sum(5 / 1.05**n for n in (1, 2, 3)) - 4)
    assert line(book, "insurance_service_expense") == pytest.approx(-4)
    assert line(book, "insurance_service_result") == pytest.approx(15 - 4)
