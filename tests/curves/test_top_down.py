"""Credit adjustments, and curves from a reference portfolio of bonds."""

from datetime import date

import pytest
import QuantLib as ql

from ifrs17_pipeline.problems import InputError
from tests.curves.books import DAY, by_month, closed, flat, quotes

TOP_DOWN = '[curves.own]\napproach = "top_down"\n'
KEY_TERMS = (1, 2, 3, 5, 7, 10, 20, 30)

# S&P Global Ratings' average one-year transition rates of global companies, in percent. CIA 221075 names S&P's 2020
# default study as its source, and prints none of it.
RATINGS = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC", "D", "NR")
MIGRATIONS = """
    87.06 9.06  0.53  0.05  0.11  0.03  0.05  0.00  3.11
    0.48  87.23 7.77  0.47  0.05  0.06  0.02  0.02  3.89
    0.03  1.60  88.58 5.00  0.26  0.11  0.02  0.05  4.35
    0.00  0.09  3.25  86.49 3.56  0.43  0.10  0.16  5.92
    0.01  0.03  0.11  4.55  77.82 6.80  0.55  0.63  9.51
    0.00  0.02  0.07  0.15  4.54  74.60 4.96  3.34  12.33
    0.00  0.00  0.10  0.17  0.55  12.47 43.11 28.30 15.31
"""
TRANSITIONS = [
    {"rating": rating, "to_rating": to_rating, "probability": f"{percent}%"}
    for rating, line in zip(RATINGS, MIGRATIONS.strip().splitlines(), strict=False)
    for to_rating, percent in zip(RATINGS, line.split(), strict=True)
]

# CIA 221075, appendix "Credit default adjustments", in basis points. Three cells of rating A are illegible in the
# archived copy (margin at 5 years, LICAT at 5, Basel at 3), and are those that its printed averages imply.
PRINTED = {
    "margin": {"A": [5, 6, 6, 8, 11, 14, 28, 41], "BBB": [15, 18, 21, 28, 34, 43, 68, 82]},
    "licat": {"A": [10, 13, 18, 24, 30, 38, 44, 51], "BBB": [23, 37, 44, 54, 61, 70, 82, 89]},
    "basel": {"A": [6, 7, 8, 10, 13, 16, 30, 41], "BBB": [17, 20, 23, 29, 35, 44, 65, 77]},
    "average": {"A": [7, 8, 11, 14, 18, 23, 34, 44], "BBB": [19, 25, 30, 37, 43, 52, 71, 83]},
}


def zero(years, rate, rating="A", day=DAY, **more):
    maturity = date(int(day[:4]) + years, 12, 31)
    bond = {"date": day, "bond_id": f"{rating}{years}", "rating": rating, "maturity": maturity, "coupon": 0.0}
    return bond | {"price": 100 * (1 + rate) ** -years} | more


def defaults(yearly, rating="A", stressed=None):
    row = {"rating": rating, "term": 10, "cumulative_default": 1 - (1 - yearly) ** 10}
    return [row | ({"stressed_default": 1 - (1 - stressed) ** 10} if stressed else {})]


def adjustments_bp(book, rating):
    return (book.table("credit_adjustments", rating=rating)["credit_adjustment"] * 1e4).to_list()


def test_cia_221075_appendix_credit_adjustments_with_a_flat_margin():
    book = closed(flat(0.03), rating_transitions=TRANSITIONS)
    for rating, printed in PRINTED["margin"].items():
        assert adjustments_bp(book, rating) == pytest.approx(printed, abs=0.5)


def test_cia_221075_appendix_average_of_the_three_methods():
    # The paper prints no capital factors, so these are the ones that its rows imply: only the averaging is tested.
    capital = [
        {"basis": basis, "rating": rating, "term": term, "factor": (total - margin / 2) / 1e4 / 0.10}
        for basis in ("licat", "basel")
        for rating in ("A", "BBB")
        for term, total, margin in zip(KEY_TERMS, PRINTED[basis][rating], PRINTED["margin"][rating], strict=True)
    ]
    methods = '[credit_risk]\nunexpected_loss = ["margin", "cost_of_capital"]'
    book = closed(flat(0.03), methods, rating_transitions=TRANSITIONS, credit_capital=capital)
    for rating, printed in PRINTED["average"].items():
        assert adjustments_bp(book, rating) == pytest.approx(printed, abs=1)


