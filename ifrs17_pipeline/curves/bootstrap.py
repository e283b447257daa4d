"""Compounding, and spot rates from par yields."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ifrs17_pipeline.curves.kernel import Floats, discount

Interpolation = Callable[[Floats, Floats, Floats], Floats]
"""Spot rates at wanted terms, from known terms and their spot rates. Terms are in years."""

PERIODS_A_YEAR = {"annual": 1, "semiannual": 2, "quarterly": 4, "monthly": 12}
CONTINUOUS_COUPONS_A_YEAR = 12
SWEEPS = 20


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
    # A bond on the coupon grid needs only earlier ones. One off it leans on the whole fitted curve, so it is repeated.
    for sweep in range(SWEEPS if (terms[between] > 1 / frequency).any() else 1):
        before = spot_rates.copy()
        for at, (maturity, bond_yield) in enumerate(zip(maturities, yields, strict=True)):
            dates = np.arange(maturity, 1e-6, -1 / frequency)[::-1]
            needs_fit = sweep > 0 and len(dates) > 1 and maturity in terms[between]
            earlier = (interpolate if needs_fit else np.interp)(dates[:-1], maturities, spot_rates)
            spot_rates[at] = _par_spot_rate(dates, bond_yield, earlier)
        if np.abs(spot_rates - before).max() < 1e-14:
            break
    return maturities, spot_rates


def _par_spot_rate(dates: Floats, bond_yield: float, earlier_rates: Floats) -> float:
    # A first period that is short earns the same yield for less time.
    coupons = (1 + bond_yield) ** np.diff(dates, prepend=0) - 1
    factor = (1 - coupons[:-1] @ discount(earlier_rates, 12 * dates[:-1])) / (1 + coupons[-1])
    if factor <= 0:
        raise CurveError(f"no positive discount factor prices the {dates[-1]:g}-year bond at par")
    return float(factor ** (-1 / dates[-1]) - 1)
