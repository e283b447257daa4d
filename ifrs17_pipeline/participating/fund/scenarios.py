"""Risk-neutral scenarios, and the proof that they reprice the curve (CIA 221039, sections 5.3.1 and 5.3.2.1).

A scenario is held as each month's growth relative to the forward rate. Multiplying by a curve's forward growth fits
the whole set to that curve, illiquidity premium included.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from ifrs17_pipeline.curves.kernel import Curves, Floats
from ifrs17_pipeline.problems import InputError, Problem, refuse
from ifrs17_pipeline.settings.participating import ScenarioSettings

MONTH = 1 / 12
ROUNDING_A_YEAR = 1e-4


@dataclass(frozen=True)
class Scenarios:
    """The relative growth of three assets, by month and scenario."""

    cash: Floats
    equity: Floats
    bonds: Floats
    antithetic: bool = False
    """Whether the second half mirrors the first."""

    @classmethod
    def certain(cls, months: int) -> Self:
        """The one path on which every asset earns the forward rate."""
        ones = np.ones((months, 1))
        return cls(ones, ones, ones)

    def first(self, months: int) -> Self:
        return type(self)(self.cash[:months], self.equity[:months], self.bonds[:months], self.antithetic)

    def centred(self) -> Self:
        """The same risks around a mean growth of 1, so that they can be laid over the entity's expected return."""
        cash, equity, bonds = (g / g.mean(axis=1, keepdims=True) for g in (self.cash, self.equity, self.bonds))
        return type(self)(cash, equity, bonds, self.antithetic)

    def independent(self, values: Floats) -> Floats:
        """Values by scenario, on the last axis, as independent draws: an antithetic pair counts once."""
        if not self.antithetic:
            return values
        half = values.shape[-1] // 2
        return (values[..., :half] + values[..., half:]) / 2


def standard_error(draws: Floats) -> Floats:
    count = draws.shape[-1]
    error: Floats = draws.std(axis=-1, ddof=int(count > 1)) / np.sqrt(count)
    return error


def generate(settings: ScenarioSettings, months: int) -> Scenarios:
    """Hull-White rates and lognormal equities. A longer horizon extends the same paths."""
    decades = -(-months // 120)
    return _generate(settings, 120 * decades).first(months)


@lru_cache(maxsize=1)
def _generate(settings: ScenarioSettings, months: int) -> Scenarios:
    """The short rate is constant within a month, and each drift is exact for that, so the step leaves no bias."""
    draws = np.random.default_rng(settings.seed).standard_normal((months, 2, settings.count // 2))
    rate_shock, own_shock = (np.hstack([draws[:, factor], -draws[:, factor]]) for factor in (0, 1))
    decay = np.exp(-settings.mean_reversion * MONTH)
    step = short_rate_deviation(settings, 1)

    def exposure(later_months: Floats | int) -> Floats:
        """The effect of one standard shock on the interest of the months after it."""
        effect: Floats = step * MONTH * (1 - decay**later_months) / (1 - decay)
        return effect

    rate = np.zeros_like(rate_shock)
    for month in range(1, months):
        rate[month] = decay * rate[month - 1] + step * rate_shock[month - 1]
    cash = np.exp(rate * MONTH + exposure(np.arange(months, dtype=float))[:, None] ** 2 / 2)
    equity_shock = settings.correlation * rate_shock + np.sqrt(1 - settings.correlation**2) * own_shock
    return Scenarios(
        cash,
        cash * _lognormal(settings.equity_volatility * np.sqrt(MONTH), equity_shock),
        cash * _lognormal(-exposure(max(round(12 * settings.bond_term) - 1, 0)), rate_shock),
        antithetic=True,
    )


def short_rate_deviation(settings: ScenarioSettings, months: ArrayLike) -> Floats:
    """The standard deviation of the short rate some months ahead."""
    speed = settings.mean_reversion
    deviation: Floats = settings.rate_volatility * np.sqrt(
        -np.expm1(np.multiply(months, -2 * speed * MONTH)) / (2 * speed)
    )
    return deviation


def _lognormal(deviation: Floats | float, shock: Floats) -> Floats:
    growth: Floats = np.exp(deviation * shock - deviation**2 / 2)
    return growth


def from_file(rows: pl.DataFrame, curves: Curves, curve: str, months: int) -> Scenarios:
    """One date's rows of the `scenarios` input, relative to the curve that they are fitted to."""
    rows = rows.filter(pl.col("term_months") > 0).sort("term_months", "scenario")
    terms = np.r_[0, rows["term_months"].unique().sort().to_numpy()]
    _refuse_gaps(rows, int(terms[-1]), months)
    factors = curves.factor(list(curves.names).index(curve), terms[1:])[:, None]
    step = np.searchsorted(terms, np.arange(1, months + 1)) - 1

    def growth(index: pl.Series) -> Floats:
        """Spread evenly over the months between two terms."""
        logs = np.log(index.to_numpy().reshape(len(factors), -1) * factors)
        monthly: Floats = np.exp(np.diff(logs, axis=0, prepend=0) / np.diff(terms)[:, None])[step]
        return monthly

    cash = 1 / rows["discount_factor"]
    return Scenarios(growth(cash), growth(rows["equity_index"]), growth(rows["bond_index"].fill_null(cash)))


def _refuse_gaps(rows: pl.DataFrame, last_term: int, months: int) -> None:
    if last_term < months:
        message = f"The scenarios end at month {last_term}, and the shared cash flows run to month {months}."
        raise InputError(Problem(message, "Extend the paths in inputs/scenarios."))
    tests = {
        "this scenario lacks a term that another has.": pl.len().over("scenario") < pl.col("term_months").n_unique(),
        "an index or a discount factor is nil.": pl.min_horizontal("discount_factor", "^.*_index$") <= 0,
        "bond_index is blank, though other rows give it.": pl.col("bond_index").is_null()
        & pl.col("bond_index").is_not_null().any(),
    }
    refuse(
        Problem(message, "Give every scenario the same terms, with positive values.", *place)
        for message, wrong in tests.items()
        for place in rows.filter(wrong).select("source_file", "source_row").head(5).rows()
    )


def martingale_test(scenarios: Scenarios, tolerance: float) -> pl.DataFrame:
    """Each year's mean discounted value of 1 paid then, and of 1 held in equities or bonds, as a share of its price."""
    months = len(scenarios.cash)
    terms = np.unique(np.r_[np.arange(12, months, 12), months])
    deflator = 1 / np.cumprod(scenarios.cash, axis=0)[terms - 1]
    values = {
        "zero_coupon": deflator,
        "equity": deflator * np.cumprod(scenarios.equity, axis=0)[terms - 1],
        "bonds": deflator * np.cumprod(scenarios.bonds, axis=0)[terms - 1],
    }
    tests = pl.concat(
        pl.DataFrame({"asset": asset, "term_months": terms}).with_columns(
            price_ratio=value.mean(axis=1), standard_error=_skewed_error(value)
        )
        for asset, value in values.items()
    )
    allowed = tolerance * pl.col("standard_error") + ROUNDING_A_YEAR * pl.col("term_months") / 12
    return tests.with_columns(passed=(pl.col("price_ratio") - 1).abs() <= allowed)


def _skewed_error(values: Floats) -> Floats:
    """A sample that lacks its rare high paths understates its own error, so take at least a lognormal's."""
    error: Floats = np.sqrt(np.expm1(np.log(values).var(axis=1).clip(max=50)) / values.shape[1])
    return np.maximum(standard_error(values), error)
