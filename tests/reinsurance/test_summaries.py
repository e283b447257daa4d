"""Treaties on triangles and projections."""

import pytest

from ifrs17_pipeline.problems import InputError
from tests.records.books import cash, closed, figures, income, moving_market, row

HEADER = "treaty_id,kind,portfolios,start_date,end_date,basis,share,retention,limit,premium,commission,order,renewed\n"
QUOTA_SHARE = "QS,quota_share,auto,2023-01-01,2023-12-31,,0.4,,,,0.25,1,false\n"
TRIANGLE = """
    valuation_date,segment,accident_year,paid,unpaid,group_id,basis
    2022-12-31,auto,2022,400,600,,
    2023-12-31,auto,2022,750,450,,
    2023-12-31,auto,2023,300,700,,
    2024-12-31,auto,2022,1300,0,,
    2024-12-31,auto,2023,1100,0,,
"""
GROUPS = """
    group_id,portfolio,recognition_date,coverage_end
    g22,auto,2022-07-01,2023-06-30
    g23,auto,2023-01-01,2023-12-31
"""
PREMIUMS = {
    "groups": GROUPS,
    "projections": """
        valuation_date,group_id,flow,period_start,period_end,amount,timing
        2022-07-01,g22,premium,2022-07-01,2022-07-01,1200,start
        2023-01-01,g23,premium,2023-01-01,2023-01-01,900,start
    """,
    "actuals": "date,group_id,flow,amount\n2022-07-01,g22,premium,1200\n2023-01-01,g23,premium,900",
}
CEDED = ("premium_earned", "ceded_paid", "ceded_unpaid")


@pytest.fixture(scope="module")
def triangles():
    treaties = f"""{HEADER}{QUOTA_SHARE}\
SL,stop_loss,auto,2023-01-01,2023-12-31,,0.5,500,150,20,,2,false
ADC,adverse_development,auto,2023-01-01,2026-12-31,,1,500,350,260,,1,false"""
    top_up = "    2023-12-31,auto,2023,0,30,QS,ceded\n    2024-12-31,auto,2023,0,0,QS,ceded\n"
    return closed("2024-12-31", treaties=treaties, claims=TRIANGLE + top_up, **PREMIUMS)


def test_a_quota_share_takes_its_accident_year_and_the_premium_earned_in_it(triangles):
    assert figures(triangles, "cessions", "QS", *CEDED) == pytest.approx([0.4 * (600 + 900), 0.4 * 300, 0.4 * 700])


def test_a_stop_loss_sees_the_year_net_of_the_quota_share(triangles):
    # 60% of 1,000, and then of 1,100, against a layer of 150 above 500.
    assert figures(triangles, "cessions", "SL", *CEDED) == pytest.approx([20, 0, 0.5 * 100])
    assert figures(triangles, "cessions", "SL", *CEDED, day="2024-12-31") == pytest.approx([20, 0.5 * 150, 0])


def test_the_actuarys_estimate_is_added_and_shown(triangles):
    columns = ("calculated_unpaid", "booked_unpaid", "difference")
    assert figures(triangles, "ceded_estimates", "QS", *columns) == pytest.approx([280, 310, 30])
    result = income(triangles, "reinsurance_result", group_id="QS", valuation_date="2023-12-31")
    assert result == pytest.approx(400 + 30 - 0.75 * 600)
    # The adverse development cover runs for four years.
    assert set(triangles.warnings()) == {"paa_assessed"}


def test_an_adverse_development_cover_takes_what_is_paid_after_it_begins(triangles):
    # 400 had been paid. Since then 350 is paid and 450 unpaid, and in the end 900 is paid, against 350 above 500.
    assert figures(triangles, "cessions", "ADC", *CEDED) == pytest.approx([260, 0, 300])
    assert figures(triangles, "cessions", "ADC", *CEDED, day="2024-12-31") == pytest.approx([260, 350, 0])
    assert income(triangles, "comprehensive_income", group_id="ADC") == pytest.approx(350 - 260)
    assert cash(triangles, group_id="ADC") == pytest.approx(350 - 260)


def test_the_actuarys_estimate_replaces_the_calculated_one_by_a_setting():
    own = "    2023-12-31,auto,2023,100,250,QS,ceded\n"
    rest = '[reinsurance]\nceded_estimate = "replace"'
    book = closed(rest=rest, treaties=HEADER + QUOTA_SHARE, claims=TRIANGLE + own, **PREMIUMS)
    assert figures(book, "ceded_estimates", "QS", "booked_paid", "booked_unpaid", "difference") == pytest.approx(
        [100, 250, -50]
    )
    assert row(book, "balances", "QS")["lic_pv"] == pytest.approx(-250)


