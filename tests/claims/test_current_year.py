"""CIA 222159, sections 12.4 to 12.6. By the end of 2021, its claims have 400 paid and 600 unpaid."""

import pytest

from ifrs17_pipeline.problems import InputError
from ifrs17_pipeline.settings.parsing import parse_settings
from tests.claims.books import claims_book, rows, step
from tests.support import flat_market, month_ends, settings_text

CLAIMS = rows("2021-12-31,auto,2021,400,600")
MONTHS = month_ends("2021-01-31", "2021-12-31")
PAID_BY_MONTH = [100, 200, 300, 450, 600, 750, 850, 950, 1050, 1100, 1150, 1200]
P = sum(paid * (11.5 - month) / 12 for month, paid in enumerate(PAID_BY_MONTH)) / sum(PAID_BY_MONTH)
AVERAGE_DATES = 'current_claims = "average_dates"'


def value(rate):
    """The pattern pays 400 in 6 months and 200 in 18."""
    return 400 / (1 + rate) ** 0.5 + 200 / (1 + rate) ** 1.5


def section_12_4(rate, m=0.5, p=0.354):
    return value(rate) * (1 - (1 + rate) ** -m) + 400 * (1 - (1 + rate) ** -(m - p))


def monthly(incurred):
    amounts = zip(MONTHS, incurred, PAID_BY_MONTH, strict=True)
    return [{"month": month, "segment": "auto", "incurred": new, "paid": paid} for month, new, paid in amounts]


def interest(book, **where):
    return book.total("ifie", "current_claims_unwinding", **where)


@pytest.mark.parametrize(
    ("incurred", "m"), [([90] * 12, 0.5), ([180] * 3 + [40] * 9, 0.675), ([40] * 9 + [180] * 3, 0.325)]
)
def test_cia_222159_section_12_4_maturity_and_time_since_paid(incurred, m):
    book = claims_book(AVERAGE_DATES, claims=CLAIMS, monthly_claims=monthly(incurred))
    found = book.table("current_claims_interest").row(0, named=True)
    assert found["maturity_years"] == pytest.approx(m)
    assert found["since_paid_years"] == pytest.approx(0.354, abs=0.0005)
    # No payment precedes its claim, so where the paper's two tables together say so, the paid amount earns nothing.
    assert interest(book) == pytest.approx(section_12_4(0.05, m, min(P, m)))


def test_monthly_claims_weigh_the_curves():
    rate = 0.6 * 0.02 + 0.4 * 0.06
    book = claims_book(
        AVERAGE_DATES,
        lambda day: 0.02 if day.month <= 3 else 0.06,
        claims=CLAIMS,
        monthly_claims=monthly([180] * 3 + [40] * 9),
    )
    assert interest(book) == pytest.approx(section_12_4(rate, 0.675, P))
    assert book.total("ifie", "rate_change_pl") == pytest.approx(value(0.06) - value(rate))


def test_a_missing_month_is_refused():
    with pytest.raises(InputError, match="auto has no row for 2021-12-31"):
        claims_book(AVERAGE_DATES, claims=CLAIMS, monthly_claims=monthly([90] * 12)[:-1])


def test_unused_monthly_claims_are_a_warning():
    book = claims_book('current_claims = "lic_share"', claims=CLAIMS, monthly_claims=monthly([90] * 12))
    assert "auto" in book.warnings()["monthly_claims_used"]


def test_missing_month_end_curves_are_listed():
    with pytest.raises(InputError, match="current_claims needs the curve risk_free at 2021-01-31, 2021-02-28"):
        claims_book(AVERAGE_DATES, claims=CLAIMS, market=flat_market(0.05, "2020-12-31", "2021-12-31", 12))


def test_none_estimates_what_it_leaves_out_and_posts_nothing():
    book = claims_book(claims=CLAIMS, market=flat_market(0.05, "2020-12-31", "2021-12-31", 12))
    assert book.total("claims_ifie", "current_left_out") == pytest.approx(section_12_4(0.05))
    assert book.total("ifie", "total") == 0


@pytest.mark.parametrize(("setting", "months"), [("claim_payment_months = 14", 14), ("", 0.4 * 12 + 0.2 * 24)])
def test_cia_222159_section_12_5_single_claim(setting, months):
    book = claims_book(f'current_claims = "single_claim"\n{setting}', claims=CLAIMS)
    assert interest(book) == pytest.approx(1000 * (1 - 1.05 ** (-months / 12)) - (600 - value(0.05)))
    assert step(book, "claims_incurred") == pytest.approx(1000 * 1.05 ** (-months / 12))


