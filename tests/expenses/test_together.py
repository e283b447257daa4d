"""Every source of expense at once, on a foreign onerous group and its treaty, and under the variable fee approach."""

import pytest

from tests.expenses.books import ACTUALS, FUTURE, GROUPS, LEDGER, PROJECTIONS, TERMS, approx, book, csv, lines
from tests.participating import books as participating
from tests.support import month_ends

ABROAD = '[curves.usd]\n[portfolios.US]\ncurrency = "USD"\nlic_curve = "usd"\nlrc_curve = "usd"'


@pytest.mark.parametrize(("model", "basis"), [("gma", "year_to_date"), ("paa", "period")])
def test_a_foreign_onerous_group_and_its_treaty_earn_their_net_cash(model, basis):
    flows = [("G", 1000, 900), ("R", 500, 450)]
    closed = book(
        frequency="quarterly",
        calendar=f'basis = "{basis}"',
        defaults=f'model = "{model}"\npremium_tax = "acquisition"',
        rest=ABROAD,
        exchange_rates=[{"date": day, "currency": "USD", "rate": 2} for day in month_ends("2020-12-31", "2021-12-31")],
        groups=csv(GROUPS[:-1] + ",covers\n", "G,US,2021-01-01,2021-12-31", "R,US,2021-01-01,2021-12-31,held,G"),
        projections=csv(
            PROJECTIONS,
            *(f"2021-01-01,{name},premium,2021-01-01,2021-12-31,{premium},start" for name, premium, _ in flows),
            *(f"2021-01-01,{name},claims,2021-01-01,2021-12-31,{claims},uniform" for name, _, claims in flows),
        ),
        actuals=csv(
            ACTUALS,
            *(f"2021-01-01,{name},premium,{premium}" for name, premium, _ in flows),
            *(f"2021-12-31,{name},claims,{claims}" for name, _, claims in flows),
        ),
        expenses=csv(LEDGER, "2020-12-15,Sales,,50,,G", "2021-05-31,Maintenance,,45,,G", "2021-05-31,Pricing,,5,,R"),
        future_groups=csv(FUTURE, "2020-12-15,G,US,2021-01-01,999"),
        unit_costs="valuation_date,portfolio,expense_class,driver,unit_cost,inflation\n2020-12-31,US,maintenance,claims,0.05,0\n",
        commissions=csv(TERMS, "G,base,intermediary,10%,,,,,,acquisition", "R,ceding,purchaser,20%"),
        premium_tax_rates="portfolio,rate\nUS,3%\n",
    )
    loss = 900 + 45 + 50 + 100 + 30 - 1000
    first_quarter = closed.table("balances", valuation_date="2021-03-31").select("loss_component", "loss_recovery")
    assert first_quarter.sum().row(0) == approx((2 * loss * 0.75, -2 * loss * 0.75 / 2))
    assert lines(closed)["reinsurance_result"] == approx(2 * (450 + 100 - 500 - 5))
    assert lines(closed)["profit"] == approx(2 * (-loss + 450 + 100 - 500 - 5))
    assert closed.total("balances", "carrying_amount", valuation_date="2021-12-31") == approx(0)
    assert closed.total("expense_disclosure", "total_expenses", valuation_date="2021-12-31") == approx(2 * 180)


def test_a_variable_fee_group_bears_the_ledger_and_the_asset():
    plain = participating.endowment(fee=0.01)
    costs = {
        "expenses": csv(LEDGER, "2020-12-15,Sales,,6,,G", "2022-05-31,Maintenance,,4,,G"),
        "future_groups": csv(FUTURE, "2020-12-15,G,par,2021-01-01,999"),
    }
    without, bearing = (participating.closed(inputs) for inputs in (plain, plain | costs))
    assert participating.line(bearing, "profit") - participating.line(without, "profit") == approx(-6 - 4)
    assert bearing.total("vfa_workings", "new_csm") - without.total("vfa_workings", "new_csm") == approx(-6)
