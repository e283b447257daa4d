"""Commissions and premium tax, beyond the paper's own example."""

import pytest

from tests.expenses.books import ACTUALS, GROUPS, LEDGER, PROJECTIONS, TERMS, approx, book, csv, lines, refusal, steps

SCALE = "T,scale,purchaser,20%,1,50%,70%,30%"
RATES = "portfolio,rate,effective_date\n"
ESTIMATE = csv(
    PROJECTIONS,
    "2021-01-01,T,premium,2021-01-01,2021-12-31,1000,start",
    "2021-01-01,T,claims,2021-01-01,2021-12-31,600,uniform",
)


def treaty(*terms, side="issued", **more):
    """A premium of 1,000 with claims of 600, paid evenly."""
    cash = ["2021-01-01,T,premium,1000", *(f"2021-{day},T,claims,150" for day in ("03-31", "06-30", "09-30", "12-31"))]
    inputs = {"groups": csv(GROUPS, f"T,treaty,2021-01-01,2021-12-31,{side}"), "actuals": csv(ACTUALS, *cash)}
    return inputs | ({"commissions": csv(TERMS, *terms)} if terms else {}) | more


def service(closed, day="2021-12-31"):
    found = lines(closed, day)
    return found["insurance_revenue"], found["insurance_service_expense"]


def test_a_ceding_commission_lowers_the_premium_and_a_profit_commission_splits():
    closed = book(**treaty("T,ceding,purchaser,20%", "T,profit,purchaser,0,25%,,70%"))
    # The profit share is 25% × 700 with no claims, and 25% × (700 − 600) with these.
    assert service(closed) == approx((1000 - 200 - 175, -(600 + 25 - 175)))
    assert closed.total("movements", account="cash") == approx(1000 - 600 - 200 - 25)


def test_note_11_what_is_not_due_on_cancellation_is_no_investment_component():
    closed = book("2021-06-30", "quarterly", **treaty(SCALE + ",,,,false"))
    assert steps(closed, "lrc_unearned") == approx(
        {"premiums_received": 700, "premium_earned": -300, "commission_due": -50}
    )
    assert closed.total("commission_split", "investment_component") == 0


@pytest.mark.parametrize(("side", "sign"), [("issued", 1), ("held", -1)])
def test_a_later_settlement_is_discounted_and_unwinds(side, sign):
    closed = book("2023-12-31", rate=0.05, **treaty("T,profit,purchaser,0,25%,,70%,,2023-12-31", side=side))
    owed = [closed.total("balances", "lic_pv", valuation_date=f"{year}-12-31") for year in (2021, 2022, 2023)]
    assert owed == approx([sign * 25 / 1.05**2, sign * 25 / 1.05, 0])
    assert closed.total("ifie", "unwinding") == approx(sign * (25 - 25 / 1.05**2))
    assert closed.total("movements", account="cash", valuation_date="2023-12-31") == approx(sign * -25)
    assert closed.total("statements", line="profit") == approx(sign * (1000 - 600 - 25))


def test_the_loss_ratio_follows_the_reserves_after_coverage_ends():
    claims = csv(
        "valuation_date,segment,accident_year,paid,unpaid,group_id\n",
        "2021-12-31,treaty,2021,0,550,T",
        "2022-12-31,treaty,2021,0,680,T",
    )
    inputs = treaty(SCALE + ",2023-12-31", claims=claims, actuals=csv(ACTUALS, "2021-01-01,T,premium,1000"))
    closed = book("2022-12-31", **inputs)
    assert closed.table("commission_split")["commission"].to_list() == approx([350, 220])
    assert service(closed, "2022-12-31") == approx((0, -130 + 130))
    assert closed.total("balances", "lic_pv", valuation_date="2022-12-31") == approx(680 + 220 - 300)


@pytest.mark.parametrize(("side", "sign", "frequency"), [("issued", 1, "annual"), ("held", -1, "quarterly")])
def test_the_general_model_expects_the_commission_from_recognition(side, sign, frequency):
    closed = book(frequency=frequency, defaults='model = "gma"', **treaty(SCALE, side=side, projections=ESTIMATE))
    workings = closed.table("gma_workings", valuation_date="2021-12-31")
    assert workings.select("new_csm", "csm_change").row(0) == approx((sign * (1000 - 600 - 300), 0))
    assert closed.total("movements", account="insurance_revenue") == approx(sign * -600)


@pytest.mark.parametrize("treatment", ["acquisition", "maintenance"])
def test_appendix_2_section_3_a_brokers_profit_commission_is_an_expense_that_moves_to_incurred_claims(treatment):
    closed = book("2021-06-30", "quarterly", **treaty(f"T,profit,intermediary,0,20%,,70%,,2022-03-31,{treatment}"))
    # Half of 20% × (700 − 600).
    assert service(closed, "2021-06-30") == approx((500, -300 - 10))
    assert closed.table("balances", valuation_date="2021-06-30").select("lrc", "lic_pv").row(0) == approx((500, 10))
    assert closed.total("movements", account="cash") == approx(1000 - 300)


@pytest.mark.parametrize(("target", "bonus"), [(800, 20), (1200, 0)])
def test_appendix_2_section_3_a_volume_bonus_stays_in_remaining_coverage(target, bonus):
    terms = "T,base,intermediary,10%,,,,,,acquisition", f"T,volume,intermediary,2%,,,,0,2022-12-31,acquisition,{target}"
    closed = book("2022-12-31", **treaty(*terms))
    assert service(closed) == approx((1000, -600 - 100 - bonus))
    assert closed.table("balances").select("lrc", "lic_pv").rows() == [approx((bonus, 0)), approx((0, 0))]


