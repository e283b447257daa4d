"""Synthetic contracts of over a year: a group that may use the PAA, and one that may not."""

from datetime import date

import numpy as np
import polars as pl

from ifrs17_pipeline.demo._book import DemoBook, Part
from ifrs17_pipeline.demo.coverage import Groups

MONTHS = 24
# A group's portfolio and year, its premium, and the number of monthly instalments in which that is paid.
COHORTS = [("fleet", 2022, 12e6, MONTHS), ("construction", 2022, 9e6, 1)]


@Part
def eligibility(book: DemoBook) -> None:
    groups = Groups()
    for portfolio, year, premium, instalments in COHORTS:
        name, first_day, claims = f"{portfolio}-{year}", date(year, 1, 1), np.full(MONTHS, 0.7 * premium / MONTHS)
        flows = {"premium": np.full(instalments, premium / instalments), "claims": claims}
        # A building is worth more, and so is more at risk, as it nears completion.
        if portfolio == "construction":
            flows["claims"] = claims * np.linspace(0.2, 1.8, MONTHS)
        flows |= {"risk_adjustment": 0.04 * flows["claims"], "coverage_units": flows["claims"] / 1e3}
        groups.add(name, portfolio, first_day, flows)
        groups.settle(name, first_day, flows)
    for input_name, frames in groups.rows.items():
        book.add_input(input_name, "eligibility", pl.concat(frames))
    boundaries = [
        (date(year, 1, 1), f"{portfolio}-{year}", *((36, MONTHS) if portfolio == "fleet" else (MONTHS, None)))
        for portfolio, year, *_ in COHORTS
    ]
    columns = ["assessment_date", "group_id", "term_months", "repricing_months"]
    book.add_input("contract_boundaries", "eligibility", pl.DataFrame(boundaries, columns, orient="row"))
    book.add_settings(
        """
        [eligibility]
        materiality = 12_000_000
        small_group_revenue = 2_500_000
        frequency = "quarterly"

        [portfolios.fleet]
        eligibility_claims_shock = 0.05

        [portfolios.construction]
        model = "gma"
        """
    )