def test_the_top_down_rate_is_the_yield_less_credit_and_market_risk():
    bonds = [zero(5, 0.05), zero(30, 0.06)]
    book = closed(flat(0.03), TOP_DOWN + "market_risk_adjustment = 0.001", bonds=bonds, default_rates=defaults(0.004))
    deductions, spot = 2 * 0.004 * 0.45 + 0.001, by_month(book, "own")
    assert [spot[12], spot[60], spot[210], spot[360]] == pytest.approx(
        [r - deductions for r in (0.05, 0.05, 0.055, 0.06)]
    )
    assert book.warnings() == {}


def test_a_bond_yield_and_duration_agree_with_quantlib():
    today, basis = ql.Date(31, 12, 2020), ql.Thirty360(ql.Thirty360.European)
    ql.Settings.instance().evaluationDate = today
    schedule = ql.MakeSchedule(ql.Date(31, 3, 2020), ql.Date(31, 3, 2028), ql.Period(6, ql.Months), endOfMonth=True)
    theirs = ql.FixedRateBond(0, 100, schedule, [0.045], basis, ql.Unadjusted)
    rate = theirs.bondYield(ql.BondPrice(103.2, ql.BondPrice.Clean), basis, ql.Compounded, ql.Annual, today, 1e-14)
    duration = ql.BondFunctions.duration(theirs, rate, basis, ql.Compounded, ql.Annual, ql.Duration.Macaulay)
    bonds = [zero(8, 0.0, maturity=date(2028, 3, 31), coupon=0.045, price=103.2)]
    book = closed(flat(0.03), TOP_DOWN + 'bond_term = "duration"', bonds=bonds, default_rates=defaults(0))
    ours = book.table("bond_yields").select("bond_yield", "term", "market_value").row(0)
    assert ours == pytest.approx((rate, duration, theirs.accruedAmount() + 103.2), abs=1e-10)


def test_a_spread_measured_on_cash_flows_has_no_coupon_effect():
    # The bond is priced on the base itself, 1% + 0.1% a year, so its true spread is nil.
    factors = [(1.01 + 0.001 * year) ** -year for year in range(1, 21)]
    bonds = [zero(20, 0.0, coupon=0.04, coupons_per_year=1, price=4 * sum(factors) + 100 * factors[-1])]
    rest = TOP_DOWN + '[curves.timed]\napproach = "top_down"\nbond_term = "cash_flows"'
    book = closed(quotes({1: 0.011, 30: 0.04}), rest, bonds=bonds, default_rates=defaults(0))
    at_maturity, on_cash_flows = (by_month(book, name, "illiquidity_premium")[240] for name in ("own", "timed"))
    assert at_maturity < -0.002
    assert on_cash_flows == pytest.approx(0, abs=1e-12)


def test_cia_222159_14_3_2_the_adjustment_is_the_fall_in_yield_on_cash_flows_net_of_default():
    choices = '[credit_risk]\nmethod = "cash_flows"\nloss_given_default = 0.616\nunexpected_loss = ["stressed"]'
    table = defaults(0.004, stressed=0.01)
    book = closed(flat(0.03), TOP_DOWN + choices, bonds=[zero(10, 0.05)], default_rates=table)
    expected, stressed = (1.05 * (1 - 0.616 * (1 - p**10)) ** 0.1 - 1 for p in (0.996, 0.99))
    assert book.table("bond_yields")["expected_loss"][0] == pytest.approx(0.05 - expected)
    assert by_month(book, "own")[120] == pytest.approx(stressed)
    assert "held flat from 10.0 years" in book.warnings()["reaches_observable_term"]


