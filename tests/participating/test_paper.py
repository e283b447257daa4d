"""The worked figures and verdicts of CIA 221039."""

import numpy as np
import pytest

from ifrs17_pipeline.engine.stage import CheckError
from ifrs17_pipeline.participating.fund import guarantees
from ifrs17_pipeline.participating.fund.projection import Plan
from ifrs17_pipeline.participating.fund.scenarios import Scenarios
from tests.participating.books import NO_RATE_RISK, closed, endowment, figure, pool, shared, terms, valued, year_end


def verdict(inputs, **options):
    return valued(inputs, **options).table("participating_groups").row(0, named=True)


def test_section_3_3_2_a_deduction_of_a_quarter_point_from_5_percent_leaves_95_percent():
    assessed = verdict(endowment(fee=0.0025))
    assert assessed["share_of_returns"] == pytest.approx(0.95, abs=1e-9)
    assert assessed["eligible"]
    assert "B101(b) is met: policyholders expect 95.0% of the returns" in assessed["reasons"]


def test_section_3_3_1_a_closed_block_pays_all_of_its_returns():
    book = closed(endowment(block="closed"), rate=0.03, last=year_end(1))
    assert figure(book, "participating_groups", "share_of_returns", 1) == pytest.approx(1)
    assert figure(book, "participating_classes", "entity_share", 1) == pytest.approx(0, abs=1e-9)


def ninety_ten(guaranteed):
    inputs = endowment(fee=0.005, guaranteed=guaranteed)
    return inputs | {"dividend_classes": [terms(fee_share=0.1, equity_share=0.1)]}


def test_section_3_3_3_a_90_10_fund_pays_90_percent():
    assert verdict(ninety_ten(0.02))["share_of_returns"] == pytest.approx(0.90, abs=1e-9)


def test_section_3_4_a_90_10_fund_with_high_guarantees_meets_a_and_b_and_fails_c():
    assessed = verdict(ninety_ten(0.065), model="gma", scenarios=NO_RATE_RISK)
    assert [assessed[f"criterion_{letter}"] for letter in "abc"] == [True, True, False]
    with pytest.raises(CheckError, match=r"vfa_eligible.*G: .*B101\(c\) fails") as stopped:
        verdict(ninety_ten(0.065), scenarios=NO_RATE_RISK)
    assert stopped.value.blames_input


def test_section_5_3_3_five_scenarios_cost_2():
    # One guaranteed payment of 100, discounted in five scenarios to 80, 110, 90, 95 and 75.
    growth = 100 / np.array([[80, 110, 90, 95, 75.0]])
    one, nothing = np.ones(1), np.zeros((1, 1, 4))
    plan = Plan(
        100 * one,
        0 * one,
        0 * one,
        one,
        one,
        0 * one,
        np.zeros((1, 1)),
        np.full((1, 1), 100.0),
        np.zeros((1, 1)),
        *[nothing] * 3,
    )
    measured = guarantees.floored(plan, np.ones((1, 1)), Scenarios(growth, growth, growth), 100 * one, 0 * one)
    assert measured.cost == pytest.approx([2])


def test_section_6_1_the_first_csm_is_the_contributions_to_surplus():
    # The fee is 0.5% of the opening fund of 1,000 at each year's end. Taken monthly, it differs only by its timing.
    book = closed(endowment(fee=0.005), last=year_end(1))
    assert book.total("vfa_new_groups", "csm") == pytest.approx(sum(5 / 1.05**year for year in (1, 2, 3)))


def test_section_6_1_a_new_group_takes_a_share_of_its_class_guarantee_not_its_own():
    # The curve is 3%. Alone, a coupon of 4% costs 1% a year. In a class whose other cohort guarantees nothing, the
    # dividends of that cohort absorb it.
    old, new = endowment(guaranteed=0.0), endowment(guaranteed=0.04, name="H", first_year=2, returns=(0.05,))
    together = {name: old[name] + new[name] for name in ("groups", "shared_projections", "actuals")}
    together |= {
        "dividend_classes": [terms(smoothing_years=0)],
        "underlying_items": [pool(1, 1000, 50), pool(2, 2000, 100)],
    }
    together["shared_projections"] = [
        row for row in together["shared_projections"] if row["group_id"] == "G" or row["period_end"] < year_end(4)
    ] + [shared("maturity", 3, 1000, group="H")]
    alone = closed(new, rate=0.03, last=year_end(2))
    assert alone.total("vfa_new_groups", "loss") == pytest.approx(sum(10 / 1.03**year for year in (1, 2, 3)))
    assert closed(together, rate=0.03, last=year_end(2)).total("vfa_new_groups", "loss") == pytest.approx(0, abs=1e-9)
