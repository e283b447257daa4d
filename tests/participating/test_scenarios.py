"""The scenarios, and the simulated cost of guarantees against closed forms."""

import os
import subprocess
import sys

import numpy as np
import pytest
from scipy.stats import norm

from ifrs17_pipeline.engine.stage import CheckError
from ifrs17_pipeline.participating.fund.scenarios import Scenarios, generate, martingale_test
from ifrs17_pipeline.problems import InputError
from ifrs17_pipeline.settings.participating import ScenarioSettings
from tests.participating.books import NO_VOLATILITY, START, figure, maturity_guarantee, valued, year_end
from tests.support import CHECKOUT


def put(strike_value, fund, variance):
    """Black's formula, from the present value of the strike."""
    d1 = (np.log(fund / strike_value) + variance / 2) / np.sqrt(variance)
    return strike_value * norm.cdf(np.sqrt(variance) - d1) - fund * norm.cdf(-d1)


def cost(inputs, scenarios, **options):
    book = valued(inputs, 0.03, scenarios=scenarios, **options)
    return [figure(book, "participating_classes", column, 1) for column in ("guarantee_cost", "standard_error")]


def test_a_plain_guarantee_is_within_three_standard_errors_of_black_scholes():
    simulated, error = cost(maturity_guarantee(100), "count = 10000\nrate_volatility = 0.0\nequity_volatility = 0.2")
    exact = put(100 / 1.03**10, 100, 0.2**2 * 10)
    assert abs(simulated - exact) < 3 * error < 0.02 * exact


@pytest.mark.parametrize("correlation", [-0.6, 0.6])
def test_with_hull_white_rates_it_is_within_three_standard_errors_of_the_closed_form(correlation):
    settings = f"count = 10000\nrate_volatility = 0.015\nmean_reversion = 0.1\ncorrelation = {correlation}"
    simulated, error = cost(maturity_guarantee(100), settings)
    # The variance of the fund's forward price: the integral of σ² + 2ρσηB(t) + η²B(t)², with B = (1 − e^−at) / a.
    exposure = 0.015 * (1 - np.exp(-0.1 * np.linspace(0, 10, 10_001))) / 0.1
    variance = 10 * np.mean(0.16**2 + 2 * correlation * 0.16 * exposure + exposure**2)
    exact = put(100 / 1.03**10, 100, variance)
    assert abs(simulated - exact) < 3 * error < 0.06 * exact


def test_a_bond_fund_guarantee_is_within_three_standard_errors_of_the_closed_form():
    settings = "count = 10000\nrate_volatility = 0.015\nmean_reversion = 0.1\nbond_term = 20"
    simulated, error = cost(maturity_guarantee(130, equity_share=0.0), settings)
    # The fund moves with B(20) and the discount to maturity with B(t), so the forward price moves with the difference.
    difference = 0.015 * (np.exp(-0.1 * np.linspace(0, 10, 10_001)) - np.exp(-0.1 * 20)) / 0.1
    exact = put(130 / 1.03**10, 100, 10 * np.mean(difference**2))
    assert abs(simulated - exact) < 3 * error < 0.06 * exact


@pytest.mark.parametrize("minimum", [100, 150])
def test_with_no_volatility_the_cost_is_the_intrinsic_value(minimum):
    simulated, error = cost(maturity_guarantee(minimum), NO_VOLATILITY)
    assert simulated == pytest.approx(max(minimum / 1.03**10 - 100, 0), abs=1e-9)
    assert error == pytest.approx(0, abs=1e-9)


def test_the_scenarios_earn_the_illiquidity_premium_of_the_portfolio_curve():
    curve = "[curves.par]\nconstant = 0.01"
    simulated, _ = cost(maturity_guarantee(150), f"{NO_VOLATILITY}\n{curve}", policy='lrc_curve = "par"')
    assert simulated == pytest.approx(150 / 1.04**10 - 100)


def test_variance_reduction_at_least_halves_the_variance_of_plain_sampling():
    _, error = cost(maturity_guarantee(100), "count = 2000\nrate_volatility = 0.0\nequity_volatility = 0.2")
    funds = 100 * np.exp(np.random.default_rng(1).normal(-0.2, 0.2 * np.sqrt(10), 200_000))
    assert 0 < error**2 < np.maximum(100 / 1.03**10 - funds, 0).var() / 2000 / 2


