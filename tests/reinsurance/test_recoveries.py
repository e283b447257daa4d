from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ifrs17_pipeline.problems import InputError
from tests.reinsurance.frames import PORTFOLIOS, claim, excess, quota_share, recovered, stop_loss

AMOUNT = st.integers(0, 1000)
CLAIM = st.builds(
    lambda paid, case, **rest: claim(paid + case, paid, **rest),
    AMOUNT,
    AMOUNT,
    day=st.dates(date(2022, 10, 1), date(2024, 3, 31)),
    portfolio=st.sampled_from(PORTFOLIOS),
    event=st.sampled_from([None, "storm", "flood"]),
)
CLAIMS = st.lists(CLAIM, min_size=1, max_size=10)
COVER = {"share": st.sampled_from([0.3, 1]), "portfolios": st.sampled_from(["auto", "auto;home"])}
LAYER = {"retention": AMOUNT, "limit": st.none() | st.integers(1, 1000), **COVER}
TREATY = st.one_of(
    st.builds(quota_share, **COVER),
    st.builds(stop_loss, **LAYER),
    st.builds(
        excess,
        per=st.sampled_from(["claim", "event"]),
        reinstatements=st.none() | st.integers(0, 2),
        aggregate_deductible=st.sampled_from([0, 300]),
        **LAYER,
    ),
)


def by_hand(treaty, claims, basis):
    """One treaty's recovery, loss by loss. It takes what it recovers off the claims."""
    losses = {}
    for number, row in enumerate(claims):
        if row["portfolio"] in treaty["portfolios"] and row["accident_date"].year == 2023:
            event = row["event"] if treaty.get("per") == "event" else None
            losses.setdefault((event or number) if "per" in treaty else "all", []).append(row)
    limit, again = treaty.get("limit") or float("inf"), treaty.get("reinstatements")
    room, deductible, total = limit * (1 + (1e9 if again is None else again)), treaty.get("aggregate_deductible", 0), 0
    # On one day, claims that stand alone come first, and then events by name.
    in_order = sorted(
        losses, key=lambda key: (min(row["accident_date"] for row in losses[key]), key in ("storm", "flood"), str(key))
    )
    for key in in_order:
        amount = sum(row[basis] for row in losses[key])
        in_layer = min(max(amount - treaty.get("retention", 0), 0), limit)
        covered = min(max(in_layer - deductible, 0), room)
        deductible, room, total = max(deductible - in_layer, 0), room - covered, total + treaty["share"] * covered
        for row in losses[key]:
            row[basis] *= 1 - treaty["share"] * covered / (amount or 1)
    return total


@settings(max_examples=40)
@given(st.lists(TREATY, min_size=1, max_size=3), CLAIMS)
def test_a_programme_recovers_what_it_does_by_hand_and_never_more_than_the_gross(treaties, claims):
    treaties = [treaty | {"treaty_id": f"T{order}", "order": order} for order, treaty in enumerate(treaties)]
    found, left = recovered(treaties, claims), [dict(row) for row in claims]
    for treaty in treaties:
        expected = [by_hand(treaty, left, basis) for basis in ("paid", "incurred")]
        assert found[treaty["treaty_id"]] == pytest.approx(expected, abs=1e-6)
    for at, basis in enumerate(("paid", "incurred")):
        assert -1e-6 <= sum(ceded[at] for ceded in found.values()) <= sum(row[basis] for row in claims) + 1e-6


@settings(max_examples=20)
@given(st.sampled_from([excess(per="claim"), excess(per="event"), stop_loss()]), AMOUNT, AMOUNT, AMOUNT, CLAIMS)
def test_a_layer_cut_in_two_recovers_the_same(treaty, retention, lower, upper, claims):
    whole = recovered([treaty | {"treaty_id": "W", "retention": retention, "limit": lower + upper}], claims)["W"]
    halves = [
        treaty | {"treaty_id": "A", "retention": retention, "limit": lower},
        treaty | {"treaty_id": "B", "retention": retention + lower, "limit": upper},
    ]
    assert list(map(sum, zip(*recovered(halves, claims).values(), strict=True))) == pytest.approx(whole)


def test_the_aggregate_deductible_starts_again_on_each_anniversary():
    treaty = excess(retention=100, aggregate_deductible=50, start_date=date(2023, 7, 1), end_date=date(2025, 6, 30))
    days = [date(2023, 7, 1), date(2024, 6, 30), date(2024, 7, 1)]
    # Each puts 80 in the layer: 80 + 80 − 50 in the first year, and 80 − 50 in the second.
    assert recovered([treaty], [claim(180, day=day) for day in days])["XL"] == (0, 140)


def test_treaties_of_one_order_see_the_same_claims():
    found = recovered([quota_share(share=0.2), excess(retention=500, limit=300)], [claim(1000, 600)])
    assert found == {"QS": (120, 200), "XL": (100, 300)}


def test_a_quota_share_takes_its_share_of_salvage():
    assert recovered([quota_share(share=0.5)], [claim(-40, -40)]) == {"QS": (-20, -20)}


def test_a_claim_that_two_layers_of_one_order_more_than_repay_is_refused():
    # 900 as a claim, and 900 again as an event.
    treaties = [excess(retention=100), excess("CAT", retention=100, per="event")]
    with pytest.raises(InputError, match=r"CAT and XL together cede 180\.0% of some 2023 claims of auto"):
        recovered(treaties, [claim(1000, event="storm")])
