"""Amounts on deposit and policy loans that policyholders do not share in (CIA 221039, sections 5.5.1 and 5.5.2)."""

import numpy as np
import polars as pl
from polars import col

from ifrs17_pipeline.curves.kernel import Curves, Floats, discount
from ifrs17_pipeline.participating.fund.projection import ratio
from ifrs17_pipeline.participating.fund.scenarios import short_rate_deviation
from ifrs17_pipeline.settings.participating import ScenarioSettings

OWED = pl.when(account="deposits").then(1.0).otherwise(-1.0)


def cash_flows(accounts: pl.DataFrame, curves: Curves, scenarios: ScenarioSettings) -> pl.DataFrame:
    """Each balance runs off with interest, and what is left is settled after its `months_left`."""

    def column(value: pl.Expr) -> Floats:
        return accounts.select(value.cast(pl.Float64)).to_numpy()

    last = np.maximum(column(col("months_left")), 1)
    months = np.arange(1, int(last.max()) + 1)
    factors = curves.factor(curves.rows(accounts["lrc_curve"])[:, None], np.r_[0, months])
    floating = (factors[:, :-1] / factors[:, 1:]) ** 12 - 1 - column(OWED * col("spread"))
    fixed, minimum = column(col("fixed_rate")), column(col("minimum_rate"))
    deviation = np.isnan(fixed) * short_rate_deviation(scenarios, months - 1.0)
    rate = np.where(np.isnan(fixed), floating, fixed)
    rate = np.where(np.isnan(minimum), rate, rate + _floor(np.nan_to_num(minimum) - rate, deviation))
    staying = np.where(months < last, (1 - column(col("run_off"))) ** (1 / 12), 0)
    still_there = np.cumprod(np.pad(staying, ((0, 0), (1, 0)), constant_values=1), axis=1)[:, :-1]
    paid = column(OWED * col("balance")) * np.cumprod(discount(rate, -1), axis=1) * still_there * (1 - staying)
    account, month = np.nonzero(paid)
    return accounts.select("portfolio", "group_id", flow="account")[account].with_columns(
        term_months=month + 1,
        amount=paid[account, month],
        discount_factor=factors[account, month + 1],
        present_value=(paid * factors[:, 1:])[account, month],
    )


def _floor(shortfall: Floats, deviation: Floats) -> Floats:
    """What a minimum adds to the expected rate, when the rate is normal (Bachelier's formula)."""
    from scipy.special import ndtr  # Slow to import, and few books need it.

    z = ratio(shortfall, deviation)
    value = shortfall * ndtr(z) + deviation * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    return np.where(deviation > 0, value, np.maximum(shortfall, 0))
