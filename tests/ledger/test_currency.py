"""A reserve of US$1,000, paid in two years, in a Canadian book."""

from datetime import date
from statistics import NormalDist

import pytest

from ifrs17_pipeline.problems import InputError
from tests.ledger.books import BULLET_PATTERN, bullet_claims
from tests.ledger.explanations import assert_adds_up
from tests.support import Closed, close, flat_market, settings_text, write_book

PORTFOLIO = """
    [transition]
    locked_in = "transition_date"
    [curves.usd]
    base = "treasury"
    [portfolios.auto]
    currency = "USD"
    timing = "end"
    oci = true
"""
OWN_CURVES = '    lic_curve = "usd"\n    lrc_curve = "usd"\n'
RATES = "date,currency,rate,average_rate\n2020-12-31,USD,1.20,\n2021-12-31,USD,1.30,\n2022-12-30,USD,1.25,1.32\n"


def us_inputs(rates=RATES):
    market = flat_market(lambda day: 0.05 if day.year == 2020 else 0.03, "2020-12-31", "2022-12-31", 12)
    return {
        "market": [quote | {"index": "treasury"} for quote in market],
        "claims": bullet_claims(),
        "patterns": BULLET_PATTERN,
        "exchange_rates": rates,
    }


def us_book(rates=RATES, curves=OWN_CURVES):
    return close(settings_text(rest=PORTFOLIO + curves), **us_inputs(rates))


def test_balances_are_at_the_closing_rate_and_movements_at_the_average():
    book = us_book()
    opening, rolled, closing = 1000 / 1.05**2, 1000 / 1.05, 1000 / 1.03
    average = (1.20 + 1.30) / 2

    def step(name, day="2021-12-31"):
        return book.total("movements", step=name, valuation_date=day)

    assert book.total("balances", "lic_pv", valuation_date="2020-12-31") == pytest.approx(1.20 * opening)
    assert book.total("balances", "lic_pv", valuation_date="2021-12-31") == pytest.approx(1.30 * closing)
    assert book.total("foreign_balances", "lic_pv", valuation_date="2021-12-31") == pytest.approx(closing)
    assert step("unwinding") == pytest.approx(average * (rolled - opening))
    assert step("rate_change_oci") == pytest.approx(average * (closing - rolled))
    assert step("exchange_differences") == pytest.approx(0.10 * opening + 0.05 * (rolled - opening))
    assert step("exchange_differences_oci") == pytest.approx(0.05 * (closing - rolled))

    assert step("claims_paid", "2022-12-31") == pytest.approx(-1320)
    assert book.total("statements", line="insurance_finance_oci") == pytest.approx(0, abs=1e-9)
    assert book.total("statements", line="profit") == pytest.approx(1.20 * opening - 1320)


def test_exchange_differences_are_explained_by_balances_and_rates(tmp_path):
    Closed(write_book(tmp_path, settings_text(rest=PORTFOLIO + OWN_CURVES), **us_inputs()), publish=True)
    tree = assert_adds_up(tmp_path, date(2022, 12, 31), "comprehensive_income")
    group = tree.children[0]
    parts = {
        (step.label.split()[0], part.label): part.amount
        for step in group.children
        for part in step.children
        if step.label.startswith("exchange")
    }
    # Each of the two groups has half of the reserve, and all of it runs off in the year.
    opening, aoci = 500 / 1.03, 500 / 1.03 - 500 / 1.05
    assert parts == pytest.approx(
        {
            ("exchange_differences", "on the opening balance of lic_pv"): opening * (1.30 - 1.25),
            ("exchange_differences", "on the movements of lic_pv"): -opening * (1.32 - 1.25),
            ("exchange_differences", "moved to OCI: on the opening balance of aoci"): -aoci * (1.30 - 1.25),
            ("exchange_differences", "moved to OCI: on the movements of aoci"): aoci * (1.32 - 1.25),
            ("exchange_differences_oci", "on the opening balance of aoci"): aoci * (1.30 - 1.25),
            ("exchange_differences_oci", "on the movements of aoci"): -aoci * (1.32 - 1.25),
        }
    )
    assert [source.rows for source in group.sources if source.file == "inputs/exchange_rates.csv"] == [[3], [4]]


def test_a_missing_rate_is_never_carried_forward():
    with pytest.raises(InputError, match="USD has no rate in the 7 days to 2021-12-31"):
        us_book(RATES.replace("2021-12-31", "2021-11-30"))


def test_a_foreign_portfolio_cannot_share_the_home_curve():
    with pytest.raises(InputError, match="'auto' is in USD, but the curve 'risk_free' discounts CAD"):
        us_book(curves="")


def test_the_entity_s_confidence_level_weighs_portfolios_in_one_currency():
    def nil(index):
        return [quote | {"index": index} for quote in flat_market(0, "2020-12-31", "2020-12-31")]

    book = close(
        settings_text(
            defaults="risk_adjustment = 0.1\nclaims_variation = 0.14",
            rest=PORTFOLIO + OWN_CURVES + '[claims_risk]\ncorrelation = 0.0\ndistribution = "normal"',
        ),
        market=nil("risk_free") + nil("treasury"),
        claims="valuation_date,segment,accident_year,paid,unpaid\n2020-12-31,auto,2020,0,100\n2020-12-31,home,2020,0,400",
        exchange_rates="date,currency,rate\n2020-12-31,USD,3\n",
    )
    [entity] = (row for row in book.table("claims_confidence").rows(named=True) if row["portfolio"] is None)
    # 300 and 400, uncorrelated, have a standard deviation of 0.14 × 500 = 70, which is the risk adjustment.
    assert (entity["present_value"], entity["confidence_level"]) == pytest.approx((700, NormalDist().cdf(1)))
