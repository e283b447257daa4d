"""Synthetic bonds and default rates, the entity's own curves, and a long run-off that is discounted on one."""

import numpy as np
import polars as pl

from ifrs17_pipeline.demo._book import CLOSES, DemoBook, Part, seeded, valuations
from ifrs17_pipeline.demo.market import MONTHS, TERMS, rates
from ifrs17_pipeline.periods import month_end, month_number

# Each rating's spread index, and its yearly default rate in the first year and the growth of that rate.
RATINGS = {"A": ("corporate_a", 0.0005, 0.00012), "BBB": ("corporate_bbb", 0.0016, 0.00025)}
MATURITY_YEARS = np.array([3, 4, 6, 8, 11, 16, 21, 29])
COUPON = 0.04
RUN_OFF_YEARS = 50


@Part
def curves(book: DemoBook) -> None:
    book.add_input("bonds", "corporate", pl.concat(_bonds(rating) for rating in RATINGS))
    defaults = [
        {"rating": rating, "term": term, "cumulative_default": round(1 - (1 - first - growth * (term - 1)) ** term, 5)}
        for rating, (_, first, growth) in RATINGS.items()
        for term in (1, 3, 5, 10, 20, 30)
    ]
    book.add_input("default_rates", "cumulative", pl.DataFrame(defaults))
    _run_off(book)
    book.add_settings(
        """
        [curves.top_down]
        approach = "top_down"
        rating_weights = { A = 0.5, BBB = 0.5 }
        ultimate_premium_components = { average_spread = 0.0164, credit_adjustment = 0.0064 }

        [portfolios.injury_run_off]
        lic_curve = "top_down"
        risk_adjustment = 0.08
        claims_variation = 0.14
        """
    )


def _bonds(rating: str) -> pl.DataFrame:
    """Priced near the synthetic curve of their rating. Axes: close, bond, payment."""
    market, closes = rates(), np.array([month_number(day) for day in CLOSES])
    spot = (market["risk_free"] + market[RATINGS[rating][0]])[closes - MONTHS[0]]
    maturities = closes[0] + 12 * MATURITY_YEARS
    months = (maturities - closes[:, None])[..., None] - 6 * np.arange(2 * MATURITY_YEARS.max())
    noise = seeded(f"bonds {rating}").normal(0, 0.0002, (len(maturities), 1))
    rate = np.array([np.interp(terms / 12, TERMS, curve) for terms, curve in zip(months, spot, strict=True)]) + noise
    flows = (months > 0) * (COUPON / 2 + (np.arange(months.shape[-1]) == 0))
    accrued = COUPON / 12 * (-months[..., 0] % 6)
    price = 100 * ((flows * (1 + rate) ** (-months / 12)).sum(axis=-1) - accrued)
    bonds = pl.DataFrame({"rating": rating, "maturity": [month_end(int(month)) for month in maturities]})
    return (
        pl.DataFrame({"date": CLOSES})
        .join(bonds, how="cross", maintain_order="left_right")
        .with_columns(bond_id=pl.format("{} {}", "rating", "maturity"), coupon=COUPON, price=price.ravel().round(3))
    )


def _run_off(book: DemoBook) -> None:
    """One old accident year of injury claims, paid evenly for fifty years, so that the long end matters."""
    paid = np.array([month_number(day) - 12 * 2015 for day in valuations(2015)]) / (12 * RUN_OFF_YEARS)
    claims = {"valuation_date": valuations(2015), "segment": "injury_run_off", "accident_year": 2015}
    amounts = {"paid": (9e6 * paid).round(2), "unpaid": (9e6 * (1 - paid)).round(2)}
    book.add_input("claims", "injury_run_off", pl.DataFrame(claims | amounts))
    years = np.arange(1, RUN_OFF_YEARS + 1)
    pattern = {"segment": "injury_run_off", "age_months": 12 * years, "cumulative_paid": years / RUN_OFF_YEARS}
    book.add_input("patterns", "injury_run_off", pl.DataFrame(pattern))
