"""CIA 222091, appendices A to C, through a book."""

from datetime import date

import pytest

from tests.coverage.books import small
from tests.support import month_ends


@pytest.fixture(scope="module")
def appendix_a():
    return small(
        rest="""
            [eligibility]
            materiality = 5000
            small_group_revenue = 1000
            """,
        groups="""
            A-1,A,2021-01-01,2022-12-31
            A-2,A,2021-01-01,2022-12-31
            B,B,2021-01-01,2023-12-31
            C,C,2021-01-01,2023-12-31
            D,D,2021-01-01,2023-12-31
            """,
        contract_boundaries="""
            group_id,coverage,term_months
            A-1,all,12 A-2,all,12 B,annual,12 B,two_year,24 C,all,24 D,all,24
            """,
        eligibility_facts="""
            group_id,annual_revenue,loss_ratio,onerous,variability
            A-1,50000,50%,, A-2,14000,70%,true, B,1000,50%,, C,15000,55%,,insignificant D,20000,40%,,
            """,
        eligibility_figures="""
            group_id,reporting_date,paa,gma
            A-2,2021-01-01,5600,6300 C,2021-01-01,6000,5625 D,2021-01-01,8000,7000
            """,
    )


def test_table_2_thresholds(appendix_a):
    assert appendix_a.table("paa_eligibility")["threshold"].round().to_list() == [2425, 951, 48, 800, 776]


def test_table_3_verdicts_and_table_1_differences(appendix_a):
    assert appendix_a.table("paa_eligibility").select(
        "group_id", "verdict", "test", "criterion", "difference"
    ).rows() == [
        ("A-1", "eligible", "coverage_period", "53(b)", None),
        ("A-2", "eligible", "coverage_period", "53(b)", -700),
        ("B", "eligible", "small_group", "53(a)", None),
        ("C", "eligible", "comparison", "53(a)", 375),
        ("D", "ineligible", "comparison", None, 1000),
    ]


def test_only_group_d_is_flagged_with_its_figures(appendix_a):
    warnings = appendix_a.warnings()
    assert "paa_assessed" not in warnings
    assert warnings["paa_eligible"].startswith(
        "D: As expected, the PAA gives 8,000.00 and the general model 7,000.00 at 2021-01-01 in the scenario base: "
        "a difference of 1,000.00, against 775.95 allowed. Measure"
    )


@pytest.fixture(scope="module")
def appendix_c():
    """Premiums of 100 a quarter for two years, and claims of 80 that a shock of 12.5% takes to 90."""
    rows = [
        f"2021-01-01,G,{flow},{end.replace(month=end.month - 2, day=1)},{end},{amount},{timing}"
        for end in month_ends("2021-03-31", "2022-12-31", 3)
        for flow, amount, timing in [("premium", 100, "start"), ("claims", 80, "mid"), ("coverage_units", 1000, "mid")]
    ]
    return small(
        "discount_coverage_units = true\neligibility_claims_shock = 0.125\neligibility_threshold = 5",
        last="2021-03-31",
        rate=0.05,
        frequency="quarterly",
        calendar='basis = "period"',
        groups="G,P,2021-01-01,2022-12-31",
        projections=" ".join(rows),
    )


def test_table_b1b_the_models_agree_at_every_quarter(appendix_c):
    base = appendix_c.table("paa_comparisons", scenario="base")
    assert [*base["paa"], *base["gma"]] == pytest.approx([0] * 16, abs=0.005)


def test_table_c1_claims_rise_in_the_fifth_quarter(appendix_c):
    where = {"scenario": "claims_up", "reporting_date": date(2022, 3, 31)}
    assert appendix_c.table("paa_comparisons", **where).select("paa", "gma").row(0) == pytest.approx(
        (0, 7.50), abs=0.005
    )


def test_table_c2_rates_fall_to_4_percent(appendix_c):
    gma = appendix_c.table("paa_comparisons", scenario="rates_down")["gma"]
    assert gma.to_list()[4:] == pytest.approx([0.14, 0.14, 0.10, 0], abs=0.005)


def test_a_group_that_passes_the_base_case_can_fail_on_variability(appendix_c):
    assert appendix_c.table("paa_eligibility").select("verdict", "test").rows() == [("ineligible", "variability")]
