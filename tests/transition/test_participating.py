"""Participating contracts at transition (CIA 221039, sections 3.1 and 6.2; IFRS 17 C17)."""

from datetime import date

import pytest

from ifrs17_pipeline.problems import InputError
from tests.participating.books import NO_VOLATILITY, START, endowment, unit_linked, unit_linked_years
from tests.support import close, flat_market, settings_text
from tests.transition.books import TRANSITION, assert_same_figures, balances, stated


def closed(inputs, *statements, transition=TRANSITION, last="2023-12-31", policy='model = "vfa"'):
    settings = settings_text(transition, rest=f"[portfolios.par]\n{policy}\n[scenarios]\n{NO_VOLATILITY}")
    market = flat_market(lambda day: 0.05 + 0.01 * (day.year - 2020), START, last, 12)
    return close(settings, last, market=market, **inputs, **({"transition_groups": statements} if statements else {}))


def with_book_income(inputs):
    for row in inputs["underlying_items"]:
        row["book_income"] = sum(year["investment_return"] for year in inputs["underlying_items"]) / 3
    return inputs


@pytest.mark.parametrize(
    ("inputs", "policy"),
    [
        (with_book_income(unit_linked()), 'model = "vfa"\noci = true'),
        (endowment((0.04, 0.06, 0.05), fee=0.01, identified_pool=False), 'model = "gma"\noci = true'),
    ],
)
def test_a_replay_closes_to_the_same_figures_as_a_book_run_from_inception(inputs, policy):
    late = closed(inputs, stated("full_retrospective"), policy=policy, last="2022-12-31")
    assert_same_figures(closed(inputs, transition=START, policy=policy, last="2022-12-31"), late)
    assert balances(late, "csm")[0] > 0
    assert balances(late, "aoci")[0] != 0
    assert set(late.table("participating_groups")["assessed_on"]) == {date(2021, 1, 1)}


def test_the_modified_approach_c17_and_fair_value_c20():
    inputs, first_year = unit_linked(), unit_linked_years([0.10])[0]
    modified = stated("modified_retrospective", past_charges=first_year["fee"], risk_released=12, units_provided=100)
    book = closed(inputs, modified, last=TRANSITION)
    fulfilment = balances(book, "lrc_pv")[0] + 8 + 5
    margin = first_year["fund"] - fulfilment + first_year["fee"] - first_year["top_up"] - 12
    assert balances(book, "csm") == pytest.approx([margin * 197 / 297])

    at_fair_value = closed(inputs, stated("fair_value", fair_value=16_000), last=TRANSITION)
    assert balances(at_fair_value, "csm") == pytest.approx([16_000 - fulfilment])
    assert set(at_fair_value.table("participating_groups")["assessed_on"]) == {date(2021, 12, 31)}

    onerous = closed(inputs, modified | {"past_charges": -5000}, last=TRANSITION)
    assert balances(onerous, "csm") == balances(onerous, "loss_component") == [0]


def test_the_oci_of_the_underlying_items_is_required_and_runs_off():
    inputs, policy = with_book_income(unit_linked()), 'model = "vfa"\noci = true'
    with pytest.raises(InputError, match="must open with the OCI of its underlying items"):
        closed(inputs, stated("fair_value", fair_value=16_000), policy=policy)
    gain = 1500 - inputs["underlying_items"][0]["book_income"]
    book = closed(inputs, stated("fair_value", fair_value=16_000, aoci=gain), policy=policy)
    assert balances(book, "aoci")[::2] == pytest.approx([gain, 0], abs=1e-9)


def test_a_dividend_class_has_one_approach():
    first, second = endowment(), endowment(name="H")
    inputs = first | {name: first[name] + second[name] for name in ("groups", "shared_projections")}
    with pytest.raises(InputError, match="H does not open in the same way as the rest of its dividend class, C"):
        closed(inputs, stated("full_retrospective"), stated("fair_value", "H", fair_value=1000))
