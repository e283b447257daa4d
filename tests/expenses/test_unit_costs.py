"""Unit costs and their projection (CIA 222095, section 5.2 and appendix 2, section 1)."""

import pytest

from tests.expenses.books import (
    ACTUALS,
    DRIVERS,
    GROUPS,
    LEDGER,
    PROJECTIONS,
    approx,
    book,
    csv,
    lines,
    refusal,
    yearly,
)

COSTS = "valuation_date,portfolio,expense_class,driver,unit_cost,inflation,productivity,growth,behaviour\n"
VOLUMES = "valuation_date,group_id,driver,period_start,period_end,volume,timing\n"
LIFE = {
    "defaults": 'model = "gma"',
    "groups": csv(GROUPS, "G,life,2021-01-01,2023-12-31"),
    "actuals": csv(ACTUALS, "2021-01-01,G,premium,9000"),
    "projections": csv(PROJECTIONS, "2021-01-01,G,premium,2021-01-01,2021-12-31,9000,start"),
    "projected_drivers": csv(VOLUMES, *yearly("G", "policies", 100)),
}


def test_section_5_2_inflation_productivity_and_growth():
    costs = csv(
        COSTS, "2020-12-31,life,maintenance,policies,10,3%,1%", "2020-12-31,life,maintenance,policies,5,2%,,10%,fixed"
    )
    closed = book(rate=0.04, unit_costs=costs, **LIFE)
    yearly_costs = {year: 100 * (10 * (1.03 * 0.99) ** year + 5 * (1.02 / 1.10) ** year) for year in (1, 2, 3)}
    workings = closed.table("gma_workings")
    assert workings["new_csm"][0] == approx(9000 - sum(cost / 1.04**year for year, cost in yearly_costs.items()))
    assert workings["expected_maintenance"][0] == approx(yearly_costs[1])


def test_a_new_unit_cost_changes_future_service_only():
    costs = csv(COSTS, "2020-12-31,life,maintenance,policies,10,0", "2021-12-31,life,maintenance,policies,13,0")
    workings = book(unit_costs=costs, **LIFE).table("gma_workings")
    assert workings.select("new_csm", "expected_maintenance", "csm_change").row(0) == approx((6000, 1000, -2 * 100 * 3))


def test_an_estimate_that_drops_a_cost_removes_it():
    costs = csv(COSTS, "2020-12-31,life,maintenance,policies,10,0", "2021-12-31,life,acquisition,premium,0,0")
    assert book(unit_costs=costs, **LIFE).table("gma_workings")["csm_change"][0] == approx(2000)


def test_a_blank_unit_cost_is_the_ledgers_own_at_normal_capacity():
    closed = book(
        unit_costs=csv(
            COSTS,
            "2020-12-31,life,maintenance,policies,10,0,,,fixed",
            "2021-12-31,life,maintenance,policies,,0,,,fixed",
        ),
        expenses=csv(LEDGER, *(f"2021-{month:02}-15,IT,,150" for month in range(1, 13))),
        expense_rules="cost_centre,category,driver,behaviour\nIT,maintenance_overhead,policies,fixed\n",
        expense_drivers=csv(DRIVERS, "2021-01-01,2021-12-31,policies,G,100,150"),
        **LIFE,
    )
    # 1,800 over a normal 150 policy-years is 12 each: 2 more than assumed, on the 200 to come. A third lies idle.
    assert closed.total("unit_cost_study", "unit_cost", valuation_date="2021-12-31") == approx(12)
    assert closed.total("gma_workings", "csm_change", valuation_date="2021-12-31") == approx(-400)
    assert lines(closed)["other_expenses"] == approx(-600)


def test_a_ledger_that_books_a_period_at_its_end_is_set_against_the_whole_periods_volume():
    closed = book(
        frequency="quarterly",
        groups=csv(GROUPS, "G,auto,2021-01-01,2021-12-31"),
        expenses=csv(LEDGER, "2021-09-30,IT,,300", "2021-12-31,IT,,300"),
        expense_rules="cost_centre,category,driver\nIT,maintenance,policies\n",
        expense_drivers=csv(DRIVERS, "2021-01-01,2021-12-31,policies,G,100"),
    )
    assert closed.table("unit_cost_study")["unit_cost"].to_list() == approx([300 / 25, 600 / 50])


def test_contracts_that_join_later_bear_their_costs():
    joiners = csv(
        PROJECTIONS.replace("valuation_date", "issue_date"), "2021-07-01,G,premium,2021-07-01,2022-06-30,1000,end"
    )
    inputs = {name: rows for name, rows in LIFE.items() if name != "projected_drivers"}
    closed = book(unit_costs=csv(COSTS, "2020-12-31,life,maintenance,premium,0.1,0"), new_business=joiners, **inputs)
    assert closed.total("balances", "lrc_pv", valuation_date="2021-12-31") == approx(-1000 + 100)


