"""Triangles as they come, and closes that have no review."""

import pytest

from ifrs17_pipeline.problems import InputError
from tests.claims.books import Reserved, by, claims_book, rows, step

PAID = "valuation_date,segment,accident_year,paid"
REVIEW = "2020-12-31,auto,2020,480,720"


def monthly(choice, claims=REVIEW, paid=None, last="2021-01-31"):
    return claims_book(
        f'missing_unpaid = "{choice}"',
        0.0,
        "monthly",
        claims=rows(claims),
        paid_claims=paid and rows(paid, PAID),
        last=last,
    )


def by_year(book, column, day):
    return by(book, "claim_reserves", "accident_year", column, valuation_date=day)


def test_a_year_that_vanishes_with_a_reserve_is_refused_at_its_row():
    with pytest.raises(InputError, match=r"claims.csv, row 2, column unpaid: auto 2020 has 720.00 unpaid"):
        claims_book(claims=rows(f"{REVIEW} 2021-12-31,auto,2021,1,1"))


def test_a_valuation_that_is_not_the_close_does_not_stand_in_for_it():
    with pytest.raises(InputError, match="unpaid on 2021-11-30, and no estimate at the close of 2021-12-31"):
        claims_book(claims=rows(f"{REVIEW} 2021-11-30,auto,2020,900,300"), last="2021-12-31")


def test_only_the_last_valuation_of_the_history_must_reach_transition():
    old = "2018-12-31,auto,2017,5,5 2019-12-31,auto,2018,7,0"
    assert claims_book(claims=rows(f"{old} {REVIEW}")).total("balances", "lic_undiscounted") == pytest.approx(720)
    with pytest.raises(InputError, match=r"auto 2019 has 3.00 unpaid"):
        claims_book(claims=rows(f"{old} 2019-12-31,auto,2019,1,3 {REVIEW}"))


def test_a_settled_year_may_be_left_out_and_reopen():
    book = claims_book(claims=rows("2020-12-31,auto,2020,100,0 2022-12-31,auto,2020,130,-5"), rate=0.0)
    assert (step(book, "claims_paid"), step(book, "past_service")) == pytest.approx((-30, 25))
    assert not book.warnings()


def test_an_old_year_that_first_appears_late_is_a_warning():
    book = claims_book(claims=rows("2020-12-31,auto,2020,1,0 2021-12-31,auto,2018,900,10 2021-12-31,auto,2021,5,5"))
    assert book.warnings()["years_on_time"].startswith(
        "auto 2018 first appears with 900.00 paid, which counts as paid in this period. "
    )


@pytest.mark.parametrize(("year", "warns"), [(2019, True), (2021, False)])
def test_a_segment_that_starts_after_transition_needs_an_opening_balance_only_for_past_years(year, warns):
    book = Reserved(claims=rows(f"2021-12-31,auto,{year},0,500"))
    assert ("500.00 unpaid and no opening balance" in book.warnings().get("years_on_time", "")) == warns


def test_incremental_amounts_give_the_same_close_as_cumulative_ones():
    def closed(policy, *paid):
        cells = (
            "2019-12-31,auto,2019,{},60 2020-12-31,auto,2019,{},20 2021-06-30,auto,2019,{},9 2021-12-31,auto,2019,{},4"
        )
        return claims_book(policy, claims=rows(cells.format(*paid)), patterns=None)

    whole, parts = closed("", 40, 85, 97, 94), closed('paid_amounts = "incremental"', 40, 45, 12, -3)
    assert by(parts, "movements", "step", "amount") == pytest.approx(by(whole, "movements", "step", "amount"))
    assert step(parts, "claims_paid") == pytest.approx(-9)


def test_paid_claims_alone_need_a_stated_choice():
    with pytest.raises(InputError, match=r"paid_claims.csv, row 2.* has no unpaid amount"):
        monthly("refuse", paid="2021-01-31,auto,2020,500")


