"""Patterns from triangles, and the payments that they give."""

import polars as pl
import pytest

from ifrs17_pipeline.problems import InputError
from tests.claims.books import HEADER, PATTERN, by, claims_book, rows

FACTORS = 'pattern_method = "development_factors"'
TRIANGLE = """
    2018-12-31,auto,2018,40,70   2019-12-31,auto,2018,80,25   2020-12-31,auto,2018,90,10
    2019-12-31,auto,2019,100,90  2020-12-31,auto,2019,150,50
    2020-12-31,auto,2020,90,210
"""


def pattern(book, column="cumulative_paid", **where):
    return by(book, "payment_patterns", "age_months", column, **({"segment": "auto"} | where))


def payments(book, **where):
    return by(book, "discounted_claims", "term_months", "amount", **where)


@pytest.mark.parametrize(
    ("setting", "expected"),
    [
        ("", [230 / 600, 230 / 300, 0.9]),
        ('pattern_average = "simple"', [(0.4 + 0.5 + 0.3) / 3, (0.8 + 0.75) / 2, 0.9]),
        ("pattern_latest = 2", [190 / 500, 230 / 300, 0.9]),
        (FACTORS, [140 / 230 * 80 / 90, 80 / 90, 1]),
        (f'{FACTORS}\npattern_average = "simple"', [1 / 1.75 * 80 / 90, 80 / 90, 1]),
        (f"{FACTORS}\ntail = 1.25\ntail_years = 2", [140 / 230 * 80 / 90 * 0.8, 80 / 90 * 0.8, 0.8, 0.9, 1]),
    ],
)
def test_each_average_of_a_triangle(setting, expected):
    book = claims_book(setting, claims=rows(TRIANGLE), patterns=None)
    assert pattern(book) == pytest.approx({12 * n: share for n, share in enumerate(expected, 1)})


def test_a_fitted_tail_shapes_what_the_ultimates_leave():
    # Factors of 1.8 and 1.2 fall by a quarter a year, to 1.05 and 1.0125.
    diagonal = rows("2020-12-31,auto,2020,25,75 2020-12-31,auto,2019,45,55 2020-12-31,auto,2018,54,46")
    book = claims_book('tail = "exponential"\ntail_years = 2', claims=diagonal, patterns=None)
    assert pattern(book) == pytest.approx({12: 0.25, 24: 0.45, 36: 0.54, 48: 0.54 + 0.46 * 0.05 / 0.063125, 60: 1})
    assert not book.warnings()
    assert (
        "auto is still developing at 36" in claims_book(claims=diagonal, patterns=None).warnings()["triangles_mature"]
    )


def test_half_yearly_steps():
    triangle = rows("2020-06-30,auto,2020,10,40 2020-09-30,auto,2020,30,45 2020-12-31,auto,2020,80,20")
    book = claims_book("pattern_step_months = 6", claims=triangle, patterns=None)
    assert pattern(book) == pytest.approx({6: 0.1, 12: 0.8})
    assert payments(book) == pytest.approx({3: 20})


def test_a_triangle_valued_each_june_has_june_ages():
    triangle = rows("2019-06-30,auto,2019,10,40 2020-06-30,auto,2019,80,20 2020-06-30,auto,2020,30,70")
    book = claims_book(calendar="year_end_month = 6", transition="2020-06-30", claims=triangle, patterns=None)
    assert pattern(book) == pytest.approx({6: (10 + 30) / (100 + 200), 18: 0.8})


def test_a_true_zero_counts_and_a_missing_cell_does_not():
    rest = "2020-12-31,auto,2019,100,0 2020-12-31,auto,2020,40,60"
    assert pattern(claims_book(claims=rows(rest), patterns=None))[12] == pytest.approx(0.4)
    assert pattern(claims_book(claims=rows(f"2019-12-31,auto,2019,0,100 {rest}"), patterns=None))[12] == pytest.approx(
        0.2
    )


def test_a_settled_group_that_is_left_out_stays_in_the_triangle():
    groups = rows(
        "a,auto,2019-01-01,2019-12-31 b,auto,2019-01-01,2019-12-31", "group_id,portfolio,recognition_date,coverage_end"
    )
    triangle = "2019-12-31,auto,2019,20,0,a 2019-12-31,auto,2019,30,50,b 2020-12-31,auto,2019,70,10,b"
    book = claims_book(claims=rows(triangle, f"{HEADER},group_id"), groups=groups, patterns=None)
    assert pattern(book) == pytest.approx({12: 0.5, 24: 0.9})


def test_degenerate_triangles_take_a_fallback_and_are_named():
    book = claims_book(
        rest='[portfolios.motor]\nsegments = ["auto", "fleet"]',
        claims=rows(f"{TRIANGLE} 2020-12-31,fleet,2020,0,50 2020-12-31,cyber,2020,-5,2"),
        patterns=[{"segment": "cybre", "age_months": 12, "cumulative_paid": 1}],
    )
    assert pattern(book, segment="fleet") == pytest.approx(pattern(book))
    assert payments(book, segment="cyber") == pytest.approx({6: 2})
    assert "cyber has no usable triangle, and is paid within 12 months; fleet" in book.warnings()["has_pattern"]
    assert "cybre" in book.warnings()["patterns_used"]


