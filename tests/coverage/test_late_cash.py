"""Premiums and acquisition cash flows that come late, early or in other instalments than projected."""

import tomllib
from datetime import date, timedelta
from functools import partial

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ifrs17_pipeline.curves.locked_in import LockedIn
from ifrs17_pipeline.measurement.coverage import measure
from ifrs17_pipeline.measurement.givens.scope import Business, scope, state_of
from ifrs17_pipeline.schemas.curves.locked_in import LOCKED_IN_DATES, LOCKED_IN_RATES
from ifrs17_pipeline.schemas.groups import ACTUALS, GROUPS, PROJECTIONS
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.valuation.groups import Period
from ifrs17_pipeline.valuation.rates import Rates
from tests.coverage.books import balance, line, small
from tests.support import month_ends, settings_text

approx = partial(pytest.approx, abs=1e-9)
QUARTERS = [("01-01", "03-31"), ("04-01", "06-30"), ("07-01", "09-30"), ("10-01", "12-31")]


def instalments(group, dated="01-01", amounts=(300, 300, 300, 300)):
    rows = zip(QUARTERS, amounts, strict=True)
    return " ".join(f"2021-{dated},{group},premium,2021-{a},2021-{b},{due},start" for (a, b), due in rows if due) + " "


def paid(group, *days, flow="premium", amount=300):
    return " ".join(f"2021-{day},{group},{flow},{amount}" for day in days) + " "


# Each group covers 2021 for four instalments of 300: (later estimates, cash, revenue by quarter).
ON_TIME = ("01-01", "04-01", "07-01", "10-01")
STEADY = [300, 300, 300, 300]
CASES = {
    "late": ("", paid("late", "01-01", "08-15", "10-20", "10-21"), STEADY),
    "early": ("", paid("early", "01-01", "01-01", "02-01", "05-01"), STEADY),
    "never": ("", paid("never", "01-01", "05-01", amount=250), STEADY),
    # 1,500 has arrived by June, and half of it is earned.
    "extra": ("", paid("extra", "01-01", "04-01", amount=750), [300, 450, 375, 375]),
    # The new estimate leaves out April's instalment: half of 900 is earned by June.
    "dropped": (
        instalments("dropped", "06-30", (0, 0, 300, 300)),
        paid("dropped", "01-01", "07-01", "10-01"),
        [300, 150, 225, 225],
    ),
    "redated": (instalments("redated", "06-30", (0, 0, 600, 300)), paid("redated", "01-01", *["10-01"] * 3), STEADY),
    "listed": (instalments("listed", "06-30", (0, 300, 300, 300)), paid("listed", "01-01", *["10-01"] * 3), STEADY),
    # The whole year is given again, twice. Only what is really unpaid counts.
    "repeated": (
        instalments("repeated", "06-30") + instalments("repeated", "09-30"),
        paid("repeated", "02-15", "08-01", "10-01", "11-01"),
        STEADY,
    ),
    "lapsed": (
        instalments("lapsed", "06-30", (300, 300, 150, 150)),
        paid("lapsed", *ON_TIME[:3]),
        [300, 150, 225, 225],
    ),
    "same_day": (instalments("same_day", "07-01", (0, 0, 300, 300)), paid("same_day", *ON_TIME), STEADY),
    # A premium from before the estimate settles what is due at recognition.
    "prepaid": ("", "2020-12-15,prepaid,premium,300 " + paid("prepaid", *ON_TIME[1:]), STEADY),
}


@pytest.fixture(scope="module", params=["year_to_date", "period"])
def book(request):
    """Each case is there four times: issued and held, under the PAA and the general model."""

    def copies(text, name):
        return " ".join(text.replace(f",{name},", f",{name}-{kind},") for kind in kinds)

    kinds = [f"{model}-{side}" for model in ("paa", "gma") for side in ("issued", "held")]
    groups = [f"{name}-{kind},{kind[:3]},2021-01-01,2021-12-31,{kind[4:]}" for name in CASES for kind in kinds]
    return small(
        frequency="quarterly",
        calendar=f'basis = "{request.param}"',
        rest='[portfolios.gma]\nmodel = "gma"\nlate_premiums = "carry"',
        groups=" ".join(["group_id,portfolio,recognition_date,coverage_end,side", *groups]),
        projections=" ".join(copies(instalments(name) + later, name) for name, (later, _, _) in CASES.items()),
        actuals=" ".join(copies(cash, name) for name, (_, cash, _) in CASES.items()),
    )


@pytest.mark.parametrize("name", CASES)
def test_revenue_follows_the_expected_premium_and_not_the_cash(book, name):
    revenue = CASES[name][2]
    # The general model's CSM takes a change from the opening date, which on the period basis is not a catch-up.
    models = ["paa", "gma"] if revenue == STEADY or book.engine.book.calendar.year_to_date else ["paa"]
    for model in models:
        assert line(book, "insurance_revenue", group_id=f"{name}-{model}-issued") == approx(revenue)
        assert line(book, "reinsurance_result", group_id=f"{name}-{model}-held") == approx([-x for x in revenue])