def test_projected_expenses_can_make_a_paa_group_onerous():
    closed = book(
        "2021-06-30",
        "quarterly",
        groups=csv(GROUPS, "G,auto,2021-01-01,2021-12-31"),
        actuals=csv(ACTUALS, "2021-01-01,G,premium,1000"),
        projections=csv(
            PROJECTIONS,
            "2021-01-01,G,premium,2021-01-01,2021-12-31,1000,start",
            "2021-01-01,G,claims,2021-01-01,2021-12-31,960,uniform",
        ),
        unit_costs=csv(COSTS, "2020-12-31,auto,claims_handling,claims,0.1,0"),
    )
    assert closed.total("balances", "loss_component", valuation_date="2021-06-30") == approx((960 + 96 - 1000) / 2)


def test_appendix_2_section_1_claims_handling_is_in_the_liability_for_incurred_claims():
    closed = book(
        "2022-12-31",
        defaults='timing = "end"',
        claims="valuation_date,segment,accident_year,paid,unpaid\n"
        "2020-12-31,auto,2020,500,1000\n2021-12-31,auto,2020,1100,400\n2022-12-31,auto,2020,1500,0\n",
        patterns=f"segment,age_months,cumulative_paid\nauto,12,{5 / 15}\nauto,24,{11 / 15}\nauto,36,1\n",
        unit_costs=csv(COSTS, "2020-12-31,auto,claims_handling,unpaid_claims,0.05,10%"),
    )
    found = [closed.total("balances", "lic_pv", valuation_date=f"{year}-12-31") for year in (2020, 2021, 2022)]
    assert found == approx([1000 + 0.05 * (600 * 1.1 + 400 * 1.21), 400 + 0.05 * 400 * 1.21, 0])


@pytest.mark.parametrize(
    ("cost", "words"),
    [
        ("maintenance,lives,10,0", "row 2, column driver: the driver 'lives' is missing for G"),
        ("maintenance,policies,,0", "column unit_cost: the ledger allocated no variable maintenance"),
        ("maintenance,policies,10,0,,5%", "growth spreads only a fixed cost"),
        ("acquisition,unpaid_claims,0.1,0", "unpaid_claims cannot drive acquisition"),
    ],
)
def test_bad_unit_costs_are_refused(cost, words):
    assert words in refusal(unit_costs=csv(COSTS, f"2020-12-31,life,{cost}"), **LIFE)


def test_an_expense_that_is_projected_twice_blocks_the_close():
    inputs = LIFE | {"projections": LIFE["projections"] + "\n".join(yearly("G", "maintenance", 5))}
    message = refusal(unit_costs=csv(COSTS, "2020-12-31,life,maintenance,policies,10,0"), **inputs)
    assert "G has maintenance from both projections and unit_costs" in message


def test_names_that_match_nothing_are_warned_of():
    warning = book(unit_costs=csv(COSTS, "2020-12-31,lief,maintenance,policies,10,0"), **LIFE).warnings()["costs_used"]
    assert "lief has no business" in warning
    assert "life has no unit cost for 'policies'" in warning


RESERVES = "valuation_date,segment,accident_year,paid,unpaid,basis\n"
RUN_OFF = ("2020-12-31,auto,2020,0,600", "2021-12-31,auto,2020,600,0", "2021-12-31,auto,2021,400,0")
HANDLED = {
    "groups": csv(GROUPS, "G,auto,2021-01-01,2021-12-31"),
    "expenses": csv(LEDGER, "2021-12-31,Claims handling,,50,,G"),
    "unit_costs": csv(COSTS, "2020-12-31,auto,claims_handling,unpaid_claims,0.05,0"),
}


def test_handling_that_is_paid_as_reserved_leaves_no_past_service():
    closed = book(claims=csv(RESERVES, *RUN_OFF), **HANDLED)
    assert closed.total("movements", step="past_service") == approx(0)
    assert closed.total("movements", step="expenses_incurred") == approx(0.05 * 400)


def test_handling_that_is_paid_in_both_the_ledger_and_claims_blocks_the_close():
    claims = csv(RESERVES, *RUN_OFF, "2021-12-31,auto,2021,20,0,handling")
    assert "auto pays claims handling in both" in refusal(claims=claims, **HANDLED)


def test_the_handling_reserve_follows_reviews_between_closes_and_ends_with_the_claims():
    closed = book(
        "2021-03-31",
        "quarterly",
        defaults='missing_unpaid = "roll_expected"\nreview_months = 12',
        claims=csv(RESERVES, "2020-11-30,auto,2019,0,370", "2021-03-31,auto,2019,370,0"),
        patterns="segment,age_months,cumulative_paid\nauto,60,1\n",
        unit_costs=HANDLED["unit_costs"],
    )
    # 37 months of even payments remain at the review, and 36 at the first close.
    assert [closed.total("balances", "lic_pv", valuation_date=day) for day in closed.closes] == approx([360 * 1.05, 0])


def test_a_reserve_that_vanishes_is_blamed_on_its_row_and_not_on_its_handling():
    message = refusal(claims=csv(RESERVES, RUN_OFF[0]), unit_costs=HANDLED["unit_costs"])
    [line] = message.splitlines()
    assert line.startswith("inputs/claims.csv, row 2, column unpaid: auto 2020 has 600.00 unpaid")
