"""How a year's claims are incurred over time (CIA 222159, sections 14.4 and 14.5).

Policies of one term are written evenly through a year, and `months` run from its start. An accident year is the case
of a term of 0: its claims occur evenly within it.
"""

from datetime import date
from math import factorial

import polars as pl

from ifrs17_pipeline.periods import month_number, month_number_of
from ifrs17_pipeline.settings import Settings

EARNING = pl.col("earning_months")


def with_earning_months(frame: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Adds the months for which each row's year goes on incurring claims after it ends."""
    by_accident = settings.policy_column("year_basis") == "accident"
    term = settings.policy_column("policy_term_months")
    return frame.with_columns(earning_months=pl.when(by_accident).then(0).otherwise(term))


def age_months(day: date, lead: int) -> pl.Expr:
    """Months from the start of the year, which is `lead` months before January."""
    return month_number(day) + lead - 12 * pl.col("accident_year")


def age_on(day: pl.Expr, lead: int) -> pl.Expr:
    """`age_months` of a date column."""
    return month_number_of(day) + lead - 12 * pl.col("accident_year")


def incurred_share(months: pl.Expr, term: pl.Expr = EARNING) -> pl.Expr:
    """The share of the year's claims that have occurred."""
    return _integral(months.clip(0, 12 + term), term, 1)


def average_incurred_month(months: pl.Expr, term: pl.Expr = EARNING) -> pl.Expr:
    """When those claims occurred, on average."""
    months = months.clip(0, 12 + term)
    return months - _integral(months, term, 2) / _integral(months, term, 1)


def pattern_age(months: pl.Expr) -> pl.Expr:
    """The age at which a whole year's claims are, on average, as old as those incurred so far."""
    young = months + 6 + EARNING / 2 - average_incurred_month(months)
    return pl.when(months < 12 + EARNING).then(young).otherwise(months)


def _integral(months: pl.Expr, term: pl.Expr, times: int) -> pl.Expr:
    """The rate at which claims occur, integrated over time once or twice."""

    def written(by: pl.Expr, power: int) -> pl.Expr:
        return (by.clip(lower_bound=0) ** power - (by - 12).clip(lower_bound=0) ** power) / (12 * factorial(power))

    in_force = (written(months, times + 1) - written(months - term, times + 1)) / term
    return pl.when(term == 0).then(written(months, times)).otherwise(in_force)
