"""Whatever the choices, claims that run off cost exactly their cash and leave nothing behind."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from tests.claims.books import claims_book, step
from tests.support import month_ends

CHOICES = [
    [
        'current_claims = "single_claim"',
        'current_claims = "average_dates"\noci = true',
        'current_claims = "lic_share"\noci = true\nlic_locked_in = "average_curve"',
        'model = "gma"\noci = true\nlic_locked_in = "average_curve"',
        'year_basis = "policy"\noci = true',
    ],
    [
        "risk_adjustment = 0.1",
        'risk_adjustment_method = "cost_of_capital"\ncapital_ratio = 0.4',
        'risk_adjustment_method = "quantile"\nconfidence_level = 0.8\nclaims_variation = 0.2',
    ],
    ['pattern_method = "development_factors"', 'pattern_average = "simple"', "pattern_step_months = 3"],
    ['tail = "exponential"', 'tail = "inverse_power"', 'held_pattern = "own_triangle"'],
    ['unwinding = "spot"', 'unwinding = "expectations"', 'timing = "uniform"'],
    ["policy_term_months = 6", "policy_term_months = 18", "claims_handling = 0.05"],
    ["non_performance = 0.03\ndisaggregate_risk_adjustment = true", ""],
]


def run_off(policy, basis, year_end, seed):
    """Closes a book whose amounts are noise, some nil and some negative, until nothing is unpaid."""
    random = np.random.default_rng(seed)
    days = month_ends("2019-03-31", f"2022-{year_end:02}-28", 3)
    claims = [
        {"valuation_date": day, "segment": segment, "accident_year": year, "basis": kind}
        | {"paid": float(random.choice([0, random.normal(20 * (day.year - year + 1), 15)], p=[0.2, 0.8]))}
        | {"unpaid": float(random.choice([0, random.normal(30, 30)], p=[0.2, 0.8])) * (day != days[-1])}
        for day in days
        for year in range(2019, day.year + 1)
        for segment, kind in [("auto", "gross"), ("auto", "ceded"), ("home", "gross")]
    ]
    book = claims_book(
        policy,
        lambda day: random.uniform(0.01, 0.06),
        "quarterly",
        f'basis = "{basis}"\nyear_end_month = {year_end}',
        '[portfolios.personal]\nsegments = ["auto", "home"]',
        days[-4],
        claims=claims,
        patterns=None,
    )

    def paid(day):
        return sum(
            row["paid"] * (1 if row["basis"] == "gross" else -1) for row in claims if row["valuation_date"] == day
        )

    cash, opening = paid(days[-1]) - paid(days[-4]), book.total("balances", "carrying_amount", valuation_date=days[-4])
    assert step(book, "claims_paid") == pytest.approx(-cash)
    assert book.total("statements", line="comprehensive_income") == pytest.approx(opening - cash)
    opening_aoci = book.total("balances", "aoci", valuation_date=days[-4])
    assert book.total("ifie", "rate_change_oci") == pytest.approx(-opening_aoci, abs=1e-9)
    assert book.table("balances", valuation_date=days[-1])["carrying_amount"].abs().sum() == 0


@settings(max_examples=4, phases=[Phase.generate])
@given(
    st.tuples(*map(st.sampled_from, CHOICES)),
    st.sampled_from(["year_to_date", "period"]),
    st.sampled_from([3, 6, 12]),
    st.integers(0, 10**6),
)
def test_claims_that_run_off_cost_their_cash(choices, basis, year_end, seed):
    run_off("\n".join(choices), basis, year_end, seed)
