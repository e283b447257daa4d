"""Participating contracts that fail eligibility (CIA 221039, section 7.2)."""

import pytest

from tests.participating.books import (
    cash,
    closed,
    endowment,
    figure,
    line,
    maturity_guarantee,
    pool,
    shared,
    terms,
    unit_linked,
    year_end,
)
from tests.participating.books import unit_linked_years as years_of


def general(inputs, **options):
    inputs["dividend_classes"] = [row | {"enforceable": False} for row in inputs["dividend_classes"]]
    return closed(inputs, model="gma", **options)


def test_the_first_csm_is_the_same_under_both_models():
    books = general(unit_linked(), rate=0.06, last=year_end(1)), closed(unit_linked(), 0.06, last=year_end(1))
    assert books[0].total("new_groups", "csm") == pytest.approx(books[1].total("vfa_new_groups", "csm"))
    assert figure(books[0], "balances", "lrc_pv", 1) == pytest.approx(figure(books[1], "balances", "lrc_pv", 1))


def test_returns_and_rates_are_finance_expense_and_the_csm_only_accretes():
    book = general(unit_linked((0.25, -0.2, 0.1)), rate=lambda day: 0.06 if day.year < 2021 else 0.02)
    csm = book.total("new_groups", "csm")
    assert figure(book, "balances", "csm", 1) == pytest.approx(csm * 1.06 * 197 / 297)
    assert figure(book, "balances", "csm", 2) == pytest.approx(csm * 1.06**2 * 98 / 297)
    assert not book.warnings()


def test_with_full_pass_through_the_finance_expense_offsets_the_investment_income():
    book = general(endowment(returns=(0.08, 0.03, 0.06)))
    assert [line(book, "insurance_finance_pl", n) for n in (1, 2, 3)] == pytest.approx([-80, -30, -60])
    assert line(book, "insurance_service_result") == pytest.approx(0, abs=1e-9)


def test_a_discretionary_change_of_the_fee_adjusts_the_csm():
    inputs = endowment(fee=0.005)
    inputs["dividend_classes"].append(terms(valuation_date=year_end(1), fee_rate=0.01))
    book = general(inputs, last=year_end(1))
    # The last year's fee is on a fund of 1,045 / 1.04, which its payments now need.
    fees = 10 / 1.05 + 10 * (1045 / 1040) / 1.05**2
    assert book.total("gma_workings", "csm_change") == pytest.approx(fees - (5 / 1.05 + 5 / 1.05**2))


def test_surrenders_cost_the_csm_only_the_fees_on_them():
    inputs, first = unit_linked(), years_of([0.10])[0]
    inputs["shared_projections"] = [shared("premium", 1, 15_000, "start"), shared("maturity", 3, 15_000 * 1.078**3)]
    inputs["actuals"] = [inputs["actuals"][0], cash(year_end(1), "investment_component", 4000)]
    inputs["underlying_items"] = [pool(1, 16_170 - 4000, first["income"], first["fee"])]
    book = general(inputs, rate=0.06, last=year_end(1))
    assert book.total("gma_workings", "csm_change") == pytest.approx(-4000 * (1 - 0.98**2))


def test_an_eligible_group_under_the_general_model_is_flagged():
    assert "G: B101(a) is met" in closed(endowment(), model="gma", last=year_end(1)).warnings()["gma_ineligible"]


def test_the_return_on_an_unexpected_premium_is_finance_expense():
    inputs = maturity_guarantee(0) | {"underlying_items": [pool(1, 165, 15)]}
    inputs["actuals"].append(cash("2021-01-01", "premium", 50))
    book = general(inputs, last=year_end(1))
    assert line(book, "insurance_finance_pl") == pytest.approx(-15)
    assert line(book, "insurance_service_result") == pytest.approx(0, abs=1e-9)
