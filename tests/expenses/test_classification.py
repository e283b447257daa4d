"""Rules, starting rules and grey areas."""

from datetime import date

import pytest

from ifrs17_pipeline.problems import InputError
from ifrs17_pipeline.settings.parsing import parse_settings
from tests.expenses.books import LEDGER, RULES, approx, book, csv, lines, refusal
from tests.expenses.frames import classified
from tests.support import settings_text


def amounts(rows, by="category"):
    return dict(rows.select(by, "amount").group_by(by).sum().rows())


def test_shares_split_a_line_to_the_cent():
    rules = [f"IT,,{category},{1 / 3}" for category in ("underwriting", "claims_handling", "general_training")]
    found = classified(["2021-01-31,IT,,100"], rules)
    assert amounts(found, "expense_class") == {
        "claims_handling": 33.34,
        "not_attributable": 33.33,
        "acquisition": 33.33,
    }


def test_the_most_specific_rule_applies():
    ledger = [
        "2021-01-31,IT,Rent,1",
        "2021-01-31,IT,pay,2",
        "2021-01-31,HR,travel,4",
        "2021-01-31,Pricing,pay,8",
        "2021-01-31,HR,pay,16",
    ]
    rules = ["IT,rent,maintenance_overhead", "IT,,policy_administration", ",travel,sales", ",,not_attributable"]
    assert amounts(classified(ledger, rules)) == {
        "maintenance_overhead": 1,
        "policy_administration": 2,
        "sales": 4,
        "pricing": 8,
        "not_attributable": 16,
    }


def test_a_dated_rule_leaves_earlier_months_alone():
    found = classified(["2021-01-31,IT,,1", "2021-02-10,IT,,2"], ["IT,,sales", "IT,,customer_service,,,,,2021-02-01"])
    assert found.sort("month").select("month", "category").rows() == [
        (date(2021, 1, 31), "sales"),
        (date(2021, 2, 28), "customer_service"),
    ]


def test_section_5_3_abnormal_costs_are_not_attributable_whatever_their_rule():
    found = classified(["2021-01-31,IT,,70", "2021-01-31,IT,,30,,,true"], ["IT,,maintenance"])
    assert amounts(found, "expense_class") == {"maintenance": 70, "not_attributable": 30}


@pytest.mark.parametrize(
    ("ledger", "rules", "words"),
    [
        ("IT,rent", ["IT,,sales", ",rent,maintenance"], "each have a rule"),
        ("IT,rent", ["IT,,sales,0.6", "IT,,maintenance,0.3"], "sum to 0.9"),
        ("Risk management,", [], "[expenses.grey_areas.risk_management]"),
        ("Brokers,contingent commissions", [], '"acquisition" or "maintenance"'),
        ("Investment,", [], "no rule classifies"),
        ("Premium tax,", [], "has no driver"),
    ],
)
def test_what_cannot_be_classified_is_refused(ledger, rules, words):
    with pytest.raises(InputError) as raised:
        classified([f"2021-01-31,{ledger},10"], rules)
    assert words in str(raised.value)


def test_an_unclassified_amount_blocks_the_close_and_names_its_row():
    message = refusal(
        expenses=csv(LEDGER, "2021-03-01,HR,,5", "2021-03-01,{IT},rent,1250"),
        expense_rules=csv(RULES, "HR,,not_attributable"),
    )
    assert (
        "inputs/expenses.csv, row 3, column cost_centre: no rule classifies 1,250.00 of cost centre '{IT}'" in message
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[expenses.grey_areas.conference]\ntreatment = "acquisition"\nrationale = "x"', "Did you mean 'conferences'"),
        ('[expenses.grey_areas.conferences]\ntreatment = "investment"\nrationale = "x"', "cannot be investment"),
        ('[expenses.grey_areas.conferences]\ntreatment = "acquisition"', "rationale is required"),
        ('[expenses]\ndrivers = { maintainance = "policies" }', "Did you mean 'maintenance'"),
    ],
)
def test_bad_settings_are_refused(text, words):
    with pytest.raises(InputError, match=words):
        parse_settings(settings_text(rest=text))


@pytest.mark.parametrize("basis", ["year_to_date", "period"])
def test_a_book_with_no_groups_still_reports_other_expenses(basis):
    ledger = csv(LEDGER, "2021-02-01,Abnormal,,10", "2021-08-01,Abnormal,,20,auto", "2022-02-01,Abnormal,,40")
    closed = book("2022-03-31", "quarterly", calendar=f'basis = "{basis}"', expenses=ledger)
    assert lines(closed)["other_expenses"] == approx(-30)
    assert lines(closed, group_id="auto-unallocated")["profit"] == approx(-20)
    assert lines(closed, "2022-03-31")["other_expenses"] == approx(-40)
    assert "since 2021-09-30" in closed.warnings()["has_expenses"]
