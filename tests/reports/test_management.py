"""Quarters, comparatives, the plan and the ratios, in the warehouse."""

from datetime import date

import polars as pl
import pytest

from ifrs17_pipeline.ledger.management import plan
from ifrs17_pipeline.ledger.statements import statements
from ifrs17_pipeline.periods import Calendar
from ifrs17_pipeline.problems import InputError
from ifrs17_pipeline.schemas.ledger.management import PLAN
from ifrs17_pipeline.schemas.ledger.tables import BALANCES, MOVEMENTS, STATEMENTS
from ifrs17_pipeline.warehouse.tables import upgraded
from tests.reports.books import CLOSES, foreign_book
from tests.support import Closed, close, flat_market, month_ends, settings_text, sql, write_book

REVENUE, EXPENSE, RESULT = "insurance_revenue", "insurance_service_expense", "insurance_service_result"
FINANCE = "insurance_finance_pl"


def rising_claims(days, year=2019):
    """With no interest, the nth close after transition has an expense of n."""
    return [
        {"valuation_date": day, "segment": "a", "accident_year": year, "paid": 0, "unpaid": 100 + n * (n + 1) / 2}
        for n, day in enumerate(days)
    ]


def test_quarters_and_comparatives_follow_a_year_that_ends_in_october():
    days = month_ends("2020-08-31", "2021-12-31")
    settings = settings_text("2020-08-31", "monthly", "year_end_month = 10")
    closed = close(settings, market=flat_market(0, days[0], days[-1]), claims=rising_claims(days))
    rows = closed.table("statements", line="profit").sort("valuation_date")

    def expense(day):
        names = ["amount", "quarter_to_date", "year_to_date", "prior_amount", "prior_quarter_to_date"]
        found = rows.filter(valuation_date=day).select(*names, "prior_year_to_date")
        return [None if column.is_null().all() else round(-column.sum(), 6) for column in found]

    assert expense(date(2021, 3, 31)) == [7, 6 + 7, 3 + 4 + 5 + 6 + 7, None, None, None]
    # The book has September and October 2020, but not August, with which that quarter began.
    assert expense(date(2021, 10, 31)) == [14, 12 + 13 + 14, sum(range(3, 15)), 2, None, None]
    assert expense(date(2021, 12, 31)) == [16, 15 + 16, 15 + 16, 4, 3 + 4, 3 + 4]


def test_a_yearly_book_has_no_quarters_and_a_group_that_has_gone_keeps_its_comparative():
    claims = """
        valuation_date,segment,accident_year,paid,unpaid
        2020-12-31,a,2019,0,100
        2021-12-31,a,2019,130,0
        2020-12-31,b,2019,0,50
        2021-12-31,b,2019,0,50
        2022-12-31,b,2019,0,57
    """
    closed = close(settings_text(), market=flat_market(0, "2020-12-31", "2022-12-31", 12), claims=claims)
    rows = closed.table("statements", line="profit", valuation_date="2022-12-31")
    assert rows.select(pl.col("amount", "prior_amount", "prior_year_to_date").sum()).row(0) == pytest.approx(
        (-7, -30, -30)
    )
    assert rows["quarter_to_date"].is_null().all()


def test_closes_that_were_locked_without_their_quarter_still_count_in_it():
    """January to March of 2021 and the first two months of 2022 each have a profit of their month's number."""

    def locked(day):
        row = {"portfolio": "a", "group_id": "g", "side": "issued", "line": "profit", "amount": float(day.month)}
        return upgraded(STATEMENTS, pl.DataFrame([row | {"year_to_date": day.month * (day.month + 1) / 2}]))

    calendar = Calendar(date(2020, 12, 31), 1, 12, True)
    march = statements(MOVEMENTS.empty(), BALANCES.empty(), locked, calendar, date(2022, 3, 31))
    assert march.select("quarter_to_date", "prior_amount", "prior_quarter_to_date").rows() == [(1 + 2, 3, 1 + 2 + 3)]


def test_the_quarters_add_up_to_the_year(mixed):
    year = mixed.table("statements").filter(pl.col("valuation_date").dt.year() == 2021)
    sums = year.group_by("group_id", "line").agg(
        pl.col("quarter_to_date").sum(), pl.col("year_to_date").filter(valuation_date=date(2021, 12, 31)).sum()
    )
    assert sums["quarter_to_date"].to_list() == pytest.approx(sums["year_to_date"].to_list(), abs=1e-6)


def span(rows, actual, close=date(2021, 3, 31)):
    """Plan rows are (first month, last month, portfolio, line, amount) in 2021."""
    dated = [(date(2021, a, 1), month_ends(f"2021-{b:02}-01", f"2021-{b:02}-01")[0], *rest) for a, b, *rest in rows]
    given = pl.DataFrame(dated, PLAN.dtypes, orient="row").with_row_index("source_row", 2)
    stated = pl.DataFrame(actual, {"portfolio": pl.String, "line": pl.String, "actual": pl.Float64}, orient="row")
    return plan.Span.of(
        plan.by_month(given.with_columns(source_file=pl.lit("plan"))), stated, date(2020, 12, 31), close
    )


def planned(found, portfolio=None):
    rows = found.variances("year_to_date").filter(pl.col("portfolio").eq_missing(portfolio))
    return dict(rows["line", "plan"].rows())


ACTUAL = [("a", REVENUE, 310), ("a", EXPENSE, -250), ("b", REVENUE, 90), ("b", EXPENSE, -70)]
A = [(1, 12, "a", REVENUE, 1200), (1, 6, "a", EXPENSE, -480)]
B = [(1, 3, "b", REVENUE, 100), (1, 3, "b", EXPENSE, -60)]


