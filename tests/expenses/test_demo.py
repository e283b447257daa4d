"""The demo's expenses, closed on their own."""

import polars as pl

from ifrs17_pipeline.demo._book import DemoBook
from ifrs17_pipeline.demo.expenses import expenses
from tests.expenses.books import approx
from tests.support import Closed, flat_market, settings_text, write_book


def test_every_expense_reaches_cash_once_and_nothing_is_warned_of(tmp_path):
    demo = DemoBook(tmp_path)
    expenses.write(demo)
    settings = settings_text("2021-12-31", "annual", rest="\n".join(demo.settings))
    closed = Closed(write_book(tmp_path, settings, market=flat_market(0.03, "2021-12-31", "2023-12-31", 12)))
    assert closed.warnings() == {}

    ledger = pl.read_csv(tmp_path / "inputs/expenses/synthetic_expenses.csv").filter(pl.col("date") > "2021-12-31")
    tax_in_expenses, tax_in_premium = 0.035 * (12e6 + 12.72e6), 0.03 * 3.6e6
    paid = closed.table("movements").filter(
        pl.col("step").is_in(["acquisition_paid", "expenses_paid", "other_expenses_paid"])
    )
    assert -paid["amount"].sum() == approx(ledger["amount"].sum() + tax_in_expenses)
    disclosed = closed.table("expense_disclosure")
    assert disclosed["total_expenses"].sum() == approx(ledger["amount"].sum() + tax_in_expenses + tax_in_premium)
