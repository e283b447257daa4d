"""The notes on measurement and risk, and the list of what the report leaves out."""

import re
from datetime import date

import duckdb
import polars as pl
import pytest

from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.periods import Calendar
from ifrs17_pipeline.problems import InputError
from ifrs17_pipeline.reports.figures import Figures
from ifrs17_pipeline.reports.notes.measurement import transition_approaches
from ifrs17_pipeline.reports.notes.requirements import requirements
from ifrs17_pipeline.reports.pack.contents import Pack
from ifrs17_pipeline.reports.published import offer_every_table
from ifrs17_pipeline.reports.wording import Wording
from tests.reports.books import CLOSES
from tests.reports.pages import page_of, table
from tests.support import Closed, close, flat_market, settings_text, write_book

DAY = date(2021, 12, 31)


def left_out(page):
    listed = page.partition("<h3>What IFRS 17 requires")[2].partition("</table>")[0]
    return re.findall(r'"row">(.*?)</th><td>.*?</td><td>(.*?)<', listed)


def test_the_list_has_every_paragraph_on_presentation_and_disclosure():
    covered = set()
    for requirement in requirements():
        for first, last in re.findall(r"(\d+)(?:–(\d+))?", requirement.paragraph):
            covered |= {*range(int(first), int(last or first) + 1)}
        assert all(Wording(language)(requirement.otherwise) for language in ("en", "fr"))
    assert covered == {*range(78, 133)}


def test_a_requirement_is_either_shown_or_listed_as_left_out(reports):
    page = reports[0].read_text(encoding="utf-8")
    reasons = left_out(page)
    assert ("128(a)(i)", "Not calculated for this report") in reasons
    assert ("132(c)", "Needs the input payable_on_demand") in reasons
    assert ("114", "Nothing to show at this close") in reasons
    for paragraph in ("97", "106", "109", "120", "130"):
        assert f"IFRS 17.{paragraph}<" in page
        assert paragraph not in dict(reasons)


def dollar_book(**more):
    """In US dollars, at no interest: a year's cover of 1,000, with 100 of it unpaid, and 400 of claims owed."""
    policy = '[curves.usd]\n[portfolios.a]\ncurrency = "USD"\nlic_curve = "usd"\nlrc_curve = "usd"\n'
    premium = {"valuation_date": "2021-01-01", "group_id": "g", "flow": "premium", "amount": 1000, "timing": "start"}
    return settings_text(rest=f"{policy}expense_acquisition = true\n[sensitivities]\nclaims = 0.1"), {
        "market": flat_market(0, "2020-12-31", DAY),
        "exchange_rates": "date,currency,rate\n2020-12-31,USD,1.5\n2021-12-31,USD,1.5\n",
        "groups": "group_id,portfolio,recognition_date,coverage_end,contract_months\ng,a,2021-01-01,2022-06-30,12\n",
        "projections": [premium | {"period_start": "2021-01-01", "period_end": "2021-12-31"}],
        "actuals": "date,group_id,flow,amount\n2021-01-01,g,premium,900\n",
        "claims": "valuation_date,segment,accident_year,paid,unpaid,group_id\n2021-12-31,a,2021,0,400,g\n",
        "payable_on_demand": "valuation_date,portfolio,amount\n2021-12-31,a,60\n",
    } | more


def test_the_notes_on_risk_are_in_the_books_currency(tmp_path):
    settings, inputs = dollar_book()
    closed = Closed(write_book(tmp_path, settings, **inputs), publish=True)
    page = page_of(closed.root, DAY, tmp_path / "out", recalculate=True)
    carried = table(page, "Financial position")[1]["Total liabilities"][0]
    assert table(page, "Amounts payable on demand")[1]["a"] == [90, carried, 90 - carried]
    assert table(page, "Concentration by portfolio")[1]["Total"] == [carried, 0, carried]
    assert table(page, "Exposure to credit risk")[1]["Maximum exposure"] == [150]
    assert table(page, "Sensitivity to insurance risk")[1]["Claims 10.0% higher"] == [-60] * 4 + [0] * 2
    assert "a year or less, 53(b): 1</td><td>Bears no interest</td><td>Expensed when paid" in page
    assert not {"128(a)(i)", "132(c)"} & dict(left_out(page)).keys()


def test_an_amount_on_demand_needs_a_portfolio_that_exists():
    settings, inputs = dollar_book(payable_on_demand="valuation_date,portfolio,amount\n2021-12-31,ab,60\n")
    with pytest.raises(InputError, match=r"row 2, column portfolio: 'ab' has no contracts issued.*Did you mean 'a'"):
        close(settings, **inputs)


def test_the_csm_by_transition_approach_rolls_forward_although_an_approach_is_restated():
    closes = [date(2021, 3, 31), date(2021, 6, 30)]
    rows = [
        (day, "issued", approach, line, float(amount))
        for day, approach, amounts in zip(
            closes, ("other", "fair_value"), ((100, -10, 90, 40), (90, -15, 75, 45)), strict=True
        )
        for line, amount in zip(
            ("opening_csm", "csm_release", "closing_csm", "insurance_revenue"), amounts, strict=True
        )
    ]
    frame = pl.DataFrame(rows, ["valuation_date", "side", "approach", "line", "amount"], orient="row")
    figures = Figures(closes[-1], Calendar(date(2020, 12, 31), 3, 12, True), {"transition": frame})
    [exhibit] = transition_approaches(figures, Wording("en"))
    assert [list(row.values) for row in exhibit.rows] == [
        [0, 100, 100],
        [-15, -10, -25],
        [90, -90, 0],
        [75, 0, 75],
        [45, 40, 85],
    ]


def test_a_database_of_an_earlier_release_is_reported_without_the_tables_and_columns_that_it_lacks(mixed):
    with duckdb.connect() as database:
        database.execute(f"ATTACH '{mixed.root}/warehouse/ifrs17.duckdb' AS new (READ_ONLY)")
        database.execute("COPY FROM DATABASE new TO memory; DROP VIEW ratios; DROP TABLE plan_variances")
        database.execute("ALTER TABLE paa_workings DROP closing_overdue_premium")
        offer_every_table(database)
        topics = Pack.read(database, CLOSES[-1], Book(mixed.root).settings, Wording("en"), None).entity
    assert (topics["ratios"], "Plan" in topics["result"][0].header, len(topics["quarters"])) == ([], False, 2)
