"""A book whose years start in July is a calendar-year book, six months earlier."""

from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from ifrs17_pipeline.periods import month_end
from ifrs17_pipeline.problems import InputError
from tests.support import close, settings_text

FINANCIAL = 'year_end_month = 6\naccident_years = "financial"'
POLICY = """
oci = true
risk_adjustment = 0.05
current_claims = "average_dates"
missing_unpaid = "roll_expected"
review_months = 6
"""


def closed(lead):
    def end(year, month):
        return month_end(12 * year + month - lead)

    def start(year):
        return end(year, 1).replace(day=1)

    reviews = {(2020, 12): [(2020, 300, 700)], (2021, 12): [(2020, 800, 230), (2021, 350, 760)]}
    reviews[2022, 6] = [(2020, 950, 90), (2021, 640, 500), (2022, 110, 480)]
    claims = [
        {
            "valuation_date": end(*day),
            "segment": "auto",
            "accident_year": f"{year - 1}/{year}" if lead else year,
            "paid": paid,
            "unpaid": unpaid,
        }
        for day, rows in reviews.items()
        for year, paid, unpaid in rows
    ]
    groups = [
        {
            "group_id": f"g{year}",
            "portfolio": "auto",
            "recognition_date": start(year),
            "coverage_end": end(year + 1, 12),
        }
        for year in (2021, 2022)
    ]
    market = [
        {"date": end(2019, month), "index": "risk_free", "term": term, "rate": 0.01 + month / 1000 + term / 1000}
        for month in range(43)
        for term in (1, 30)
    ]
    settings = settings_text(end(2021, 12), "quarterly", FINANCIAL if lead else "", POLICY)
    return close(settings, claims=claims, groups=groups, market=market)


def test_every_figure_is_that_of_the_calendar_year_book():
    books = closed(0), closed(6)
    for name in ("payment_patterns", "claim_reserves", "movements", "balances", "claim_estimates"):
        calendar, financial = (book.table(name) for book in books)
        financial = financial.with_columns(pl.col(pl.Date).dt.offset_by("6mo").dt.month_end())
        assert len(calendar)
        assert_frame_equal(calendar, financial, check_row_order=False, rel_tol=1e-9)


def test_records_are_refused_with_financial_years():
    row = {
        "claim_id": "C1",
        "segment": "auto",
        "accident_date": date(2021, 1, 5),
        "booked_date": date(2021, 2, 1),
        "paid": 1,
    }
    with pytest.raises(InputError, match="claim_transactions is taken by calendar year"):
        close(settings_text(calendar=FINANCIAL), claim_transactions=[row])
