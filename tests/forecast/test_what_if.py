"""A forecast beside its book: what it sees, how it is marked, and when it stops being true."""

import os
import runpy
import shlex
import subprocess
import sys

import pytest

from ifrs17_pipeline.assets._forecast import actual_against_expected, outlook
from ifrs17_pipeline.assets._staleness import stale_closes
from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.engine.what_ifs.writing import write
from ifrs17_pipeline.problems import InputError
from ifrs17_pipeline.warehouse.query import reading
from tests.forecast.books import (
    LAST,
    RUN_OFF,
    START,
    by_close,
    cash,
    closed,
    day,
    forecast,
    group,
    line,
    projected,
    reserve,
)
from tests.forecast.test_books import records
from tests.support import IFRS17, SHARED, Closed, needs_shared, shared_book, shared_cases
from tests.test_shared_cases import as_csv
from tests.what_ifs.books import lock, rewrite

LATER = RUN_OFF | {"claims": [*RUN_OFF["claims"], reserve("2022-12-31", 350, 400)]}


@needs_shared
@pytest.mark.process
def test_check_cases_passes_through_the_command_line():
    command = [sys.executable, SHARED / "check-cases", "forecast/claims-run-off"]
    checked = subprocess.run(
        command, capture_output=True, text=True, env=os.environ | {"IFRS17": shlex.quote(str(IFRS17))}
    )
    assert "1 of 1 cases pass" in checked.stdout, checked.stdout + checked.stderr


@needs_shared
@pytest.mark.parametrize("case", [case for case in shared_cases("forecast") if "run-off" not in case] or ["absent"])
def test_the_other_cases_pass_in_this_process(case, tmp_path):
    expected, last = shared_book(case, tmp_path)
    root = Closed(tmp_path, last, publish=True).root
    for _, _, month in expected.get("then", []):
        root = forecast(tmp_path, f"{month}-31", publish=True).root
    compare = runpy.run_path(str(SHARED / "check-cases"))["compare"]
    for check in expected["check"]:
        assert list(compare(check, as_csv(root, check["sql"]))) == []


def test_it_is_marked_in_every_table_and_the_book_is_not(tmp_path):
    book = closed(tmp_path, inputs=RUN_OFF)
    made = forecast(tmp_path, "2023-06-30", publish=True)
    with reading(made.root) as database:
        for table in ("statements", "balances", "curves", "discounted_cash_flows", "closes"):
            marked = database.sql(f"SELECT DISTINCT year(valuation_date) FROM {table} WHERE is_forecast").fetchall()
            assert marked == [(2022,)]
    assert "forecast, made from that of 2021-12-31" in made.warnings()["is_actual"]
    assert "is_actual" not in book.warnings()
    assert outlook(tmp_path).filter(line="carrying_amount").select("forecast_months", "amount").rows() == [(12, 100.0)]


def test_later_news_is_hidden_and_a_restatement_makes_it_stale(tmp_path):
    closed(tmp_path, inputs=RUN_OFF)
    root = forecast(tmp_path, "2023-12-31", publish=True).root
    closed(tmp_path, last="2022-12-31", inputs=LATER)
    assert stale_closes(root) == {}
    assert by_close(Closed(root), "balances", "lic_pv") == pytest.approx([100, 0])
    rewrite(tmp_path, claims=[reserve(START, 100, 300), reserve(LAST, 200, 260)])
    assert "Make it again with `ifrs17 forecast`" in stale_closes(root)[day("2022-12-31")]
    with pytest.raises(InputError, match="whose inputs or settings have changed"):
        Closed(root)


def test_it_opens_from_a_locked_close_and_honours_no_later_lock(tmp_path):
    closed(tmp_path, last="2022-12-31", inputs=LATER)
    lock(tmp_path, day("2022-12-31"))
    assert by_close(forecast(tmp_path, "2023-12-31", LAST), "balances", "lic_pv") == pytest.approx([100, 0])
    rewrite(tmp_path, claims=[*RUN_OFF["claims"], reserve("2022-12-31", 350, 999)])
    made = forecast(tmp_path, "2023-12-31")
    assert by_close(made, "movements", step="claims_paid") == pytest.approx([-150, -400])
    assert max(Book(made.root).locks()) == day("2022-12-31")
    assert actual_against_expected(tmp_path).rows.filter(line="profit")["difference"].sum() == pytest.approx(-350)


@pytest.mark.parametrize(
    ("target", "start", "profit"),
    [("claims.unpaid", "2022-12-31", [0, -10, 0]), ("claim_reserves.unpaid", LAST, [-20, 0, 0])],
)
def test_a_what_ifs_scale_acts_once_and_is_then_paid(tmp_path, target, start, profit):
    closed(tmp_path, inputs=RUN_OFF)
    made = forecast(
        write(tmp_path, "worse", f'[what_if]\nfrom = {start}\nscale = {{ "{target}" = 1.1 }}'), "2023-12-31"
    )
    assert made.root.name == "forecast-worse"
    assert line(made, "profit", after=START) == pytest.approx(profit, abs=1e-9)


def test_a_scale_on_records_is_paid_too(tmp_path):
    inputs = records()
    del inputs["treaties"]
    closed(tmp_path, inputs=inputs)
    made = forecast(write(tmp_path, "worse", '[what_if]\nscale = { "claims.unpaid" = 1.1 }'), "2024-12-31")
    assert by_close(made, "claim_reserves", "paid", accident_year=2021) == pytest.approx([110, 220, 330])
    assert line(made, "profit")[1:] == pytest.approx([0, 0], abs=1e-9)


def test_new_business_that_is_dated_later_is_planned(tmp_path):
    estimates = [projected("premium", 2021, 100, "start"), projected("claims", 2021, 60)]
    joining = [
        projected(*row, issue_date="2022-01-01") for row in [("premium", 2022, 50, "start"), ("claims", 2022, 20)]
    ]
    inputs = {"groups": [group(ends="2022-12-31")], "projections": estimates, "new_business": joining}
    closed(tmp_path, inputs=inputs | {"actuals": [cash("2021-01-01", "premium", 100), cash(LAST, "claims", 60)]})
    assert line(forecast(tmp_path, "2022-12-31"), "profit", after=START) == pytest.approx([-10, 80])


@pytest.mark.parametrize(
    ("to", "made_from", "message"),
    [("2022-06-30", None, "no close after 2021-12"), ("2024-12-31", "2022-12-31", "2022-12 has not been closed")],
)
def test_dates_that_cannot_serve_are_refused(tmp_path, to, made_from, message):
    closed(tmp_path, inputs=RUN_OFF)
    with pytest.raises(InputError, match=message):
        forecast(tmp_path, to, made_from)
