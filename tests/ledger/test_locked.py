"""The ledger and its disclosures after the first quarter is locked and then corrected. Rates are zero."""

from datetime import date

import pytest

from ifrs17_pipeline.engine.stage import CheckError
from ifrs17_pipeline.problems import InputError
from ifrs17_pipeline.reports.explain.tree import explain
from tests.ledger.explanations import assert_adds_up
from tests.operations.books import edit, figures, lock
from tests.reports.pages import page_of, table
from tests.reports.ties import broken_ties, lines
from tests.support import Closed, flat_market, settings_text, sql, write_book

Q1, Q2, Q3 = date(2021, 3, 31), date(2021, 6, 30), date(2021, 9, 30)
GROUPS = "group_id,portfolio,recognition_date,coverage_end\nG,us,2021-01-01,2021-12-31\n"
PREMIUM = "date,group_id,flow,amount\n2021-01-01,G,premium,1000\n"
ONEROUS = (
    "valuation_date,group_id,flow,period_start,period_end,amount,timing\n"
    "2021-01-01,G,premium,2021-01-01,2021-01-01,1000,start\n2021-01-01,G,claims,2021-01-01,2021-12-31,1200,uniform\n"
)


def locked(root, basis="year_to_date", rest="", **inputs):
    settings = settings_text(frequency="quarterly", calendar=f'basis = "{basis}"', rest=rest)
    write_book(root, settings, market=flat_market(0, "2020-12-31", "2022-03-31", 3), **inputs)
    Closed(root, Q1, publish=True)
    lock(root, Q1)


@pytest.mark.parametrize("basis", ["year_to_date", "period"])
def test_a_corrected_exchange_rate_and_a_late_premium_land_once_in_the_first_open_close(tmp_path, basis):
    rates = "date,currency,rate\n2020-12-31,USD,1.2\n2021-03-31,USD,1.3\n2021-06-30,USD,1.5\n2021-09-30,USD,1.5\n"
    policy = '[curves.usd]\n[portfolios.us]\ncurrency = "USD"\nlic_curve = "usd"\nlrc_curve = "usd"'
    locked(tmp_path, basis, policy, groups=GROUPS, actuals=PREMIUM, exchange_rates=rates)
    signed = figures(tmp_path)
    edit(tmp_path, "exchange_rates", "USD,1.3", "USD,1.45")
    edit(tmp_path, "actuals", "premium,1000\n", "premium,1000\n2021-02-15,G,premium,200\n")
    closed = Closed(tmp_path, Q3, publish=True)

    def by_quarter(name, column="amount", **where):
        return pytest.approx([closed.total(name, column, valuation_date=day, **where) for day in (Q1, Q2, Q3)])

    assert figures(tmp_path, through=Q1) == signed
    # The second quarter opens at the locked 1.30, so its average is 1.40. It catches up to half of US$1,200.
    revenue, differences = [250 * 1.25, 350 * 1.4, 300 * 1.5], [750 * 0.05, 750 * 0.2 + (200 - 350) * 0.1, 0]
    assert by_quarter("balances", "lrc") == [750 * 1.3, 600 * 1.5, 300 * 1.5]
    assert by_quarter("movements", step="premiums_received") == [1000 * 1.25, 200 * 1.4, 0]
    assert by_quarter("statements", line="insurance_revenue") == revenue
    assert by_quarter("movements", step="exchange_differences") == differences
    assert broken_ties(closed) == {}
    assert lines(closed, Q3, 100, "year_to_date")["exchange_differences", "lrc_excluding_loss"] == pytest.approx(172.5)
    assert sql(tmp_path, "SELECT sum(credit - debit) FROM journal WHERE account_code = 'lrc_unearned'") == [(450,)]

    [group] = assert_adds_up(tmp_path, Q2, "profit").children
    cited = {source.what: source.rows for source in group.sources}
    assert 3 in cited["actuals"]
    # The file no longer has the rate from which the quarter opened.
    assert (cited[f"exchange rates for {Q1}"], cited[f"exchange rates for {Q2}"]) == ([], [4])
    [source] = [each for each in explain(tmp_path, Q1, "profit").children[0].sources if str(Q1) in each.what][-1:]
    assert [row["rate"] for row in source.values] == [1.3]


def test_a_smaller_loss_on_a_new_contract_stays_in_the_onerous_column(tmp_path):
    locked(tmp_path, rest='[portfolios.us]\nmodel = "gma"', groups=GROUPS, actuals=PREMIUM, projections=ONEROUS)
    edit(tmp_path, "projections", "1200", "1120")
    closed = Closed(tmp_path, Q2, publish=True)
    loss = [closed.total("new_contracts", "year_to_date", valuation_date=Q2, onerous=each) for each in (True, False)]
    assert loss == pytest.approx([1120 - 1000, 0])


def test_claims_that_change_portfolio_are_in_the_triangle_once_and_keep_their_history(tmp_path):
    claims = [
        {"valuation_date": day, "segment": "a", "accident_year": 2019, "paid": 0, "unpaid": unpaid}
        for day, unpaid in [("2019-12-31", 80), ("2020-12-31", 90)]
        + [(str(day), 100) for day in (Q1, Q2, Q3, "2021-12-31", "2022-03-31")]
    ]
    locked(tmp_path, claims=claims)
    edit(tmp_path, "ifrs17.toml", "[defaults]", '[portfolios.motor]\nsegments = ["a"]\n[defaults]')
    Closed(tmp_path, publish=True)
    query = "SELECT sum(ultimate) FROM claims_development WHERE valuation_date = ? GROUP BY estimate_year ORDER BY 1"
    assert [value for (value,) in sql(tmp_path, query, date(2022, 3, 31))] == pytest.approx([80, 90, 100, 100])
    assert table(page_of(tmp_path, Q2, tmp_path / "out"), "Claims development")[1]["Unpaid claims"] == [100, 100]


def test_an_adjusted_group_that_changes_portfolio_is_refused_rather_than_adjusted_twice(tmp_path):
    adjustment = f"valuation_date,group_id,component,line,amount,author,reason\n{Q1},G,lic_pv,other_expenses,5,A,B\n"
    locked(tmp_path, groups=GROUPS, actuals=PREMIUM, adjustments=adjustment)
    edit(tmp_path, "groups", "G,us", "G,canada")
    with pytest.raises(InputError, match="row 2, column group_id: group 'G' has changed portfolio"):
        Closed(tmp_path, Q2, publish=True)


@pytest.mark.parametrize(("file", "old", "new"), [("groups", "G,us", "G,canada"), ("ifrs17.toml", "paa", "gma")])
def test_a_group_that_leaves_its_locked_balances_behind_stops_the_close_with_a_fix(tmp_path, file, old, new):
    policy = '[portfolios.us]\nmodel = "paa"'
    locked(tmp_path, "period", policy, groups=GROUPS, actuals=PREMIUM, projections=ONEROUS)
    edit(tmp_path, file, old, new)
    with pytest.raises(CheckError, match=r"another portfolio, side, model .* `ifrs17 reopen`"):
        Closed(tmp_path, Q2, publish=True)
