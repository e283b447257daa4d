"""A manual adjustment that reverses, and a run-off portfolio in US dollars."""

from datetime import date

import numpy as np
import polars as pl

from ifrs17_pipeline.demo._book import CLOSES, DemoBook, Part, seeded, valuations
from ifrs17_pipeline.periods import month_number


@Part
def adjustment(book: DemoBook) -> None:
    entry = {
        "valuation_date": date(2023, 6, 30),
        "group_id": "property-2023",
        "component": "lic_pv",
        "line": "insurance_service_expense",
        "amount": 1_500_000,
        "author": "Reserving",
        "reason": "Hailstorm after the data cut-off",
        "reverses": True,
    }
    book.add_input("adjustments", "manual", pl.DataFrame([entry]))


@Part
def us_run_off(book: DemoBook) -> None:
    months = np.arange(len(CLOSES))
    closes = pl.DataFrame({"date": CLOSES})
    dollar = 1.27 * np.exp(np.cumsum(seeded("dollar").normal(0.002, 0.012, len(CLOSES))))
    book.add_input("exchange_rates", "usd", closes.with_columns(currency=pl.lit("USD"), rate=dollar.round(4)))
    short_rate = np.interp(months, [0, 10, 24], [0.004, 0.044, 0.048])
    quotes = [
        closes.with_columns(index=pl.lit("us_treasury"), term=term, rate=rate.round(5))
        for term, rate in {1: short_rate, 30: 0.017 + 0.5 * short_rate}.items()
    ]
    book.add_input("market", "us_treasury", pl.concat(quotes).sort("date", maintain_order=True))
    ages = np.array([month_number(day) - 12 * 2017 for day in valuations(2017)])
    unpaid = np.interp(ages, [12, 60, 72, 84], [7.8e6, 4e6, 2.8e6, 1.9e6]).round(2)
    reserves = pl.DataFrame({"valuation_date": valuations(2017), "segment": "us_run_off", "accident_year": 2017})
    book.add_input("claims", "us_run_off", reserves.with_columns(paid=(9e6 - unpaid).round(2), unpaid=unpaid))
    pattern = {
        "segment": "us_run_off",
        "age_months": [60, 72, 84, 96, 120],
        "cumulative_paid": [0.55, 0.69, 0.79, 0.9, 1.0],
    }
    book.add_input("patterns", "us_run_off", pl.DataFrame(pattern))
    book.add_settings(
        """
        [curves.usd]
        base = "us_treasury"
        constant = 0.005

        [portfolios.us_run_off]
        currency = "USD"
        lic_curve = "usd"
        lrc_curve = "usd"
        risk_adjustment = 0.10
        claims_variation = 0.18
        """
    )
