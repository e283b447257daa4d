"""A close reads only the estimates that bear on it, and gives what reading them all would."""

from datetime import date

import polars as pl
import pytest

from ifrs17_pipeline.engine.locking import sign_off
from ifrs17_pipeline.valuation import projections
from tests.coverage.books import HEADERS, balance, line, small
from tests.operations.books import edit
from tests.support import Closed, flat_market, month_ends, settings_text, write_book

QUARTERS = month_ends("2020-12-31", "2021-12-31", 3)


def quarterly_estimates(group):
    """Each has a premium of 300 in every quarter that is still to come."""
    return " ".join(
        f"{day},{group},premium,{end.replace(day=1)},{end},300,mid" for day in QUARTERS for end in QUARTERS if end > day
    )


def test_estimates_that_are_replaced_or_have_run_out_are_not_valued(monkeypatch):
    valued, value = {}, projections._value

    def watched(rows, numbers, valuer):
        valued.setdefault(valuer.end, set()).update(rows["valuation_date"])
        return value(rows, numbers, valuer)

    monkeypatch.setattr(projections, "_value", watched)
    book = small(
        frequency="quarterly",
        calendar='basis = "period"',
        groups="G,motor,2021-01-01,2021-12-31 H,motor,2021-01-15,2021-02-28",
        projections=quarterly_estimates("G") + " 2021-01-15,H,premium,2021-02-01,2021-02-28,50,mid",
        actuals="2021-03-15,G,premium,300 2021-09-15,G,premium,300 2021-02-15,H,premium,50",
    )
    assert valued[max(valued)] == {date(2021, 9, 30)}
    # June's premium is dropped by the estimate of 30 June. December's is overdue, since no estimate follows it.
    assert line(book, "insurance_revenue", group_id="G") == pytest.approx([300, 150, 225, 225])
    assert book.table("overdue_cash")["valuation_date", "amount"].rows() == [(QUARTERS[-1], 300)]


def test_an_estimate_that_is_added_to_a_locked_period_serves_the_next_close(tmp_path):
    first = "2021-01-01,G,premium,2021-12-01,2021-12-31,1200,mid\n"
    write_book(
        tmp_path,
        settings_text(frequency="quarterly"),
        market=flat_market(0, "2020-12-31", "2021-06-30"),
        groups=f"{HEADERS['groups']}\nG,motor,2021-01-01,2021-12-31",
        projections=f"{HEADERS['projections']}\n{first}",
    )
    sign_off.lock(Closed(tmp_path, QUARTERS[1], publish=True).engine, QUARTERS[1], "Controller", "Reviewed")
    edit(tmp_path, "projections", first, first + "2021-02-28,G,premium,2021-12-01,2021-12-31,2000,mid\n")
    assert line(Closed(tmp_path, QUARTERS[2]), "insurance_revenue") == pytest.approx([300, 2000 / 2 - 300])


@pytest.mark.parametrize("model", ["paa", "gma"])
def test_a_portfolio_that_starts_after_transition_keeps_its_claims_and_has_no_warning(model):
    book = small(
        f'model = "{model}"',
        "2021-06-30",
        rate=lambda day: day.month / 1e9,
        frequency="quarterly",
        groups="G,pet,2021-04-01,2022-03-31",
        projections="""2021-04-01,G,premium,2021-04-01,2021-04-01,1200,start
                       2021-04-01,G,claims,2021-04-01,2022-03-31,800,uniform
                       2021-04-01,G,coverage_units,2021-04-01,2022-03-31,1,uniform""",
        actuals="2021-04-01,G,premium,1200",
        claims=pl.DataFrame(
            {"valuation_date": "2021-06-30", "segment": "pet", "accident_year": 2021, "paid": 50, "unpaid": 150}
        ),
        patterns=[{"segment": "pet", "age_months": 24, "cumulative_paid": 1.0}],
    )
    assert balance(book, "lic_undiscounted", group_id="G") == pytest.approx([0, 150])
    assert book.warnings() == {}