def test_a_year_may_have_a_pattern_of_its_own():
    own = {"segment": "auto", "age_months": 48, "cumulative_paid": 1.0, "accident_year": 2019}
    given = [own, *(row | {"accident_year": None} for row in PATTERN)]
    book = claims_book(claims=rows("2020-12-31,auto,2019,0,10 2020-12-31,auto,2020,0,30"), patterns=given)
    assert payments(book) == pytest.approx({12: 10, 6: 20, 18: 10})


def test_selected_development_factors_are_a_pattern():
    factors = rows("auto,12,2 auto,24,1.25", "segment,age_months,factor")
    claims = rows("2020-12-31,auto,2020,0,30")
    assert payments(claims_book(claims=claims, development_factors=factors, patterns=None)) == pytest.approx(
        {6: 20, 18: 10}
    )
    with pytest.raises(InputError, match="both development factors and a pattern"):
        claims_book(claims=claims, development_factors=factors)


@pytest.mark.parametrize(
    ("shares", "expected", "warns"),
    [([0.9, 1.05, 1.0], {6: 150, 18: -50}, False), ([0.999, 1.05, 1.0], {6: 5100 / 101, 18: 5000 / 101}, True)],
)
def test_a_pattern_that_passes_100_percent(shares, expected, warns):
    given = [{"segment": "auto", "age_months": 12 * n, "cumulative_paid": share} for n, share in enumerate(shares, 1)]
    book = claims_book(claims=rows("2020-12-31,auto,2020,0,100"), patterns=given)
    assert payments(book) == pytest.approx(expected)
    assert ("patterns_stable" in book.warnings()) == warns


def test_a_policy_year_is_its_own_issue_year_and_is_younger_than_its_age():
    # After 12 months its claims are 4 months old on average, as a whole policy year's are at 16.
    book = claims_book('year_basis = "policy"', claims=rows("2020-12-31,auto,2020,0,70"))
    assert payments(book, group_id="auto-2020") == pytest.approx({4: 40, 14: 30})


def sample_rows(sample):
    cells = sample.to_frame(keepdims=True, origin_as_datetime=True).reset_index()
    months = 12 * cells["origin"].dt.year + cells["development"]
    shift = 2020 - int(months.max() - 1) // 12
    frame = pl.DataFrame({"months": months.to_list(), "year": cells["origin"].dt.year.to_list()})
    months = pl.col("months") + 12 * shift - 1
    return frame.select(
        valuation_date=pl.date(months // 12, months % 12 + 1, 1).dt.month_end(),
        segment=pl.lit("auto"),
        accident_year=pl.col("year") + shift,
        paid=pl.Series(cells[sample.columns[0]].to_list()),
    )


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("name", "average", "latest", "tail"),
    [
        ("raa", "volume", None, "none"),
        ("raa", "simple", 3, "none"),
        ("genins", "volume", 5, "exponential"),
        ("ukmotor", "simple", None, "inverse_power"),
        ("abc", "volume", None, "exponential"),
        ("quarterly", "volume", None, "none"),
    ],
)
def test_factors_and_reserves_agree_with_the_chainladder_package(name, average, latest, tail):
    cl = pytest.importorskip("chainladder")
    quarterly = name == "quarterly"
    sample = cl.load_sample(name)["paid"] if quarterly else cl.load_sample(name)
    developed = cl.Development(average=average, n_periods=latest or -1).fit_transform(sample)
    factors = developed.ldf_.values.ravel().tolist()
    if tail != "none":
        developed = cl.TailCurve(curve=tail, extrap_periods=10).fit_transform(developed)
    paid = sample_rows(sample)
    policy = f"""
        missing_unpaid = "chain_ladder"
        pattern_average = "{average}"
        pattern_step_months = {3 if quarterly else 12}
        tail = "{tail}"
        {f"pattern_latest = {latest}" if latest else ""}
    """
    day = paid["valuation_date"].max()
    book = claims_book(policy, transition=day, paid_claims=paid, patterns=None)
    found = book.table("payment_patterns").sort("age_months")["development_factor"].to_list()
    assert found[: len(factors)] == pytest.approx(factors, rel=1e-9)
    # The package projects the whole of a year that is still running; only its past months are incurred claims.
    expected = cl.Chainladder().fit(developed).ultimate_.values.ravel().tolist()
    expected[-1] *= day.month / 12
    years = book.table("claim_positions").sort("accident_year")
    assert (years["paid"] + years["unpaid"]).to_list() == pytest.approx(expected, rel=1e-9)
    assert set(years["estimate"]) == {"chain_ladder"}
