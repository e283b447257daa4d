"""Issue years, groups and locked-in curves (CIA 222159, sections 8, 13 and 14)."""

from datetime import date

import polars as pl
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from ifrs17_pipeline.assets.claims import _reading as _claims
from ifrs17_pipeline.claims import payments
from ifrs17_pipeline.problems import CloseError, InputError
from tests.claims.books import HEADER, Reserved, by, claims_book, rows, step

GROUPS = "group_id,portfolio,recognition_date,coverage_end"
SHARES = "segment,accident_year,issue_year,share"
TWO_GROUPS = rows("a,auto,2020-01-01,2021-12-31 b,auto,2020-01-01,2021-12-31", GROUPS)
SETTLED = "2020-12-31,auto,2018,50,0"
CLAIMS = rows(f"{SETTLED} 2020-12-31,auto,2020,0,1200")


def unpaid(book, day="2020-12-31"):
    return by(book, "claim_reserves", "group_id", "unpaid", valuation_date=day, accident_year=int(day[:4]))


@pytest.mark.parametrize(
    ("term", "expected"),
    [(12, {2020: 600, 2019: 600}), (6, {2020: 900, 2019: 300}), (24, {2020: 300, 2019: 600, 2018: 300})],
)
def test_issue_years_follow_the_policy_term(term, expected):
    book = Reserved(f"policy_term_months = {term}", claims=CLAIMS)
    assert unpaid(book) == pytest.approx({f"auto-{year}": amount for year, amount in expected.items()})


def test_issue_years_from_a_table():
    table = rows("auto,2020,2020,0.7 auto,2020,2017,0.3 fleet,2019,2019,1", SHARES)
    book = Reserved(claims=CLAIMS, issue_years=table)
    assert unpaid(book) == pytest.approx({"auto-2020": 840, "auto-2017": 360})
    assert "fleet" in book.warnings()["issue_years_used"]


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"issue_years": rows("auto,2020,2020,0.7", SHARES)}, "add up to 0.7"),
        ({"issue_years": rows("auto,2020,2021,1", SHARES)}, "cannot have claims in 2020"),
        ({"groups": TWO_GROUPS, "claim_drivers": rows("a,3", "group_id,weight")}, "'b' .* has no weight"),
        ({"groups": TWO_GROUPS, "claim_drivers": rows("a,0 b,0", "group_id,weight")}, "all their weights are 0"),
        ({"groups": rows("auto-2020,home,2020-01-01,2021-12-31", GROUPS)}, "'auto-2020' is that of a group"),
    ],
)
def test_an_allocation_that_cannot_be_right_is_refused(inputs, message):
    with pytest.raises(InputError, match=message):
        Reserved(claims=CLAIMS, **inputs)


def test_groups_with_no_driver_share_equally_with_a_warning():
    book = Reserved(claims=CLAIMS, groups=TWO_GROUPS)
    assert unpaid(book) == pytest.approx({"a": 300, "b": 300, "auto-2019": 600})
    assert "auto 2020" in book.warnings()["has_drivers"]


@settings(max_examples=5, phases=[Phase.generate])
@given(st.floats(0.001, 1e9), st.floats(0, 1e9), st.floats(-1e9, 1e9).filter(lambda amount: abs(amount) > 1))
def test_a_driver_shares_in_proportion_and_adds_back(a, b, amount):
    drivers = [{"group_id": "a", "weight": a}, {"group_id": "b", "weight": b}]
    found = unpaid(
        Reserved(claims=rows(f"{SETTLED} 2020-12-31,auto,2020,0,{amount}"), groups=TWO_GROUPS, claim_drivers=drivers)
    )
    assert found["a"] == pytest.approx(amount / 2 * a / (a + b))
    assert sum(found.values()) == pytest.approx(amount, rel=1e-14)


def test_a_later_group_or_weight_takes_new_claims_only():
    # Claims of 24 a month leave the issue year with age² by any age: 9, 36, 81 and 144 at the quarter-ends.
    quarters = {"03-31": 72, "06-30": 144, "09-30": 216, "12-31": 288}
    book = Reserved(
        frequency="quarterly",
        claims=rows(" ".join(f"2021-{day},auto,2021,0,{amount}" for day, amount in quarters.items())),
        groups=rows("a,auto,2021-04-01,2022-12-31 b,auto,2021-07-01,2022-12-31", GROUPS),
        claim_drivers=rows("a,2, b,1, b,4,2021-12-31", "group_id,weight,valuation_date"),
    )
    assert unpaid(book, "2021-06-30") == pytest.approx({"auto-2020": 108, "auto-2021": 9, "a": 27})
    assert unpaid(book, "2021-09-30") == pytest.approx({"auto-2020": 135, "auto-2021": 9, "a": 27 + 30, "b": 15})
    assert unpaid(book, "2021-12-31") == pytest.approx({"auto-2020": 144, "auto-2021": 9, "a": 57 + 21, "b": 15 + 42})