def test_a_chain_ladder_needs_factors():
    with pytest.raises(InputError, match="no development factor"):
        claims_book('missing_unpaid = "chain_ladder"', paid_claims=rows("2020-12-31,auto,2020,5", PAID), patterns=None)


def test_a_chain_ladder_on_a_given_pattern_is_labelled():
    book = monthly("chain_ladder", paid="2021-01-31,auto,2020,520 2021-01-31,auto,2021,13")
    shares = {2020: 0.4 + 0.4 / 12, 2021: 0.4 * 6.5 / 12}
    assert by_year(book, "unpaid", "2021-01-31") == pytest.approx(
        {2020: 520 / shares[2020] - 520, 2021: 13 / shares[2021] - 13}
    )
    assert set(book.table("claim_reserves", valuation_date="2021-01-31")["estimate"]) == {"chain_ladder"}


def test_a_review_rolls_forward_by_actual_payments():
    paid = "2021-01-31,auto,2020,530 2021-01-31,auto,2021,10 2021-02-28,auto,2020,1250 2021-02-28,auto,2021,45"
    book = monthly("roll_actual", f"{REVIEW} 2021-03-31,auto,2020,1260,40 2021-03-31,auto,2021,70,240", paid, None)
    assert by_year(book, "unpaid", "2021-01-31") == pytest.approx({2020: 670, 2021: 1200 / 12 - 10})
    assert by_year(book, "unpaid", "2021-02-28") == pytest.approx({2020: 0, 2021: 1200 / 6 - 45})
    assert step(book, "past_service", valuation_date="2021-01-31") == pytest.approx(0, abs=1e-9)
    assert (step(book, "past_service"), step(book, "claims_incurred")) == pytest.approx((100, 310))
    assert set(book.table("claim_reserves", valuation_date="2021-01-31")["estimate"]) == {"rolled_forward", "new_year"}


def test_a_review_rolls_forward_by_expected_payments():
    book = monthly(
        "roll_expected", f"{REVIEW} 2021-03-31,auto,2020,600,600 2021-03-31,auto,2021,50,250", last="2021-04-30"
    )
    assert by_year(book, "paid", "2021-01-31") == pytest.approx({2020: 480 + 40, 2021: 100 * 0.4 * 6.5 / 12})
    # The young year grows by a third, and ages from 7.5 to 8 months of its pattern.
    unpaid = 250 * 4 / 3 * (1 - 0.4 * 8 / 12) / (1 - 0.4 * 7.5 / 12)
    assert by_year(book, "unpaid", "2021-04-30") == pytest.approx({2020: 560, 2021: unpaid})
    assert by_year(book, "paid", "2021-04-30") == pytest.approx({2020: 640, 2021: 400 - unpaid})


@pytest.mark.parametrize(
    ("choice", "paid", "last", "message"),
    [
        ("roll_expected", None, "2021-03-31", "auto 2020 was last reviewed on 2020-12-31, too long"),
        ("roll_actual", "2021-01-31,auto,2021,10", "2021-01-31", "auto 2020 has no paid amount on 2021-01-31"),
        ("roll_actual", "2021-01-31,auto,2020,500", "2021-01-31", "auto 2021 has no paid amount on 2021-01-31"),
        ("roll_actual", "2020-12-31,auto,2020,481", "2020-12-31", "two rows on 2020-12-31, with different amounts"),
    ],
)
def test_a_roll_forward_never_fills_a_gap_in_silence(choice, paid, last, message):
    with pytest.raises(InputError, match=message):
        monthly(choice, paid=paid, last=last)


def test_a_year_that_spans_two_financial_years_is_part_current_and_part_past_service():
    claims = rows("2021-06-30,auto,2021,100,400 2022-06-30,auto,2021,700,500")
    book = claims_book(rate=0.0, calendar="year_end_month = 6", transition="2021-06-30", claims=claims)
    assert (step(book, "claims_incurred"), step(book, "past_service")) == pytest.approx((1200 / 2, 1200 / 2 - 500))
