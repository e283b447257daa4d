"""Each branch of the decision tree, and what happens when one cannot be reached."""

from datetime import date

import pytest

from ifrs17_pipeline.problems import InputError
from tests.coverage.books import small
from tests.support import flat_market


def two_years(name, year=2021, premium=1000, claims=600, dated=None):
    day = dated or f"{year}-01-01"
    return f"""
        {day},{name},premium,{year}-01-01,{year + 1}-12-31,{premium},start
        {day},{name},claims,{year}-01-01,{year + 1}-12-31,{claims},uniform
        """


def decided(book, *columns):
    rows = book.table("paa_eligibility", valuation_date=book.closes[-1])
    return {row[0]: row[1:] for row in rows.select("group_id", *(columns or ("verdict", "test"))).rows()}


def test_coverage_period_follows_the_contract_boundary_and_needs_no_settings():
    book = small(
        rest='[portfolios.life]\nmodel = "gma"',
        groups="""
            group_id,portfolio,recognition_date,coverage_end,side,contract_months,risk_attaching
            year,P,2021-02-15,2022-02-14,,, cohort,P,2021-01-01,2022-12-31,,12, unknown,P,2021-01-01,2022-12-31,,,
            repriced,P,2021-01-01,2022-12-31,,, cancellable,P,2021-01-01,2022-12-31,,,
            benefits,P,2021-01-01,2023-12-31,,12, disability,P,2021-01-01,2024-12-31,,,
            treaty,P,2021-01-01,2021-12-31,held,, attaching,P,2021-01-01,2022-12-31,held,12,true
            term_only,P,2021-01-01,2021-12-31,held,,true life,life,2021-01-01,2030-12-31,,,
            """,
        contract_boundaries="""
            group_id,coverage,term_months,repricing_months,termination_months,extension_months
            repriced,,60,12,, cancellable,,36,24,6, benefits,dental,12,,, benefits,life,60,24,, disability,,12,,,24
            """,
    )
    assert decided(book, "coverage_months", "criterion") == {
        "year": (12, "53(b)"),
        "cohort": (12, "53(b)"),
        "unknown": (24, None),
        "repriced": (12, "53(b)"),
        "cancellable": (6, "53(b)"),
        "benefits": (24, None),
        "disability": (36, None),
        "treaty": (12, "69(b)"),
        "attaching": (24, None),
        "term_only": (24, None),
    }
    assert "attaching: It covers 24 months, and no materiality is set" in book.warnings()["paa_assessed"]


@pytest.fixture(scope="module")
def mixed():
    names = ["onerous", "judged", "base_only", "shock_only", "premium_only", "late", "prepaid", "opening", "cohort"]
    return small(
        rate=0.04,
        last="2022-12-31",
        rest="[eligibility]\nmateriality = 10000\nsmall_group_revenue = 100",
        groups=" ".join(f"{name},P,2021-01-01,2022-12-31" for name in names).replace(
            "opening,P,2021", "opening,P,2020"
        ),
        projections=two_years("onerous", claims=1200)
        + two_years("judged")
        + two_years("base_only")
        + two_years("shock_only")
        + two_years("cohort", premium=100, claims=60)
        + """
            2021-01-01,premium_only,premium,2021-01-01,2021-01-01,1000,start
            2021-06-30,late,claims,2021-07-01,2022-12-31,450,uniform
            2021-06-30,late,premium,2021-07-01,2021-07-01,10,start
            2021-01-01,prepaid,claims,2021-01-01,2022-12-31,600,uniform
            2020-12-31,opening,premium,2020-01-01,2020-01-01,900,start
            2020-12-31,opening,claims,2020-01-01,2022-12-31,600,uniform
            """,
        new_business="""
            2022-01-01,cohort,premium,2022-01-01,2022-01-01,900,start
            2022-01-01,cohort,claims,2022-01-01,2022-12-31,540,uniform
            """,
        actuals="2020-12-15,prepaid,premium,1000 2020-01-01,opening,premium,900",
        eligibility_facts="""
            assessment_date,group_id,variability ,judged,significant 2022-03-01,base_only,insignificant
            """,
        eligibility_figures="""
            group_id,scenario,reporting_date,paa,gma base_only,,2021-12-31,500,510 shock_only,up,2021-12-31,500,510
            """,
    )


def test_each_group_takes_its_own_branch(mixed):
    assert decided(mixed) == {
        "onerous": ("eligible", "onerous"),
        "judged": ("ineligible", "variability"),
        "base_only": ("eligible", "comparison"),
        "shock_only": ("not_assessed", None),
        "premium_only": ("not_assessed", None),
        "late": ("not_assessed", None),
        "prepaid": ("eligible", "comparison"),
        "opening": ("eligible", "comparison"),
        "cohort": ("eligible", "comparison"),
    }