def test_bonds_are_grouped_by_term_and_rating_and_an_empty_band_keeps_the_mix():
    bonds = [zero(11, 0.04), zero(14, 0.05), zero(5, 0.06, "BBB"), zero(40, 0.09, "BBB")]
    weights = "rating_weights = { A = 0.75, BBB = 0.25 }"
    book = closed(flat(0.03), TOP_DOWN + weights, bonds=bonds, default_rates=defaults(0) + defaults(0, "BBB"))
    groups = book.table("reference_portfolios")
    assert groups.select("rating", "term_band", "bonds").rows() == [("A", 12.5, 2), ("BBB", 4.5, 1)]
    mean = (0.04 * 1.04**-11 + 0.05 * 1.05**-14) / (1.04**-11 + 1.05**-14)
    assert by_month(book, "own")[60] == pytest.approx(0.75 * mean + 0.25 * 0.06)


def test_ratings_are_weighted_by_market_value_by_default():
    bonds = [zero(5, 0.04, face_value=300.0), zero(5, 0.06, "BBB", face_value=100.0)]
    book = closed(flat(0.03), TOP_DOWN, bonds=bonds, default_rates=defaults(0) + defaults(0, "BBB"))
    assert by_month(book, "own")[60] == pytest.approx((0.12 * 1.04**-5 + 0.06 * 1.06**-5) / (3 * 1.04**-5 + 1.06**-5))


def test_a_hybrid_curve_adds_an_earlier_premium_to_the_current_base():
    inputs = {"bonds": [zero(30, 0.05)], "default_rates": defaults(0)}
    market = flat(0.03) + flat(0.04, day="2021-12-31")
    book = closed(market, '[curves.own]\napproach = "hybrid"\nratio = 0.5\nconstant = 0.001', **inputs)
    assert by_month(book, "own")[120] == pytest.approx(0.04 + 0.5 * (0.05 - 0.03) + 0.001)
    with pytest.raises(InputError, match="priced in the 7 days to 2021-12-31"):
        closed(market, TOP_DOWN, **inputs)
    with pytest.raises(InputError, match="no usable quotes for 2020-12-31, the day of the bond prices"):
        closed(market[2:], '[curves.own]\napproach = "hybrid"', "2021-12-31", **inputs)


def test_bonds_and_capital_factors_that_nothing_uses_are_warned_of():
    book = closed(flat(0.03), bonds=[zero(5, 0.05)], credit_capital="rating,term,factor\nA,5,0.02")
    assert all(name in book.warnings()["inputs_are_used"] for name in ("inputs/bonds", "inputs/credit_capital"))


def test_the_latest_dated_default_table_is_used():
    tables = [defaults(0.01)[0] | {"date": None}, defaults(0.02)[0] | {"date": "2021-06-30"}]
    book = closed(flat(0.03) + flat(0.03, day="2021-12-31"), default_rates=tables)
    assert book.table("credit_adjustments", term=1)["expected_loss"].to_list() == pytest.approx([0.0045, 0.009])


@pytest.mark.parametrize(
    ("rest", "inputs", "message"),
    [
        ("", {"bonds": [zero(5, 0.05, "BB")]}, "'BB' lacks a cumulative_default"),
        ("", {"bonds": [zero(5, 0.05, price=0.98)]}, "row 2, column price: the bond's yield is beyond 25%"),
        ("", {"bonds": [zero(0, 0.05)]}, "has matured"),
        ("rating_weights = { BBB = 1 }", {}, "names BBB"),
        ('reference_portfolio = "other"', {}, "no bonds of the reference portfolio 'other'"),
        ('[credit_risk]\nunexpected_loss = ["stressed"]', {}, "lacks a stressed_default"),
        ('[credit_risk]\nunexpected_loss = ["cost_of_capital"]', {}, "lacks capital factors"),
        ("", {"default_rates": defaults(0.02, stressed=0.01)}, "lower than cumulative_default"),
        ("", {"default_rates": "rating,term,cumulative_default\nA,1,0.02\nA,2,0.01"}, "lower than at the term before"),
        ("", {"rating_transitions": TRANSITIONS[1:]}, "from 'AAA' sum to 0.1294"),
        ("", {"rating_transitions": TRANSITIONS[9:]}, "no moves from AAA"),
    ],
)
def test_a_portfolio_that_cannot_be_adjusted_is_refused(rest, inputs, message):
    with pytest.raises(InputError, match=message):
        closed(
            quotes({5: 0.03}), TOP_DOWN + rest, **{"bonds": [zero(5, 0.05)], "default_rates": defaults(0.01)} | inputs
        )
