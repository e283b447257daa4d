"""Synthetic property and casualty reserves."""

import numpy as np
import polars as pl

from ifrs17_pipeline.demo._book import DemoBook, Part, seeded, valuations
from ifrs17_pipeline.periods import month_number

YEARS = range(2015, 2024)

# Each segment's ultimate claims in 2021, and the share paid by the end of each development year.
SEGMENTS = {
    "auto_liability": (62e6, [0.16, 0.36, 0.54, 0.69, 0.81, 0.90, 0.96, 1.0]),
    "auto_damage": (38e6, [0.84, 0.99, 1.0]),
    "property": (54e6, [0.58, 0.90, 0.97, 1.0]),
    "liability": (24e6, [0.07, 0.20, 0.36, 0.52, 0.66, 0.78, 0.87, 0.94, 0.98, 1.0]),
}


@Part
def claims(book: DemoBook) -> None:
    gross = pl.concat(_accident_year(name, year) for name in SEGMENTS for year in YEARS)
    book.add_input("claims", "reserves", gross)
    # A 25% quota share of liability claims, given as the reserving team has it: net of reinsurance.
    net = gross.filter(segment="liability").with_columns(
        (pl.col("paid", "unpaid") * 0.75).round(2), basis=pl.lit("net")
    )
    book.add_input("claims", "net_reserves", net)
    given = [
        {"segment": name, "age_months": 12 * year, "cumulative_paid": paid}
        for name in ("auto_liability", "liability")
        for year, paid in enumerate(SEGMENTS[name][1], 1)
    ]
    book.add_input("patterns", "selected", pl.DataFrame(given))
    book.add_settings(
        """
        [portfolios.auto]
        segments = ["auto_liability", "auto_damage"]
        oci = true
        risk_adjustment = 0.06
        claims_variation = 0.09
        current_claims = "average_dates"

        [portfolios.property]
        risk_adjustment = 0.04
        claims_variation = 0.07
        pattern_method = "development_factors"

        [portfolios.liability]
        oci = true
        unwinding = "expectations"
        risk_adjustment = 0.09
        claims_variation = 0.15
        claims_handling = 0.04
        non_performance = 0.01

        [claims_risk]
        correlation = 0.5
        """
    )


def _accident_year(segment: str, year: int) -> pl.DataFrame:
    size, pattern = SEGMENTS[segment]
    random = seeded(f"{segment} {year}")
    days = valuations(year)
    age = np.array([month_number(day) - 12 * year for day in days])
    ultimate = size * 1.05 ** (year - 2021) * random.lognormal(0, 0.05)
    incurred = np.minimum(age / 12, 1)
    paid = np.interp(age, 12 * np.arange(len(pattern) + 1), [0, *pattern]) * incurred
    estimate_error = np.exp(np.cumsum(random.normal(0, 0.008, len(days))))
    return pl.DataFrame(
        {
            "valuation_date": days,
            "segment": segment,
            "accident_year": year,
            "paid": (ultimate * paid).round(2),
            "unpaid": (ultimate * (incurred - paid) * estimate_error).round(2),
        }
    )
