"""The lines of the variable fee approach and of the loss recovery, on one row each. What a row leaves out is nil."""

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ifrs17_pipeline.measurement.loss_recovery import LossRecovery
from ifrs17_pipeline.measurement.vfa import VariableFee


def calculated(workings, rows):
    blank = {}
    for name, figure in workings.figures().items():
        if figure.basis:
            blank |= {f"{figure.basis.name}_{flow}": 0.0 for flow in figure.flows.signs}
        elif figure.calculation is None:
            blank[name] = False if figure.kind == "flag" else 0.0
    assert all(set(row) <= set(blank) for row in rows)
    return workings.calculate(pl.DataFrame([blank | row for row in rows], {k: type(v) for k, v in blank.items()}))


def variable_fee(*names, **row):
    """A quarter of the remaining coverage is provided."""
    period = {"has_opened": True, "time_provided": 0.25, "time_remaining": 0.75, "remaining_maintenance": 1}
    return pytest.approx(calculated(VariableFee, [period | row])[names].row(0))


def test_the_first_csm_is_the_fees_less_the_guarantees_and_the_risk():
    new = {"new_premiums": 1000, "new_fees": 60, "new_guarantee": 15, "new_risk_adjustment": 5}
    assert variable_fee("new_inflows", "new_outflows", "new_csm", "new_loss", **new) == (1000, 955, 40, 0)


def test_the_entitys_share_adjusts_the_csm_and_the_return_does_not():
    moved = {"opening_csm": 100, "underlying_return": 500, "entity_share_change": 30, "guarantee_change": 10}
    assert variable_fee("csm_change", "csm_release", "closing_csm", **moved) == (20, 30, 90)


def test_interest_on_unshared_cash_flows_adjusts_the_csm():
    """Claims worth 100 grow to 10 in the period and 95 after it."""
    claims = {f"{basis}_claims": 10 for basis in ("due", "expected")}
    claims |= {f"{basis}_claims": 95 for basis in ("rolled", "locked")}
    assert variable_fee("unshared_finance", "csm_change", opening_csm=50, opening_value=100, **claims) == (5, -5)


def test_a_hedged_change_leaves_the_csm_alone():
    assert variable_fee("csm_change", opening_csm=100, guarantee_change=40, risk_mitigation=30) == (-10,)


def test_what_the_csm_cannot_absorb_is_a_loss_and_a_gain_reverses_that_first():
    names = ("closing_csm", "closing_loss")
    assert variable_fee(*names, opening_csm=20, entity_share_change=-50) == (0, 30)
    # A quarter of the loss of 40 is released, 30 is reversed, and a quarter of the other 20 is earned.
    assert variable_fee(*names, opening_loss=40, entity_share_change=50) == (15, 0)


def test_the_fund_stands_in_for_coverage_units():
    assert variable_fee("csm_release", opening_csm=100, fund_units=100, fund_units_remaining=900) == (10,)


def test_aoci_is_that_of_the_underlying_items():
    assert variable_fee("rate_change_oci", oci=True, opening_aoci=10, underlying_aoci=25) == (15,)


RUNNING = dict.fromkeys(["has_opened", "moves", "in_time", "runs_at_start", "runs_at_close"], True)
NEW_LOSS = {"underlying_new_loss": 100, "underlying_loss_release": 25, "underlying_closing_loss": 75}


@pytest.mark.parametrize(
    ("facts", "expected"),
    [
        ({}, (-30, -7.5, 0, -22.5)),
        ({"in_time": False, "treaty_is_new": True}, (0, 0, 0, 0)),
        ({"runs_at_close": False}, (-30, -7.5, 0, 0)),
        ({"closing_share": 0.2}, (-30, -7.5, 0, -15)),
        ({"underlying_loss_change": 25, "underlying_closing_loss": 100}, (-30, -7.5, -7.5, -30)),
        ({"underlying_loss_change": -50, "underlying_closing_loss": 25}, (-30, -7.5, 15, -7.5)),
    ],
)
def test_a_treaty_recovers_30_percent_of_a_loss_of_100(facts, expected):
    row = RUNNING | NEW_LOSS | {"new_share": 0.3, "closing_share": 0.3} | facts
    lines = calculated(LossRecovery, [row])["recovery_new", "recovery_release", "recovery_change", "recovery_closing"]
    assert lines.row(0) == pytest.approx(expected)


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.lists(st.tuples(*[st.integers(0, 100).map(lambda n: n / 100)] * 6), min_size=20, max_size=20))
def test_the_component_is_an_asset_within_its_share_of_the_loss(draws):
    rows = [
        RUNNING
        | {"underlying_opening_loss": loss, "recovery_opening": -loss * held, "underlying_new_loss": new}
        | {"underlying_loss_release": (loss + new) * used, "underlying_loss_change": left - (loss + new) * (1 - used)}
        | {"underlying_closing_loss": left, "new_share": share, "closing_share": share}
        for loss, held, new, used, left, share in draws
    ]
    limit = -pl.col("underlying_closing_loss") * pl.col("closing_share")
    assert calculated(LossRecovery, rows).select(pl.col("recovery_closing").is_between(limit, 1e-12).all()).item()
