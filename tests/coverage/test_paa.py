"""The premium allocation approach, against arithmetic."""

from functools import partial

import pytest

from tests.coverage.books import balance, line, small

approx = partial(pytest.approx, abs=1e-9)
TWO_YEARS = "G,motor,2021-01-01,2022-12-31"


def test_cia_222095_section_3_2_2():
    book = small(
        groups=TWO_YEARS,
        projections="2021-01-01,G,premium,2021-01-01,2021-12-31,1000,start",
        actuals="""2021-01-01,G,premium,1000 2021-01-01,G,acquisition,200
                   2021-12-31,G,maintenance,50 2021-12-31,G,non_attributable,55""",
    )
    names = ("insurance_revenue", "insurance_service_expense", "other_expenses", "profit")
    assert [line(book, name)[0] for name in names] == approx([500, -150, -55, 295])


def test_the_financing_adjustment_accretes_on_the_locked_in_curve():
    book = small(
        "financing_adjustment = true",
        "2022-12-31",
        rate=lambda day: 0.10 if day.year <= 2020 else 0.02,
        groups=TWO_YEARS,
        projections="2021-01-01,G,premium,2021-01-01,2022-12-31,1000,start",
        actuals="2021-01-01,G,premium,1000",
    )
    # 1,000 grows to 1,100, and half is earned. The other 550 grows to 605.
    assert line(book, "insurance_finance_pl") == approx([-100, -55])
    assert line(book, "insurance_revenue") == approx([550, 605])
    assert balance(book, "lrc") == approx([550, 0])


def test_a_premium_in_arrears_is_financed_the_other_way():
    book = small(
        "financing_adjustment = true",
        "2022-12-31",
        rate=0.10,
        groups=TWO_YEARS,
        projections="2021-01-01,G,premium,2021-01-01,2022-12-31,1100,end",
        actuals="2022-12-31,G,premium,1100",
    )
    # After a year the premium is worth 1,000, and half is earned. That receivable earns 50.
    assert line(book, "insurance_revenue") == approx([500, 550])
    assert line(book, "insurance_finance_pl") == approx([0, 50])


def test_a_loss_component_arises_and_reverses():
    book = small(
        last="2023-12-31",
        rate=0.10,
        groups="G,motor,2021-01-01,2023-12-31",
        projections="""2021-01-01,G,premium,2021-01-01,2021-12-31,300,start
                       2021-01-01,G,claims,2023-01-01,2023-12-31,532.4,end
                       2021-01-01,G,risk_adjustment,2021-01-01,2023-12-31,30,end
                       2022-12-31,G,claims,2023-01-01,2023-12-31,99,end""",
        actuals="2021-01-01,G,premium,300",
    )
    assert book.total("new_groups", "loss") == approx(532.4 / 1.1**3 + 30 - 300)
    # 440 + 20 against a liability of 200; then 90 against 100.
    assert balance(book, "loss_component") == approx([260, 0, 0])
    assert balance(book, "lrc") == approx([460, 100, 0])
    steps = dict(
        book.table("movements", component="loss_component", valuation_date="2021-12-31")["step", "amount"].rows()
    )
    assert steps == approx(
        {"loss_on_new_contracts": 130, "loss_release": -130 / 3, "losses_and_reversals": 130 + 130 / 3}
    )


def test_expensed_acquisition_cash_flows_are_no_part_of_a_loss():
    book = small(
        "expense_acquisition = true",
        "2021-03-31",
        frequency="quarterly",
        groups="G,motor,2021-01-01,2021-12-31",
        projections="""2021-01-01,G,premium,2021-01-01,2021-12-31,100,start
                       2021-01-01,G,acquisition,2021-01-01,2021-12-31,20,start
                       2021-01-01,G,claims,2021-01-01,2021-12-31,92,uniform""",
        actuals="2021-01-01,G,premium,100 2021-01-01,G,acquisition,20",
    )
    assert book.total("new_groups", "loss") == 0
    assert line(book, "insurance_service_expense") == approx([-20])
    assert balance(book, "lrc") == approx([75])