def test_a_verdict_stands_until_contracts_join_or_facts_arrive(mixed):
    assert mixed.table("paa_eligibility", group_id="opening")["assessed_at"].to_list() == [date(2020, 12, 31)] * 3
    assert mixed.table("paa_eligibility", group_id="base_only")["verdict"].to_list() == ["not_assessed", "eligible"]
    cohort = mixed.table("paa_eligibility", group_id="cohort")
    assert cohort.select("test", "annual_revenue").rows() == [("small_group", 50), ("comparison", 500)]


@pytest.mark.parametrize(("group", "premium", "years", "passed"), [("prepaid", 1000, 2, 1), ("opening", 900, 3, 2)])
def test_a_single_premium_differs_by_its_interest(mixed, group, premium, years, passed):
    months = 12 * years
    claims = [600 / months * 1.04 ** -((month + 0.5) / 12) for month in range(months)]
    left = 1 - passed / years
    gma = (sum(claims[12 * passed :]) + (premium - sum(claims)) * left) * 1.04**passed
    row = mixed.table("paa_comparisons", group_id=group, scenario="base", reporting_date=date(2021, 12, 31))
    assert row.select("paa", "gma").row(0) == pytest.approx((premium * left, gma))


def test_only_a_similar_group_reuses_a_comparison():
    later = {"same": (1100, 660), "dearer": (1000, 800), "larger": (9000, 5400)}
    book = small(
        "reuse_eligibility = true\neligibility_threshold = 100",
        last="2023-12-31",
        rate=lambda day: 0.04 if day.year < 2022 else 0.06,
        groups="first,P,2021-01-01,2022-12-31 moved,P,2023-01-01,2024-12-31 "
        + " ".join(f"{name},P,2022-01-01,2023-12-31" for name in later),
        projections=two_years("first")
        + two_years("moved", 2023)
        + "".join(two_years(name, 2022, *amounts) for name, amounts in later.items()),
    )
    assert decided(book, "verdict", "test", "similar_to") == {
        "first": ("eligible", "comparison", None),
        "same": ("eligible", "similar_group", "first"),
        "dearer": ("eligible", "comparison", None),
        "larger": ("ineligible", "comparison", None),
        "moved": ("eligible", "comparison", None),
    }


def test_no_curve_is_demanded():
    book = small(
        "eligibility_threshold = 100",
        market=flat_market(0.04, "2020-12-31", "2021-12-31", 12),
        rest='[portfolios.Q]\nlrc_curve = "liquid"',
        groups="G,Q,2021-03-01,2022-12-31 old,P,2020-01-01,2021-12-31",
        projections=two_years("old", 2020)
        + """
            2021-03-01,G,premium,2021-03-01,2021-03-01,1000,start 2021-03-01,G,claims,2021-03-01,2021-10-31,600,mid
            """,
    )
    assert "the market data lacks its curve liquid" in book.warnings()["paa_assessed"]
    assert decided(book, "verdict", "curve_date")["old"] == ("eligible", date(2020, 12, 31))


def test_materiality_is_shared_in_the_entitys_currency_and_treaties_take_none_of_it():
    book = small(
        rest="""
            [eligibility]
            materiality = 400
            relative_threshold = 0.05
            [curves.dollar]
            [portfolios.US]
            currency = "USD"
            lic_curve = "dollar"
            lrc_curve = "dollar"
            """,
        groups="""
            group_id,portfolio,recognition_date,coverage_end,side
            home,P,2021-01-01,2022-12-31, away,US,2021-01-01,2022-12-31, treaty,P,2021-01-01,2022-12-31,held
            """,
        exchange_rates="date,currency,rate 2020-12-31,USD,1.5 2021-12-31,USD,1.5",
        eligibility_facts="""
            group_id,annual_revenue,loss_ratio,variability
            home,1000,0.5,insignificant away,2000,0.5, treaty,400,0.5,insignificant
            """,
        eligibility_figures="""
            group_id,reporting_date,paa,gma
            home,2021-12-31,4150,4000 away,2021-12-31,1201,1000 treaty,2021-12-31,-540,-500
            """,
    )
    # Claims are 500 + 1,000 × 1.5 = 2,000. Home passes on 5% of 4,000, and the treaty at exactly its threshold.
    assert decided(book, "threshold", "criterion") == {
        "home": (100, "53(a)"),
        "away": (200, None),
        "treaty": (40, "69(a)"),
    }


def test_facts_about_an_unknown_group_are_refused():
    with pytest.raises(InputError, match=r"eligibility_facts\.csv, row 2, column group_id"):
        small(groups="G,P,2021-01-01,2022-12-31", eligibility_facts="group_id,annual_revenue H,10")
