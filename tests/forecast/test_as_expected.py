"""When the later inputs turn out as expected, the real closes are the forecast. The test writes those inputs itself."""

import tempfile
from pathlib import Path

import polars as pl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from ifrs17_pipeline.assets._forecast import actual_against_expected
from ifrs17_pipeline.forecast.variances import variances as compared
from tests.forecast.books import PATTERN, Unfolded, cash, closed, day, group, projected, reserve, written
from tests.support import flat_market, month_ends

START = "2020-12-31"
MONTHS = {"monthly": 1, "quarterly": 3, "annual": 12}
POLICY = """
    [transition]
    locked_in = "transition_date"
    [curves.usd]
    [portfolios.auto]
    currency = "USD"
    lic_curve = "usd"
    lrc_curve = "usd"
    [portfolios.life]
    model = "gma"
    """


def inputs_through(closes, rate, premium, claims, unpaid):
    """A general-model group with a quota share, a PAA group paid monthly, and a foreign reserve, all as projected."""
    months, sizes = month_ends("2021-01-31", closes[-1]), {"G": 1.0, "R": 0.3, "P": 2.0}
    estimates, paid = [], []
    for name, size in sizes.items():
        flows = {"premium": premium * size, "claims": claims * size, "maintenance": 12.0}
        for year in (2021, 2022, 2023):
            estimates += [projected(flow, year, amount, "uniform", name) for flow, amount in flows.items()]
            estimates += [projected(flow, year, 6 * size, name=name) for flow in ("risk_adjustment", "coverage_units")]
        paid += [
            cash(month.replace(day=15), flow, amount / 12, name) for month in months for flow, amount in flows.items()
        ]
    # The pattern pays a quarter a year, so the three quarters that are left go evenly over 36 months.
    left = [unpaid * (1 - ((close.year - 2021) * 12 + close.month) / 36) for close in closes]
    return {
        "groups": [group(), group("R", side="held", covers="G"), group("P", "home")],
        "projections": estimates,
        "actuals": paid,
        "claims": [reserve(close, 500 + unpaid - amount, amount) for close, amount in zip(closes, left, strict=True)],
        "patterns": PATTERN,
        "market": flat_market(lambda _: rate, START, closes[-1]),
        "exchange_rates": [{"date": close, "currency": "USD", "rate": 1.3} for close in closes],
    }


@settings(max_examples=2)
@example(frequency="monthly", basis="year_to_date", oci=True, rate=0.04, premium=120, claims=170, unpaid=900)
@given(
    frequency=st.sampled_from(list(MONTHS)[::-1]),
    basis=st.sampled_from(["period", "year_to_date"]),
    oci=st.booleans(),
    rate=st.floats(0.01, 0.08),
    premium=st.integers(100, 500),
    claims=st.integers(50, 400),
    unpaid=st.integers(100, 5000),
)
def test_real_closes_equal_the_forecast_and_no_variance_is_left(frequency, basis, oci, rate, premium, claims, unpaid):
    closes = month_ends(START, "2023-12-31", MONTHS[frequency])[:4]
    choices = {"frequency": frequency, "calendar": f'basis = "{basis}"', "rest": POLICY}
    choices["defaults"] = f"oci = {str(oci).lower()}\nrisk_adjustment = 0.05"
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        written(root, last=closes[1], inputs=inputs_through(closes[:2], rate, premium, claims, unpaid), **choices)
        expected = Unfolded(root, closes[-1], closes[1])
        forecast = {table: expected.table(table) for table in ("statements", "balances")}
        real = closed(root, last=closes[-1], inputs=inputs_through(closes, rate, premium, claims, unpaid), **choices)
        for table, key in [("statements", ["line"]), ("balances", [])]:
            both = (each.sort("valuation_date", "group_id", *key) for each in (forecast[table], real.table(table)))
            assert_frame_equal(*both, abs_tol=1e-7, rel_tol=1e-9)
        variances = actual_against_expected(root, closes[-1]).rows
    assert variances["actual"].abs().sum() > 10
    assert variances["difference"].abs().max() < 1e-7


def test_each_surprise_has_its_cause_and_the_causes_add_up(tmp_path):
    """At 0%: claims 30 worse, a reserve 25 short, an estimate 60 higher with two years left, and a new loss of 10."""
    years = range(2021, 2025)
    estimates = [projected("premium", 2021, 1000, "start"), *(projected("claims", year, 200) for year in years)]
    estimates += [projected("claims", year, 230, dated="2022-12-31") for year in years[2:]]
    estimates += [
        projected(*row, name="N", dated="2022-12-31") for row in [("premium", 2023, 50), ("claims", 2023, 60)]
    ]
    inputs = {
        "groups": [group(ends="2024-12-31"), group("N", starts="2022-12-31")],
        "projections": estimates,
        "actuals": [
            cash("2021-01-01", "premium", 1000),
            cash("2021-12-31", "claims", 200),
            cash("2022-12-31", "claims", 230),
        ],
        "claims": [reserve(START, 100, 300), reserve("2021-12-31", 200, 200), reserve("2022-12-31", 310, 115)],
        "patterns": PATTERN,
    }
    book = closed(tmp_path, last="2022-12-31", inputs=inputs, rest='[portfolios.life]\nmodel = "gma"')
    rows = actual_against_expected(tmp_path).rows

    def causes(line):
        sums = rows.filter(line=line).group_by("cause").agg(pl.sum("difference"))
        return {cause: amount for cause, amount in sums.rows() if abs(amount) > 1e-9}

    # The CSM of 150 falls by 60, so a third of it releases 20 less.
    assert causes("profit") == pytest.approx(
        {"current_claims": -30, "prior_claims": -25, "releases": -20, "new_business": -10}
    )
    assert causes("csm") == pytest.approx({"future_service": -60, "releases": 20})
    stated = book.table("statements", valuation_date=day("2022-12-31")).group_by("line").agg(pl.sum("amount"))
    for line, amount in stated.rows():
        assert rows.filter(line=line)["actual"].sum() == pytest.approx(amount)


@pytest.mark.parametrize(("real", "cause"), [("auto-2021", "premium"), ("auto-2022", "new_business")])
def test_planned_business_has_the_cause_of_the_real_business_beside_it(real, cause):
    entry = {"portfolio": "auto", "side": "issued", "component": "lrc_unearned", "step": "premium_earned"}
    actual, expected = (
        pl.DataFrame([entry | {"account": "insurance_revenue", "group_id": name, "amount": amount}])
        for name, amount in [(real, -90.0), ("auto-2022-planned", -100.0)]
    )
    rows = compared(actual, expected, pl.DataFrame({"group_id": ["auto-2021"]})).filter(line="profit")
    assert rows.group_by("cause").agg(pl.sum("difference")).rows() == [(cause, -10.0)]
