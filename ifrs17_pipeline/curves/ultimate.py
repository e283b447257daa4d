"""The ultimate risk-free rate from the history of rates and inflation (CIA 221075)."""

from datetime import date

import numpy as np
import polars as pl

from ifrs17_pipeline.curves.bootstrap import CurveError, effective
from ifrs17_pipeline.periods import month_number_of
from ifrs17_pipeline.problems import refuse, refuse_rows, row_problems
from ifrs17_pipeline.settings.curves import CurveDefinition, to_five_bp
from ifrs17_pipeline.settings.market import UltimateRate

SERIES = ("long_bond", "treasury_bill", "cpi")


def ultimate_rates(history: pl.DataFrame, choices: UltimateRate, transition: date) -> pl.DataFrame:
    """A row for each December that all three series reach."""
    bond, bill, cpi = (pl.col(name) for name in SERIES)
    data = _monthly(history).select("month", real_rate=bill - (cpi / cpi.shift(12) - 1), term_premium=bond - bill)
    average = pl.col("real_rate", "term_premium").ewm_mean(span=choices.averaging_months, adjust=False)
    decembers = data.drop_nulls().with_columns(average).filter(pl.col("month") % 12 == 0)
    rows: list[dict[str, object]] = []
    rate = choices.rate_at_transition
    for month, real_rate, term_premium in decembers.rows():
        year = month // 12 - 1
        target = _inflation_target(choices, year)
        formula = round(to_five_bp(real_rate) + to_five_bp(term_premium) + target, 12)
        if year > _year_in_force(transition) and rate is not None:
            rate = round(float(np.clip(formula, rate - choices.yearly_cap, rate + choices.yearly_cap)), 12)
        elif year == _year_in_force(transition) and choices.rate_at_transition is not None:
            rate = choices.rate_at_transition
        else:
            rate = formula
        averages = {"real_rate": real_rate, "term_premium": term_premium, "inflation_target": target}
        rates = {"formula_rate": formula, "ultimate_risk_free_rate": rate}
        rows.append({"year": year, "effective_date": date(year + 1, 10, 15), **averages, **rates})
    return pl.DataFrame(rows)


def with_ultimate_rate(curve: CurveDefinition, rates: pl.DataFrame, day: date) -> CurveDefinition:
    """The definition with the ultimate rate that is in force: its own or that from history, and then shifted."""
    rate = curve.ultimate_risk_free_rate
    if curve.ultimate_from_history:
        if (found := rates.filter(year=_year_in_force(day))).is_empty():
            raise CurveError(f"inputs/rate_history does not reach December {_year_in_force(day)} in all three series")
        rate = found["ultimate_risk_free_rate"][0]
    return curve.model_copy(update={"ultimate_risk_free_rate": rate + curve.ultimate_shift})


def _year_in_force(day: date) -> int:
    """Each year's data takes effect on 15 October of the next."""
    return day.year - 1 - (day < date(day.year, 10, 15))


def _inflation_target(choices: UltimateRate, year: int) -> float:
    if not isinstance(targets := choices.inflation_target, dict):
        return targets
    return targets[max((first for first in targets if first <= year), default=min(targets))]


def _monthly(history: pl.DataFrame) -> pl.DataFrame:
    """A column a series and a row a month, with rates annual effective. Each series must be unbroken."""
    is_cpi = pl.col("series") == "cpi"
    rows = history.with_columns(
        month=month_number_of(pl.col("date")), value=pl.when(is_cpi).then("level").otherwise("rate")
    ).sort("date")
    faults = [
        (pl.col("value").is_null(), "the value is blank.", "Give a level for cpi, and a rate for the others."),
        (~pl.struct("series", "month").is_first_distinct(), "the series has this month twice.", "Keep one a month."),
    ]
    refuse(problem for broken, message, fix in faults for problem in row_problems(rows.filter(broken), message, fix))
    after_gap = rows.filter(pl.col("month").diff().over("series") > 1)
    refuse_rows(after_gap, "{series} skips the month before {date:%Y-%m}.", "Fill the gap.")
    annual = pl.concat(
        part.with_columns(annual=pl.Series(effective(part["rate"].to_numpy(), part["compounding"][0])))
        for part in rows.partition_by("compounding")
    )
    values = annual.with_columns(value=pl.when(is_cpi).then("level").otherwise("annual"))
    return values.pivot("series", index="month", values="value").sort("month")
