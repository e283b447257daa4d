"""Allocation by drivers, and the guard against counting an expense twice."""

from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ifrs17_pipeline.expenses import allocation, classification
from ifrs17_pipeline.problems import CloseError, InputError
from tests.expenses.books import ACTUALS, GROUPS, LEDGER, approx, book, csv, lines, refusal
from tests.expenses.frames import allocated

YEAR = "2021-01-01,2021-12-31"


def by_group(rows):
    return dict(rows.select("group_id", "amount").group_by("group_id").sum().rows())


def policies(**volumes):
    return [f"{YEAR},policies,{group},{volume}" for group, volume in volumes.items()]


def test_the_spare_cent_goes_to_the_largest_remainder_and_then_the_first_name():
    cost = ["2021-01-31,Maintenance,,100"]
    assert by_group(allocated(cost, [], policies(H=1, B=1, A=1))) == {"A": 33.34, "B": 33.33, "H": 33.33}
    # 14.2857, 28.5714 and 57.1429.
    assert by_group(allocated(cost, [], policies(H=1, B=2, A=4))) == {"H": 14.29, "B": 28.57, "A": 57.14}


def test_a_portfolio_or_a_group_in_the_ledger_keeps_its_own_cost():
    ledger = ["2021-01-31,Maintenance,,90,auto", "2021-01-31,Maintenance,,7,,H"]
    assert by_group(allocated(ledger, [], policies(A=1, B=2, H=5))) == {"A": 30, "B": 60, "H": 7}


@pytest.mark.parametrize(
    ("volumes", "expected"),
    [
        # At half of the normal 200, each policy still bears 1,000 ÷ 200.
        ({"A": "60,100", "B": "40,100"}, {"A": 300, "B": 200, "unallocated": 500}),
        # Above it, the cost for each policy falls, so that no more than the cost is allocated.
        ({"A": "300,100", "B": "100,100"}, {"A": 750, "B": 250}),
    ],
)
def test_section_5_4_fixed_overheads_are_allocated_at_normal_capacity(volumes, expected):
    found = allocated(["2021-01-31,IT,,1000"], ["IT,,maintenance_overhead,,,fixed"], policies(**volumes))
    assert by_group(found) == expected
    assert found.filter(expense_class="not_attributable")["amount"].sum() == expected.get("unallocated", 0)


@pytest.mark.parametrize(
    ("ledger", "volumes", "words"),
    [
        ("Maintenance,,10", policies(A=1), "'policies' is missing in 2021-01 for B"),
        ("Maintenance,,10,home", policies(A=1, B=1), "'policies' is missing in 2021-01 for the issued groups of home"),
        ("Maintenance,,10", policies(A=1, B=1, Z=1), "'Z' is not a recognised group"),
        ("Maintenance,,10", policies(H=1, L=1), "gives L maintenance in 2021-01, before it is recognised"),
        ("Maintenance,,10", policies(H=1, U=1), "abroad, which is in another currency"),
        ("Maintenance,,10", [*policies(H=1), "2021-01-01,2021-01-31,policies,H,1"], "more than one volume"),
        ("Maintenance,,10", ["2021-01-15,2021-01-31,policies,H,1"], "not a run of whole months"),
        ("Maintenance,,10,,L", [], "before it is recognised"),
        ("Maintenance,,10,auto,H", [], "puts H in auto, but it is in home"),
        ("IT,,10", policies(H=1), "H has no normal capacity"),
    ],
)
def test_what_cannot_be_allocated_is_refused(ledger, volumes, words):
    with pytest.raises(InputError, match=words):
        allocated([f"2021-01-31,{ledger}"], ["IT,,maintenance,,,fixed"], volumes)


QUICK = settings(max_examples=15, deadline=None, derandomize=True)
ENTRIES = st.tuples(st.integers(1, 3), st.sampled_from(["IT", "Sales", "Abnormal"]), st.integers(-(10**11), 10**13))
VOLUMES = st.tuples(st.floats(1e-3, 1e7), st.floats(0, 1e7))


