"""The analysis of change, against arithmetic."""

import polars as pl
import pytest

from ifrs17_pipeline.problems import InputError
from tests.forecast.books import LAST, PATTERN, START, cash, group, projected, reserve
from tests.support import close, flat_market, month_ends, settings_text

EFFECTS = ["pv_change", "csm_change", "csm_release_change", "profit_change"]


def estimate(claims, dated=LAST, **more):
    return [projected("claims", year, claims, dated=dated, **more) for year in (2022, 2023)]


def stepped(steps, model="gma", later=(), **settings):
    """At 0%, a premium of 390 and claims of 100 a year leave a CSM of 90. The new estimate has 120 a year."""
    first = [projected("premium", 2021, 390, "start"), projected("claims", 2021, 100), *estimate(100, START)]
    return close(
        settings_text(defaults=f'model = "{model}"', **settings),
        market=flat_market(0, START, LAST),
        groups=[group()],
        projections=[*first, *later, *estimate(120)],
        actuals=[cash("2021-01-01", "premium", 390), cash(LAST, "claims", 100)],
        estimate_steps=steps,
    )


def effects(book, **where):
    return {
        step: pytest.approx(rest)
        for step, *rest in book.table("estimate_changes", **where).sort("order")["step", *EFFECTS].rows()
    }


STEPS = [*estimate(115, step="lapses", order=1), *estimate(160, step="mortality", order=2)]


def test_a_step_that_uses_up_the_csm_is_a_loss_and_the_next_reverses_it():
    assert effects(stepped(STEPS)) == {
        "lapses": [30, -30, -10, -10],
        "mortality": [90, -60, -20, -50],
        "other": [-80, 50, 50 / 3, 30 + 50 / 3],
    }


def test_under_the_paa_a_step_matters_once_it_exceeds_the_unearned_premium():
    assert effects(stepped(STEPS, "paa")) == {
        "lapses": [30, 0, 0, 0],
        "mortality": [90, 0, 0, -60],
        "other": [-80, 0, 0, 60],
    }


def test_an_earlier_estimate_of_the_year_is_not_put_down_to_a_step():
    june = [projected("claims", 2021, 100, dated="2021-06-30"), *estimate(105, "2021-06-30")]
    for frequency, others in [("annual", [10 + 10]), ("quarterly", [10, 10])]:
        changes = stepped(STEPS[:2], later=june, frequency=frequency).table("estimate_changes")
        assert changes.filter(step="lapses")["pv_change"].to_list() == pytest.approx([20])
        assert changes.filter(step="other")["pv_change"].to_list()[-1] == pytest.approx(others[-1])


def test_steps_that_lead_nowhere_or_leave_out_a_flow_are_warned_of():
    astray = estimate(115, "2021-11-30", step="lapses", order=1)
    warnings = stepped([*astray, projected("maintenance", 2022, 5, dated=LAST, step="costs", order=1)]).warnings()
    assert "G has steps on 2021-11-30" in warnings["steps_used"]
    assert "'costs' of G has no claims" in warnings["steps_whole"]


@pytest.mark.parametrize(("step", "order", "message"), [("other", 2, "column step"), ("rates", 1, "no clear order")])
def test_ambiguous_steps_are_refused(step, order, message):
    with pytest.raises(InputError, match=message):
        stepped([*STEPS[:2], *estimate(130, step=step, order=order)])


def causes(book):
    return dict(
        book.table("claim_changes").group_by("cause").agg(pl.sum("amount")).filter(pl.col("amount").abs() > 1e-9).rows()
    )


def test_incurred_claims_by_cause():
    """At 10%, 110 was due in a year. It cost 120, and a new year has paid 50 and has 55 due a year later."""
    book = close(
        settings_text(defaults='timing = "end"\nrisk_adjustment = 0.2'),
        market=flat_market(0.1, START, LAST),
        patterns=[{"segment": "auto", "age_months": 12 * n, "cumulative_paid": n / 2} for n in (1, 2)],
        claims=[reserve(START, 100, 110), reserve(LAST, 220, 0), reserve(LAST, 50, 55, 2021)],
    )
    expected = {"current_year": 105, "prior_years": 10, "discounting": -5, "risk_adjustment": 10 - 20}
    assert causes(book) == pytest.approx(expected | {"unwinding": 10, "paid": -170})
    assert book.total("claim_changes", "profit") == pytest.approx(book.total("statements", line="profit"))


def test_the_causes_add_up_year_to_date_in_a_foreign_currency():
    closes = month_ends(START, "2021-09-30", 3)
    policy = '[curves.usd]\n[portfolios.auto]\ncurrency = "USD"\nlic_curve = "usd"\nlrc_curve = "usd"\noci = true'
    book = close(
        settings_text(
            frequency="quarterly",
            defaults="risk_adjustment = 0.1",
            rest=policy + '\n[transition]\nlocked_in = "transition_date"',
        ),
        market=flat_market(lambda day: day.month / 200, START, closes[-1]),
        exchange_rates=[
            {"date": day, "currency": "USD", "rate": 1 + n / 10, "average_rate": 1.0} for n, day in enumerate(closes)
        ],
        patterns=PATTERN,
        claims=[
            *(reserve(day, 100 + 30 * n, 300 - 20 * n) for n, day in enumerate(closes)),
            *(reserve(day, 10 * n, 70 * n, 2021) for n, day in enumerate(closes) if n),
        ],
    )
    found = causes(book)
    assert (found["current_year"], found["prior_years"], found["paid"]) == pytest.approx((240, 30, -120))
    opening, closing = (book.total("balances", "carrying_amount", valuation_date=day) for day in (START, closes[-1]))
    assert opening + sum(found.values()) == pytest.approx(closing)
    assert book.total("claim_changes", "profit") == pytest.approx(book.total("statements", line="profit"))
