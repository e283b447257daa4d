"""A plan for 2023, and the figures that the entity states for its disclosures."""

from datetime import date

import polars as pl

from ifrs17_pipeline.demo._book import DemoBook, Part

LINES = (
    *("insurance_revenue", "insurance_service_expense", "reinsurance_result"),
    *("insurance_finance_pl", "other_expenses", "insurance_finance_oci"),
)
# Those lines for 2023, in thousands. The plan assumes that rates stay as they are, so it has no OCI.
PLAN = {
    "annuities": (2_050, -1_900, 0, -190, 0),
    "auto": (146_000, -126_500, 0, -5_400, 0),
    "construction": (6_000, -4_300, 0, -100, 0),
    "disability": (4_000, -3_800, 0, -30, 0),
    "disability_treaty": (0, 0, -250, 10, 0),
    "fleet": (6_000, -4_300, 0, 0, 0),
    "injury_run_off": (0, 0, 0, -450, 0),
    "liability": (37_000, -28_400, -700, -1_700, 0),
    "participating": (400, -90, 0, -2_400, 0),
    "property": (85_000, -74_000, -1_500, -800, 0),
    "small_business": (12_600, -10_500, 0, 0, 0),
    "small_business_treaty": (0, 0, -360, 0, 0),
    "term_life": (15_000, -12_000, 0, 150, 0),
    "unallocated": (0, 0, 0, 0, -480),
    "unit_linked": (350, -35, 0, -700, 0),
    "us_run_off": (0, 0, 0, -150, 0),
    "warranty": (1_200, -980, 0, -50, 0),
}
ASSETS = {"Bonds": 0.6, "Equities": 0.35, "Cash": 0.05}
SURRENDER_SHARE = 0.88


@Part
def plan(book: DemoBook) -> None:
    rows = [
        {"period_start": date(2023, 1, 1), "period_end": date(2023, 12, 31), "portfolio": portfolio}
        | {"line": line, "amount": 1000 * amount}
        for portfolio, amounts in PLAN.items()
        for line, amount in zip(LINES, (*amounts, 0), strict=True)
    ]
    book.add_input("plan", "2023", pl.DataFrame(rows))


@Part
def stated(book: DemoBook) -> None:
    """From the pools that the participating business has written."""
    pools = pl.read_csv(book.root / "inputs" / "underlying_items" / "*.csv")
    pools, value = pools.filter(pl.col("fair_value") > 0), pl.col("fair_value")
    assets = [
        pools.select("valuation_date", "dividend_class", (value * share).round(2), asset_class=pl.lit(name))
        for name, share in ASSETS.items()
    ]
    book.add_input("underlying_assets", "participating", pl.concat(assets))
    portfolio = pl.col("dividend_class").replace({"endowments": "participating", "balanced_fund": "unit_linked"})
    surrender = pools.select("valuation_date", portfolio=portfolio, amount=(SURRENDER_SHARE * value).round(2))
    book.add_input("payable_on_demand", "participating", surrender)
