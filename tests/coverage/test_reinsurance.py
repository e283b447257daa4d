"""Reinsurance held, against arithmetic."""

from functools import partial

import pytest

from tests.coverage.books import balance, line, small

approx = partial(pytest.approx, abs=1e-9)
GROUPS = "group_id,portfolio,recognition_date,coverage_end,side,covers,recovery_share,risk_attaching "
ONEROUS = """2021-01-01,U,premium,2021-01-01,2022-12-31,210,start
             2021-01-01,U,claims,2021-01-01,2022-12-31,300,uniform """
TREATY = """2021-01-01,R,premium,2021-01-01,2022-12-31,100,start
            2021-01-01,R,claims,2021-01-01,2022-12-31,90,uniform """


def covered(model, projections=ONEROUS + TREATY, treaty="2021-01-01,2022-12-31,held,U,,", **more):
    return small(
        f'model = "{model}"',
        "2022-12-31",
        groups=GROUPS + f"U,direct,2021-01-01,2022-12-31,issued,,, R,ceded,{treaty}",
        projections=projections,
        actuals="2021-01-01,U,premium,210 2021-07-01,R,premium,100",
        **more,
    )


def step(book, name, day="2021-12-31"):
    return book.total("movements", group_id="R", component="loss_component", step=name, valuation_date=day)


def test_a_loss_recovery_adjusts_the_treatys_csm():
    book = covered("gma")
    # The treaty recovers 30% of a loss of 90. Its net cost of 10 becomes 37.
    assert book.table("new_groups", group_id="R")["pv_inflows", "pv_outflows", "csm", "loss_recovery"].row(0) == approx(
        (90, 100, -37, -27)
    )
    assert balance(book, "loss_recovery") == approx([-13.5, 0])
    assert balance(book, "csm", group_id="R") == approx([-18.5, 0])
    assert line(book, "reinsurance_result") == approx([27 - 45 - 18.5, -45 - 18.5])


def test_the_adjusted_csm_earns_interest():
    book = covered("gma", rate=0.1)
    initial = book.total("new_groups", "csm", group_id="R")
    assert book.total("ifie", "csm_accretion", group_id="R", valuation_date="2021-12-31") == approx(0.1 * initial)


def test_under_the_paa_a_loss_recovery_adds_to_the_asset():
    book = covered("paa")
    assert balance(book, "lrc", group_id="R") == approx([-50 - 13.5, 0])
    assert line(book, "reinsurance_result") == approx([-50 + 13.5, -50 - 13.5])


@pytest.mark.parametrize("model", ["gma", "paa"])
@pytest.mark.parametrize(("claims", "recovered"), [(200, -15), (120, 9), (50, 13.5)])
def test_later_losses_and_reversals_are_shared(model, claims, recovered):
    """The underlying loss component is 45 before the change from 150."""
    later = f"""2021-12-31,U,claims,2022-01-01,2022-12-31,{claims},uniform
                2021-12-31,R,claims,2022-01-01,2022-12-31,{0.3 * claims},uniform"""
    book = covered(model, ONEROUS + TREATY + later)
    assert step(book, "losses_and_reversals") == approx(recovered)
    assert balance(book, "loss_recovery") == approx([-13.5 + recovered, 0])


def test_a_treaty_bought_later_recovers_none_of_an_earlier_loss():
    book = covered("gma", ONEROUS + TREATY.replace("2021-01-01", "2021-07-01"), "2021-07-01,2022-12-31,held,U,,")
    assert balance(book, "loss_recovery") == [0, 0]


def test_a_stated_share_serves_a_treaty_with_no_projected_claims():
    premium_only = ONEROUS + TREATY.split()[0]
    assert "R covers the onerous U" in covered("paa", premium_only).warnings()["has_recovery_share"]
    book = covered("paa", premium_only, "2021-01-01,2022-12-31,held,U,20%,")
    assert balance(book, "loss_recovery") == approx([-9, 0])
    assert set(book.warnings()) <= {"paa_assessed"}


def test_the_component_ends_with_the_treaty():
    book = covered("paa", treaty="2021-01-01,2021-12-31,held,U,0.3,")
    assert step(book, "loss_on_new_contracts") == approx(-27)
    assert balance(book, "loss_recovery") == [0, 0]


def test_non_performance_reduces_recoveries_and_expenses_are_a_cost():
    book = small(
        'model = "gma"\nnon_performance = 0.1',
        groups=GROUPS + "R,ceded,2021-01-01,2022-12-31,held,,,",
        projections=TREATY + "2021-01-01,R,maintenance,2021-01-01,2022-12-31,4,uniform",
        actuals="2021-01-01,R,premium,100 2021-12-31,R,maintenance,2",
    )
    assert book.table("new_groups")["pv_inflows", "pv_outflows", "csm"].row(0) == approx((81, 104, -23))
    assert balance(book, "lrc_pv") == approx([-40.5 + 2])
    assert line(book, "reinsurance_result") == approx([-40.5 - 11.5])


def test_a_risk_attaching_treaty_is_earned_as_its_policies_are():
    book = small(
        last="2022-12-31",
        frequency="quarterly",
        groups=GROUPS + "R,ceded,2021-01-01,2022-12-31,held,,,true",
        projections="2021-01-01,R,premium,2021-01-01,2022-12-31,320,start",
        actuals="2021-01-01,R,premium,320",
    )
    # The parallelogram's area by quarter, in 32nds.
    assert line(book, "reinsurance_result") == approx([-10 * area for area in (1, 3, 5, 7, 7, 5, 3, 1)])