@pytest.mark.parametrize("model", ["paa", "gma"])
def test_what_is_overdue_is_an_asset(book, model):
    assert balance(book, "lrc", group_id=f"late-{model}-issued") == approx([0, -300, -300, 0])
    assert balance(book, "lrc", group_id=f"early-{model}-held") == approx([-600, -600, -300, 0])


def test_the_cash_flows_add_up_to_the_liability(book):
    flows = book.table("coverage_cash_flows").explode("amounts").group_by("valuation_date", "group_id")
    compared = book.table("balances").join(flows.agg(pl.col("amounts").sum()), on=["valuation_date", "group_id"])
    assert compared.filter(group_id="never-gma-issued")["amounts"].min() == approx(-950)
    assert compared["amounts"].to_list() == approx(compared["lrc_pv"].to_list())
    assert "opens_as_closed" not in book.warnings()


def test_what_is_overdue_is_listed_by_age_and_warned_of(book):
    rows = book.table("overdue_cash", group_id="never-paa-held", valuation_date="2021-09-30")
    assert rows["due_date", "days_overdue", "age", "amount"].rows() == [
        (date(2021, 4, 1), 182, "over 90 days", 100),
        (date(2021, 7, 1), 91, "over 90 days", 300),
    ]
    assert (
        "never-gma-held has premium of 700.00 overdue, the oldest since 2021-04-01"
        in book.warnings()["nothing_overdue"]
    )
    assert "extra-gma-held has premium of 300.00 beyond its whole estimate" in book.warnings()["cash_within_estimate"]


@pytest.mark.parametrize("choice", ["carry", "variance"])
def test_a_late_premium_makes_a_loss_only_as_a_variance(choice):
    estimate = """2021-01-01,G,premium,2021-03-01,2021-03-31,1200,mid
                  2021-01-01,G,acquisition,2021-03-01,2021-03-31,120,mid
                  2021-01-01,G,claims,2021-01-01,2021-12-31,720,uniform """
    cash = "2021-04-15,G,premium,1200 2021-04-15,G,acquisition,120 "
    book = small(
        f'late_premiums = "{choice}"',
        "2021-06-30",
        frequency="quarterly",
        rest='[portfolios.gma]\nmodel = "gma"',
        groups="G,paa,2021-01-01,2021-12-31 H,gma,2021-01-01,2021-12-31",
        projections=estimate + estimate.replace(",G,", ",H,"),
        actuals=cash + cash.replace(",G,", ",H,"),
    )
    for group in "GH":
        if choice == "carry":
            assert line(book, "insurance_revenue", group_id=group) == approx([300, 300])
            assert line(book, "insurance_service_expense", group_id=group) == approx([-30, -30])
        else:
            # The PAA has claims of 540 to come and nothing for them. The CSM of 360 takes a variance of 1,080.
            assert balance(book, "loss_component", group_id=group) == approx([{"G": 540, "H": 720}[group], 0])
    assert ("loss_is_not_timing" in book.warnings()) == (choice == "variance")


def frame(spec, rows):
    given = pl.concat([spec.empty(), pl.DataFrame(rows)], how="diagonal_relaxed")
    defaults = (pl.col(name).fill_null(c.default) for name, c in spec.columns.items() if c.default is not None)
    return given.with_columns(defaults, origin=pl.lit("input"))


@settings(max_examples=15, deadline=None, derandomize=True, database=None)
@given(
    st.lists(st.tuples(st.integers(0, 11), st.integers(0, 364), st.integers(1, 900)), min_size=1, max_size=12),
    st.sampled_from(["start", "mid", "end", "uniform"]),
    st.integers(1, 12),
)
def test_moving_a_receipt_inside_the_coverage_changes_no_paa_revenue(receipts, timing, months):
    """Each receipt is projected for one month, and arrives on any day."""
    first, ends = date(2021, 1, 1), month_ends("2021-01-31", "2021-12-31")
    close, named = ends[months - 1], {"group_id": "G", "flow": "premium"}
    estimate = [
        named | {"valuation_date": first, "period_start": ends[month].replace(day=1), "period_end": ends[month]}
        | {"amount": amount, "timing": timing}
        for month, _, amount in receipts
    ]  # fmt: skip
    cash = [named | {"date": first + timedelta(day), "amount": amount} for _, day, amount in receipts]
    group = {"group_id": "G", "portfolio": "motor", "recognition_date": first, "coverage_end": ends[-1]}
    business = Business(
        frame(GROUPS, [group]).drop("origin"),
        frame(PROJECTIONS, estimate).lazy(),
        frame(ACTUALS, cash).lazy().filter(pl.col("date") <= close),
    )
    chosen = Settings.model_validate(tomllib.loads(settings_text()))
    scoped = scope(business, state_of(GROUPS.empty()), Period(date(2020, 12, 31), close), chosen)
    measured = measure(scoped, Rates({}, LockedIn(LOCKED_IN_DATES.empty(), LOCKED_IN_RATES.empty())), chosen)
    assert measured.paa["revenue"].item() == approx(sum(amount for *_, amount in receipts) * months / 12)