@pytest.mark.parametrize(
    ("earlier", "expected"),
    [
        ("2020-12-31,auto,2020,0,0 2021-06-30,auto,2021,0,0", {"a": 600}),
        ("2020-12-31,auto,2020,5,0", {"a": 300, "auto-2020": 300}),
        ("2021-06-30,auto,2021,0,5", {"a": 300, "auto-2020": 300}),
    ],
)
def test_a_line_is_new_unless_it_had_claims_before_its_first_group(earlier, expected):
    claims = rows(f"{earlier} 2021-12-31,auto,2021,0,600")
    assert Reserved(claims=claims, groups=rows("a,auto,2021-07-01,2022-06-30", GROUPS)).unpaid() == pytest.approx(
        expected
    )


def test_a_new_line_of_long_policies_shares_its_claims_among_the_years_that_it_has():
    # Of a mature line's claims, 1/4 are of the year's own policies, 1/2 of the last year's and 1/4 of the year before.
    claims = "2021-12-31,auto,2021,9,0, 2022-12-31,auto,2022,0,900, 2022-12-31,auto,2022,0,90,ceded"
    groups = rows("a,auto,2021-01-01,2023-12-31 b,auto,2022-01-01,2024-12-31", GROUPS)
    book = Reserved("policy_term_months = 24", claims=rows(claims, f"{HEADER},basis"), groups=groups)
    assert book.unpaid() == pytest.approx({"a": 600, "b": 300, "auto-2021-held": -60, "auto-2022-held": -30})


@pytest.mark.parametrize("before", [50, 0])
@pytest.mark.parametrize(("first", "second"), [("", "a"), ("a", "")])
def test_rows_that_gain_or_lose_a_group_count_their_payments_once(first, second, before):
    claims = f"2020-12-31,auto,2020,100,{before},{first} 2021-12-31,auto,2020,120,30,{second}"
    book = claims_book(rate=0.0, claims=rows(claims, f"{HEADER},group_id"), groups=TWO_GROUPS)
    assert (step(book, "claims_paid"), step(book, "past_service")) == pytest.approx((-20, 50 - before))
    assert "auto 2020" in book.warnings()["same_groups"]


@pytest.mark.parametrize(
    ("module", "name", "column", "check"),
    [(_claims, "allocate", "unpaid", "allocation_adds_back"), (payments, "expected_payments", "amount", "add_up")],
)
def test_an_amount_that_goes_missing_stops_the_close(monkeypatch, module, name, column, check):
    right = getattr(module, name)
    monkeypatch.setattr(module, name, lambda *given: right(*given).with_columns(pl.col(column) * 0.999))
    with pytest.raises(CloseError, match=check):
        claims_book(claims=CLAIMS)


def rising(day):
    """1% at the start of 2019, and 0.1% more each month."""
    return 0.01 + (12 * (day.year - 2019) + day.month) / 1000


@pytest.mark.parametrize(
    ("policy", "months", "provisional"),
    [
        ("", {2019: 12, 2020: 12 + 8}, True),
        ("policy_term_months = 6", {2019: 9, 2020: 12 + 7}, True),
        ('lic_locked_in = "first_date"', {2019: 0, 2020: 12}, False),
        # Each month's claims are at its middle: Σ (k − ½)² ÷ Σ (k − ½) over 12 months is 575 ÷ 72.
        ('lic_locked_in = "average_curve"', {2019: 12, 2020: 12 + 575 / 72}, True),
        ('model = "gma"', {2019: 0, 2020: 12}, False),
        ('model = "gma"\nlic_locked_in = "average_curve"', {2019: 6, 2020: 12 + 6}, False),
    ],
)
def test_cia_222159_section_8_ways_to_lock_in(policy, months, provisional):
    book = claims_book(f"oci = true\n{policy}", rising, claims=CLAIMS)
    locks = book.table("locked_in_dates").join(book.table("locked_in_rates"), on="curve_id")
    rates = {row["issue_year"]: row["spot_rates"][11] for row in locks.to_dicts()}
    assert rates == pytest.approx({year: 0.01 + month / 1000 for year, month in months.items()})
    assert dict(locks.select("issue_year", "provisional").rows()) == {2019: False, 2020: provisional}


def test_an_average_of_curves_is_not_the_curve_of_the_average_date():
    def spike(day):
        return 0.13 if day == date(2019, 12, 31) else 0.01

    book = claims_book('oci = true\nlic_locked_in = "average_curve"', spike, claims=CLAIMS)
    # December and January each have 11.5 of the issue year's 144 parts, half of them on this curve.
    rate = 0.01 + 0.12 * 11.5 / 144
    aoci = 400 * (1.01**-0.5 - (1 + rate) ** -0.5) + 200 * (1.01**-1.5 - (1 + rate) ** -1.5)
    assert book.total("balances", "aoci", group_id="auto-2019") == pytest.approx(aoci)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"issue_years": rows("auto,2020,2020,1", SHARES)}, "already its issue year"),
        (
            {"claims": rows("2020-12-31,auto,2020,0,9,h", f"{HEADER},group_id")}
            | {"groups": rows("h,home,2020-01-01,2021-12-31", GROUPS)},
            "counts its years another way",
        ),
    ],
)
def test_policy_years_are_not_mixed_with_accident_years(inputs, message):
    with pytest.raises(InputError, match=message):
        claims_book(rest='[portfolios.auto]\nyear_basis = "policy"', **({"claims": CLAIMS} | inputs))
