"""Every refusal and warning of remaining coverage can fire, and says where."""

from datetime import date

import polars as pl
import pytest

from ifrs17_pipeline.curves.kernel import Curves
from ifrs17_pipeline.curves.locked_in import LockedIn
from ifrs17_pipeline.measurement import warnings
from ifrs17_pipeline.measurement.coverage import measure
from ifrs17_pipeline.measurement.givens.scope import Business, scope, state_of
from ifrs17_pipeline.problems import CloseError, InputError
from ifrs17_pipeline.schemas.groups import ACTUALS, GROUPS, PROJECTIONS
from ifrs17_pipeline.valuation.groups import Period
from ifrs17_pipeline.valuation.rates import Rates
from tests.coverage.books import small

GMA = 'model = "gma"'
GROUP = "G,life,2021-01-01,2022-12-31"
MORE = "group_id,portfolio,recognition_date,coverage_end,side,covers,recovery_share,contract_months "
PREMIUM = "2021-01-01,G,premium,2021-01-01,2022-12-31,100,start "
UNITS = "2021-01-01,G,coverage_units,2021-01-01,2022-12-31,2,mid "
BOOK = {"groups": GROUP, "projections": PREMIUM + UNITS, "actuals": "2021-01-01,G,premium,100"}


def joining(day, premium=50):
    return f"{day},G,premium,{day},2022-12-31,{premium},start"


@pytest.mark.parametrize(
    ("policy", "changes", "message"),
    [
        (GMA, {"groups": "G,life,2020-01-01,2022-12-31"}, r"groups.csv, row 2.*G is .* in force at transition"),
        (GMA, {"projections": PREMIUM.replace("2021-01-01,G", "2021-01-31,G")}, "G has no estimate dated on or before"),
        ("", {"groups": "G,life,2021-01-01,2020-12-31"}, "row 2.*before its recognition"),
        ("", {"projections": "2021-01-01,G,premium,2021-06-01,2021-01-31,1,mid"}, "row 2.*before it starts"),
        ("", {"projections": UNITS.replace(",2,", ",-2,")}, "G has negative coverage units"),
        ("", {"groups": MORE + GROUP + ",issued,G,,"}, "only reinsurance held has covers"),
        ("", {"groups": MORE + GROUP + ",held,G,,"}, "itself reinsurance held"),
        ("", {"groups": MORE + GROUP + ",held,,0.3,"}, "no underlying group"),
        ("expense_acquisition = true", {"groups": "G,life,2021-01-01,2023-12-31"}, "more than a year"),
        ("expense_acquisition = true", {"groups": MORE + GROUP + ",issued,,,24"}, "more than a year"),
        ("claims_payment_pattern = [0.5, 1.0]", {}, "add up to 1.5"),
        ("", {"new_business": joining("2021-01-01")}, "new_business.csv, row 2.*not after its recognition"),
        ("", {"new_business": joining("2022-02-01"), "last": "2022-12-31"}, "over a year after"),
        (GMA, {"new_business": joining("2021-02-01", -5)}, "cannot weight its curve"),
        ("", {"new_business": joining("2021-05-01"), "derecognitions": "2021-03-31,G"}, "after it is derecognised"),
        ("", {"derecognitions": "2020-12-31,G"}, "before it is recognised"),
        ("", {"derecognitions": "2021-03-31,G", "projections": joining("2021-05-01")}, "estimate dated 2021-05-01"),
    ],
)
def test_bad_input_is_refused(policy, changes, message):
    with pytest.raises((InputError, CloseError), match=message) as raised:
        small(policy, **BOOK | changes)
    assert getattr(raised.value, "blames_input", True)


@pytest.mark.parametrize(
    ("policy", "changes", "check", "detail"),
    [
        ("", {"groups": GROUP + " H,life,2021-01-01,2021-12-31"}, "has_estimate", "H has no projections or actuals"),
        ("", {"projections": joining("2021-05-01")}, "has_estimate", "none dated by its recognition"),
        ("", {"projections": joining("2022-05-01")}, "has_estimate", "G has no estimate"),
        ("", {"groups": "G,life,2020-07-01,2022-12-31", "projections": joining("2020-07-01")}, "has_history", "G has"),
        ("", {"actuals": "2020-12-20,G,claims,5"}, "cash_after_recognition", "claims of 5.00 on 2020-12-20"),
        (GMA, {"projections": PREMIUM}, "has_coverage_units", "released by time"),
        ("", {"projections": UNITS + joining("2021-12-31")}, "has_coverage_units", "none in its latest estimate"),
        ("", {"projections": PREMIUM + UNITS.replace(",2,", ",0,")}, "has_coverage_units", "counts as provided"),
        ("expense_acquisition = true", {}, "annual_contracts", "G covers 2021-01-01 to 2022-12-31"),
        (GMA + "\nfinancing_adjustment = true", {}, "choices_apply", "financing_adjustment has no effect"),
        (
            "",
            {
                "actuals": "2021-05-01,G,claims,5",
                "claims": "valuation_date,segment,accident_year,paid,unpaid,group_id 2021-12-31,life,2021,5,0,G",
            },
            "one_claims_route",
            "counts twice",
        ),
    ],
)
def test_doubtful_input_is_warned_of(policy, changes, check, detail):
    assert detail in small(policy, **BOOK | changes).warnings()[check]


@pytest.mark.parametrize("policy", ["", GMA])
def test_a_sound_book_has_no_warning(policy):
    assert set(small(policy, **BOOK).warnings()) <= {"paa_assessed"}


def test_a_corrected_opening_estimate_is_a_change_of_estimate():
    """The measurement alone, run on from a close whose claims of 40 were later corrected to 50."""
    claims = "2021-01-01,G,claims,2022-01-01,2022-12-31,40,end"
    closed = small(GMA, "2022-12-31", **BOOK | {"projections": PREMIUM + UNITS + claims})
    book, (_, opening, day) = closed.engine.book, closed.closes
    projections, actuals = (book.input(spec).with_columns(origin=pl.lit("input")) for spec in (PROJECTIONS, ACTUALS))
    corrected = projections.with_columns(pl.col("amount").replace(40, 50))
    state = state_of(closed.table("gma_workings", valuation_date=opening))
    scoped = scope(
        Business(book.input(GROUPS).collect(), corrected, actuals), state, Period(opening, day), book.settings
    )
    locked = LockedIn(*(closed.table(name, valuation_date=day) for name in ("locked_in_dates", "locked_in_rates")))
    current = {date(2022, 12, 31): Curves.of_table(closed.table("curves", valuation_date=day))}
    measured = measure(scoped, Rates(current, locked), book.settings)
    assert measured.gma["opening_csm", "estimate_change", "csm_release"].row(0) == pytest.approx((30, 10, 20))
    assert warnings.restated(measured) == ["G has changed by 10.00, and its risk by 0.00"]
