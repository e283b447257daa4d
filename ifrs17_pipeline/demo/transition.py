"""Synthetic annuities that were in force at transition, with a group for each way of opening."""

from datetime import date

import numpy as np
import polars as pl

from ifrs17_pipeline.demo._book import TRANSITION, DemoBook, Part
from ifrs17_pipeline.demo.coverage import Flows, Groups
from ifrs17_pipeline.periods import month_number

MONTHS = 120


@Part
def transition(book: DemoBook) -> None:
    groups, cohorts = Groups(), {year: _annuities(year) for year in (2016, 2019, 2021)}
    for year, flows in cohorts.items():
        groups.add(f"annuities-{year}", "annuities", date(year, 1, 1), flows)
        groups.settle(f"annuities-{year}", date(year, 1, 1), flows)
    for input_name, frames in groups.rows.items():
        book.add_input(input_name, "transition", pl.concat(frames, how="diagonal"))
    elapsed = {year: month_number(TRANSITION) - 12 * year for year in cohorts}
    statements = [
        {
            "group_id": "annuities-2016",
            "approach": "fair_value",
            "fair_value": round(1.08 * cohorts[2016]["claims"][elapsed[2016] :].sum(), -3),
            "locked_in_date": TRANSITION,
        },
        {
            "group_id": "annuities-2019",
            "approach": "modified_retrospective",
            "risk_released": round(cohorts[2019]["risk_adjustment"][: elapsed[2019]].sum(), 2),
            "units_provided": round(cohorts[2019]["coverage_units"][: elapsed[2019]].sum(), 2),
        },
        {"group_id": "annuities-2021", "approach": "full_retrospective"},
    ]
    book.add_input("transition_groups", "transition", pl.DataFrame(statements))
    book.add_settings(
        """
        [portfolios.annuities]
        model = "gma"
        oci = true
        """
    )


def _annuities(year: int) -> Flows:
    """A single premium buys ten years of monthly payments, which fall as annuitants die."""
    payments = 50_000 * 1.05 ** (year - 2016) * 0.998 ** np.arange(MONTHS)
    premium = np.array([1.02 * payments.sum()])
    return {
        "premium": premium,
        "acquisition": 0.02 * premium,
        "claims": payments,
        "risk_adjustment": 0.015 * payments,
        "coverage_units": payments,
    }
