"""Claim transactions and ultimates, alone and beside summaries."""

from datetime import date

import pytest

from ifrs17_pipeline.problems import InputError
from ifrs17_pipeline.schemas.policies.inputs import ULTIMATES
from tests.readers.files import read, refusal
from tests.records.books import closed, income

POLICIES = """
    policy_id,portfolio,booked_date,effective_date,expiry_date,premium
    A,auto,2023-01-01,2023-01-01,2024-01-01,3650
"""
RATIOS = "valuation_date,portfolio,loss_ratio\n2022-12-31,auto,0.6"
BALANCES = "claim_id,segment,accident_date,booked_date,paid,case_reserve,recovery,event\n"
REVIEWS = "valuation_date,segment,accident_year,ultimate,ibnr\n"
TRIANGLE = "valuation_date,segment,accident_year,paid,unpaid\n"


def by_close(book, table, column, **where):
    return pytest.approx([book.total(table, column, valuation_date=day, **where) for day in book.closes[1:]])


def test_balances_follow_a_claim_that_is_closed_reopened_and_partly_recovered_in_any_order_of_rows():
    rows = [
        "c,auto,2023-01-05,2023-07-02,0,70,0,",
        "c,auto,2023-01-05,2023-01-10,0,100,0,",
        "c,auto,2023-01-05,2023-11-02,60,0,25,",
        "c,auto,2023-01-05,2023-05-10,40,55,0,",
        "c,auto,2023-01-05,2023-05-10,50,0,0,",
    ]
    book = closed(frequency="quarterly", claim_transactions=BALANCES + "\n".join(rows))
    assert by_close(book, "balances", "lic_undiscounted") == [100, 0, 70, 0]
    assert by_close(book, "statements", "amount", line="insurance_service_expense") == [-100, 10, -70, 35]
    assert "has_ultimates" in book.warnings()


def test_between_reviews_an_event_adds_to_the_ultimate_and_another_large_loss_is_warned_of():
    rows = "s,auto,2023-04-02,2023-04-05,0,500,0,storm\nbig,auto,2023-08-02,2023-08-05,0,9000,0,"
    book = closed(
        "2023-09-30",
        "quarterly",
        policies=POLICIES,
        loss_ratios=RATIOS,
        claim_transactions=BALANCES + rows,
        ultimates=REVIEWS + "2023-03-31,auto,2023,700,",
        treaties="treaty_id,kind,portfolios,start_date,end_date,retention,premium\n"
        "XL,excess_of_loss,auto,2023-01-01,2023-12-31,1000,50",
    )
    assert by_close(book, "ultimate_claims", "ultimate") == [700, 700 + 6 * 91 + 500, 700 + 6 * 183 + 500]
    warnings = book.warnings()
    assert "auto 2023 has reported 9,500.00, against an ultimate of 2,298.00" in warnings["ultimates_above_reported"]
    assert "auto 2023 cedes 8,000.00 of 2,298.00" in warnings["within_cover"]


MIXED = {
    "policies": POLICIES,
    "loss_ratios": RATIOS,
    "claims": f"{TRIANGLE}2022-12-31,auto,2022,400,600\n2022-12-31,home,2022,0,90\n2023-12-31,home,2022,30,70",
    "ultimates": REVIEWS + "2023-12-31,auto,2022,,50\n2023-12-31,auto,2023,2000,",
}


def test_records_carry_on_from_a_triangle_beside_a_portfolio_that_has_only_triangles():
    book = closed(claim_transactions=BALANCES + "old,auto,2022-06-01,2023-02-01,350,300,0,", **MIXED)
    assert book.total("balances", "lic_undiscounted", valuation_date="2023-12-31") == pytest.approx(350 + 2000 + 70)
    assert book.total("movements", step="claims_paid", portfolio="auto") == pytest.approx(-350)
    expenses = [income(book, "insurance_service_expense", portfolio=name) for name in ("auto", "home")]
    assert expenses == pytest.approx([-(350 + 350 - 600) - 2000, -10])


def test_a_payment_that_a_triangle_already_holds_is_refused():
    with pytest.raises(InputError, match=r"row 2.*a payment that inputs/claims or inputs/paid_claims already holds"):
        closed(claim_transactions=BALANCES + "old,auto,2022-06-01,2022-11-01,350,300,0,", **MIXED)


def test_earlier_reviews_give_the_development_table_and_the_records_give_the_pattern():
    rows = [
        "a,auto,2020-06-01,2020-07-01,60,30,0,",
        "a,auto,2020-06-01,2021-07-01,30,5,0,",
        "a,auto,2020-06-01,2022-07-01,10,0,0,",
        "b,auto,2022-06-01,2022-07-01,120,50,0,",
    ]
    book = closed(
        "2022-12-31",
        patterns=None,
        claim_transactions=BALANCES + "\n".join(rows),
        ultimates="segment,accident_year,measure,12,24,36\nauto,2020,IBNR,25,7,0\nauto,2022,IBNR,30,,",
    )
    estimates = book.table("claim_estimates", accident_year=2020).sort("estimate_year")
    assert estimates["paid", "unpaid"].rows() == [(60, 30 + 25), (90, 5 + 7), (100, 0)]
    pattern = dict(book.table("payment_patterns")["age_months", "cumulative_paid"].rows())
    assert [pattern[age] for age in (12, 24, 36)] == pytest.approx([0.6, 0.9, 1])


WIDE = "Segment,Accident Year,{}\nauto,2021,100,110\nauto,2022,200,\nTotal,,300,110\n"
CELLS = [(date(2021, 12, 31), 2021, 100), (date(2022, 12, 31), 2021, 110), (date(2022, 12, 31), 2022, 200)]


@pytest.mark.parametrize(
    ("file", "text", "column"),
    [
        ("ultimates.csv", WIDE.format("12,24"), "ultimate"),
        ("ultimates/ibnr.csv", WIDE.format("1y,2y"), "ibnr"),
        ("ultimates.csv", "IBNR at year-end\n" + WIDE.format("12,24"), "ibnr"),
        ("ultimates.csv", "segment,accident_year,2021,2022\nauto,2021,100,110\nauto,2022,,200", "ultimate"),
        (
            "ultimates.csv",
            "segment,accident_year,age_months,ibnr\nauto,2021,12,100\nauto,2021,24,110\nauto,2022,12,200",
            "ibnr",
        ),
    ],
)
def test_ultimates_are_read_from_a_triangle(file, text, column):
    assert sorted(read({file: text}, ULTIMATES)["valuation_date", "accident_year", column].rows()) == CELLS


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Ultimates and IBNR\n" + WIDE.format("12,24"), "does not say which of the two"),
        ("segment,accident_year,measure,12\nauto,2021,paid,5", "row 2, column measure"),
        ("segment,accident_year,12,24\nauto,2021,5,x", "row 2, column 24"),
    ],
)
def test_a_triangle_that_could_be_misread_is_refused(text, words):
    assert words in refusal(text, ULTIMATES)
