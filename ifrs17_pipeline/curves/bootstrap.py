"""Compounding, and spot rates from par yields."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ifrs17_pipeline.curves.kernel import Floats, discount

Interpolation = Callable[[Floats, Floats, Floats], Floats]
"""Spot rates at wanted terms, from known terms and their spot rates. Terms are in years."""

PERIODS_A_YEAR = {"annual": 1, "semiannual": 2, "quarterly": 4, "monthly": 12}
CONTINUOUS_COUPONS_A_YEAR = 12


class CurveError(Exception):
    """The data does not allow a curve. The message says why."""


def effective(rate: ArrayLike, compounding: str) -> Floats:
    """A quoted rate as an annual effective one."""
    periods = PERIODS_A_YEAR.get(compounding)
    annual: Floats = np.expm1(rate) if periods is None else (1 + np.divide(rate, periods)) ** periods - 1
    return np.asarray(rate, dtype=np.float64) if periods == 1 else annual


def quoted(rate: Floats, compounding: str) -> Floats:
    """The inverse of `effective`."""
    periods = PERIODS_A_YEAR.get(compounding)
    return np.log1p(rate) if periods is None else periods * np.expm1(np.log1p(rate) / periods)


def bootstrap(terms: Floats, par_yields: Floats, compounding: str, interpolate: Interpolation) -> tuple[Floats, Floats]:
    """Terms and spot rates that price at par a bond maturing on each coupon date and at each quoted term."""
    frequency = PERIODS_A_YEAR.get(compounding, CONTINUOUS_COUPONS_A_YEAR)
    coupon_dates = np.arange(1, terms[-1] * frequency + 1e-6) / frequency
    between = np.abs(terms * frequency - np.round(terms * frequency)) > 1e-6
    maturities = np.sort(np.r_[coupon_dates, terms[between]])
    yields = effective(np.interp(maturities, terms, par_yields), compounding)
    spot_rates = np.zeros(len(maturities))
    for known, (maturity, bond_yield) in enumerate(zip(maturities, yields, strict=True)):
        dates = np.arange(maturity, 1e-6, -1 / frequency)[::-1]
        # A first period that is short earns the same yield for less time.
        coupons = (1 + bond_yield) ** np.diff(dates, prepend=0) - 1
        earlier = interpolate(dates[:-1], maturities[:known], spot_rates[:known]) if len(dates) > 1 else dates[:0]
        factor = (1 - coupons[:-1] @ discount(earlier, 12 * dates[:-1])) / (1 + coupons[-1])
        if factor <= 0:
            raise CurveError(f"no positive discount factor prices its {maturity:g}-year bond at par")
        spot_rates[known] = factor ** (-1 / maturity) - 1
    return maturities, spot_rates