@pytest.mark.parametrize(("setting", "share"), [("lic_interest_share = 0.45", 0.45), ("", 0.5 * 600 / 1000)])
def test_cia_222159_section_12_6_lic_share(setting, share):
    book = claims_book(f'current_claims = "lic_share"\n{setting}', lambda day: (day.year - 2017) / 100, claims=CLAIMS)
    discount_at_inception = 1000 - (400 / 1.03**0.5 + 400 / 1.03**1.5 + 200 / 1.03**2.5)
    assert interest(book) == pytest.approx(share * (discount_at_inception - (600 - value(0.03))))
    assert book.total("ifie", "total") == pytest.approx(share * (discount_at_inception - (600 - value(0.04))))


# At 30 June the year is treated as 9 months old: a seventh of its 350 falls in the next 3 months, and so on.
JUNE = 50 / 1.05**0.125 + 200 / 1.05**0.75 + 100 / 1.05**1.75
INTERIM = {
    "average_dates": (JUNE * (1 - 1.05**-0.25) + 150 * (1 - 1.05**-0.073), section_12_4(0.05)),
    "single_claim": (500 * (1 - 1.05**-0.8) - (350 - JUNE), 1000 * (1 - 1.05**-0.8) - (600 - value(0.05))),
    "lic_share": (
        0.35 * (JUNE * (1 - 1.05**-0.5) + 150 * (1 - 1.05**-0.25)),
        0.3 * (value(0.05) * (1 - 1 / 1.05) + 400 * (1 - 1.05**-0.5)),
    ),
}
QUARTERS = "2021-03-31,auto,2021,50,200 2021-06-30,auto,2021,150,350 2021-09-30,auto,2021,260,490"


@pytest.mark.parametrize("basis", ["year_to_date", "period"])
@pytest.mark.parametrize("method", INTERIM)
def test_interim_closes_difference_year_to_date_figures_and_count_interest_once(method, basis):
    book = claims_book(
        f'current_claims = "{method}"',
        frequency="quarterly",
        calendar=f'basis = "{basis}"',
        claims=rows(f"{QUARTERS} 2021-12-31,auto,2021,400,600"),
    )
    half_year, year = INTERIM[method]
    assert sum(interest(book, valuation_date=day) for day in ("2021-03-31", "2021-06-30")) == pytest.approx(half_year)
    assert book.total("ifie", "total") == pytest.approx(year)


def test_a_june_year_end_measures_an_accident_year_across_both_financial_years():
    book = claims_book(
        AVERAGE_DATES,
        calendar="year_end_month = 6",
        transition="2020-06-30",
        claims=rows("2021-06-30,auto,2021,150,350 2022-06-30,auto,2021,600,400"),
    )
    closing = 200 / 1.05**0.25 + 200 / 1.05
    assert interest(book, valuation_date="2021-06-30") == pytest.approx(INTERIM["average_dates"][0])
    assert book.total("ifie", "total") == pytest.approx(
        closing * (1 - 1 / 1.05) + 600 * (1 - 1.05 ** -(1 - 1.5 * 0.354))
    )


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        (f'{AVERAGE_DATES}\nmodel = "gma"', "is for the PAA"),
        ('current_claims = "lic_share"\nmodel = "gma"', "is for the PAA"),
        ('current_claims = "single_claim"\noci = true', "cannot be used with oci"),
        (f'{AVERAGE_DATES}\nyear_basis = "policy"', "needs accident years"),
        (f"{AVERAGE_DATES}\naverage_claim_maturity = 0.3", "paid before they occur"),
        ('model = "gma"\nlic_locked_in = "average_date"', "B72"),
        ("tail = 1.05", "development_factors"),
        ('risk_adjustment_method = "quantile"', "needs confidence_level"),
        ('risk_adjustment_method = "cost_of_capital"', "needs capital_ratio"),
        ('risk_adjustment_method = "amounts"\nrisk_adjustment = 0.05', "is not used"),
    ],
)
def test_choices_that_do_not_go_together_are_refused(policy, message):
    with pytest.raises(InputError, match=message):
        parse_settings(settings_text(rest=f"[portfolios.auto]\n{policy}"))
