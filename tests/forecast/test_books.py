"""Forecasts of books that did not go as projected. Rates are nil unless a test says otherwise."""

import polars as pl
import pytest

from ifrs17_pipeline.problems import InputError
from tests.forecast.books import (
    LAST,
    PATTERN,
    RUN_OFF,
    START,
    Unfolded,
    by_close,
    cash,
    closed,
    forecast,
    group,
    line,
    projected,
    reserve,
    written,
)
from tests.participating import books as par

GMA = '[portfolios.life]\nmodel = "gma"\n'
YEARS = (2021, 2022, 2023)
PLAN = {"period_start": "2022-01-01", "period_end": "2022-12-31", "premium": 1200.0, "loss_ratio": 0.6}
PLAN |= {"acquisition_ratio": 0.1, "maintenance_ratio": 0.05}


@pytest.mark.parametrize(("received", "commission", "to_come"), [(40, 0.1, [160, 100]), (230, 0.0, [0, 70])])
def test_an_overdue_premium_arrives_and_an_early_one_does_not_come_twice(tmp_path, received, commission, to_come):
    estimates = [projected(*row) for year in YEARS for row in [("premium", year, 100, "start"), ("claims", year, 60)]]
    paid = [cash("2021-01-01", "premium", received), cash(LAST, "claims", 60)]
    inputs = {"groups": [group()], "projections": estimates, "actuals": paid}
    inputs["commissions"] = [
        {
            "group_id": "G",
            "agreement": "broker",
            "payee": "intermediary",
            "rate": commission,
            "treatment": "acquisition",
        }
    ]
    written(tmp_path, inputs=inputs)
    made = Unfolded(tmp_path, "2023-12-31")
    assert by_close(made, "movements", step="premiums_received") == pytest.approx(to_come)
    assert line(made, "profit") == pytest.approx([40 - 100 * commission] * 2)
    assert by_close(made, "balances", "carrying_amount")[-1] == pytest.approx(0)


def test_an_onerous_group_releases_its_loss_and_makes_no_profit(tmp_path):
    estimates = [projected("premium", 2021, 240, "start"), *(projected("claims", year, 100) for year in YEARS)]
    paid = [cash("2021-01-01", "premium", 240), cash(LAST, "claims", 130)]
    written(tmp_path, inputs={"groups": [group()], "projections": estimates, "actuals": paid}, rest=GMA)
    made = Unfolded(tmp_path, "2023-12-31")
    assert by_close(made, "balances", "loss_component") == pytest.approx([20, 0])
    assert line(made, "profit") == pytest.approx([0, 0], abs=1e-9)


@pytest.mark.parametrize(("curves", "rate"), [("flat", 0.02), ("forward", 1.04**2 / 1.02 - 1)])
def test_curves_stay_or_follow_their_forward_rates(tmp_path, curves, rate):
    market = [
        {"date": day, "index": "risk_free", "term": term, "rate": spot}
        for day in (START, LAST)
        for term, spot in [(1, 0.02), (2, 0.04), (30, 0.04)]
    ]
    written(
        tmp_path,
        inputs=RUN_OFF | {"market": market},
        defaults='timing = "end"',
        rest=f'[forecast]\ncurves = "{curves}"',
    )
    assert by_close(Unfolded(tmp_path, "2022-12-31"), "balances", "lic_pv") == pytest.approx([100 / (1 + rate)])


@pytest.mark.parametrize(
    ("choices", "claims"),
    [
        ("claims_handling = 0.1", RUN_OFF["claims"]),
        ('paid_amounts = "incremental"', [reserve(START, 100, 300), reserve(LAST, 100, 200)]),
        (
            'missing_unpaid = "roll_expected"\nreview_months = 12',
            [reserve(START, 100, 300), reserve("2021-09-30", 175, 225)],
        ),
        ("", [*RUN_OFF["claims"], reserve(START, 50, 150, basis="net"), reserve(LAST, 100, 100, basis="net")]),
    ],
)
def test_a_reserve_runs_off_with_no_gain_however_it_is_reported(tmp_path, choices, claims):
    written(tmp_path, inputs={"claims": claims, "patterns": PATTERN}, defaults=choices)
    made = Unfolded(tmp_path, "2023-12-31")
    assert by_close(made, "balances", "lic_pv", side="issued") == pytest.approx(
        [110 if "handling" in choices else 100, 0]
    )
    assert line(made, "profit") == pytest.approx([0, 0], abs=1e-9)


