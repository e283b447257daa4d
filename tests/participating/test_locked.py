"""A correction to a locked period falls in the first open one, once. Rates and assumed returns are nil."""

from datetime import date

import pytest

from tests.operations.books import lock
from tests.participating.books import NO_VOLATILITY, START, cash, group, pool, projected, shared, terms
from tests.support import Closed, flat_market, settings_text, write_book

QUARTERS = ("2021-03-31", "2021-06-30", "2021-09-30")
KEPT = 0.99**0.25
"""The share of the fund that a quarter's fee leaves."""


def savings(premium=1000, gain=0, minimum=0, **more_terms):
    """One year with a fee of 1%. The estimate is for a premium of 1,000, so the first CSM is 10."""
    funds = [(premium + gain) * KEPT**n for n in range(4)]
    return {
        "groups": [group(1)],
        "dividend_classes": [terms("unit_linked", 0.0, **{"fee_rate": 0.01} | more_terms)],
        "shared_projections": [shared("premium", 1, 1000, "start"), shared("maturity", 1, 990, minimum=minimum)],
        "projections": [projected("coverage_units", 1, 4)],
        "underlying_items": [
            pool(1, funds[n + 1], gain * (n == 0), funds[n] - funds[n + 1], valuation_date=day)
            for n, day in enumerate(QUARTERS)
        ],
        "actuals": [cash("2021-01-01", "premium", 1000), cash("2021-02-01", "premium", premium - 1000)],
    }


def corrected(root, first, then, basis="period", model="vfa", oci=("false", "false")):
    """Locks the first quarter of one book, and closes the next two with the inputs of another."""
    rest = f'[portfolios.par]\nmodel = "{model}"\nsubstantial_share = 0.0\n[scenarios]\n{NO_VOLATILITY}'
    settings = [settings_text(START, "quarterly", f'basis = "{basis}"', f"oci = {choice}", rest) for choice in oci]
    write_book(root, settings[0], market=flat_market(0, START, QUARTERS[-1], 3), **first)
    locked = Closed(root, QUARTERS[0], publish=True)
    figures = {name: locked.table(name, valuation_date=QUARTERS[0]) for name in ("balances", "movements")}
    lock(root, date.fromisoformat(QUARTERS[0]))
    book = Closed(write_book(root, settings[1], **then), QUARTERS[-1], publish=True)
    for name, rows in figures.items():
        assert book.table(name, valuation_date=QUARTERS[0]).equals(rows)
    return book


def by_quarter(book, table, column="amount", **where):
    return [book.total(table, column, valuation_date=day, **where) for day in QUARTERS]


@pytest.mark.parametrize("basis", ["year_to_date", "period"])
def test_late_cash_returns_and_estimates_are_counted_once(tmp_path, basis):
    then = savings(premium=1200, gain=100, minimum=1287.5)
    then["projections"].append(projected("maintenance", 1, 0.25))
    then["actuals"].append(cash("2021-03-15", "claims", 7))
    then["policy_accounts"] = [
        {"valuation_date": day, "group_id": "G", "account": "deposits", "balance": 50.0, "run_off": 0.0}
        | {"net_additions": 50.0 * (day == QUARTERS[0])}
        for day in QUARTERS
    ]
    book = corrected(tmp_path, savings(), then, basis)
    # The fee on 300 more, less a guarantee of 1,287.50 on a maturity of 1,287, less the expense.
    change = 3 - 0.5 - 0.25
    csm = (10 + change) * 2 / 4 if basis == "year_to_date" else (7.5 + change) * 2 / 3
    assert by_quarter(book, "balances", "csm") == pytest.approx([7.5, csm, csm / 2])
    assert by_quarter(book, "balances", "lrc_pv") == pytest.approx([990, *[1287.5 + 0.25 + 50] * 2])
    assert by_quarter(book, "movements", step="premiums_received") == pytest.approx([1000, 200, 0])
    assert by_quarter(book, "movements", step="policy_account_cash") == pytest.approx([0, 50, 0])
    assert by_quarter(book, "statements", line="insurance_service_expense") == pytest.approx([0, -7, 0])
    assert by_quarter(book, "statements", line="insurance_finance_pl") == pytest.approx([0, -100, 0])


@pytest.mark.parametrize(
    ("model", "choices"), [("vfa", {"guarantee_hedged": 1.0, "fee_hedged": 1.0}), ("gma", {"enforceable": False})]
)
def test_a_corrected_estimate_or_fee_is_not_a_move_in_the_market(tmp_path, model, choices):
    book = corrected(tmp_path, savings(**choices), savings(minimum=993, fee_rate=0.02, **choices), model=model)
    # Whatever the higher fee takes, the guarantee gives back: 993 is paid in place of 990.
    assert by_quarter(book, "balances", "csm")[:2] == pytest.approx([7.5, (7.5 - 3) * 2 / 3])
    assert by_quarter(book, "statements", line="insurance_finance_pl")[:2] == pytest.approx([0, 0], abs=1e-9)


def test_a_group_that_was_left_out_of_a_locked_period_is_new_in_the_next(tmp_path):
    other = {"groups": [group(1, "P") | {"portfolio": "auto"}], "actuals": [cash("2021-01-01", "premium", 4, "P")]}
    then = savings()
    then["shared_projections"][1:] = [
        shared("surrender", 1, 500 * KEPT**2, minimum=400, period_end=QUARTERS[1]),
        shared("maturity", 1, 495),
    ]
    then["underlying_items"][1:] = [
        pool(1, 500 * KEPT**2, 0, 1000 * (KEPT - KEPT**2), valuation_date=QUARTERS[1]),
        pool(1, 500 * KEPT**3, 0, 500 * (KEPT**2 - KEPT**3), valuation_date=QUARTERS[2]),
    ]
    then["actuals"].append(cash(QUARTERS[1], "investment_component", 500 * KEPT**2))
    book = corrected(tmp_path, other, then | {name: then[name] + rows for name, rows in other.items()})
    csm = 500 * (1 - KEPT**2) + 5
    assert by_quarter(book, "vfa_new_groups", "csm") == pytest.approx([0, csm, 0])
    assert by_quarter(book, "statements", line="insurance_revenue", group_id="G") == pytest.approx(
        [0, csm / 2, csm / 4]
    )


@pytest.mark.parametrize(("oci", "aoci"), [(("false", "true"), [0, 40, 10]), (("true", "false"), [70, 0, 0])])
def test_aoci_is_that_of_the_underlying_items_when_oci_changes_after_a_lock(tmp_path, oci, aoci):
    """A gain of 100 in the first quarter reaches book income at 30 a quarter."""
    books = [savings(gain=100), savings(gain=100)]
    for row in books[oci.index("true")]["underlying_items"]:
        row["book_income"] = 30.0
    assert by_quarter(corrected(tmp_path, *books, oci=oci), "balances", "aoci") == pytest.approx(aoci)
