"""Commission and tax on a premium that is late or early are as late or early, so no profit moves."""

import pytest

from tests.expenses.books import ACTUALS, GROUPS, PROJECTIONS, TERMS, approx, book, csv, lines, yearly

YEARS = ("2021-12-31", "2022-12-31", "2023-12-31")
RECEIPTS = {"early": (230, 0, 70), "late": (40, 60, 200)}
COMMISSIONS = {
    "to a broker": "G,flat,intermediary,0.1,0,0,,,,acquisition",
    "to the purchaser": "G,flat,purchaser,0.1,0,0",
    # 4% with the premium, and at a loss ratio of 60% it comes to 0.5 × (80% − 60%).
    "sliding": "G,scale,intermediary,0,0.5,0,0.8,0.04,,acquisition",
}


def profits(receipts, model, defaults="", **inputs):
    """Three years' premiums of 100 and claims of 60."""
    cash = [f"{day},G,premium,{amount}" for day, amount in zip(YEARS, receipts, strict=True) if amount]
    closed = book(
        YEARS[-1],
        defaults=f'model = "{model}"\nlate_premiums = "carry"\n{defaults}',
        groups=csv(GROUPS, "G,life,2021-01-01,2023-12-31"),
        projections=csv(PROJECTIONS, *yearly("G", "premium", 100), *yearly("G", "claims", 60)),
        actuals=csv(ACTUALS, *cash, *(f"{day},G,claims,60" for day in YEARS)),
        **inputs,
    )
    return [lines(closed, day)["profit"] for day in YEARS]


@pytest.mark.parametrize(
    ("cash", "terms", "model"),
    [
        ("early", "to a broker", "paa"),
        ("early", "to the purchaser", "paa"),
        ("early", "sliding", "paa"),
        ("late", "sliding", "paa"),
        ("early", "to a broker", "gma"),
        ("late", "to the purchaser", "gma"),
    ],
)
def test_a_commission_of_a_tenth_leaves_30_a_year(cash, terms, model):
    assert profits(RECEIPTS[cash], model, commissions=csv(TERMS, COMMISSIONS[terms])) == approx([100 - 60 - 10] * 3)


def test_so_does_a_tax_of_a_tenth():
    rates = "portfolio,rate\nlife,0.1\n"
    assert profits(RECEIPTS["early"], "paa", 'premium_tax = "acquisition"', premium_tax_rates=rates) == approx([30] * 3)
