"""Policies and receipts, at nil interest unless a test says otherwise."""

import re

import pytest

from ifrs17_pipeline.problems import InputError
from tests.records.books import AS_WRITTEN, closed, figures, income, row
from tests.support import flat_market

HEADER = "policy_id,portfolio,booked_date,effective_date,expiry_date,premium,acquisition,profitability\n"
# It earns 10 a day.
YEAR = "A,auto,2023-01-01,2023-01-01,2024-01-01,3650,365,\n"
JUNE = {"last": "2023-06-30", "frequency": "quarterly"}


def ratios(*rows):
    return "\n".join(["valuation_date,portfolio,loss_ratio,maintenance_ratio,profitability", *rows])


def by_close(book, line, **where):
    return [income(book, line, valuation_date=day, **where) for day in book.closes[1:]]


def test_a_cancellation_leaves_the_days_on_risk_however_it_is_dated_and_is_caught_up_when_booked():
    dates = {"a": "2023-03-02,2024-01-01", "b": "2023-03-02,2023-03-02", "c": "2023-01-01,2023-03-02"}
    rows = [
        f"{n},{n},2023-01-01,2023-01-01,2024-01-01,3650,365,\n{n},{n},2023-04-20,{d},-3050,-305,"
        for n, d in dates.items()
    ]
    book = closed(**JUNE, policies=HEADER + "\n".join(rows))
    for name in dates:
        assert by_close(book, "insurance_revenue", portfolio=name) == pytest.approx([900, 600 - 900])
        assert row(book, "balances", f"{name}-2023", "2023-06-30")["lrc"] == pytest.approx(0, abs=1e-9)


def test_crop_premium_is_earned_in_its_season_and_an_inclusive_expiry_day_is_covered():
    policies = f"{HEADER}C,crop,2023-01-01,2023-01-01,2023-12-31,1000,0,\nA,auto,2023-01-01,2023-03-31,2023-04-01,80,0,"
    rest = f'{AS_WRITTEN}expiry = "inclusive"\n[portfolios.crop]\nseasonality = [0, 0, 1, 0, 0, 3, 4, 2, 0, 0, 0, 0]'
    book = closed(**JUNE, rest=rest, policies=policies)
    assert by_close(book, "insurance_revenue", portfolio="crop") == pytest.approx([100, 300])
    assert by_close(book, "insurance_revenue", portfolio="auto") == pytest.approx([40, 40])


def test_onerous_contracts_form_their_own_group_whose_bound_contracts_join_the_test():
    onerous = (
        "B,auto,2023-01-01,2023-01-01,2024-01-01,730,73,onerous\nC,auto,2023-03-20,2023-05-01,2024-05-01,100,10,onerous"
    )
    book = closed(
        "2023-03-31",
        "quarterly",
        defaults="risk_adjustment = 0.1",
        policies=HEADER + YEAR + onerous,
        loss_ratios=ratios("2022-12-31,auto,0.5,0.05,", "2022-12-31,auto,1.0,0.05,onerous"),
    )
    # 275 days at 2, and 100 bound. Each unit costs 1.1 in claims and risk, 0.05 in maintenance and 0.1 to acquire.
    losses = dict(book.table("balances", valuation_date="2023-03-31")["group_id", "loss_component"].rows())
    assert losses == pytest.approx({"auto-2023": 0, "auto-2023-onerous": 0.25 * (550 + 100)})


def test_the_onerous_test_discounts_claims_from_when_they_will_be_paid():
    book = closed(
        "2022-12-31",
        defaults='timing = "end"',
        market=flat_market(0.1, "2022-12-31", "2022-12-31"),
        patterns="segment,age_months,cumulative_paid\nauto,24,0\nauto,36,1",
        policies=HEADER + "A,auto,2022-12-01,2022-12-31,2023-02-01,3200,0,",
        loss_ratios=ratios("2022-12-31,auto,2,0,"),
    )
    # January's claims count as 6.5 months into their year at its end, and are paid 36 months into it.
    expected = 2 * 3100 * 1.1 ** -((1 + 36 - 6.5) / 12) - 3100
    assert row(book, "balances", "auto-2022", "2022-12-31")["loss_component"] == pytest.approx(expected)


def test_a_renewal_is_owed_once_the_older_term_is_settled_and_long_terms_are_not_eligible_by_their_length():
    renewal = "A,auto,2023-12-01,2024-01-01,2026-01-01,7310,0,"
    receipts = "date,policy_id,amount\n2023-02-01,A,3000\n2023-12-20,A,1000"
    book = closed("2024-12-31", policies=HEADER + YEAR + renewal, receipts=receipts)
    assert [row(book, "premium_positions", group)["receivable"] for group in ("auto-2023", "auto-2024")] == [0, -350]
    later = {"day": "2024-12-31"}
    assert figures(book, "premium_positions", "auto-2024", "receivable", "unearned", **later) == pytest.approx(
        [6960, 3650]
    )
    assert figures(book, "paa_eligibility", "auto-2023", "coverage_months", "verdict", **later) == [12, "eligible"]
    assert row(book, "paa_eligibility", "auto-2024", **later)["coverage_months"] == 24
    assert {"onerous_tested", "paa_assessed"} <= set(book.warnings())


CLAIM = "claim_id,segment,accident_date,booked_date,paid,reserve_change,policy_id\n"
STRAYS = {
    "receipts": "date,policy_id,amount\n" + "2023-02-01,Z,10\n" * 12,
    "claim_transactions": CLAIM + "c,auto,2023-02-01,2023-02-02,5,0,Z",
}


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ({"receipts": STRAYS["receipts"]}, r"receipts.csv, row 2.*12 rows have a policy that is not.*row 11 .*2 more"),
        ({"claim_transactions": STRAYS["claim_transactions"]}, r"1 row has a policy that is not in inputs/policies"),
        (
            {"claim_transactions": CLAIM + "c,auto,2022-12-30,2023-02-02,5,0,A"},
            r"row 2.*an accident outside every term",
        ),
        ({"claim_transactions": CLAIM + "c,auto,2023-03-01,2023-02-02,5,0,A"}, r"an accident after the day"),
        ({"claim_transactions": CLAIM + "c,home,2023-02-01,2023-02-02,5,0,A"}, r"'home'.*are on policies of 'auto'"),
        ({"policies": HEADER + YEAR + "B,auto,2023-01-01,2023-05-01,2023-04-01,1,0,"}, r"row 3.*an expiry before the"),
    ],
)
def test_records_that_do_not_fit_are_counted_and_listed(inputs, words):
    with pytest.raises(InputError) as refusal:
        closed(**{"policies": HEADER + YEAR} | inputs)
    assert re.search(words, str(refusal.value))


def test_unknown_policies_go_to_the_portfolio_by_a_setting():
    book = closed(rest='[policies]\nunknown_policies = "portfolio"', policies=HEADER + YEAR, **STRAYS)
    assert row(book, "premium_positions", "auto-2023")["receivable"] == 3650 - 120
    assert row(book, "case_and_ibnr", "auto-2023")["paid"] == 5
