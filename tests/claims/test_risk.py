"""The risk adjustment and its confidence level. The 600 unpaid is paid as 400 in 6 months and 200 in 18."""

from math import log, sqrt

import polars as pl
import pytest
from scipy import stats

from ifrs17_pipeline.problems import InputError
from tests.claims.books import claims_book, rows, step

CLAIMS = rows("2020-12-31,auto,2020,400,600")
VALUE = 400 / 1.05**0.5 + 200 / 1.05**1.5
AMOUNTS = 'risk_adjustment_method = "amounts"'
GIVEN = "valuation_date,segment,amount"


def lognormal(variation):
    return stats.lognorm(sqrt(log(1 + variation**2)), scale=1 / sqrt(1 + variation**2))


def entity_level(book):
    return book.table("claims_confidence").filter(pl.col("portfolio").is_null())["confidence_level"].item()


@pytest.mark.parametrize(("name", "distribution"), [("lognormal", lognormal(0.2)), ("normal", stats.norm(1, 0.2))])
def test_a_quantile(name, distribution):
    policy = 'risk_adjustment_method = "quantile"\nconfidence_level = 0.75\nclaims_variation = 0.2'
    book = claims_book(policy, rest=f'[claims_risk]\ndistribution = "{name}"', claims=CLAIMS)
    assert book.total("balances", "lic_ra") == pytest.approx(VALUE * (distribution.ppf(0.75) - 1))
    assert entity_level(book) == pytest.approx(0.75)


def test_cost_of_capital_is_the_discounted_cost_of_each_half_year():
    book = claims_book('risk_adjustment_method = "cost_of_capital"\ncapital_ratio = 0.3', claims=CLAIMS)
    capital = {0: 0.3 * VALUE, 0.5: 0.3 * 200 / 1.05, 1: 0.3 * 200 / 1.05**0.5}
    assert book.total("balances", "lic_ra") == pytest.approx(
        sum(0.06 / 2 * held / 1.05**at for at, held in capital.items())
    )
    assert entity_level(book) is None


def test_the_entity_is_more_confident_than_its_uncorrelated_portfolios():
    claims = rows("2020-12-31,auto,2020,0,300 2020-12-31,home,2020,0,400")
    policy = "risk_adjustment = 0.1\nclaims_variation = 0.14"
    book = claims_book(policy, 0.0, rest="[claims_risk]\ncorrelation = 0.0", claims=claims)
    assert book.total("claims_confidence", "confidence_level", portfolio="auto") == pytest.approx(
        lognormal(0.14).cdf(1.1)
    )
    assert entity_level(book) == pytest.approx(lognormal(0.14 * 500 / 700).cdf(1.1))


def test_given_amounts_are_disaggregated_and_leave_no_aoci():
    book = claims_book(
        f'{AMOUNTS}\noci = true\ndisaggregate_risk_adjustment = true\nlic_locked_in = "first_date"',
        lambda day: 0.05 if day.year < 2021 else 0.03,
        claims=rows("2020-12-31,auto,2020,400,600 2021-12-31,auto,2020,800,200 2022-12-31,auto,2020,1000,0"),
        risk_adjustments=rows("2020-12-31,auto,30 2021-12-31,auto,50", GIVEN),
    )
    year = {"valuation_date": "2021-12-31"}
    closing, locked = 200 / 1.03**0.5, 200 / 1.05**0.5
    assert book.total("balances", "lic_ra", **year) == pytest.approx(50)
    assert step(book, "unwinding", component="lic_ra", **year) == pytest.approx(30 / VALUE * (400 + locked - VALUE))
    assert book.total("balances", "aoci", **year) == pytest.approx((1 + 50 / closing) * (closing - locked))
    assert book.total("ifie", "rate_change_oci") == pytest.approx(0, abs=1e-9)
    assert book.total("statements", line="profit") == pytest.approx(VALUE + 30 - 600)


def test_between_reviews_a_given_amount_keeps_its_share():
    book = claims_book(
        f'{AMOUNTS}\nmissing_unpaid = "roll_expected"',
        0.0,
        "monthly",
        claims=CLAIMS,
        risk_adjustments=rows("2020-12-31,auto,30", GIVEN),
        last="2021-01-31",
    )
    assert book.total("balances", "lic_ra") == pytest.approx(0.05 * book.total("balances", "lic_pv"))


@pytest.mark.parametrize(
    ("policy", "given", "message"),
    [(AMOUNTS, None, r"auto \(issued\) has no risk adjustment"), ("", "2020-12-31,auto,30", "row 2.*nothing of auto")],
)
def test_a_missing_or_unused_amount_is_refused(policy, given, message):
    with pytest.raises(InputError, match=message):
        claims_book(policy, claims=CLAIMS, risk_adjustments=given and rows(given, GIVEN))


def test_a_setting_that_its_method_does_not_use_is_a_warning():
    book = claims_book("confidence_level = 0.75", claims=CLAIMS)
    assert book.warnings()["claims_settings_used"].startswith("confidence_level is set")