def test_given_risk_adjustments_keep_their_share(tmp_path):
    amounts = [{"valuation_date": day, "segment": "auto", "amount": 30.0} for day in (START, LAST)]
    written(tmp_path, inputs=RUN_OFF | {"risk_adjustments": amounts}, defaults='risk_adjustment_method = "amounts"')
    assert by_close(Unfolded(tmp_path, "2023-12-31"), "balances", "lic_ra") == pytest.approx([15, 0])


def test_projected_claims_join_the_reserve_at_their_value(tmp_path):
    estimates = [projected("premium", 2021, 900, "start"), *(projected("claims", year, 200) for year in YEARS)]
    inputs = {"groups": [group(portfolio="auto")], "projections": estimates, "patterns": PATTERN}
    inputs |= {"actuals": [cash("2021-01-01", "premium", 900)], "claims": [reserve(LAST, 50, 150, 2021, group_id="G")]}
    written(tmp_path, 0.05, inputs=inputs, defaults='model = "gma"\ntiming = "end"')
    made = Unfolded(tmp_path, "2022-12-31")
    assert by_close(made, "movements", step="claims_incurred") == pytest.approx([200])
    ultimate = 200 / sum(0.25 / 1.05**year for year in range(4))
    assert by_close(made, "claim_reserves", "unpaid", accident_year=2022) == pytest.approx([0.75 * ultimate])


def test_revenue_with_no_expected_claims_is_refused_until_a_loss_ratio_is_given(tmp_path):
    inputs = {
        "groups": [group(portfolio="auto"), group("R", "auto", ends="2022-06-30", side="held")],
        "patterns": PATTERN,
    }
    inputs |= {"actuals": [cash("2021-01-01", "premium", 900)]}
    inputs["claims"] = [reserve(LAST, 50, 150, 2021, group_id="G"), reserve(LAST, 10, 30, 2021, group_id="R")]
    closed(tmp_path, inputs=inputs)
    with pytest.raises(InputError, match=r"auto earns premium after 2021-12-31.*loss_ratios"):
        forecast(tmp_path, "2022-12-31")
    assert not (tmp_path / "what_ifs").exists()
    written(tmp_path, inputs={"loss_ratios": [{"valuation_date": LAST, "portfolio": "auto", "loss_ratio": 0.7}]})
    made = Unfolded(tmp_path, "2022-12-31")
    assert line(made, "insurance_service_expense") == pytest.approx([-210])
    # A fifth was ceded, and the treaty covers half of the year.
    assert line(made, "reinsurance_result") == pytest.approx([21])


@pytest.mark.parametrize("model", ["paa", "gma"])
def test_planned_business_earns_its_margin(tmp_path, model):
    """100 is written on the 1st of each month, so 12 + 11 + … + 1 = 78 twelfths of it are earned in 2022."""
    written(
        tmp_path,
        inputs=RUN_OFF | {"planned_business": [PLAN | {"portfolio": "auto"}]},
        defaults=f'model = "{model}"',
        rest='[transition]\nlocked_in = "transition_date"',
    )
    made = Unfolded(tmp_path, "2023-12-31")
    assert line(made, "profit") == pytest.approx([650 * 0.25, 550 * 0.25])
    assert sum(line(made, "insurance_revenue")) == pytest.approx(1200)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"portfolio": "atuo"}, "row 2, column portfolio.*auto"),
        ({"period_end": "2022-12-15"}, "whole months"),
        ({"loss_ratio": 60.0}, "percent|60"),
    ],
)
def test_a_bad_plan_is_refused(tmp_path, change, message):
    written(tmp_path, inputs=RUN_OFF | {"planned_business": [PLAN | {"portfolio": "auto"} | change]})
    with pytest.raises(InputError, match=message):
        Unfolded(tmp_path, "2022-12-31")


def records():
    """730 of premium, half of it unpaid, earned at 1 a day. One claim of 200 is open, with 100 of IBNR."""
    term = {"booked_date": "2021-01-01", "effective_date": "2021-01-01", "expiry_date": "2023-01-01"}
    claim = {"claim_id": "C", "segment": "auto", "accident_date": "2021-03-01", "booked_date": "2021-04-01"}
    treaty = {"portfolios": "auto", "start_date": "2021-01-01"}
    return {
        "policies": [{"policy_id": "P", "portfolio": "auto", "premium": 730.0} | term],
        "receipts": [{"date": "2021-01-01", "policy_id": "P", "amount": 365.0}],
        "claim_transactions": [claim | {"paid": 0.0, "case_reserve": 200.0, "policy_id": "P"}],
        "ultimates": [{"valuation_date": LAST, "segment": "auto", "accident_year": 2021, "ibnr": 100.0}],
        "loss_ratios": [{"valuation_date": START, "portfolio": "auto", "loss_ratio": 0.6, "maintenance_ratio": 0.1}],
        "patterns": PATTERN,
        "treaties": pl.DataFrame(
            [
                treaty
                | {"treaty_id": "XL", "kind": "excess_of_loss", "end_date": LAST, "retention": 20.0, "premium": 9.0},
                treaty | {"treaty_id": "QS", "kind": "quota_share", "end_date": "2022-06-30", "share": 0.5, "order": 2},
            ]
        ),
    }


