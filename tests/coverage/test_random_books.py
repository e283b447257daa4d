"""Random books on sloped, moving curves: against the reference, and against what must hold over a group's life."""

from datetime import date

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.coverage import reference
from tests.coverage.books import POLICIES, RandomBook, spot

SEEDS = st.integers(0, 10**6)
BASES = st.sampled_from(["period", "year_to_date"])
few = settings(max_examples=2, deadline=None, derandomize=True, database=None)


def by_group(frame, column="amount"):
    return dict(frame.group_by("group_id").agg(pl.col(column).sum()).rows())


@pytest.mark.parametrize(
    ("frequency", "basis", "last"),
    [
        ("monthly", "year_to_date", date(2022, 1, 31)),
        ("monthly", "period", date(2021, 11, 30)),
        ("quarterly", "year_to_date", date(2022, 9, 30)),
        ("annual", "period", date(2024, 12, 31)),
    ],
)
def test_every_close_matches_the_reference(frequency, basis, last):
    book = RandomBook(
        len(frequency + basis), frequency, basis, last, portfolios=("plain", "elective", "simple"), size=45
    )
    closed = book.closed()
    balances = {(row["group_id"], row["valuation_date"]): row for row in closed.table("balances").to_dicts()}
    lines = {
        (r["group_id"], r["valuation_date"], r["line"]): r["amount"] for r in closed.table("statements").to_dicts()
    }
    for group in book.groups:
        model = reference.Group(group, book.projections, book.actuals, POLICIES[group["portfolio"]], spot)
        for day, (closing, income) in model.run(closed.closes, basis == "year_to_date").items():
            key = group["group_id"], day
            expected = {name: closing[name] for name in ("csm", "lrc", "aoci")} | {"loss_component": closing["loss"]}
            assert {name: balances[key][name] for name in expected} == pytest.approx(expected, abs=1e-8), key
            held = group["side"] == "held"
            expected = {
                "insurance_revenue": 0 if held else income["revenue"],
                "insurance_service_expense": 0 if held else income["expense"],
                "reinsurance_result": income["revenue"] + income["expense"] if held else 0,
                "insurance_finance_pl": income["finance"],
                "insurance_finance_oci": income["oci"],
            }
            assert {name: lines[*key, name] for name in expected} == pytest.approx(expected, abs=1e-8), key
    workings = closed.table("gma_workings")
    assert len(workings.filter(pl.col("opening_loss") + pl.col("new_loss") > 0, pl.col("closing_csm") > 0))
    assert len(workings.filter(pl.col("opening_csm") + pl.col("new_csm") > 0, pl.col("closing_loss") > 0))
    assert "opens_as_closed" not in closed.warnings()


@few
@given(SEEDS, BASES)
def test_what_holds_over_a_groups_life(seed, basis):
    book = RandomBook(seed, "quarterly", basis, date(2022, 12, 31), size=60).add_events()
    closed = book.closed()
    statements, balances = closed.table("statements"), closed.table("balances")

    income = by_group(statements.filter(line="comprehensive_income"))
    assert income == pytest.approx(book.cash(*reference.CASH), abs=1e-8)

    # Financial changes and changes in rates are finance too; the loss component's share is not, as it is no revenue.
    ledger = closed.table("movements", side="issued")
    financing = by_group(
        ledger.filter(pl.col("account").str.contains("finance"), pl.col("component") != "loss_component")
    )
    premiums = book.cash("premium", "investment_component")
    revenue = by_group(statements.filter(line="insurance_revenue", side="issued"))
    assert revenue == pytest.approx({group: premiums[group] + financing.get(group, 0) for group in revenue}, abs=1e-8)

    ended = balances.filter(valuation_date=book.last).select(
        "csm", "loss_component", "loss_recovery", "aoci", "carrying_amount"
    )
    assert abs(ended.to_numpy()).max() < 1e-9
    assert (balances["loss_recovery"] <= 0).all()
    assert balances["loss_recovery"].min() < 0
    assert "opens_as_closed" not in closed.warnings()
    issued = balances.filter(side="issued")
    assert issued.filter((pl.col("csm") != 0) & (pl.col("loss_component") != 0)).is_empty()
    assert issued.filter((pl.col("csm") < 0) | (pl.col("loss_component") < 0)).is_empty()
    assert (balances.filter(pl.col("portfolio").is_in(["simple", "financed"]))["csm"] == 0).all()

    release = closed.table("expected_csm_release").group_by("group_id", "valuation_date").agg(pl.col("amount").sum())
    compared = balances.join(release, on=["group_id", "valuation_date"], how="left").fill_null(0)
    assert compared["amount"].to_list() == pytest.approx(compared["csm"].to_list(), abs=1e-8)


@few
@given(SEEDS, BASES)
def test_plain_run_off_never_turns_a_csm_into_a_loss(seed, basis):
    book = RandomBook(seed, "quarterly", basis, date(2021, 12, 31), surprises=False, portfolios=("plain", "elective"))
    closed = book.closed()
    profitable = closed.table("new_groups", side="issued").filter(pl.col("csm") > 0)
    assert len(profitable)
    assert (closed.table("balances").join(profitable, on="group_id", how="semi")["loss_component"] == 0).all()
    assert closed.table("gma_workings")["csm_change"].abs().max() < 1e-9


@few
@given(SEEDS, BASES, st.floats(0.05, 0.95))
def test_splitting_a_group_in_two_changes_no_total(seed, basis, share):
    book = RandomBook(seed, "quarterly", basis, date(2021, 12, 31), size=15)
    for rows in (book.groups, book.projections, book.actuals):
        rows += [
            row | {"group_id": row["group_id"] + part} | ({"amount": row["amount"] * size} if "amount" in row else {})
            for row in rows
            for part, size in [("a", share), ("b", 1 - share)]
        ]
    closed = book.closed()
    whole = pl.col("group_id").str.strip_chars_end("ab")
    difference = pl.when(whole == pl.col("group_id")).then("amount").otherwise(-pl.col("amount")).sum()
    gaps = closed.table("movements").group_by("valuation_date", whole, "component", "step").agg(difference)
    assert gaps["amount"].abs().max() < 1e-8