def test_what_a_bare_triangle_cannot_tell_is_warned_of():
    treaties = HEADER + "QS,quota_share,auto,2023-10-20,2024-10-19,,0.5,,,,,1,"
    book = closed(treaties=treaties, claims=TRIANGLE + "    2023-12-31,auto,2023,600,700,QS,ceded\n")
    assert row(book, "cessions", "QS")["ceded_unpaid"] == pytest.approx(0.5 * 700 * 73 / 365)
    assert set(book.warnings()) == {"whole_years", "has_subject_premium", "ceded_once", "within_cover"}


def test_risk_attaching_takes_its_issue_year():
    treaties = HEADER + "QS,quota_share,auto,2023-01-01,2023-12-31,risk_attaching,0.5,,,,,1,"
    # With annual policies written evenly, half of an accident year is of its own issue year.
    assert figures(closed(treaties=treaties, claims=TRIANGLE), "cessions", "QS", *CEDED) == pytest.approx([0, 75, 175])


@pytest.mark.parametrize(
    ("treaty", "words"),
    [
        (
            "XL,excess_of_loss,auto,2023-01-01,2023-12-31,,1,500,,20,,,",
            "'XL' is an excess of loss, so it needs claim records",
        ),
        (
            "QS,quota_share,auto,2023-07-01,2024-06-30,risk_attaching,1,,,,,,",
            "needs policy records.*auto-2023 began before",
        ),
        ("ADC,adverse_development,auto,2023-05-01,2026-12-31,,1,500,,20,,,", "Give that amount as paid_before"),
    ],
)
def test_a_treaty_that_needs_more_than_a_triangle_says_so(treaty, words):
    with pytest.raises(InputError, match=f"treaties.csv, row 2.*{words}"):
        closed(treaties=HEADER + treaty, claims=TRIANGLE)


def estimate(day, group, years, premium, claims):
    flows = {"premium": premium, "claims": claims, "risk_adjustment": 10, "coverage_units": 1}
    return [
        {
            "valuation_date": day,
            "group_id": group,
            "flow": flow,
            "period_start": f"{year}-01-01",
            "period_end": f"{year}-12-31",
            "amount": amount,
            "timing": "start" if flow == "premium" else "end",
        }
        for year in years
        for flow, amount in flows.items()
    ]


LIFE = {
    "defaults": 'model = "gma"',
    "groups": """
        group_id,portfolio,recognition_date,coverage_end
        A,life,2023-01-01,2025-12-31
        B,life,2024-01-01,2025-12-31
    """,
    "projections": [
        *estimate("2023-01-01", "A", (2023, 2024, 2025), 500, 400),
        *estimate("2023-12-31", "A", (2024, 2025), 500, 430),
        *estimate("2024-01-01", "B", (2024, 2025), 200, 150),
    ],
    "actuals": [
        {"date": f"{year}-{day}", "group_id": group, "flow": flow, "amount": amount}
        for group, years, premium, claims in [("A", (2023, 2024, 2025), 490, 410), ("B", (2024, 2025), 200, 120)]
        for year in years
        for flow, day, amount in [("premium", "01-01", premium), ("claims", "12-31", claims)]
    ],
}


def test_under_the_general_model_a_whole_quota_share_mirrors_its_groups():
    treaty = "QS,quota_share,life,2022-12-31,2023-12-31,risk_attaching,1,,,,,1,false"
    book = closed("2025-12-31", treaties=HEADER + treaty, market=moving_market("2025-12-31"), **LIFE)
    for day in book.closes[1:]:
        for column in ("lrc_pv", "lrc_ra", "csm"):
            assert row(book, "balances", "QS", day)[column] == pytest.approx(
                -row(book, "balances", "A", day)[column], abs=1e-9
            )
    assert row(book, "balances", "QS")["csm"] < -100
    assert income(book, "comprehensive_income", group_id="QS") == pytest.approx(3 * (410 - 490))


def test_under_the_general_model_a_quota_share_takes_only_its_own_days_of_each_group():
    book = closed(
        "2025-12-31", treaties=HEADER + "QS,quota_share,life,2024-01-01,2024-12-31,,0.5,,,,0.1,1,false", **LIFE
    )
    # It covers a third of A, which had received 490 and expects 1,000 more, and half of B.
    premium = 0.5 * 0.9 * (1490 / 3 + 400 / 2)
    recognised = figures(book, "new_groups", "QS", "csm", "risk_adjustment", day="2024-12-31")
    assert recognised == pytest.approx([0.5 * (430 + 150) + 10 - premium, -10])
    received = 0.5 * (410 + 120) - 0.5 * 0.9 * (1470 / 3 + 400 / 2)
    assert [income(book, "comprehensive_income", group_id="QS"), cash(book, group_id="QS")] == pytest.approx(
        [received] * 2
    )
