"""No opening balance is assumed, and nothing that is stated is ignored."""

import pytest

from ifrs17_pipeline.problems import InputError
from tests.transition.books import cash, estimate, opened, stated

CURVES = "group_id,purpose,locked_in_date,term_months,spot_rate\n"


def refusal(*statements, **inputs):
    with pytest.raises(InputError) as caught:
        opened(*statements, **inputs)
    return "\n".join(map(str, caught.value.problems))


def test_a_csm_is_never_assumed():
    assert "never assumed: give its approach or its opening balances in inputs/transition_groups" in refusal()


def test_every_fault_in_the_statements_is_listed_with_its_row():
    faults = [
        ("issued,", stated("fair_value"), "column fair_value: {} opens by the fair value approach, and has no"),
        ("issued,", stated("modified_retrospective"), "column risk_released: {} opens by the modified"),
        ("issued,", stated("full_retrospective", fair_value=1), "column fair_value: {} would not use its fair_value"),
        ("issued,", stated("fair_value", csm=1, aoci=1), "column aoci: {} would not use its aoci"),
        ("issued,", stated("fair_value", csm=-1), "column csm: {} is issued, so its CSM cannot be negative"),
        ("issued,", stated("fair_value", csm=1, loss_component=1), "column loss_component: {} has both a CSM"),
        ("held,G", stated("fair_value", loss_component=1), "column csm: {} loads a loss-recovery component, and no"),
        ("held,", stated("fair_value", csm=1, loss_component=1), "column loss_component: {} has a loss-recovery"),
        ("held,G", stated("full_retrospective"), "column approach: {} is replayed, but a group that it covers"),
        ("issued,", stated("fair_value", csm=1, locked_in_date="2022-01-31"), "column locked_in_date: {} is locked"),
        ("issued,", stated("full_retrospective", locked_in_date="2021-01-31"), "column locked_in_date: {} is replayed"),
    ]
    found = refusal(
        *(statement | {"group_id": f"F{n}"} for n, (_, statement, _) in enumerate(faults)),
        stated("fair_value", "NEW", fair_value=1),
        groups=[
            "NEW,life,2022-01-01,2023-12-31,issued,",
            *(f"F{n},life,2021-01-01,2023-12-31,{side}" for n, (side, _, _) in enumerate(faults)),
        ],
    )
    for n, (_, _, message) in enumerate(faults):
        assert f"inputs/transition_groups.csv, row {n + 2}, {message.format(f'F{n}')}" in found
    assert "NEW is not recognised before the transition date" in found


def test_faults_that_show_once_the_groups_are_valued():
    names = ("BARE", "SPENT", "NO_COSTS", "BY_TIME")
    found = refusal(
        stated("modified_retrospective", risk_released=0),
        stated("fair_value", "BARE", csm=5),
        stated("fair_value", "SPENT", csm=5),
        stated("fair_value", "NO_COSTS", loss_component=5),
        stated("modified_retrospective", "BY_TIME", risk_released=0, units_provided=1),
        groups=[f"{name},life,2021-01-01,2023-12-31,issued," for name in names],
        projections=[
            *estimate(claims=1, coverage_units=1),
            *estimate("SPENT", claims=1, coverage_units=0),
            *estimate("NO_COSTS", premium=1),
            *estimate("BY_TIME", claims=1),
        ],
        actuals=cash("2021-01-01,BY_TIME,premium,0"),
    )
    for message in [
        "G has no premium before transition",
        "G has coverage units, and those provided before transition are not given",
        "BARE has no estimate dated by transition",
        "SPENT has no coverage left",
        "NO_COSTS has no claims or expenses left",
        "BY_TIME has no coverage units in its estimate",
    ]:
        assert message in found
    assert "BY_TIME has no premium" not in found


def test_faults_in_loaded_curves():
    found = refusal(
        stated("fair_value", csm=5, locked_in_date="2021-12-31"),
        transition_curves=CURVES + "G,lrc,2020-12-31,12,0.02\nG,lrc,2022-12-31,24,0.02",
    )
    for message in [
        "on 2022-12-31, after transition",
        "has several dates",
        "on 2021-12-31 in inputs/transition_groups",
    ]:
        assert message in found


def test_a_replay_has_a_history_and_no_loaded_curve():
    assert "G is replayed" in refusal(stated("full_retrospective"), transition_curves=CURVES + "G,lrc,2020-12-31,12,2%")
    assert "G has no projections or actuals" in refusal(
        stated("full_retrospective"), projections=estimate(dated="2022-01-01", claims=1)
    )


def test_a_nil_aoci_is_not_contradicted():
    nil = 'model = "gma"\noci = true\nopening_aoci = "nil"'
    assert "has an AOCI of 3.00" in refusal(stated("fair_value", csm=5, aoci=3), defaults=nil)
    assert "loads a curve for incurred claims" in refusal(
        stated("fair_value", csm=5),
        defaults=nil,
        claims="valuation_date,segment,accident_year,paid,unpaid,group_id\n2021-12-31,life,2021,60,30,G",
        patterns="segment,age_months,cumulative_paid\nlife,12,0.5\nlife,24,1",
        transition_curves=CURVES + "G,lic,2020-12-31,12,0.02",
    )


def test_choices_with_no_effect_are_warned_of():
    book = opened(stated("full_retrospective", locked_in_date="2021-12-31"), defaults='opening_aoci = "nil"')
    warning = book.warnings()["transition_choices_used"]
    assert "G has no use for its locked_in_date; opening_aoci is set where there is no OCI" in warning
