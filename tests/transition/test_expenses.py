"""A replay takes in every source of expense, as a book that was run from inception does."""

from tests.expenses.books import ACTUALS, FUTURE, GROUPS, LEDGER, PROJECTIONS, TERMS, csv, yearly
from tests.support import close, flat_market, settings_text
from tests.transition.books import assert_same_figures, stated

YEARS = (2021, 2022, 2023)
YEARLY = [("G", "premium", 1000), ("G", "claims", 600), ("R", "premium", 300), ("R", "claims", 200)]


def test_early_costs_renewals_commissions_and_tax_of_a_group_and_its_treaty():
    inputs = {
        "market": flat_market(lambda day: 0.02 + 0.005 * (day.year - 2020), "2020-12-31", "2023-12-31"),
        "groups": csv(GROUPS[:-1] + ",covers\n", "G,life,2021-01-01,2023-12-31", "R,life,2021-01-01,2023-12-31,held,G"),
        "projections": csv(PROJECTIONS, *(row for flow in YEARLY for row in yearly(*flow))),
        "actuals": csv(
            ACTUALS,
            "2020-12-20,R,acquisition,40",
            *(f"{year}-12-31,{group},{flow},{amount + 10}" for year in YEARS for group, flow, amount in YEARLY),
        ),
        "expenses": csv(LEDGER, "2020-12-15,Sales,,50,,G", "2021-05-31,Maintenance,,45,,G", "2022-05-31,Sales,,30,,G"),
        "future_groups": csv(FUTURE, "2020-12-15,G,life,2021-01-01,999", "2020-12-15,H,life,2024-01-01,999"),
        "renewals": "valuation_date,group_id,renewal_group,share,net_inflow\n2020-12-15,G,H,0.3,500\n",
        "unit_costs": "valuation_date,portfolio,expense_class,driver,unit_cost,inflation\n"
        "2020-12-31,life,maintenance,claims,0.05,0.02\n",
        "commissions": csv(TERMS, "G,base,intermediary,10%,,,,,,acquisition", "R,ceding,purchaser,20%"),
        "premium_tax_rates": "portfolio,rate\nlife,3%\n",
    }
    policy = 'model = "gma"\noci = true\npremium_tax = "acquisition"\ncombine_expense_sources = true'
    whole = close(settings_text("2020-12-31", defaults=policy), "2023-12-31", **inputs)
    replayed = [stated("full_retrospective", group) for group in "GR"]
    late = close(settings_text("2022-12-31", defaults=policy), "2023-12-31", **inputs, transition_groups=replayed)
    assert_same_figures(whole, late)