def test_a_group_in_force_at_transition_opens_from_its_history():
    book = small(
        groups="G,motor,2020-07-01,2021-06-30",
        projections="""2020-07-01,G,coverage_units,2020-07-01,2020-12-31,1,mid
                       2020-07-01,G,coverage_units,2021-01-01,2021-06-30,3,mid
                       2020-07-01,G,premium,2020-07-01,2020-12-31,600,start
                       2020-07-01,G,premium,2021-01-01,2021-06-30,400,start""",
        actuals="2020-07-01,G,premium,600 2020-07-01,G,acquisition,100 2021-01-01,G,premium,400",
    )
    assert book.total("balances", "lrc", valuation_date="2020-12-31") == approx(600 - 1000 / 4 - 100 * 3 / 4)
    assert line(book, "insurance_revenue") == approx([750])
    assert book.table("new_groups").is_empty()
    assert not book.warnings()


@pytest.mark.parametrize(
    ("past", "unearned"), [("", 300), ("2020-12-31,G,coverage_units,2020-07-01,2020-12-31,1,mid", 450)]
)
def test_coverage_that_passed_before_the_first_units_counts_by_time(past, unearned):
    units = f"{past} 2020-12-31,G,coverage_units,2021-01-01,2021-06-30,3,mid"
    book = small(groups="G,motor,2020-07-01,2021-06-30", projections=units, actuals="2020-07-01,G,premium,600")
    assert book.total("balances", "lrc", valuation_date="2020-12-31") == approx(unearned)
    assert line(book, "insurance_revenue") == approx([unearned])


def test_a_group_recognised_between_closes_needs_no_curve_of_that_month():
    market = [
        {"date": f"{y}-12-31", "index": "risk_free", "term": t, "rate": 0.1} for y in (2020, 2021) for t in (1, 30)
    ]
    book = small(
        market=market,
        groups="G,motor,2021-07-01,2022-06-30",
        projections="""2021-07-01,G,premium,2021-07-01,2022-06-30,100,start
                       2021-07-01,G,claims,2021-07-01,2022-06-30,44,end""",
        actuals="2021-07-01,G,premium,100",
    )
    assert book.table("new_groups")["curve_date", "pv_outflows"].rows() == [(book.closes[1], approx(40))]


def test_a_claim_passes_to_incurred_claims_once():
    book = small(
        last="2022-12-31",
        groups=TWO_YEARS,
        projections="""2021-01-01,G,premium,2021-01-01,2022-12-31,100,start
                       2021-01-01,G,claims,2021-01-01,2022-12-31,140,uniform""",
        actuals="2021-01-01,G,premium,100",
        claims="""valuation_date,segment,accident_year,paid,unpaid,group_id
                  2021-12-31,motor,2021,10,60,G 2022-12-31,motor,2021,70,0,G 2022-12-31,motor,2022,30,40,G""",
        patterns="segment,age_months,cumulative_paid motor,24,1",
    )
    assert balance(book, "lrc") == approx([70, 0])
    assert balance(book, "lic_pv") == approx([60, 40])
    assert line(book, "profit") == approx([100 - 140, 0])


def test_derecognition_earns_what_is_not_refunded():
    book = small(
        last="2022-12-31",
        groups="G,motor,2021-01-01,2024-12-31",
        projections="2021-01-01,G,premium,2021-01-01,2024-12-31,400,start",
        actuals="2021-01-01,G,premium,400 2021-01-01,G,acquisition,40 2022-06-30,G,premium,-250",
        derecognitions="2022-06-30,G",
    )
    assert line(book, "insurance_revenue") == approx([100, 50])
    assert line(book, "insurance_service_expense") == approx([-10, -30])
    assert balance(book, "lrc")[-1] == approx(0)