@QUICK
@given(
    st.lists(ENTRIES, min_size=1, max_size=12),
    st.floats(0.01, 0.99),
    st.lists(VOLUMES, min_size=3, max_size=3),
    st.randoms(),
)
def test_allocation_conserves_the_total_and_ignores_row_order(entries, share, sizes, random):
    ledger = [f"2021-0{month}-15,{centre},,{Decimal(cents) / 100}" for month, centre, cents in entries]
    rules = [
        f"IT,,maintenance,{share},,fixed",
        f"IT,,underwriting,{(1 - share) / 2}",
        f"IT,,general_training,{(1 - share) / 2}",
    ]
    volumes = [
        f"{YEAR},{driver},{group},{volume},{normal}"
        for driver in ("policies", "sales")
        for group, (volume, normal) in zip("ABH", sizes, strict=True)
    ]
    found = allocated(ledger, rules, volumes)
    assert sum(Decimal(str(amount)) for amount in found["amount"]) == Decimal(sum(entry[2] for entry in entries)) / 100
    shuffled = allocated(*(random.sample(rows, len(rows)) for rows in (ledger, rules, volumes)))
    assert found.sort(found.columns).equals(shuffled.sort(found.columns))


@QUICK
@given(
    st.from_regex(r"[a-z]{3,8}_n", fullmatch=True),
    st.sampled_from([[], ["H"], ["A", "B"], ["A", "B", "H"]]),
    st.integers(1, 10**6),
)
def test_a_zero_or_missing_driver_is_an_error_that_names_it(name, zeros, amount):
    volumes = [*policies(A=1, B=1, H=1), *(f"{YEAR},{name},{group},0" for group in zeros)]
    with pytest.raises(InputError, match=f"The driver '{name}' is {'zero' if zeros else 'missing'} in 2021-01"):
        allocated(["2021-01-31,IT,," + str(amount)], [f"IT,,maintenance,,{name}"], volumes)


def test_fractions_of_a_cent_are_not_lost():
    ledger = [f"2021-01-31,Maintenance,account {number},0.004" for number in range(1000)]
    assert by_group(allocated(ledger, [], policies(H=1))) == {"H": 4}


@pytest.mark.parametrize(("module", "name"), [(classification, "classify"), (allocation, "allocate")])
def test_a_lost_cent_blocks_the_close(monkeypatch, module, name):
    real = getattr(module, name)
    monkeypatch.setattr(module, name, lambda *given: (rows := real(*given)).with_columns(rows["amount"] - 0.01))
    with pytest.raises(CloseError, match=r"equals_ledger check: they come to 9\.99, and the ledger to 10\.00"):
        book(expenses=csv(LEDGER, "2021-06-30,Abnormal,,10"))


def test_section_5_1_reinsurance_held_bears_its_own_expenses():
    closed = book(
        groups=csv(GROUPS, f"G,auto,{YEAR}", f"R,treaty,{YEAR},held"),
        actuals=csv(ACTUALS, "2021-01-01,G,premium,1000", "2021-01-01,R,premium,200"),
        expenses=csv(
            LEDGER,
            "2021-01-31,Reinsurance administration,,12",
            "2021-01-31,Pricing,,3,,R",
            "2021-01-31,Maintenance,,50",
        ),
        rest='[expenses]\ndrivers = { maintenance = "premium" }',
    )
    assert lines(closed)["reinsurance_result"] == approx(-200 - 12 - 3)
    assert lines(closed)["insurance_service_expense"] == approx(-50)


TWICE = {
    "groups": csv(GROUPS, f"G,auto,{YEAR}"),
    "actuals": csv(ACTUALS, "2021-01-01,G,premium,100", "2021-03-01,G,maintenance,5"),
    "expenses": csv(LEDGER, "2021-06-30,Claims handling,,10,,G"),
}


def test_an_expense_from_two_sources_blocks_the_close_until_it_is_confirmed():
    assert "G has maintenance from both actuals and the expense ledger" in refusal(**TWICE)
    closed = book(defaults="combine_expense_sources = true", **TWICE)
    assert lines(closed)["insurance_service_expense"] == approx(-15)
    assert closed.table("expense_disclosure").select("total_expenses", "from_ledger").row(0) == (15, 10)


def test_a_ledger_row_for_an_unknown_group_names_its_place():
    message = refusal(expenses=csv(LEDGER, "2021-06-30,Sales,,10,,G9"))
    assert "inputs/expenses.csv, row 2, column group_id: 'G9' is not a recognised group" in message


def test_a_rule_cannot_put_the_entitys_money_in_another_currency():
    with pytest.raises(InputError, match="gives cost centre 'Head office' to abroad, which is in another currency"):
        allocated(["2021-01-31,Head office,,100"], ["Head office,,not_attributable,1,,,abroad"], [])
