"""CIA 222095's worked examples, with their expenses taken from a general ledger."""

import pytest

from tests.expenses.books import (
    ACTUALS,
    DRIVERS,
    GROUPS,
    LEDGER,
    PROJECTIONS,
    RULES,
    approx,
    book,
    csv,
    lines,
    steps,
    yearly,
)

UNIT_COSTS = "valuation_date,portfolio,expense_class,driver,unit_cost,inflation\n"


@pytest.mark.parametrize(
    ("acquisition", "maintenance", "expense", "result", "profit"),
    [(90, 50, 230, 70, 15), (90, 75, 255, 45, -10), (105, 50, 235, 65, 10)],
    ids=["A", "B", "C"],
)
def test_section_3_2_1_scenarios(acquisition, maintenance, expense, result, profit):
    closed = book(
        defaults='model = "gma"',
        groups=csv(GROUPS, "G,life,2021-01-01,2023-12-31"),
        actuals=csv(ACTUALS, "2021-01-01,G,premium,900", "2021-12-31,G,claims,150"),
        projections=csv(
            PROJECTIONS,
            "2021-01-01,G,premium,2021-01-01,2021-12-31,900,start",
            *yearly("G", "claims", 150),
            *yearly("G", "coverage_units", 1),
        ),
        unit_costs=csv(
            UNIT_COSTS, "2020-12-31,life,acquisition,premium,0.1,0", "2020-12-31,life,maintenance,coverage_units,50,0"
        ),
        expenses=csv(
            LEDGER,
            f"2021-01-01,Underwriting,,{acquisition}",
            f"2021-12-31,Policy administration,,{maintenance}",
            "2021-01-01,Product development,,30",
            "2021-12-31,General training,,25",
        ),
        expense_drivers=csv(DRIVERS, "2021-01-01,2021-12-31,policies,G,1"),
        rest='[expenses]\ndrivers = { acquisition = "premium", maintenance = "policies" }',
    )
    found = lines(closed)
    assert closed.table("gma_workings")["new_csm"].to_list() == approx([210])
    assert found["insurance_revenue"] == approx(300)
    assert found["insurance_service_expense"] == approx(-expense)
    assert found["insurance_service_result"] == approx(result)
    assert found["other_expenses"] == approx(-55)
    assert found["profit"] == approx(profit)


def test_section_3_2_1_acquisition_paid_before_recognition_is_in_the_csm_once():
    for projected in ([], ["2021-01-01,G,acquisition,2021-01-01,2021-01-01,90,start"]):
        closed = book(
            defaults='model = "gma"',
            groups=csv(GROUPS, "G,life,2021-01-01,2023-12-31"),
            future_groups="valuation_date,group_id,portfolio,expected_recognition,net_inflow\n2020-12-31,G,life,2021-01-01,300\n",
            actuals=csv(
                ACTUALS,
                "2020-12-15,G,acquisition,90",
                "2021-01-01,G,premium,900",
                "2021-12-31,G,claims,150",
                "2021-12-31,G,maintenance,50",
            ),
            projections=csv(
                PROJECTIONS,
                "2021-01-01,G,premium,2021-01-01,2021-12-31,900,start",
                *projected,
                *yearly("G", "claims", 150),
                *yearly("G", "maintenance", 50),
            ),
        )
        assert closed.table("balances")["acquisition_asset"].to_list() == approx([-90, 0])
        assert closed.table("gma_workings")["new_csm"].to_list() == approx([210])
        assert lines(closed)["insurance_revenue"] == approx(300)
        assert lines(closed)["insurance_service_expense"] == approx(-230)
        assert closed.total("movements", step="acquisition_paid") == approx(0)


def test_section_3_2_2_paa():
    closed = book(
        groups=csv(GROUPS, "G,property,2021-01-01,2022-12-31"),
        actuals=csv(ACTUALS, "2021-01-01,G,premium,1000"),
        expenses=csv(LEDGER, "2021-01-01,100,,230,,G", "2021-12-31,200,,75,,G"),
        expense_rules=csv(
            RULES,
            f"100,,sales,{200 / 230}",
            f"100,,not_attributable,{30 / 230}",
            f"200,,maintenance,{2 / 3}",
            f"200,,not_attributable,{1 / 3}",
        ),
    )
    found = lines(closed)
    # 1,000 ÷ 2; 200 ÷ 2 + 50; 30 + 25.
    assert [
        found[line] for line in ("insurance_revenue", "insurance_service_expense", "other_expenses", "profit")
    ] == approx([500, -150, -55, 295])


@pytest.mark.parametrize(("expensed", "lrc", "expense"), [("false", 45, [45, 45]), ("true", 50, [50, 40])])
def test_appendix_1(expensed, lrc, expense):
    closed = book(
        frequency="quarterly",
        defaults=f"expense_acquisition = {expensed}",
        groups=csv(GROUPS, "G,property,2021-01-01,2021-12-31"),
        actuals=csv(ACTUALS, "2021-01-01,G,premium,100", "2021-06-30,G,claims,40", "2021-12-31,G,claims,40"),
        expenses=csv(LEDGER, "2021-01-01,Sales,,10,,G"),
    )
    assert closed.total("balances", "lrc", valuation_date="2021-06-30") == approx(lrc)
    assert lines(closed, "2021-06-30")["insurance_service_expense"] == approx(-expense[0])
    assert lines(closed)["insurance_service_expense"] == approx(-sum(expense))


