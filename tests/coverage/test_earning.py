"""The pattern in which premiums are earned: by batch, by units that come late, and from a balance at transition."""

from datetime import date
from functools import partial

import polars as pl
import pytest

from ifrs17_pipeline.measurement.givens.earned_premiums import earned_premiums
from ifrs17_pipeline.measurement.givens.scope import Business
from ifrs17_pipeline.periods import month_number
from ifrs17_pipeline.schemas.groups import ACTUALS, GROUPS, NEW_BUSINESS, PROJECTIONS
from tests.coverage.books import line, small

approx = partial(pytest.approx, abs=1e-9)


def written(day, group, amount, flow="premium"):
    return f"{day},{group},{flow},{day},{day},{amount},start "


def units(day, group):
    quarters = [("01-01", "03-31"), ("04-01", "06-30"), ("07-01", "09-30"), ("10-01", "12-31")]
    return (
        " ".join(f"{day},{group},coverage_units,2021-{a},2021-{b},{n},mid" for n, (a, b) in enumerate(quarters, 1))
        + " "
    )


@pytest.fixture(scope="module", params=["year_to_date", "period"])
def book(request):
    return small(
        last="2022-06-30",
        frequency="quarterly",
        calendar=f'basis = "{request.param}"',
        rest='[portfolios.life]\nmodel = "gma"',
        groups="""group_id,portfolio,recognition_date,coverage_end,contract_months
                  cohort,motor,2021-01-01,2022-06-30,12 revised,motor,2021-01-01,2022-06-30,12
                  whole,motor,2021-01-01,2022-06-30,12 alone,motor,2021-01-01,2022-06-30,12
                  crop,motor,2021-01-01,2021-12-31, later,motor,2021-01-01,2021-12-31, life,life,2021-01-01,2021-12-31,
                  loaded,motor,2020-01-01,2021-12-31,12""",
        projections=" ".join(written("2021-01-01", name, 1200) for name in ("cohort", "revised", "whole", "alone"))
        + " ".join(written("2021-01-01", name, 1000) for name in ("later", "life"))
        + written("2021-01-01", "cohort", 120, "acquisition")
        + units("2021-03-31", "crop")
        + units("2021-06-30", "later")
        + units("2021-03-31", "life")
        + """2021-01-01,whole,claims,2021-01-01,2022-06-30,600,uniform
             2021-03-31,revised,claims,2021-04-01,2021-12-31,100,uniform
             2020-12-31,loaded,premium,2020-01-01,2020-12-31,9000,uniform""",
        new_business=written("2021-07-01", "cohort", 2400)
        + written("2021-07-01", "cohort", 480, "acquisition")
        + written("2021-07-01", "revised", 1200),
        actuals="""2021-01-01,cohort,premium,1200 2021-01-01,cohort,acquisition,120 2021-11-01,cohort,premium,2400
                   2021-07-01,cohort,acquisition,480 2021-01-01,revised,premium,1200 2021-03-01,revised,premium,-400
                   2021-07-01,revised,premium,1200 2021-01-01,whole,premium,1200 2021-01-01,alone,premium,1200
                   2021-01-01,crop,premium,1000 2021-01-01,later,premium,1000 2021-01-01,life,premium,1000
                   2021-02-01,loaded,premium,-120""",
        transition_groups="group_id,approach,unearned_premium,unamortised_acquisition loaded,full_retrospective,1200,0",
    )


REVENUE = {
    # 1,200 over four quarters from January, and 2,400 from July, which is paid late.
    "cohort": [300, 300, 900, 900, 600, 600],
    # The first contracts are down to 800 before the next 1,200 join.
    "revised": [200, 200, 500, 500, 300, 300],
    # Its claims run for 18 months, so its estimate is of the whole cohort.
    "whole": [200] * 6,
    "alone": [300, 300, 300, 300, 0, 0],
    "crop": [100, 200, 300, 400, 0, 0],
    # By time until the units come, and then caught up to (1 + 2) ÷ 10.
    "later": [250, 50, 300, 400, 0, 0],
    # The cancellation comes off what is unearned at transition: (1,200 − 120) ÷ 4.
    "loaded": [270, 270, 270, 270, 0, 0],
}


@pytest.mark.parametrize("group", REVENUE)
def test_revenue_by_quarter(book, group):
    assert line(book, "insurance_revenue", group_id=group) == approx(REVENUE[group])


def test_each_batch_amortises_its_own_acquisition_cash_flows(book):
    assert line(book, "insurance_service_expense", group_id="cohort") == approx([-30, -30, -150, -150, -120, -120])


def test_units_that_come_late_release_the_csm(book):
    assert line(book, "insurance_revenue", group_id="life") == approx([100, 200, 300, 400, 0, 0])


def test_a_cohort_that_is_earned_before_its_coverage_ends_is_warned_of(book):
    assert book.warnings()["earned_over_coverage"].startswith(
        "alone covers to 2022-06-30, but is fully earned 12 months"
    )
    assert set(book.table("overdue_cash")["group_id"]) == {"cohort"}


def test_the_premium_earned_by_any_instant_is_the_revenue_so_far(book):
    source = book.engine.book
    projections, actuals = (source.input(spec).with_columns(origin=pl.lit("input")) for spec in (PROJECTIONS, ACTUALS))
    business = Business(source.input(GROUPS).collect(), projections, actuals, source.input(NEW_BUSINESS).collect())
    september = float(month_number(date(2021, 9, 30)))
    instants = pl.DataFrame({"group_id": ["cohort", "revised", "whole", "crop", "later"], "instant": september})
    earned = earned_premiums(business, date(2022, 6, 30), instants, source.settings)
    assert (earned["expected_premium"] * earned["earned_share"]).to_list() == approx(
        [sum(REVENUE[group][:3]) for group in instants["group_id"]]
    )