def test_records_run_off_through_their_treaties_and_one_expires(tmp_path):
    written(tmp_path, inputs=records(), rest='[reinsurance]\nsettlement = "actuals"')
    made = Unfolded(tmp_path, "2025-12-31")
    assert line(made, "insurance_service_expense") == pytest.approx([-365 * 0.7, 0, 0, 0], abs=1e-6)
    # The quota share takes half of 181 days' premium and claims. IBNR that is paid pierces no layer.
    assert line(made, "reinsurance_result") == pytest.approx([-181 * 0.5 * 0.4, 0, 0, 0], abs=1e-6)
    assert by_close(made, "cessions", "ceded_paid", group_id="XL") == pytest.approx(
        [200 / 3 - 20, 400 / 3 - 20, 180, 180]
    )
    assert made.table("balances", valuation_date="2025-12-31")["carrying_amount"].abs().max() < 1e-6
    assert "treaty_renewed" in made.warnings()


@pytest.mark.parametrize("left_out", ["ultimates", "claim_transactions"])
def test_records_with_a_plan_and_renewed_treaties(tmp_path, left_out):
    inputs = records() | {"planned_business": [PLAN | {"portfolio": "auto"}]}
    inputs["treaties"] = inputs["treaties"].filter(kind="quota_share")
    del inputs[left_out]
    written(tmp_path, inputs=inputs, rest='[forecast]\ntreaties = "renew"')
    made = Unfolded(tmp_path, "2023-12-31")
    assert sum(line(made, "insurance_revenue")) == pytest.approx(365 + 1200)
    assert sum(line(made, "insurance_service_expense")) == pytest.approx(-365 * 0.7 - 1200 * 0.75)
    assert sum(line(made, "reinsurance_result")) == pytest.approx(-0.5 * 0.4 * 1565)


def test_a_fund_earns_its_assumed_return_and_pays_its_fees(tmp_path):
    """1,000 fell to 800 in 2021. It then earns 5%, of which the entity takes a fifth, so the fund grows by 4%."""
    inputs = {
        "groups": [par.group(3)],
        "dividend_classes": [par.terms("unit_linked", fee_share=0.2)],
        "shared_projections": [par.shared("premium", 1, 1000, "start"), par.shared("maturity", 3, 1000 * 1.04**3)],
        "underlying_items": [par.pool(1, 800, -200)],
        "actuals": [cash("2021-01-01", "premium", 1000)],
    }
    rest = f'[portfolios.par]\nmodel = "vfa"\n[scenarios]\n{par.NO_VOLATILITY}'
    written(tmp_path, 0.05, inputs=inputs, rest=rest)
    made = Unfolded(tmp_path, "2023-12-31")
    assert by_close(made, "participating_classes", "fair_value") == pytest.approx([832, 0], abs=1e-6)
    assert by_close(made, "movements", step="investment_component_paid") == pytest.approx([0, -800 * 1.04**2])
    assert by_close(made, "balances", "carrying_amount")[-1] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(("choice", "other"), [("continue", -36), ("none", 0)])
def test_unit_costs_are_paid_and_other_expenses_go_on(tmp_path, choice, other):
    estimates = [projected(*row) for year in YEARS for row in [("premium", year, 100, "start"), ("claims", year, 50)]]
    cost = {"valuation_date": START, "portfolio": "life", "expense_class": "maintenance", "driver": "claims"}
    inputs = {
        "groups": [group()],
        "projections": estimates,
        "actuals": [cash("2021-01-01", "premium", 100), cash(LAST, "claims", 50), cash(LAST, "non_attributable", 6)],
        "unit_costs": [cost | {"unit_cost": 0.2, "inflation": 0.0}],
        "expenses": [{"date": "2021-06-30", "cost_centre": "product_development", "amount": 30.0}],
    }
    written(tmp_path, inputs=inputs, rest=f'{GMA}[forecast]\nother_expenses = "{choice}"')
    made = Unfolded(tmp_path, "2022-12-31")
    assert by_close(made, "movements", step="expenses_paid") == pytest.approx([-10])
    assert line(made, "other_expenses") == pytest.approx([other])