def test_section_6_disclosure():
    closed = book(
        frequency="quarterly",
        groups=csv(GROUPS, "G,life,2021-01-01,2021-12-31"),
        actuals=csv(ACTUALS, "2021-01-01,G,premium,500"),
        expenses=csv(
            LEDGER,
            "2020-12-31,Out of scope,,999",
            "2021-02-28,Out of scope,,50",
            "2021-05-31,Customer service,,70,,G",
            "2021-08-31,Regulatory reporting,,10,,G",
            "2021-12-31,Generic marketing,,20",
        ),
        rest="""
        [expenses.grey_areas]
        regulatory_reporting = { treatment = "maintenance", rationale = "It is a condition of writing insurance." }
        generic_marketing = { treatment = "not_attributable", rationale = "It sells no product." }
        """,
    )
    assert closed.table("expense_disclosure", valuation_date="2021-12-31").row(0)[:6] == approx(
        (150, 50, 100, 80, 0.8, 150)
    )
    assert closed.table("expense_grey_areas", valuation_date="2021-12-31").drop("valuation_date").rows() == [
        ("generic_marketing", "not_attributable", "It sells no product.", 20),
        ("regulatory_reporting", "maintenance", "It is a condition of writing insurance.", 10),
    ]
    assert lines(closed)["other_expenses"] == approx(-70)


def sliding_scale(*treaties, frequency="quarterly", **more):
    """Appendix 2, example 1: 30% provisional, sliding from 40% at a loss ratio of 50% to 20% at 70%.

    Each treaty is a name, a side and its claims.
    """
    paid = [f"2021-{day},{name},claims,{claims / 2}" for name, _, claims in treaties for day in ("06-30", "12-31")]
    return book(
        frequency=frequency,
        groups=csv(GROUPS, *(f"{name},{side},2021-01-01,2021-12-31,{side}" for name, side, _ in treaties)),
        actuals=csv(ACTUALS, *(f"2021-01-01,{name},premium,1000" for name, *_ in treaties), *paid),
        commissions=csv(
            "group_id,agreement,payee,rate,slide,lower_loss_ratio,upper_loss_ratio,provisional_rate\n",
            *(f"{name},scale,purchaser,20%,1,50%,70%,30%" for name, *_ in treaties),
        ),
        **more,
    )


PAYMENTS = [(0, 400, 400), (450, 400, 850), (600, 300, 900), (700, 200, 900), (900, 200, 1100)]


@pytest.fixture(scope="module")
def every_loss_ratio():
    treaties = [(f"{side}-{claims}", side, claims) for side in ("issued", "held") for claims, *_ in PAYMENTS]
    return sliding_scale(*treaties, frequency="annual")


@pytest.mark.parametrize(("claims", "commission", "to_purchaser"), PAYMENTS)
@pytest.mark.parametrize(("side", "sign"), [("issued", 1), ("held", -1)])
def test_appendix_2_payments_to_the_purchaser(every_loss_ratio, claims, commission, to_purchaser, side, sign):
    closed, group = every_loss_ratio, f"{side}-{claims}"
    split = closed.table("commission_split", group_id=group)
    parts = split.select("commission", "provisional", "non_contingent", "investment_component", "contingent").row(0)
    assert parts == approx((commission, 300, 400, 100, commission - 400))
    accounts = {"cash": 1000 - to_purchaser, "insurance_revenue": -600, "insurance_service_expense": to_purchaser - 400}
    for account, amount in accounts.items():
        assert closed.total("movements", account=account, group_id=group) == approx(sign * amount)
    assert lines(closed, group_id=group)["reinsurance_result"] == approx(0 if side == "issued" else to_purchaser - 1000)


def test_appendix_2_example_1_roll_forward():
    closed = sliding_scale(("T", "issued", 450))
    assert steps(closed, "lrc_unearned", "2021-06-30") == approx(
        {"premiums_received": 700, "premium_earned": -300, "investment_component": -50}
    )
    assert steps(closed, "lic_pv", "2021-06-30") == approx(
        {"claims_incurred": 225, "investment_component": 50, "claims_paid": -225}
    )
    assert closed.table("balances", valuation_date="2021-06-30").select("lrc", "lic_pv", "carrying_amount").row(
        0
    ) == approx((350, 50, 400))
    assert steps(closed, "lrc_unearned") == approx(
        {"premiums_received": 700, "premium_earned": -600, "investment_component": -100}
    )
    assert steps(closed, "lic_pv") == approx(
        {"claims_incurred": 450, "investment_component": 100, "claims_paid": -450, "investment_component_paid": -100}
    )
    assert closed.total("balances", "carrying_amount", valuation_date="2021-12-31") == approx(0)
    assert lines(closed)["insurance_service_result"] == approx(150)


@pytest.mark.parametrize("model", ["paa", "gma"])
def test_appendix_2_example_2(model):
    expected = csv(
        PROJECTIONS,
        "2021-01-01,T,premium,2021-01-01,2021-12-31,1000,start",
        "2021-01-01,T,claims,2021-01-01,2021-12-31,900,uniform",
    )
    closed = sliding_scale(
        ("T", "issued", 900), defaults=f'model = "{model}"', **({"projections": expected} if model == "gma" else {})
    )
    found = lines(closed)
    assert [
        found[line] for line in ("insurance_revenue", "insurance_service_expense", "insurance_service_result")
    ] == approx([600, -700, -100])
    # Half of the investment component of 100 is owed, and half of the 200 that slides back is receivable.
    assert closed.total("balances", "lic_pv", valuation_date="2021-06-30") == approx(50 - 100)
