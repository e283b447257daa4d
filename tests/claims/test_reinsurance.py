"""Reinsurance held and claims handling expenses (CIA 222159, section 3)."""

import pytest

from ifrs17_pipeline.problems import InputError
from tests.claims.books import HEADER, PATTERN, by, claims_book, rows, step

BASIS = f"{HEADER},basis"
GROUPS = "group_id,portfolio,recognition_date,coverage_end,side,covers"
GROSS = [
    ("2019-12-31", 2019, 300, 700),
    ("2020-12-31", 2019, 750, 280),
    ("2020-12-31", 2020, 410, 650),
    ("2021-12-31", 2019, 990, -20),
    ("2021-12-31", 2020, 800, 310),
    ("2021-12-31", 2021, 380, 720),
]


def scaled(basis, share):
    return " ".join(f"{day},auto,{year},{paid * share},{unpaid * share},{basis}" for day, year, paid, unpaid in GROSS)


@pytest.mark.parametrize(
    ("basis", "share", "patterns", "policy"),
    [
        ("ceded", 1, PATTERN, 'current_claims = "average_dates"\nrisk_adjustment = 0.07'),
        ("net", 0, None, 'model = "gma"\nheld_pattern = "own_triangle"\nrisk_adjustment = 0.07'),
        ("net", 0, None, 'risk_adjustment_method = "cost_of_capital"\ncapital_ratio = 0.3'),
    ],
)
def test_a_full_quota_share_mirrors_its_direct_business(basis, share, patterns, policy):
    book = claims_book(
        f"oci = true\ndisaggregate_risk_adjustment = true\n{policy}",
        lambda day: 0.02 + day.month / 400 + day.year % 3 / 100,
        claims=rows(f"{scaled('gross', 1)} {scaled(basis, share)}", BASIS),
        patterns=patterns,
    )

    def entries(side, sign):
        found = book.table("movements", side=side).select("valuation_date", "group_id", "component", "step", "amount")
        return {(day, group.removesuffix("-held"), *rest): sign * amount for day, group, *rest, amount in found.rows()}

    assert len(entries("issued", 1)) > 20
    assert entries("held", -1) == pytest.approx(entries("issued", 1), rel=1e-12, abs=1e-10)
    lines = by(book, "statements", "line", "amount")
    assert lines["reinsurance_result"] == pytest.approx(-lines["insurance_service_expense"])
    assert lines["reinsurance_result"] > 900
    assert (lines["profit"], lines["comprehensive_income"]) == pytest.approx((0, 0), abs=1e-9)


def test_reinsurance_has_its_own_pattern_and_group():
    held = {"segment": "auto", "age_months": 60, "cumulative_paid": 1.0, "side": "held"}
    book = claims_book(
        rest="[portfolios.treaties]\nnon_performance = 0.1",
        claims=rows(
            "2020-12-31,auto,2020,0,1000, 2020-12-31,auto,2020,0,800,net 2019-12-31,auto,2019,5,0,ceded", BASIS
        ),
        patterns=[held, *(row | {"side": "issued"} for row in PATTERN)],
        groups=rows("a,auto,2020-01-01,2021-12-31,issued, t,treaties,2020-01-01,2021-12-31,held,a", GROUPS),
    )
    values = by(book, "balances", "group_id", "lic_pv", side="held")
    assert (values["t"], values["auto-2019-held"]) == pytest.approx((-90 / 1.05**2, -100 / 1.05**2))


def test_non_performance_is_a_step_of_its_own():
    claims = "2021-12-31,auto,2021,50,200,ceded 2022-12-31,auto,2021,250,0,ceded"
    book = claims_book("non_performance = 0.02", 0.0, claims=rows(claims, BASIS))
    assert book.total("balances", "lic_pv", valuation_date="2021-12-31") == pytest.approx(-196)
    assert step(book, "claims_non_performance", valuation_date="2022-12-31") == pytest.approx(-4)
    assert step(book, "claims_non_performance", valuation_date="2021-12-31") == pytest.approx(4)
    assert (step(book, "claims_incurred"), step(book, "past_service")) == pytest.approx((-250, 0), abs=1e-9)


def test_an_unreasonable_cession_is_a_warning():
    claims = "2020-12-31,auto,2020,0,100, 2020-12-31,auto,2020,0,120,net 2020-12-31,auto,2019,0,5,"
    warning = claims_book(claims=rows(claims, BASIS)).warnings()["cessions_reasonable"]
    assert "auto 2019 has no net row, so nothing is ceded; auto 2020 cedes -20.00 of 100.00" in warning


@pytest.mark.parametrize(
    ("claims", "message"),
    [
        ("2020-12-31,auto,2020,0,8,net,", "but not gross"),
        ("2020-12-31,auto,2020,0,9,, 2020-12-31,auto,2020,0,8,net, 2020-12-31,auto,2020,0,1,ceded,", "another net or"),
        ("2020-12-31,auto,2020,0,8,ceded,a", "group 'a' is issued"),
        ("2020-12-31,auto,2020,0,8,, 2020-12-31,auto,2020,0,9,gross,", "different amounts"),
        ("2020-12-31,auto,2021,0,8,,", "had not begun"),
    ],
)
def test_rows_that_contradict_each_other_are_refused(claims, message):
    with pytest.raises(InputError, match=message):
        claims_book(
            claims=rows(claims, f"{BASIS},group_id"), groups=rows("a,auto,2020-01-01,2021-12-31,issued,", GROUPS)
        )


def test_handling_expenses_add_to_the_reserve_and_stay_out_of_the_triangle_and_the_treaty():
    claims = "2020-12-31,auto,2020,800,200, 2020-12-31,auto,2020,400,100,ceded 2020-12-31,auto,2020,5,30,handling"
    book = claims_book("claims_handling = 0.05", claims=rows(claims, BASIS), patterns=None)
    assert by(book, "balances", "side", "lic_undiscounted") == pytest.approx({"issued": 200 + 10 + 30, "held": -100})
    assert book.total("claim_reserves", "handling_unpaid") == pytest.approx(40)
    assert book.total("payment_patterns", "cumulative_paid", side="issued") == pytest.approx(0.8)
    assert "auto" in book.warnings()["handling_once"]


def test_a_year_that_is_given_net_keeps_all_its_gross_rows():
    first = "2020-12-31,auto,2020,9,0,,a 2020-12-31,auto,2020,5,5,, 2020-12-31,auto,2020,7,2,net,"
    claims = rows(f"{first} 2021-12-31,auto,2020,10,0,, 2021-12-31,auto,2020,9,0,net,", f"{BASIS},group_id")
    with pytest.raises(InputError, match="group 'a' has no gross row"):
        claims_book(claims=claims, groups=rows("a,auto,2020-01-01,2021-12-31,issued,", GROUPS))
