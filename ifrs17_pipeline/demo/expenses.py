"""A synthetic expense ledger, and the small portfolios that bear it."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from ifrs17_pipeline.demo._book import CLOSES, TRANSITION, DemoBook, Part, seeded

YEARS = (2022, 2023)
WARRANTY, WARRANTY_PREMIUM, WARRANTY_POLICIES = "warranty-2022", 3.6e6, 9000
CEDED = 0.25

# Each cost centre's account, its monthly cost, and its portfolio if it has one.
COSTS = [
    ("Commercial underwriting", "Salaries", 42e3, "small_business"),
    ("Commercial underwriting", "Broker commissions", 120e3, "small_business"),
    ("Contact centre", "Salaries", 31e3, None),
    ("Claims", "Salaries", 26e3, None),
    ("Technology", "Licences", 30e3, None),
    ("Ceded reinsurance", "Salaries", 4e3, None),
    ("Finance", "Regulatory reporting", 8e3, None),
    ("Marketing", "Generic marketing", 12e3, None),
    ("Advisory services", "Salaries", 15e3, None),
]
RULES = [
    ("Commercial underwriting", None, "underwriting", 1.0, None, "variable"),
    ("Commercial underwriting", "Broker commissions", "commissions", 1.0, None, "variable"),
    ("Contact centre", None, "customer_service", 1.0, None, "variable"),
    ("Claims", None, "claims_handling", 1.0, None, "variable"),
    ("Technology", None, "maintenance_overhead", 0.8, None, "fixed"),
    ("Technology", None, "product_development", 0.2, None, "variable"),
    ("Ceded reinsurance", None, "reinsurance_administration", 1.0, "treaties", "variable"),
    ("Advisory services", None, "out_of_scope", 1.0, None, "variable"),
]
SETTINGS = """
    [expenses]
    drivers = { acquisition = "new_policies", maintenance = "policy_years", claims_handling = "policy_years" }

    [expenses.grey_areas.regulatory_reporting]
    treatment = "maintenance"
    rationale = "The returns protect policyholders, and no contract could be written without them."

    [expenses.grey_areas.generic_marketing]
    treatment = "not_attributable"
    rationale = "It promotes the brand and sells no particular portfolio."

    [portfolios.small_business]
    premium_tax = "acquisition"

    [portfolios.warranty]
    model = "gma"
    premium_tax = "excluded"
    """


@Part
def expenses(book: DemoBook) -> None:
    tables = {
        "groups": _groups(),
        "actuals": _actuals(),
        "projections": _projections(),
        "expenses": _ledger(),
        "expense_rules": _rows("cost_centre account category share driver behaviour", RULES),
        "expense_drivers": _drivers(),
        **_unit_costs(),
        **_acquisition(),
        **_rates(),
    }
    for name, rows in tables.items():
        book.add_input(name, "expenses", rows)
    book.add_settings(SETTINGS)


def _rows(columns: str, rows: Sequence[tuple[object, ...]]) -> pl.DataFrame:
    return pl.DataFrame(rows, schema=columns.split(), orient="row", infer_schema_length=None)


def _year(year: int) -> tuple[date, date]:
    return date(year, 1, 1), date(year, 12, 31)


def _premium(year: int) -> float:
    return 12e6 * 1.06 ** (year - YEARS[0])


def _groups() -> pl.DataFrame:
    own = [(f"small_business-{year}", "small_business", *_year(year), "issued", None) for year in YEARS]
    held = [
        (f"small_business_treaty-{y}", "small_business_treaty", *_year(y), "held", f"small_business-{y}") for y in YEARS
    ]
    warranty = (WARRANTY, "warranty", date(2022, 1, 1), date(2024, 12, 31), "issued", None)
    return _rows("group_id portfolio recognition_date coverage_end side covers", [*own, *held, warranty])


def _actuals() -> pl.DataFrame:
    random = seeded("small business claims")
    own = [(date(year, 1, 1), "premium", _premium(year)) for year in YEARS]
    own += [(day, "claims", _premium(day.year) / 12 * random.normal(0.56, 0.06)) for day in CLOSES[1:]]
    rows = [
        (day, f"{portfolio}-{day.year}", flow, round(share * amount, 2))
        for portfolio, share in [("small_business", 1), ("small_business_treaty", CEDED)]
        for day, flow, amount in own
    ]
    rows += [(date(2022, 1, 1), WARRANTY, "premium", WARRANTY_PREMIUM)]
    rows += [(day, WARRANTY, "claims", round(random.normal(45e3, 3e3), 2)) for day in CLOSES[1:]]
    return _rows("date group_id flow amount", rows)


def _projections() -> pl.DataFrame:
    estimates = [
        (f"{portfolio}-{year}", *_year(year), share * _premium(year), 0.56)
        for portfolio, share in [("small_business", 1), ("small_business_treaty", CEDED)]
        for year in YEARS
    ]
    estimates += [(WARRANTY, date(2022, 1, 1), date(2024, 12, 31), WARRANTY_PREMIUM, 0.45)]
    rows = [
        (start, group, start, end, flow, round(amount, 2), timing)
        for group, start, end, premium, loss_ratio in estimates
        for flow, amount, timing in [
            ("premium", premium, "start"),
            ("claims", loss_ratio * premium, "uniform"),
            ("coverage_units", 1.0, "uniform"),
        ]
    ]
    return _rows("valuation_date group_id period_start period_end flow amount timing", rows)


def _ledger() -> pl.DataFrame:
    random = seeded("expense ledger")
    rows: list[tuple[object, ...]] = [
        (
            day,
            centre,
            account,
            round(cost * 1.03 ** (day.year - YEARS[0]) * random.normal(1, 0.04), 2),
            portfolio,
            None,
            False,
        )
        for day in CLOSES[1:]
        for centre, account, cost, portfolio in COSTS
    ]
    rows += [
        (TRANSITION, "Commercial underwriting", "Salaries", 90e3, None, "small_business-2022", False),
        (TRANSITION, "Dealer network", "Sales", 240e3, None, WARRANTY, False),
        (date(2023, 3, 31), "Technology", "Abandoned migration", 85e3, None, None, True),
    ]
    return _rows("date cost_centre account amount portfolio group_id abnormal", rows)


def _drivers() -> pl.DataFrame:
    rows = [
        (*_year(year), *volume)
        for year, policies in zip(YEARS, (17000, 20500), strict=True)
        for volume in [
            ("new_policies", f"small_business-{year}", policies, None),
            ("policy_years", f"small_business-{year}", policies, 20000),
            ("policy_years", WARRANTY, WARRANTY_POLICIES, WARRANTY_POLICIES),
            ("treaties", f"small_business_treaty-{year}", 1, None),
        ]
    ]
    return _rows("period_start period_end driver group_id volume normal_capacity", rows)


def _unit_costs() -> dict[str, pl.DataFrame]:
    """The first assumptions are given. A year later they are reset from the ledger."""
    first = [
        ("maintenance", "variable", 17.0, 0.0),
        ("maintenance", "fixed", 10.0, 0.04),
        ("claims_handling", "variable", 11.0, 0.0),
    ]
    costs = [
        (day, "warranty", "policy_years", name, behaviour, cost if day == TRANSITION else None, growth, 0.03, 0.01)
        for day in (TRANSITION, date(2022, 12, 31))
        for name, behaviour, cost, growth in first
    ]
    volumes = [
        (TRANSITION, WARRANTY, "policy_years", *_year(year), WARRANTY_POLICIES, "uniform") for year in (*YEARS, 2024)
    ]
    return {
        "unit_costs": _rows(
            "valuation_date portfolio driver expense_class behaviour unit_cost growth inflation productivity", costs
        ),
        "projected_drivers": _rows("valuation_date group_id driver period_start period_end volume timing", volumes),
    }


def _acquisition() -> dict[str, pl.DataFrame]:
    """Each year's costs also buy the next year's renewals. Those of 2024 are impaired for a quarter."""
    future = [
        (TRANSITION, f"small_business-{year}", "small_business", date(year, 1, 1), 1.5e6) for year in (*YEARS, 2024)
    ]
    future += [(TRANSITION, WARRANTY, "warranty", date(2022, 1, 1), 0.7e6)]
    outlook = [
        (TRANSITION, 2022, 0.9e6),
        (date(2023, 1, 1), 2023, 0.9e6),
        (date(2023, 6, 30), 2023, 0.1e6),
        (date(2023, 9, 30), 2023, 0.8e6),
    ]
    renewals = [
        (day, f"small_business-{year}", f"small_business-{year + 1}", 0.2, inflow) for day, year, inflow in outlook
    ]
    return {
        "future_groups": _rows("valuation_date group_id portfolio expected_recognition net_inflow", future),
        "renewals": _rows("valuation_date group_id renewal_group share net_inflow", renewals),
    }


def _rates() -> dict[str, pl.DataFrame]:
    scales = [
        (f"small_business_treaty-{y}", "sliding scale", "purchaser", 0.2, 1, 0.5, 0.7, 0.3, date(y + 1, 6, 30))
        for y in YEARS
    ]
    columns = "group_id agreement payee rate slide lower_loss_ratio upper_loss_ratio provisional_rate settlement_date"
    return {
        "commissions": _rows(columns, scales),
        "premium_tax_rates": _rows("portfolio rate", [("small_business", 0.035), ("warranty", 0.03)]),
    }
