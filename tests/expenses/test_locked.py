"""A correction to a locked period's expenses falls in the first open one."""

from datetime import date

import pytest

from tests.expenses.books import ACTUALS, FUTURE, GROUPS, LEDGER, approx, csv
from tests.operations.books import edit, lock
from tests.support import Closed, flat_market, settings_text, write_book


@pytest.mark.parametrize("basis", ["year_to_date", "period"])
def test_a_late_correction_is_counted_once(tmp_path, basis):
    write_book(
        tmp_path,
        settings_text("2021-06-30", "quarterly", f'basis = "{basis}"'),
        market=flat_market(0, "2021-06-30", "2021-12-31", 3),
        groups=csv(GROUPS, "G,auto,2021-07-01,2021-12-31"),
        actuals=csv(ACTUALS, "2021-07-01,G,premium,1000"),
        expenses=csv(LEDGER, "2021-08-31,Sales,,100,,G", "2021-08-31,Abnormal,,7", "2021-12-31,Abnormal,,1"),
        future_groups="valuation_date,group_id,portfolio,expected_recognition,net_inflow\n2021-07-01,N,auto,2022-01-01,99\n",
        renewals="valuation_date,group_id,renewal_group,share,net_inflow\n2021-07-01,G,N,0.25,99\n",
        commissions="group_id,agreement,payee,rate\nG,ceding,purchaser,0.1\n",
    )
    Closed(tmp_path, "2021-09-30", publish=True)
    lock(tmp_path, date(2021, 9, 30))
    edit(tmp_path, "expenses", "Sales,,100", "Sales,,140")
    edit(tmp_path, "expenses", "Abnormal,,7", "Abnormal,,9")
    edit(tmp_path, "commissions", "0.1", "0.2")
    closed = Closed(tmp_path, publish=True)

    def by_quarter(line):
        return [closed.total("statements", line=line, valuation_date=day) for day in closed.closes[1:]]

    assert by_quarter("insurance_revenue") == approx([450, 800 - 450])
    assert by_quarter("insurance_service_expense") == approx([-37.5, -105 + 37.5])
    assert by_quarter("other_expenses") == approx([-7, -3])
    assert closed.total("balances", "acquisition_asset", valuation_date="2021-12-31") == approx(-35)


def profits_after(root, changes, **inputs):
    """Each year's profit, when some inputs are replaced after 2021 is locked."""
    settings = settings_text(defaults='premium_tax = "acquisition"')
    write_book(root, settings, market=flat_market(0, "2020-12-31", "2022-12-31", 12), **inputs)
    Closed(root, "2021-12-31", publish=True)
    lock(root, date(2021, 12, 31))
    closed = Closed(write_book(root, settings, **changes), "2022-12-31", publish=True)
    return [closed.total("statements", line="profit", valuation_date=day) for day in closed.closes[1:]]


def test_an_early_payment_counts_once_however_future_groups_changes_after_a_lock(tmp_path):
    profits = profits_after(
        tmp_path,
        {"future_groups": csv(FUTURE, "2021-11-01,B,auto,2022-01-01,99")},
        future_groups=csv(FUTURE, "2021-11-01,A,auto,2022-01-01,99"),
        groups=csv(GROUPS, "A,auto,2022-01-01,2022-12-31", "B,auto,2022-01-01,2022-12-31"),
        actuals=csv(ACTUALS, "2021-11-01,A,acquisition,30", "2021-11-01,B,acquisition,7"),
    )
    assert profits == approx([0, -30 - 7])


def test_a_corrected_tax_rate_is_caught_up(tmp_path):
    profits = profits_after(
        tmp_path,
        {"premium_tax_rates": "portfolio,rate\nauto,4%\n"},
        premium_tax_rates="portfolio,rate\nauto,3%\n",
        groups=csv(GROUPS, "G,auto,2021-01-01,2021-12-31"),
        actuals=csv(ACTUALS, "2021-01-01,G,premium,1000"),
    )
    assert profits == approx([1000 - 30, 30 - 40])