def test_a_plan_is_spread_by_month_and_added_up():
    found = span(A + B, ACTUAL)
    assert (planned(found, "a")["profit"], planned(found)["profit"]) == (300 - 240, 60 + 40)
    assert found.variances("period").filter(portfolio="a", line=REVENUE)["variance"].item() == 310 - 300
    assert [*found.gaps(), *found.contradictions()] == []


@pytest.mark.parametrize(
    ("rows", "actual", "revenue", "gap"),
    [
        (A, ACTUAL, None, "b has a result and no plan"),
        ([*A, B[0], (2, 3, "b", EXPENSE, -40)], ACTUAL, 400, "b lacks some months of insurance_service_expense"),
        (A + B, [*ACTUAL, ("b", FINANCE, -5)], 400, None),
        ([*A, *B, (1, 3, "not launched", REVENUE, 7)], ACTUAL, 407, None),
    ],
)
def test_a_gap_in_the_plan_is_not_a_plan_of_nil(rows, actual, revenue, gap):
    found = span(rows, actual)
    assert (planned(found)[REVENUE], planned(found)["profit"]) == (revenue, None)
    assert next(found.gaps(), None) == gap


def test_the_entitys_own_rows_come_before_the_sum_of_its_portfolios():
    found = planned(span([*A, *B, (1, 3, "b", "profit", 40), (1, 3, None, EXPENSE, -333)], ACTUAL))
    assert (found[REVENUE], found[EXPENSE], found["profit"]) == (400, -333, 400 - 333)
    found = planned(span([(1, 3, None, "profit", 55)], ACTUAL))
    assert (found[REVENUE], found["other_expenses"], found["profit"]) == (None, None, 55)


def test_a_plan_that_contradicts_itself_is_reported():
    rows = [(1, 3, None, line, amount) for line, amount in {REVENUE: 9, EXPENSE: 7, "reinsurance_result": 0}.items()]
    sign, total = span([*rows, (1, 3, None, RESULT, 2)], ACTUAL).contradictions()
    assert "positive insurance_service_expense" in sign
    assert "of 2.00, but its parts, which are used, come to 16.00" in total


def test_a_year_beside_its_own_months_is_refused():
    with pytest.raises(InputError, match=r"(?s)row 2, .*shares a month.*row 4,"):
        span([*A, (3, 3, "a", REVENUE, 100)], ACTUAL)


def ratios(root, day, **where):
    tests = "".join(f" AND {name} IS NOT DISTINCT FROM ?" for name in where)
    query = f"SELECT ratio, basis, discounted, value FROM ratios WHERE valuation_date = ?{tests}"
    return {tuple(key): value for *key, value in sql(root, query, day, *where.values())}


def test_ratios_of_a_year_worked_by_hand(tmp_path):
    """Premium 1,000 and acquisition 150. Claims of 200 are paid, and 550 is due in half a year, at 21% a year."""
    flows = [("g", "premium", 1000), ("g", "acquisition", 150), ("g", "maintenance", 50), ("r", "premium", 200)]
    write_book(
        tmp_path,
        settings_text(defaults='current_claims = "none"'),
        market=flat_market(0.21, "2020-12-31", "2021-12-31"),
        groups="group_id,portfolio,recognition_date,coverage_end,side\n"
        "g,a,2021-01-01,2021-12-31,issued\nr,treaty,2021-01-01,2021-12-31,held\n",
        actuals=[
            {"date": "2021-01-01", "group_id": group, "flow": flow, "amount": amount}
            for group, flow, amount in [*flows, ("r", "claims", 80)]
        ],
        claims="valuation_date,segment,accident_year,paid,unpaid,group_id\n2021-12-31,a,2021,200,550,g\n",
        patterns="segment,age_months,cumulative_paid\na,12,0.5\na,24,1\n",
    )
    Closed(tmp_path, publish=True)
    found = ratios(tmp_path, "2021-12-31", portfolio=None, span="year_to_date")
    expected = {}
    for discounted, claims in {True: 200 + 550 / 1.1, False: 200 + 550}.items():
        for basis, (cost, revenue) in {"gross": (claims, 1000), "net": (claims - 80, 1000 - 200)}.items():
            for ratio, amount in {"loss": cost, "expense": 200, "combined": cost + 200}.items():
                expected[ratio, basis, discounted] = amount / revenue
    assert found == pytest.approx(expected)
    assert set(ratios(tmp_path, "2021-12-31", portfolio="treaty").values()) == {None}


def test_undiscounted_claims_are_what_was_paid_and_the_change_in_what_is_unpaid(mixed, tmp_path):
    def before_discounting(book, portfolio, day, column):
        rows = book.table("underwriting", portfolio=portfolio, valuation_date=day)
        return rows.filter(item="claims_discount")[column].sum() - rows.filter(item="claims")[column].sum()

    def ultimate(day):
        reserves = mixed.table("claim_reserves", portfolio="motor", valuation_date=day)
        risk = mixed.total("balances", "lic_ra", portfolio="motor", valuation_date=day)
        return reserves["paid"].sum() + reserves["unpaid"].sum() + risk

    ledger = mixed.table("movements", portfolio="motor", component="lic_ra", valuation_date=CLOSES[-1])
    finance = ledger.filter(pl.col("account").str.contains("finance"))["amount"].sum()
    change = ultimate(CLOSES[-1]) - ultimate(CLOSES[-2]) - finance
    assert before_discounting(mixed, "motor", CLOSES[-1], "amount") == pytest.approx(change)
    # The ultimate falls by 300 dollars at an average of 1.25, then rises by 500, and by a manual 100, at 1.275.
    in_dollars = before_discounting(foreign_book(tmp_path), "us", "2021-06-30", "year_to_date")
    assert in_dollars == pytest.approx(-300 * 1.25 + 600 * 1.275)