def test_the_entity_pays_the_broker_of_reinsurance_held():
    closed = book(**treaty("T,brokerage,intermediary,2%,,,,0,2022-06-30,acquisition", side="held"))
    assert lines(closed)["reinsurance_result"] == approx(-1000 + 600 - 20)
    assert closed.total("balances", "lic_pv") == approx(20)


@pytest.mark.parametrize("model", ["paa", "gma"])
@pytest.mark.parametrize(("view", "expected"), [("excluded", (970, -600)), ("acquisition", (1000, -630))])
def test_section_5_6_premium_tax_under_both_views(model, view, expected):
    inputs = treaty(projections=ESTIMATE, premium_tax_rates=csv(RATES, "treaty,3%", "treaty,4%,2021-07-01"))
    closed = book(defaults=f'model = "{model}"\npremium_tax = "{view}"', **inputs)
    assert service(closed) == approx(expected)
    assert closed.total("expense_disclosure", "directly_attributable") == approx(30)
    assert closed.total("gma_workings", "new_csm") == approx(370 if model == "gma" else 0)


@pytest.mark.parametrize(("received", "projected"), [("2021-03-15", 1000), ("2020-12-15", 1000), ("2020-12-15", 400)])
def test_tax_and_commissions_on_an_early_premium_count_once_from_recognition(received, projected):
    closed = book(
        defaults='model = "gma"\npremium_tax = "acquisition"',
        groups=csv(GROUPS, "T,treaty,2021-04-01,2021-12-31"),
        actuals=csv(ACTUALS, f"{received},T,premium,1000"),
        projections=csv(PROJECTIONS, f"2021-04-01,T,premium,2021-04-01,2021-12-31,{projected},start"),
        commissions=csv(TERMS, "T,ceding,purchaser,20%", "T,base,intermediary,10%,,,,,,acquisition"),
        premium_tax_rates=csv(RATES, "treaty,3%"),
    )
    assert closed.total("new_groups", "csm") == approx(1000 - 200 - 100 - 30)
    assert service(closed) == approx((1000 - 200, -100 - 30))
    assert closed.total("expense_disclosure", "total_expenses") == approx(100 + 30)


TAX = csv(LEDGER, "2021-02-15,Premium tax,,30,,T")


def test_premium_tax_in_the_ledger_follows_the_same_view():
    assert service(book(defaults='premium_tax = "excluded"', **treaty(expenses=TAX))) == approx((970, -600))


def test_a_rate_for_no_portfolio_is_warned_of():
    assert "traety has no groups" in book(**treaty(premium_tax_rates=csv(RATES, "traety,3%"))).warnings()["rates_used"]


def test_the_loss_ratio_takes_pooled_and_ceded_claims_without_handling_or_non_performance():
    rows = [
        f"2021-12-31,treaty,2021,0,{amount},{basis}"
        for amount, basis in [(1200, "gross"), (100, "handling"), (550, "ceded")]
    ]
    closed = book(
        defaults="non_performance = 0.02",
        groups=csv(
            GROUPS,
            *(
                f"{name}{year},treaty,{year}-01-01,{year}-12-31,{side}"
                for name, side in [("T", "issued"), ("R", "held")]
                for year in (2020, 2021)
            ),
        ),
        claims=csv("valuation_date,segment,accident_year,paid,unpaid,basis\n", *rows),
        actuals=csv(ACTUALS, "2021-01-01,T2021,premium,1000", "2021-01-01,R2021,premium,500"),
        commissions=csv(TERMS, *(SCALE.replace("T,", f"{group},") for group in ("T2021", "R2021"))),
    )
    # Half of an accident year belongs to the group of that year. What is ceded goes to the treaty in force.
    assert dict(closed.table("commission_split").select("group_id", "loss_ratio").rows()) == approx(
        {"T2021": 600 / 1000, "R2021": 550 / 500}
    )


def test_a_cancelled_group_has_earned_all_of_its_commission():
    cash = csv(ACTUALS, "2021-01-01,T,premium,1000", "2021-06-30,T,premium,-500", "2021-06-30,T,claims,300")
    inputs = treaty(SCALE, projections=ESTIMATE, actuals=cash, derecognitions="date,group_id\n2021-06-30,T\n")
    closed = book("2021-06-30", "quarterly", **inputs)
    assert service(closed, "2021-06-30") == approx((500 - 200, -(300 - 50)))
    assert closed.total("balances", "carrying_amount", valuation_date="2021-06-30") == approx(0)


def test_commissions_above_the_premium_are_warned_of():
    assert "those of T do" in book(**treaty("T,a,purchaser,60%", "T,b,purchaser,60%")).warnings()["within_premium"]


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        (treaty(expenses=TAX), "has not chosen how to present it"),
        (
            treaty(expenses=TAX, premium_tax_rates=csv(RATES, "treaty,3%"), defaults='premium_tax = "excluded"'),
            "T has premium_tax from both",
        ),
        (
            treaty("T,base,intermediary,10%,,,,,,acquisition", expenses=csv(LEDGER, "2021-02-15,Commissions,,100,,T")),
            "T has commission from both",
        ),
        (treaty("T,base,intermediary,10%"), "column treatment"),
        (treaty("T,scale,purchaser,20%,1,70%,50%"), "column upper_loss_ratio"),
        (treaty("T,scale,purchaser,20%,,50%,70%"), "column slide"),
        (treaty("T,scale,purchaser,0,150%,0,30%"), "would receive less at a loss ratio of 30%"),
    ],
)
def test_bad_terms_are_refused(inputs, words):
    assert words in refusal(**inputs)