def test_a_new_calibration_applies_from_its_date():
    volatilities = [{"valuation_date": year_end(1), "rate_volatility": 0.0, "equity_volatility": 0.2}]
    book = valued(maturity_guarantee(100) | {"volatilities": volatilities}, 0.03)
    assert figure(book, "participating_groups", "new_guarantee", 1) == 0
    assert figure(book, "participating_groups", "guarantee_cost", 1) > 5


@pytest.mark.parametrize(("count", "message"), [(20, "20 scenarios, too few"), (100, "with a standard error of")])
def test_too_few_scenarios_are_flagged(count, message):
    book = valued(maturity_guarantee(45), 0.03, scenarios=f"count = {count}\nequity_volatility = 0.2")
    assert message in book.warnings()["guarantee_precision"]


@pytest.mark.process
def test_the_same_seed_gives_the_same_figure_on_any_number_of_threads():
    script = (
        "from tests.participating.books import *;"
        "book = valued(maturity_guarantee(100), scenarios='count = 2000');"
        "print(book.table('participating_classes')['guarantee_cost', 'standard_error'].rows())"
    )
    printed = {
        subprocess.run(
            [sys.executable, "-c", script],
            env=os.environ | dict.fromkeys(["POLARS_MAX_THREADS", "OPENBLAS_NUM_THREADS"], threads),
            cwd=CHECKOUT,
            capture_output=True,
            check=True,
        ).stdout
        for threads in ("1", "4")
    }
    assert len(printed) == 1


def test_a_longer_horizon_extends_the_same_paths_and_another_seed_does_not():
    short = generate(ScenarioSettings(count=20), 24).equity
    assert np.array_equal(short, generate(ScenarioSettings(count=20), 300).equity[:24])
    assert not np.allclose(short, generate(ScenarioSettings(count=20, seed=1), 24).equity)


def test_the_martingale_test_passes_100_years_and_finds_a_drift_of_a_tenth_of_a_percent():
    paths = generate(ScenarioSettings(), 1200)
    assert martingale_test(paths, 5)["passed"].all()
    drifting = Scenarios(paths.cash * 1.001 ** (1 / 12), paths.equity, paths.bonds)
    assert not martingale_test(drifting, 5)["passed"].all()


def two_paths(day="2021-12-31", drift=0.03, years=11):
    """Equities end the first year 40% above or below their drift, and then keep to it."""
    return [
        {"valuation_date": day, "scenario": n, "term_months": 12 * year}
        | {"discount_factor": 1.03**-year, "equity_index": (0.6, 1.4)[n % 2] * (1 + drift) ** year}
        for n in range(200)
        for year in range(1, years + 1)
    ]


def test_a_scenario_file_is_used_as_given():
    simulated, _ = cost(maturity_guarantee(100) | {"scenarios": two_paths()}, NO_VOLATILITY)
    assert simulated == pytest.approx((100 / 1.03**10 - 60) / 2)


def test_a_risk_free_scenario_file_gains_the_illiquidity_premium():
    inputs = maturity_guarantee(100) | {"scenarios": two_paths()}
    simulated, _ = cost(inputs, "[curves.par]\nconstant = 0.01", policy='lrc_curve = "par"')
    assert simulated == pytest.approx((100 / 1.04**10 - 60) / 2)


def test_real_world_scenarios_block_the_close():
    with pytest.raises(CheckError, match=r"martingale.*equity at month") as stopped:
        cost(maturity_guarantee(100) | {"scenarios": two_paths(drift=0.07)}, NO_VOLATILITY)
    assert stopped.value.blames_input


@pytest.mark.parametrize(
    ("rows", "settings", "message"),
    [
        (two_paths(years=5), "", "end at month 60"),
        (two_paths()[1:], "", r"scenarios.csv, row \d+: this scenario lacks a term"),
        ([*two_paths()[1:], two_paths()[0] | {"discount_factor": 0.0}], "", "is nil"),
        (two_paths(START), "", "none for 2021-12-31"),
        (two_paths(), 'file_curve = "riskfree"', "Did you mean 'risk_free'"),
    ],
)
def test_a_faulty_scenario_file_is_refused(rows, settings, message):
    with pytest.raises(InputError, match=message):
        cost(maturity_guarantee(100) | {"scenarios": rows}, settings)
