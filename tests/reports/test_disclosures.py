from datetime import date

import polars as pl
import pytest

from ifrs17_pipeline.engine.stage import CheckError
from ifrs17_pipeline.ledger import disclosures
from tests.reports.books import CLOSES
from tests.reports.ties import broken_ties, database, lines
from tests.support import (
    close,
    flat_market,
    settings_text,
)

NO_INTEREST = flat_market(0, "2020-12-31", "2022-12-31", 12)
CLAIMS = "valuation_date,segment,accident_year,paid,unpaid\n"


def three_years(premium):
    """Claims of 200 a year and a risk adjustment of 30 a year, with no interest. Year 1's claims are 210."""
    rows = [f"2021-01-01,G,premium,2021-01-01,2021-01-01,{premium},start"]
    flows = {"claims": 600, "risk_adjustment": 90, "coverage_units": 3}
    rows += [f"2021-01-01,G,{flow},2021-01-01,2023-12-31,{amount},uniform" for flow, amount in flows.items()]
    return close(
        settings_text(defaults='model = "gma"'),
        market=NO_INTEREST,
        groups="group_id,portfolio,recognition_date,coverage_end\nG,life,2021-01-01,2023-12-31\n",
        projections="\n".join(["valuation_date,group_id,flow,period_start,period_end,amount,timing", *rows]),
        actuals=f"date,group_id,flow,amount\n2021-01-01,G,premium,{premium}\n2021-12-31,G,claims,210\n",
    )


def by_line(closed, table, **where):
    rows = closed.table(table, valuation_date="2021-12-31", **where).filter(pl.col("amount").abs() > 1e-9)
    return dict(rows["line", "amount"].rows())


def test_paragraphs_101_106_and_107_of_a_profitable_group():
    closed = three_years(premium=900)  # CSM = 900 − 600 − 90 = 210
    assert lines(closed, "2021-12-31", 101) == pytest.approx(
        {
            ("new_contracts", "future_cash_flows"): -300,
            ("new_contracts", "risk_adjustment"): 90,
            ("new_contracts", "csm"): 210,
            ("csm_for_service", "csm"): -70,
            ("risk_expired", "risk_adjustment"): -30,
            ("experience", "future_cash_flows"): 10,
            ("premiums_received", "future_cash_flows"): 900,
            ("claims_paid", "future_cash_flows"): -210,
            ("closing", "future_cash_flows"): 400,
            ("closing", "risk_adjustment"): 60,
            ("closing", "csm"): 140,
        }
    )
    revenue = by_line(closed, "income_analysis", account="insurance_revenue")
    assert revenue == pytest.approx({"expected_claims": 200, "risk_release": 30, "csm_release": 70})
    new = by_line(closed, "new_contracts", onerous=False)
    assert new == pytest.approx({"new_claims": 600, "new_premiums": -900, "risk_adjustment": 90, "csm": 210})


def test_paragraph_100_of_an_onerous_group_keeps_the_loss_component_apart():
    closed = three_years(premium=600)  # A loss of 90, of which a third is used in the year
    assert lines(closed, "2021-12-31", 100) == pytest.approx(
        {
            ("insurance_revenue", "lrc_excluding_loss"): -200,
            ("onerous_contracts", "loss_component"): 90,
            ("incurred_claims", "loss_component"): -30,
            ("incurred_claims", "lic_pv"): 210,
            ("premiums_received", "lrc_excluding_loss"): 600,
            ("claims_paid", "lic_pv"): -210,
            ("closing", "lrc_excluding_loss"): 400,
            ("closing", "loss_component"): 60,
        }
    )
    assert not [line for line, _ in lines(closed, "2021-12-31", 101) if line == "onerous_changes"]
    assert sum(by_line(closed, "new_contracts", onerous=True).values()) == pytest.approx(90)


def test_paragraph_78_offsets_groups_within_a_portfolio_but_not_between_portfolios():
    rows = "2020-12-31,a,2019,0,100\n2020-12-31,a,2020,0,-30\n2020-12-31,salvage,2020,0,-20\n"
    closed = close(settings_text(), market=NO_INTEREST, claims=CLAIMS + rows)
    found = closed.table("financial_position")["portfolio", "position", "carrying_amount"].rows()
    assert found == [("a", "liability", pytest.approx(70)), ("salvage", "asset", pytest.approx(-20))]


def test_the_year_to_date_opens_at_the_year_end_and_the_period_at_the_previous_close(mixed):
    for column, opening in (("amount", date(2022, 3, 31)), ("year_to_date", date(2021, 12, 31))):
        found = lines(mixed, CLOSES[-1], 100, column, portfolio="motor")["opening", "lic_pv"]
        assert found == pytest.approx(mixed.total("balances", "lic_pv", portfolio="motor", valuation_date=opening))


def triangle(claims, rest=""):
    closed = close(settings_text(rest=rest), market=NO_INTEREST, claims=claims)
    with database(closed, "claim_estimates", "financial_position", views=["claims_development"]) as connection:
        sql = "SELECT side, accident_year, estimate_year, ultimate FROM claims_development WHERE valuation_date = ?"
        rows = connection.execute(sql, [closed.closes[-1]]).fetchall()
    return {row[:3]: row[3] and round(row[3], 6) for row in rows}


def test_paragraph_130_has_the_history_before_transition_and_keeps_a_settled_year():
    rows = """2017-12-31,a,2017,10,90\n2018-06-30,a,2017,50,55\n2018-12-31,a,2017,108,0
2019-12-31,a,2019,20,30\n2020-12-31,a,2019,40,15\n2021-12-31,a,2019,50,2\n"""
    expected = {(2017, 2017): 100} | {(2017, year): 108 for year in range(2018, 2022)}
    expected |= {(2019, 2019): 50, (2019, 2020): 55, (2019, 2021): 52}
    assert triangle(CLAIMS + rows) == {("issued", *key): value for key, value in expected.items()}


def test_paragraph_130_leaves_a_cell_blank_where_one_segment_has_no_history():
    rows = "2019-12-31,a,2019,20,30\n2020-12-31,a,2019,40,15\n2020-12-31,b,2019,5,5\n"
    found = triangle(CLAIMS + rows, '[portfolios.both]\nsegments = ["a", "b"]')
    assert found == {("issued", 2019, 2019): None, ("issued", 2019, 2020): 65}


def test_paragraph_130_is_on_one_footing_before_and_after_transition():
    rows = [f"{year}-12-31,a,2019,{basis}" for year in (2019, 2020) for basis in ("20,80,gross", "15,60,net")]
    policy = "[portfolios.a]\nclaims_handling = 0.1\nnon_performance = 0.05"
    found = triangle("\n".join([CLAIMS.strip() + ",basis", *rows]), policy)
    assert found == {(side, 2019, y): value for side, value in (("issued", 100), ("held", -25)) for y in (2019, 2020)}


@pytest.mark.parametrize(
    ("check", "spoil"),
    [
        ("ties_to_balances", lambda table: table.filter(pl.col("section") != "cash")),
        ("ties_to_statements", lambda table: table.with_columns(pl.col("section").replace("revenue", "other"))),
        ("ties_to_statements", lambda table: table.with_columns(pl.col("section").replace("future_service", "other"))),
    ],
)
def test_a_wrong_mapping_blocks_the_close(monkeypatch, check, spoil):
    spoilt = spoil(disclosures.reconciliation_lines())
    monkeypatch.setattr(disclosures, "reconciliation_lines", lambda: spoilt)
    with pytest.raises(CheckError, match=check):
        three_years(premium=600)


def test_the_mixed_book_ties(mixed):
    assert broken_ties(mixed) == {}
