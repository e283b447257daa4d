"""Synthetic books for the reports' tests."""

from datetime import date

from tests.support import Closed, flat_market, month_ends, settings_text, write_book

FORMULA, SCRIPT = "=1+1", "<script>alert(1)</script>"
CLOSES = month_ends("2020-12-31", "2022-06-30", 3)

POLICIES = f"""
    [portfolios.motor]
    oci = true
    risk_adjustment = 0.05
    disaggregate_risk_adjustment = true
    unwinding = "spot"

    [portfolios."{SCRIPT}"]
    model = "gma"
    oci = true
    unwinding = "expectations"

    [portfolios.treaty]
    model = "gma"

    [portfolios.cohort]
    model = "gma"
    claims_payment_pattern = [0.7, 0.3]
"""
GROUPS = f"""
    group_id,portfolio,recognition_date,coverage_end,side,covers
    {FORMULA},{SCRIPT},2021-01-01,2023-12-31,issued,
    {SCRIPT},{SCRIPT},2021-02-15,2023-12-31,issued,
    quota,treaty,2021-01-01,2023-12-31,held,{FORMULA}
    open,cohort,2021-01-01,2023-12-31,issued,
    motor-2021,motor,2021-01-01,2021-12-31,issued,
"""


def market():
    """Sloped, and moving from month to month."""
    return [
        {"date": day, "index": "risk_free", "term": term, "rate": round(0.01 + 0.0007 * (n % 17) + slope, 6)}
        for n, day in enumerate(month_ends("2018-01-31", CLOSES[-1]))
        for term, slope in ((0.25, 0), (2, 0.004), (10, 0.013), (30, 0.015))
    ]


def claims():
    dates = [date(2019, 12, 31), *CLOSES]
    return [
        {"valuation_date": day, "segment": "motor", "accident_year": year}
        | {"paid": 11_000.5 * age, "unpaid": 900_000 + 7_001 * n - 12_345 * age}
        for n, day in enumerate(dates)
        for year in range(2019, day.year + 1)
        for age in [12 * (day.year - year) + day.month]
    ]


def estimate(day, group, premium, claims, start="2021-01-01", date_column="valuation_date"):
    flows = [
        ("premium", premium, "start"),
        ("claims", claims, "uniform"),
        ("risk_adjustment", claims / 20, "uniform"),
        ("coverage_units", 360, "uniform"),
    ]
    return [
        {date_column: day, "group_id": group, "flow": flow, "period_start": start, "period_end": "2023-12-31"}
        | {"amount": float(amount), "timing": timing}
        for flow, amount, timing in flows
    ]


def cash(day, group, flow, amount):
    return {"date": str(day), "group_id": group, "flow": flow, "amount": float(amount)}


PLANNED_PROFIT = {"motor": -90_001, SCRIPT: 700_003, "treaty": 30_001, "cohort": 100_001}


def plan():
    """For 2022: each portfolio's profit, and the entity's lines, which come to the same."""
    lines = {"insurance_revenue": 3_000_007, "insurance_service_expense": -2_200_001, "reinsurance_result": 29_999}
    lines |= {"insurance_finance_pl": -90_001, "insurance_finance_oci": 1001}
    rows = [(name, "profit", amount) for name, amount in PLANNED_PROFIT.items()] + [
        (None, *row) for row in lines.items()
    ]
    year = {"period_start": "2022-01-01", "period_end": "2022-12-31"}
    return [year | {"portfolio": name, "line": line, "amount": amount} for name, line, amount in rows]


def mixed_book(root, basis="year_to_date", **more):
    """Quarterly: PAA with OCI, an onerous and a profitable GMA group, a treaty and an open cohort."""
    projections = [
        *estimate("2021-01-01", FORMULA, 3_000_000, 3_600_000),
        *estimate("2022-03-31", FORMULA, 0, 2_400_000, "2022-04-01"),
        *estimate("2021-02-15", SCRIPT, 5_000_000, 3_000_000, "2021-02-15"),
        *estimate("2021-01-01", "quota", 950_000, 1_080_000),
        *estimate("2021-01-01", "open", 700_000, 500_000),
        estimate("2021-01-01", "motor-2021", 1_200_000, 0)[0] | {"period_end": "2021-12-31"},
    ]
    actuals = [
        cash("2021-01-01", FORMULA, "premium", 3_000_000),
        cash("2021-02-15", SCRIPT, "premium", 4_990_000),
        cash("2021-01-01", "quota", "premium", 950_000),
        cash("2021-01-01", "open", "premium", 700_000),
        cash("2021-04-01", "open", "premium", 400_000),
        cash("2021-01-01", "motor-2021", "premium", 1_200_000),
        *(cash(day, FORMULA, "claims", 310_000.37) for day in CLOSES[1:]),
        *(cash(day, "quota", "claims", 93_000.11) for day in CLOSES[1:]),
    ]
    write_book(
        root,
        settings_text(frequency="quarterly", calendar=f'basis = "{basis}"', rest=POLICIES),
        market=market(),
        claims=claims(),
        patterns="segment,age_months,cumulative_paid\nmotor,12,0.3\nmotor,24,0.6\nmotor,36,0.8\nmotor,60,1\n",
        groups=GROUPS,
        projections=projections,
        new_business=estimate("2021-04-01", "open", 400_000, 290_000, "2021-04-01", "issue_date"),
        actuals=actuals,
        **more,
    )
    return Closed(root, CLOSES[-1], publish=True)


def foreign_book(root):
    """US dollar claims with a manual adjustment, on the period basis."""
    policy = '[curves.usd]\n[portfolios.us]\ncurrency = "USD"\nlic_curve = "usd"\nlrc_curve = "usd"'
    write_book(
        root,
        settings_text(frequency="quarterly", calendar='basis = "period"', rest=policy),
        market=flat_market(lambda day: day.month / 200, "2020-12-31", "2021-06-30"),
        claims="valuation_date,segment,accident_year,paid,unpaid\n"
        "2020-12-31,us,2019,0,9000\n2021-03-31,us,2019,700,8000\n2021-06-30,us,2019,1500,7700\n",
        patterns="segment,age_months,cumulative_paid\nus,24,0.4\nus,60,1\n",
        exchange_rates="date,currency,rate\n2020-12-31,USD,1.2\n2021-03-31,USD,1.3\n2021-06-30,USD,1.25\n",
        adjustments="valuation_date,group_id,component,line,author,reason,amount\n"
        "2021-06-30,us-2019,lic_pv,insurance_service_expense,Reserving,=2+2,100\n",
    )
    return Closed(root, publish=True)
