"""A treaty over several groups, against arithmetic. Rates are nil."""

from functools import partial

import pytest

from ifrs17_pipeline.problems import InputError
from ifrs17_pipeline.schemas.groups import names_in
from tests.participating.books import cash, closed, endowment, group, projected, year_end
from tests.support import close, flat_market, settings_text

approx = partial(pytest.approx, abs=1e-9)
# Over 2021 and 2022, A loses 90 and B loses 40, and C is profitable. Their claims add up to 1,000.
UNDERLYING = {"A": (210, 300), "B;2": (160, 200), "C": (600, 500)}


def estimate(name, premium, claims, first="2021-01-01"):
    period = {"valuation_date": first, "group_id": name, "period_start": first, "period_end": "2022-12-31"}
    return [
        period | {"flow": "premium", "amount": premium, "timing": "start"},
        period | {"flow": "claims", "amount": claims, "timing": "uniform"},
    ]


def programme(model="gma", covers="A; B;2 ;C", bought="2021-01-01", starts=None, later=(), **inputs):
    starts, amounts = {"R": bought} | (starts or {}), UNDERLYING | {"R": (330, 300)}
    first = {name: starts.get(name, "2021-01-01") for name in amounts}
    groups = [
        {"group_id": name, "portfolio": name[0], "recognition_date": day, "coverage_end": "2022-12-31"}
        | {"side": "held" if name == "R" else "issued", "covers": covers if name == "R" else None}
        for name, day in first.items()
    ]
    return close(
        settings_text(defaults=f'model = "{model}"'),
        "2022-12-31",
        market=flat_market(0, "2020-12-31", "2022-12-31"),
        groups=groups,
        projections=[*(row for name, day in first.items() for row in estimate(name, *amounts[name], day)), *later],
        actuals=[cash(day, "premium", amounts[name][0], name) for name, day in first.items()],
        **inputs,
    )


def by_group(book, column, year=1):
    rows = book.table("loss_recoveries", valuation_date=year_end(year))
    return dict(rows["underlying_group", column].rows())


def component(book, treaty="R"):
    return book.table("balances", group_id=treaty)["loss_recovery"].to_list()


@pytest.mark.parametrize(
    ("cell", "names"),
    [("A", ["A"]), ("A; C;", ["A", "C"]), ("B;2", ["B;2"]), ("A;B;2;A", ["A", "B;2"]), (" ; ", [])],
)
def test_a_list_of_names(cell, names):
    assert names_in(cell, {"A", "B;2", "C"}) == names


@pytest.mark.parametrize("model", ["gma", "paa"])
def test_the_share_is_of_all_the_covered_claims_and_only_losses_are_recovered(model):
    book = programme(model)
    assert by_group(book, "recovery_new") == approx({"A": -0.3 * 90, "B;2": -0.3 * 40})
    assert book.total("new_groups", "loss_recovery") == approx(-39)
    assert component(book) == approx([-19.5, 0])


def test_each_group_has_its_own_share_and_its_own_reversal():
    """Half of A is covered at 80%, which is 120 of the recoveries. The other 180 are for claims of 700."""
    shares = "group_id,underlying_group,covered_share,recovery_share\nR,A,50%,80%"
    reversal = [
        projected("claims", 2, 60, "uniform", "A", year_end(1)),
        projected("claims", 2, 114, "uniform", "R", year_end(1)),
    ]
    book = programme(covered_groups=shares, later=reversal)
    assert by_group(book, "recovery_new") == approx({"A": -0.4 * 90, "B;2": -180 / 700 * 40})
    assert by_group(book, "recovery_change") == approx({"A": 0.4 * 45, "B;2": 0})
    assert component(book) == approx([-180 / 700 * 20, 0])


def test_a_share_that_falls_caps_the_component():
    shares = "group_id,underlying_group,from_date,covered_share,recovery_share\nR,A,,1,0.3\nR,A,2021-12-31,0.5,0.3"
    book = programme(covers="A", covered_groups=shares)
    assert by_group(book, "recovery_new") == approx({"A": -27})
    assert component(book) == approx([-0.5 * 0.3 * 45, 0])


def test_a_loss_from_before_the_treaty_stays_unrecovered_beside_one_that_is():
    shares = "group_id,underlying_group,recovery_share\nR,A,0.3\nR,B;2,0.3"
    book = programme(covers="A;B;2", bought="2021-07-01", starts={"B;2": "2021-07-01"}, covered_groups=shares)
    assert by_group(book, "recovery_opening", 2) == approx({"A": 0, "B;2": -0.3 * 40 * 12 / 18})


def test_a_ratio_that_lacks_a_later_groups_claims_is_warned_of():
    warning = programme(starts={"C": "2022-01-01"}).warnings()["has_recovery_share"]
    assert "R covers the onerous A, and a group that is not yet recognised" in warning


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"covers": "A;D"}, "'D' is not in inputs/groups"),
        ({"covers": "A;R"}, "R covers R, which is itself reinsurance held"),
        ({"covers": "A", "covered_groups": "group_id,underlying_group\nR,C"}, "R has a share of C, which it does not"),
    ],
)
def test_a_wrong_name_is_refused(inputs, message):
    with pytest.raises(InputError, match=message):
        programme(**inputs)


def test_a_loss_under_the_variable_fee_approach_is_recovered():
    """With no fee, a rider's claims of 10 a year are all loss. The treaty recovers 4 of each for 15."""
    inputs = endowment(guaranteed=0)
    inputs["groups"].append(group(3, "T") | {"portfolio": "ceded", "side": "held", "covers": "G"})
    inputs["projections"] = [
        projected("premium", 1, 15, "start", "T"),
        *(
            projected("claims", year, amount, group=name)
            for year in (1, 2, 3)
            for name, amount in [("G", 10), ("T", 4)]
        ),
    ]
    inputs["actuals"].append(cash("2021-01-01", "premium", 15, "T"))
    book = closed(inputs, rate=0.05)
    loss, later = (sum(10 / 1.05**year for year in range(1, years + 1)) for years in (3, 2))
    assert book.total("new_groups", "loss_recovery") == approx(-0.4 * loss)
    # The first year's claim releases its share of the loss, and the year's interest adds to it.
    assert component(book, "T")[::2] == approx([-0.4 * (loss * later / (10 + later) + 0.05 * loss), 0])
