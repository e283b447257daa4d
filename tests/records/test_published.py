"""What a published book of records and treaties shows: its controls, its dimensions and its explanations."""

import shutil
from datetime import date

import pytest

from ifrs17_pipeline.problems import InputError
from tests.ledger.explanations import all_operands, assert_adds_up, figures
from tests.operations.books import edit, lock
from tests.records.books import PATTERNS, TRANSITION, income
from tests.reports.pages import page_of, table
from tests.reports.ties import broken_ties
from tests.support import Closed, flat_market, settings_text, sql, write_book

Q1, Q2 = date(2023, 3, 31), date(2023, 6, 30)
POLICIES = """
    policy_id,portfolio,booked_date,effective_date,expiry_date,premium,Province
    A,auto,2023-01-01,2023-01-01,2024-01-01,3650,ON
    H,home,2023-01-01,2023-01-01,2024-01-01,1825,QC
    N,home,2023-06-20,2023-07-01,2024-07-01,500,QC
"""
TRANSACTIONS = """
    claim_id,segment,accident_date,booked_date,paid,reserve_change,policy_id,event
    small,auto,2023-02-01,2023-02-10,40,0,A,
    car,auto,2023-05-14,2023-05-20,0,700,A,storm
    roof,home,2023-05-14,2023-05-20,100,200,H,storm
"""
TREATIES = """
    treaty_id,kind,portfolios,start_date,end_date,share,retention,limit,per,reinstatements,premium,order,reinsurer
    CAT,excess_of_loss,home;auto,2023-01-01,2023-12-31,0.5,400,1000,event,1,365,1,North
    QS,quota_share,home,2023-01-01,2023-12-31,0.4,,,,,,2,South
"""


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    """The first quarter is locked. Then a policy that earns 2 a day, and a payment of 15, are booked into it."""
    rest = '[policies]\npremium_cash = "as_written"\ndimensions = ["province"]'
    root = write_book(
        tmp_path_factory.mktemp("records"),
        settings_text(TRANSITION, "quarterly", rest=rest),
        market=flat_market(0, TRANSITION, Q2),
        patterns=PATTERNS,
        policies=POLICIES,
        claim_transactions=TRANSACTIONS,
        treaties=TREATIES,
    )
    Closed(root, Q1, publish=True)
    lock(root, Q1)
    edit(root, "policies", "500,QC\n", "500,QC\nL,auto,2023-03-01,2023-01-01,2024-01-01,730,QC\n")
    edit(root, "claim_transactions", "H,storm\n", "H,storm\nsmall,auto,2023-02-01,2023-03-10,15,0,A,\n")
    return Closed(root, Q2, publish=True)


def test_rows_booked_into_a_locked_close_are_reported_and_fall_into_the_first_open_one(book):
    def by_close(line):
        return pytest.approx([income(book, line, portfolio="auto", valuation_date=day) for day in (Q1, Q2)])

    assert by_close("insurance_revenue") == [10 * 90, 10 * 91 + 2 * 181]
    assert by_close("insurance_service_expense") == [-40, -700 - 15]
    assert "policies changed by 1 rows and 730.00 of premium" in book.warnings()["none_booked_late"]
    assert broken_ties(book) == {}


def test_a_treaty_that_a_locked_close_has_cannot_be_renamed(book, tmp_path):
    root = shutil.copytree(book.root, tmp_path / "book")
    edit(root, "treaties", "CAT,", "STORM,")
    with pytest.raises(InputError, match="The treaty 'CAT' is in a locked close"):
        Closed(root, Q2)


def test_the_records_reconcile_to_what_is_used_waiting_and_booked_later(book):
    columns = '"rows", amount, round(used, 6), waiting, late_rows, rows_after, amount_after'
    query = (
        f"SELECT {columns} FROM records_reconciliation WHERE item = ? AND valuation_date >= ? ORDER BY valuation_date"
    )
    assert sql(book.root, query, "premium", Q1) == [(2, 5475, 5475, 0, 0, 2, 1230), (4, 6705, 6205, 500, 1, 0, 0)]
    assert sql(book.root, query, "paid", Q2) == [(4, 155, 155, 0, 1, 0, 0)]


def test_premium_and_claims_are_shown_by_a_column_of_the_users_own(book):
    sums = "sum(written), round(sum(earned), 6), sum(paid), sum(reported)"
    query = f"SELECT value, {sums} FROM business_by_dimension WHERE valuation_date = ? GROUP BY ALL ORDER BY 1"
    assert sql(book.root, query, Q2) == [("ON", 3650, 1810, 55, 755), ("QC", 1825 + 730, 7 * 181, 100, 300)]


def cited(tree, group):
    [figure] = [child for child in tree.children if child.label.startswith(f"group {group} ")]
    nodes, found = [*figures(figure), *all_operands(figure)], {}
    for source in (source for node in nodes for source in node.sources if source.file):
        found.setdefault(source.file.removeprefix("inputs/").removesuffix(".csv"), set()).update(source.rows)
    return found


def test_explain_reaches_the_policies_the_claims_and_the_terms_of_a_treaty(book):
    lines = ("insurance_revenue", "insurance_service_expense", "reinsurance_result")
    revenue, expense, recoveries = assert_adds_up(book.root, Q2, *lines)
    assert cited(revenue, "auto-2023")["policies"] == {2, 5}
    assert cited(expense, "auto-2023")["claim_transactions"] == {2, 3, 5}
    catastrophe = cited(recoveries, "CAT")
    assert (catastrophe["treaties"], catastrophe["claim_transactions"]) == ({2}, {3, 4})


def test_the_report_shows_what_each_portfolio_cedes_and_what_is_left_of_each_limit(book, tmp_path):
    page = page_of(book.root, Q2, tmp_path)
    # The storm's 1,000 recovers 300, of which 210 is on the car. The cover has cost 181, shared by premium earned.
    cost = 181 * 12 / 17
    auto = page[page.index("<h3>Gross, ceded and net") :].partition(">home<")[0] + "</table>"
    assert table(auto, "Gross, ceded and net")[1]["Insurance service result"] == pytest.approx(
        [2172 - 755, 210 - cost, 2172 - 755 + 210 - cost], abs=1
    )
    quota_share = 0.4 * (300 - 90) - 0.4 * 905
    assert table(page, "Gross, ceded and net")[1]["Total"][:2] == [2172 + 905 - 1055, 300 - 181 + quota_share]
    limits = table(page, "Each treaty’s use of its limit")[1]
    assert limits == {"CAT": [181, 1000, 300, 0, 700], "QS": [362, None, 84, 40, None]}
    assert table(page, "Recoverable from each reinsurer")[1]["North"] == [300, 0, 0, 300]
