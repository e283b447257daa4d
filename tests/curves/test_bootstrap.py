"""Spot rates from quotes of each kind and compounding."""

import math
from datetime import date

import numpy as np
import polars as pl
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

from ifrs17_pipeline.curves.bootstrap import bootstrap
from ifrs17_pipeline.problems import InputError
from tests.curves.books import by_month, closed, flat, quotes, with_files
from tests.support import SHARED, needs_shared

FREQUENCIES = {"annual": 1, "semiannual": 2, "quarterly": 4, "monthly": 12}
PAR = {1: 0.021, 2: 0.026, 3: 0.024, 5: 0.031, 10: 0.038, 30: 0.041}


@pytest.mark.parametrize("interpolation", ["linear_spot", "log_discount", "smith_wilson"])
@pytest.mark.parametrize("compounding", ["annual", "semiannual", "quarterly"])
def test_a_bootstrapped_curve_reprices_its_par_bonds(compounding, interpolation):
    book = closed(quotes(PAR, kind="par", compounding=compounding), f'[curves.own]\ninterpolation = "{interpolation}"')
    factor, step = by_month(book, "own", "discount_factor"), 12 // FREQUENCIES[compounding]
    for term, coupon in PAR.items():
        price = factor[12 * term] + coupon * step / 12 * sum(factor[m] for m in range(step, 12 * term + 1, step))
        assert price == pytest.approx(1, abs=1e-10)


@pytest.mark.parametrize("interpolation", ["linear_spot", "log_discount", "smith_wilson"])
def test_bonds_between_coupon_dates_are_repriced_with_a_short_first_coupon(interpolation):
    par = {0.25: 0.01, 1: 0.02, 2.5: 0.035, 5: 0.03}
    book = closed(quotes(par, kind="par"), f'[curves.own]\ninterpolation = "{interpolation}"')
    factor = by_month(book, "own", "discount_factor")
    assert factor[3] == pytest.approx(1.01**-0.25, abs=1e-10)
    assert (1.035**0.5 - 1) * factor[6] + 0.035 * factor[18] + 1.035 * factor[30] == pytest.approx(1, abs=1e-10)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.floats(-0.01, 0.1), st.lists(st.floats(-0.002, 0.002), min_size=4, max_size=4), st.sampled_from([*FREQUENCIES])
)
def test_any_par_curve_is_repriced(level, bumps, compounding):
    terms, frequency = np.array([1.0, 3, 10, 20]), FREQUENCIES[compounding]
    dates, spot = bootstrap(terms, level + np.array(bumps), compounding, np.interp)
    factors = (1 + spot) ** -dates
    prices = factors + np.interp(dates, terms, level + np.array(bumps)) / frequency * factors.cumsum()
    assert prices == pytest.approx(1, abs=1e-10)


@pytest.mark.parametrize("compounding", ["annual", "semiannual"])
def test_the_bootstrap_agrees_with_quantlib(compounding):
    today, basis, months = ql.Date(15, 1, 2021), ql.Thirty360(ql.Thirty360.BondBasis), 12 // FREQUENCIES[compounding]
    ql.Settings.instance().evaluationDate = today
    helpers, maturities = [], range(months, 361, months)
    for maturity in maturities:
        schedule = ql.MakeSchedule(today, today + ql.Period(maturity, ql.Months), ql.Period(months, ql.Months))
        coupon = float(np.interp(maturity / 12, list(PAR), list(PAR.values())))
        helpers.append(
            ql.FixedRateBondHelper(ql.makeQuoteHandle(100), 0, 100, schedule, [coupon], basis, ql.Unadjusted)
        )
    theirs = ql.PiecewiseLogLinearDiscount(today, helpers, basis)
    book = closed(quotes(PAR, kind="par", compounding=compounding), '[curves.own]\ninterpolation = "log_discount"')
    ours = by_month(book, "own", "discount_factor")
    assert [ours[m] for m in range(1, 361)] == pytest.approx(
        [theirs.discount(m / 12) for m in range(1, 361)], abs=1e-10
    )


@pytest.mark.parametrize("kind", ["spot", "par"])
@pytest.mark.parametrize(
    ("compounding", "annual"),
    [
        ("semiannual", 1.02**2),
        ("quarterly", 1.01**4),
        ("monthly", (1 + 0.04 / 12) ** 12),
        ("continuous", math.exp(0.04)),
    ],
)
def test_a_flat_quote_is_converted_to_annual_effective(kind, compounding, annual):
    spot = by_month(closed(flat(0.04, kind=kind, compounding=compounding)))
    assert [spot[1], spot[100], spot[360]] == pytest.approx([annual - 1] * 3, abs=1e-12)


def test_spot_quotes_may_differ_in_compounding():
    spot = by_month(closed(quotes({1: 0.04}, compounding="semiannual") + quotes({30: 0.05})))
    assert [spot[12], spot[360]] == pytest.approx([0.0404, 0.05])


def test_a_spread_adds_to_the_base_in_its_own_compounding():
    market = flat(0.0404) + flat(0.01, index="bank", kind="spread", compounding="semiannual")
    book = closed(market, "[curves.own]\nspreads = { bank = 1 }\nratio = 1")
    assert by_month(book, "own")[60] == pytest.approx(1.025**2 - 1)


def test_a_portfolio_may_mix_indexes_of_each_kind():
    market = (
        flat(0.03) + flat(0.04, index="a", kind="par") + flat(0.05, index="b") + flat(0.03, index="c", kind="spread")
    )
    book = closed(market, "[curves.own]\nspreads = { a = 0.5, b = 0.3, c = 0.2 }\nratio = 1")
    assert by_month(book, "own")[60] == pytest.approx(0.5 * 0.04 + 0.3 * 0.05 + 0.2 * 0.06)


def test_par_yields_that_no_curve_can_price_are_refused():
    with pytest.raises(InputError, match="no positive discount factor"):
        closed(quotes({1: 0.01, 29: 0.01, 30: 0.2}, kind="par"))


@needs_shared
def test_cia_reference_curves_of_2026_10_30_from_the_published_par_yields(tmp_path):
    name = "fiera_2026-10-30_market_curves.csv"
    book = with_files(tmp_path, {f"market/{name}": f"shared:{name}"}, date(2026, 10, 31))
    for curve in ("liquid", "illiquid"):
        published = pl.read_csv(SHARED / "data" / f"fiera_2026-10-30_{curve}_reference_spot.csv")
        spot = by_month(book, curve)
        assert [spot[12 * term] for term in published[:, 0]] == pytest.approx(list(published[:, 1]), abs=1e-9)
    assert by_month(book)[6] == pytest.approx(0.02748)
