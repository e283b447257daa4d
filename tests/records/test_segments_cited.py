"""A year that runs on its loss ratio rests on the reviews that share the portfolio among its segments."""

from datetime import date

import pytest

from ifrs17_pipeline.reports.explain.tree import explain
from tests.ledger.explanations import with_uncited_rows_changed
from tests.support import Closed, flat_market, settings_text, write_book


def test_explain_cites_the_reviews_that_weigh_the_segments(tmp_path):
    root, day = tmp_path / "book", date(2021, 12, 31)
    write_book(
        root,
        settings_text(rest='[policies]\npremium_cash = "as_written"\n[portfolios.auto]\nsegments = ["fast", "slow"]'),
        market=flat_market(0.05, "2020-12-31", day, 12),
        policies="policy_id,portfolio,booked_date,effective_date,expiry_date,premium\n"
        "A,auto,2021-01-01,2021-01-01,2022-01-01,1000",
        loss_ratios="valuation_date,portfolio,loss_ratio\n2020-12-31,auto,0.6",
        patterns="segment,age_months,cumulative_paid\nfast,24,1\nslow,120,1",
        ultimates="""
            valuation_date,segment,accident_year,ultimate
            2020-12-31,fast,2018,50
            2020-12-31,fast,2020,100
            2020-12-31,slow,2020,300
        """,
    )
    Closed(root, day, publish=True)
    [figure] = explain(root, day, "profit", "auto-2021").children
    assert [source.rows for source in figure.sources if source.what == "ultimates"] == [[3, 4]]
    changed = with_uncited_rows_changed(root, figure.sources, tmp_path / "changed", day)
    assert changed.total("statements", line="profit", group_id="auto-2021") == pytest.approx(figure.amount)
