"""Manual adjustments, on a book at zero rates where nothing else moves in 2021."""

import pytest

from ifrs17_pipeline.problems import InputError
from tests.ledger.books import BULLET_PATTERN, bullet_claims
from tests.support import close, flat_market, month_ends, settings_text

HEADER = "valuation_date,group_id,component,line,amount,author,reason,reverses\n"


def adjusted(rows, basis="year_to_date"):
    return close(
        settings_text(frequency="quarterly", calendar=f'basis = "{basis}"'),
        last="2022-06-30",
        market=flat_market(0, "2020-12-31", "2022-06-30", 3),
        claims=bullet_claims(3),
        patterns=BULLET_PATTERN,
        adjustments=HEADER + rows,
    )


@pytest.mark.parametrize("basis", ["year_to_date", "period"])
def test_an_adjustment_stays_unless_it_reverses_at_the_next_close(basis):
    book = adjusted(
        "2020-12-31,auto-2020,lic_pv,insurance_service_expense,5,Finance,Opening correction,true\n"
        "2021-06-30,auto-2020,lic_pv,insurance_service_expense,70,Reserving,Late large loss,\n"
        "2021-06-30,auto-2019,lic_ra,insurance_finance_oci,-8,Finance,Curve overlay,true\n"
        "2021-12-31,auto-2020,lic_pv,insurance_service_expense,30,Reserving,Year-end storm,true\n",
        basis,
    )
    days = month_ends("2020-12-31", "2022-06-30", 3)

    def each_close(table, column="amount", **where):
        return [book.total(table, column, valuation_date=day, **where) for day in days]

    assert each_close("balances", "carrying_amount") == pytest.approx([1005, 1000, 1062, 1070, 1100, 1070, 1070])
    assert each_close("movements", step="manual_service_expense") == [0, -5, 70, 0, 30, -30, 0]
    assert each_close("statements", line="profit") == pytest.approx([0, 5, -70, 0, -30, 30, 0])
    assert each_close("balances", "aoci") == [0, 0, -8, 0, 0, 0, 0]
    standing = book.table("manual_adjustments", valuation_date=days[-1], closing_balance=70)
    assert standing.select("author", "reason").rows() == [("Reserving", "Late large loss")]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (
            "2021-05-31,auto-2020,lic_pv,other_expenses,1,Finance,Why,",
            "column valuation_date: 2021-05-31 is not a close",
        ),
        ("2021-06-30,auto-2021,lic_pv,other_expenses,1,Finance,Why,", "column group_id: the book has no group"),
        ("2021-06-30,auto-2020,csm,other_expenses,1,Finance,Why,", "column component: a PAA group has no csm"),
        ("2021-06-30,auto-2020,lic_pv,other_expenses,1,,Why,", "column author"),
    ],
)
def test_a_bad_adjustment_is_refused_by_row(row, message):
    with pytest.raises(InputError, match=f"adjustments.csv, row 2, {message}"):
        adjusted(row + "\n")
