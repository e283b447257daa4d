"""Books with late bookings, endorsements, cancellations, renewals, reopened claims, salvage and treaties."""

from datetime import date

import polars as pl
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from tests.records import reference
from tests.records.books import RUN_OFF, TRANSITION, cash, closed, income, moving_market, untidy

POLICY = "risk_adjustment = 0.05\noci = true\nunwinding = 'expectations'"
BALANCES = ("lrc", "loss_component", "lic_pv", "lic_ra", "aoci")
MARKET = moving_market(RUN_OFF, first=date(2020, 1, 31))


def treaty(name, kind, portfolios, start, end, order, share=1.0, **terms):
    dates = {"start_date": date.fromisoformat(start), "end_date": date.fromisoformat(end)}
    return {"treaty_id": name, "kind": kind, "portfolios": portfolios, "order": order, "share": share} | dates | terms


LAYER = {"retention": 600, "limit": 700, "reinstatements": 2, "reinstatement_rate": 0.5, "premium": 300}
TREATIES = [
    treaty("risk", "excess_of_loss", "auto;home", "2022-07-01", "2024-06-30", 1, 0.9, **LAYER),
    treaty("cat", "excess_of_loss", "auto;home", "2023-01-01", "2023-12-31", 2, per="event", **LAYER),
    treaty("auto", "quota_share", "auto", "2022-10-15", "2024-02-20", 3, 0.3, commission=0.25),
    treaty("home", "quota_share", "home", "2023-03-10", "2024-03-09", 3, 0.5, basis="risk_attaching"),
    treaty("stop", "stop_loss", "auto", "2023-04-01", "2024-03-31", 4, 0.8, retention=500, premium_rate=0.04),
]


def run_off(inputs):
    return closed(RUN_OFF, "annual", POLICY, market=MARKET, **inputs)


def assert_agrees(rows, expected, *columns):
    for group in {*rows["group_id"], *expected}:
        found = [rows.filter(group_id=group)[column].sum() for column in columns]
        assert found == pytest.approx([expected[group][column] for column in columns], abs=1e-4), group


def assert_as_by_hand(book, inputs):
    for day in book.closes:
        positions, incurred = reference.positions(inputs, day), reference.incurred_claims(inputs, day)
        for group, own in positions.items():
            own["lrc"] = own["written"] - own["earned"] - own["receivable"] - own["deferred_acquisition"]
            own["lic_undiscounted"] = incurred[group]["unpaid"]
        columns = ("written", "earned", "receivable", "deferred_acquisition")
        assert_agrees(book.table("premium_positions", valuation_date=day), positions, *columns)
        assert_agrees(book.table("case_and_ibnr", valuation_date=day), incurred, "paid", "unpaid")
        balances = book.table("balances", valuation_date=day, side="issued")
        balances = balances.with_columns(balances["lrc"] - balances["loss_component"])
        assert_agrees(balances, positions, "lrc", "lic_undiscounted")
        columns = ("premium_earned", "ceded_paid", "ceded_unpaid", "reinstatement_premium")
        assert_agrees(book.table("cessions", valuation_date=day), reference.cessions(inputs, day), *columns)


def assert_earns_its_cash(book):
    for group in book.table("balances")["group_id"].unique():
        opening = book.total("balances", "carrying_amount", group_id=group, valuation_date=TRANSITION)
        lifetime = income(book, "comprehensive_income", group_id=group)
        assert lifetime == pytest.approx(opening + cash(book, group_id=group), abs=1e-4), group


def assert_same_balances(book, other):
    for day in book.closes:
        expected = {
            row["group_id"]: row for row in book.table("balances", valuation_date=day, side="issued").to_dicts()
        }
        assert_agrees(other.table("balances", valuation_date=day, side="issued"), expected, *BALANCES)


def test_a_book_that_opens_with_policies_and_treaties_in_force_agrees_with_a_calculation_by_day():
    inputs = untidy(1) | {"treaties": TREATIES}
    book = closed("2024-03-31", "quarterly", POLICY, market=MARKET, **inputs)
    assert_as_by_hand(book, inputs)
    assert book.table("cessions", valuation_date=book.closes[-1])["ceded_paid"].min() > 0
    assert book.total("balances", "loss_component") > 0


def halved(rows, *amounts):
    return [row | {name: part * row[name] for name in amounts} for row in rows for part in (0.3, 0.7)]


def summary_of(book):
    """A year that came to nothing has no rows in the records' own table, and needs rows of nil in `claims`."""
    key, estimates = ["segment", "accident_year", "group_id"], book.table("case_and_ibnr")
    every = estimates.group_by(key).agg(first=pl.col("valuation_date").min())
    every = every.join(pl.DataFrame({"valuation_date": book.closes}), how="cross")
    rows = every.filter(pl.col("valuation_date") >= pl.col("first")).join(estimates, [*key, "valuation_date"], "left")
    return rows.select("valuation_date", *key, pl.col("paid", "unpaid").fill_null(0))


# Each example closes three books, so a failure is not shrunk.
@settings(max_examples=2, phases=[Phase.generate])
@given(st.integers(0, 10**6))
def test_a_book_earns_its_premium_and_its_cash_however_its_transactions_are_split_or_summarised(seed):
    inputs = untidy(seed, date(2023, 3, 1), count=4)
    book = run_off(inputs | {"treaties": TREATIES})
    premium, acquisition = (sum(row[name] for row in inputs["policies"]) for name in ("premium", "acquisition"))
    paid = sum(row["paid"] for row in inputs["claim_transactions"])
    assert income(book, "insurance_revenue") == pytest.approx(premium)
    assert income(book, "comprehensive_income", side="issued") == pytest.approx(premium - acquisition - paid)
    assert_earns_its_cash(book)

    split = inputs | {
        "policies": halved(inputs["policies"], "premium", "acquisition"),
        "receipts": halved(inputs["receipts"], "amount"),
        "claim_transactions": halved(inputs["claim_transactions"], "paid", "reserve_change"),
    }
    whole = run_off(split | {"treaties": [treaty("all", "quota_share", "auto;home", "2023-01-01", "2025-12-31", 1)]})
    assert_same_balances(book, whole)
    for day in whole.closes:
        # That quota share leaves no net premium or claims.
        assert whole.total("movements", step="premium_earned", valuation_date=day) == pytest.approx(0, abs=1e-4)
        assert whole.total("balances", "lic_pv", valuation_date=day) == pytest.approx(0, abs=1e-4)

    summarised = inputs | {"claim_transactions": None, "ultimates": None, "claims": summary_of(book)}
    assert_same_balances(book, run_off(summarised))
