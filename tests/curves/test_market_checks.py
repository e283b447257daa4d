"""Each market check can fail, and sound data passes them all."""

import pytest

from ifrs17_pipeline.engine.locking import sign_off
from ifrs17_pipeline.engine.stage import CheckError
from ifrs17_pipeline.problems import InputError
from tests.curves.books import by_month, closed, flat, quotes, spreads
from tests.operations.books import CLOSES, LOCKED_IN, edit, small_book
from tests.support import Closed, sql

CURVE = {1: 0.02, 2: 0.022, 5: 0.025, 10: 0.028, 30: 0.03}
MOVED = {term: rate + 0.001 for term, rate in CURVE.items()}
NEXT = "2021-01-31"


def two_months(second, first=None):
    return closed((first or quotes(CURVE)) + second, frequency="monthly", last=NEXT)


def test_sound_data_passes_and_so_do_negative_and_zero_rates():
    assert two_months(quotes(MOVED, day=NEXT) + spreads()).warnings() == {}
    assert closed(quotes({1: -0.007, 5: -0.005, 10: 0, 30: 0.002})).warnings() == {}


@pytest.mark.parametrize("market", [quotes({1: 0.45, 30: 0.03}), flat(0.03) + spreads(provincial=0.35)])
def test_a_percent_below_one_stops_the_close(market):
    with pytest.raises(CheckError, match=r"market.csv, row \d.*probably a percent") as failure:
        closed(market)
    assert failure.value.blames_input


def test_a_high_rate_is_accepted_once_the_limit_is_raised():
    assert by_month(closed(flat(0.4), "[market]\nmax_rate = 0.5"))[12] == pytest.approx(0.4)


@pytest.mark.parametrize(
    ("second", "check", "detail"),
    [
        ({term: rate / 100 for term, rate in CURVE.items()}, "no_jump", "at 30 years moved -297 bp since 2020-12-31"),
        ({term: MOVED[term] for term in (1, 2, 5, 30)}, "no_missing_term", "had on 2020-12-31: 10"),
        (CURVE, "quotes_are_fresh", "the same at every term"),
        (MOVED | {2: 0.009}, "no_negative_forward", "risk_free has a forward rate of -"),
        ({term: MOVED[term] for term in (1, 2, 5, 10)}, "reaches_observable_term", "flat from 10 years"),
        ({30: MOVED[30]}, "reaches_observable_term", "flat below 30 years"),
    ],
)
def test_suspect_quotes_are_warned_of(second, check, detail):
    assert detail in two_months(quotes(second, day=NEXT)).warnings()[check]


def test_old_yields_beside_a_fresh_base_are_warned_of():
    book = two_months(quotes(MOVED, day=NEXT) + flat(0.035, index="provincial"))
    assert "provincial has yields of 2020-12-31" in book.warnings()["quotes_are_fresh"]


@pytest.mark.parametrize(("day", "warns"), [("2021-01-28", True), ("2021-01-29", False), ("2021-01-30", False)])
def test_base_quotes_must_reach_the_last_business_day(day, warns):
    """31 January 2021 was a Sunday."""
    assert (day in two_months(quotes(MOVED, day=day)).warnings().get("quotes_reach_month_end", "")) == warns


def test_a_close_on_early_quotes_is_locked_only_on_request(tmp_path):
    edit(small_book(tmp_path), "market", "2021-06-30", "2021-06-25")
    engine = Closed(tmp_path, CLOSES[1], publish=True).engine
    with pytest.raises(InputError, match=r"2021-06: risk_free has no quotes after 2021-06-25.*--early-quotes"):
        sign_off.lock(engine, CLOSES[1], "Controller", "Reviewed")
    assert list(sign_off.lock(engine, CLOSES[1], "Controller", "Reviewed", early_quotes=True).closes) == CLOSES[:2]


def test_a_change_of_kind_is_warned_of():
    assert "is now par" in two_months(quotes(MOVED, kind="par", day=NEXT)).warnings()["no_jump"]


def test_the_limit_on_a_move_grows_with_the_time_between_closes():
    assert closed(flat(0.01) + flat(0.05, day="2021-12-31")).warnings() == {}
    assert "no_jump" in closed(flat(0.01) + flat(0.07, day="2021-12-31")).warnings()


def test_a_stray_term_does_not_hide_the_curve():
    book = closed(quotes(CURVE, day="2020-12-30") + quotes({10: 0.05}))
    assert by_month(book)[12] == pytest.approx(0.02)
    assert "only a few terms on 2020-12-31" in book.warnings()["whole_curves"]


def test_a_coarser_curve_of_the_same_span_is_not_stray():
    assert by_month(closed(quotes(CURVE, day="2020-12-30") + flat(0.04)))[60] == pytest.approx(0.04)


def test_a_built_in_curve_whose_spreads_stop_is_warned_of_and_a_defined_one_is_refused():
    market = flat(0.03) + spreads() + flat(0.03, day="2021-12-31")
    book = closed(market)
    assert "liquid is not built" in book.warnings()["quotes_are_fresh"]
    assert book.table("curves", valuation_date="2021-12-31")["curve"].unique().to_list() == ["risk_free"]
    with pytest.raises(InputError, match="provincial has no quotes in the 92 days to 2021-12-31"):
        closed(market, "[curves.liquid]\nconstant = 0.001")


@pytest.mark.parametrize(
    ("market", "message"),
    [
        (quotes({1: 0.02}) + quotes({30: 0.03}, kind="par"), "mixes par and spot"),
        (quotes({1: 0.02}, kind="par") + quotes({30: 0.03}, kind="par", compounding="semiannual"), "mixes annual and"),
        (flat(0.01, kind="spread"), "quoted as a spread"),
        (flat(0.03, day="2020-12-23"), "its last are of 2020-12-23"),
        (flat(0.03, index="riskless"), "there are quotes of riskless"),
    ],
)
def test_a_base_that_cannot_be_used_is_refused(market, message):
    with pytest.raises(InputError, match=message):
        closed(market, last="2020-12-31")


def test_a_setting_that_a_long_file_would_ignore_stops_the_close():
    with pytest.raises(CheckError, match=r"kind is spot, and market\.files says par"):
        closed(flat(0.03), '[market.files."*.csv"]\nkind = "par"')


def test_a_doubtful_curve_from_before_transition_warns_in_the_closes_that_lock_it_in(tmp_path):
    edit(small_book(tmp_path), "market", f"{LOCKED_IN},risk_free,30,", f"{LOCKED_IN},risk_free,10,")
    Closed(tmp_path, publish=True)
    query = "SELECT valuation_date, detail FROM checks WHERE name = 'reaches_observable_term' AND NOT passed ORDER BY 1"
    days, details = zip(*sql(tmp_path, query), strict=True)
    assert list(days) == CLOSES
    assert details[0].startswith(f"For the curves of {LOCKED_IN}: ")
    assert "flat from 10 years" in details[0]
