"""Spot rates between quoted terms and beyond the last observable one. Terms are in years."""

from functools import partial

import numpy as np

from ifrs17_pipeline.curves.bootstrap import CurveError, Interpolation
from ifrs17_pipeline.curves.kernel import TERMS_MONTHS, Floats
from ifrs17_pipeline.settings.curves import CurveDefinition

YEARS = TERMS_MONTHS / 12
ALPHAS = (0.05, 1.0)
CONVERGED = 1e-4


def interpolation(curve: CurveDefinition) -> Interpolation:
    """The curve's way between quoted terms. Each holds the spot rate flat outside them."""
    methods: dict[str, Interpolation] = {
        "linear_spot": np.interp,
        "log_discount": _log_discount,
        "smith_wilson": partial(_smith_wilson_within, curve=curve),
    }
    return methods[curve.interpolation]


def extrapolated(observed: Floats, ultimate_rate: float, curve: CurveDefinition) -> Floats:
    """Monthly spot rates to 100 years, from those up to the last observable term."""
    count = len(observed)
    known, later = YEARS[:count], YEARS[count:]
    span = [known[-1], curve.ultimate_term]
    match curve.extrapolation:
        case "flat":
            tail = np.full(len(later), observed[-1])
        case "ultimate_spot":
            tail = np.interp(later, span, [observed[-1], ultimate_rate])
        case "ultimate_forward":
            growth, months = np.r_[0, known * np.log1p(observed)], min(count, 12)
            last_forward = np.expm1((growth[-1] - growth[-1 - months]) * 12 / months)
            forward = np.interp(later, span, [last_forward, ultimate_rate])
            tail = np.expm1((growth[-1] + np.cumsum(np.log1p(forward)) / 12) / later)
        case "smith_wilson":
            yearly = np.arange(count - 1, -1, -12)[::-1]
            tail = smith_wilson(later, known[yearly], observed[yearly], ultimate_rate, curve)
    return np.concatenate([observed, tail])


def smith_wilson(wanted: Floats, terms: Floats, rates: Floats, ultimate_rate: float, curve: CurveDefinition) -> Floats:
    """The Smith-Wilson curve through the given spot rates, whose forward rate tends to the ultimate rate."""
    intensity = np.log1p(ultimate_rate)
    excess = np.exp(terms * (intensity - np.log1p(rates))) - 1
    alpha = curve.smith_wilson_alpha or convergence_speed(terms, excess, curve.ultimate_term)
    relative_factor = 1 + _wilson(wanted, terms, alpha) @ np.linalg.solve(_wilson(terms, terms, alpha), excess)
    if (relative_factor <= 0).any():
        raise CurveError("Smith-Wilson gives a negative discount factor, so it needs a higher smith_wilson_alpha")
    spot_rates: Floats = np.expm1(intensity - np.log(relative_factor) / wanted)
    return spot_rates


def convergence_speed(terms: Floats, excess: Floats, ultimate_term: float) -> float:
    """The least alpha that brings the forward intensity within 1 bp of the ultimate, which is EIOPA's rule.

    `excess` is each term's discount factor over that of the ultimate rate, less 1.
    """

    def miss(alpha: float) -> float:
        weights = np.linalg.solve(_wilson(terms, terms, alpha), excess)
        fading = weights @ (np.exp(alpha * (terms - ultimate_term)) - np.exp(-alpha * (terms + ultimate_term))) / 2
        limit = 1 + alpha * terms @ weights
        # Multiplied out, so that a discount factor that passes through zero is no root.
        return float(alpha * abs(fading) - CONVERGED * (limit - fading))

    if miss(ALPHAS[0]) <= 0:
        return ALPHAS[0]
    if miss(ALPHAS[1]) > 0:
        raise CurveError("Smith-Wilson does not converge by ultimate_term, which must be later")
    from scipy.optimize import brentq  # Slow to import, and few books need it.

    return float(brentq(miss, *ALPHAS, xtol=1e-12))


def _wilson(wanted: Floats, terms: Floats, alpha: float) -> Floats:
    """The Wilson function, without its discounting at the ultimate rate."""
    low, high = np.minimum.outer(wanted, terms), np.maximum.outer(wanted, terms)
    kernel: Floats = alpha * low - (np.exp(alpha * (low - high)) - np.exp(-alpha * (low + high))) / 2
    return kernel


def _smith_wilson_within(wanted: Floats, terms: Floats, rates: Floats, curve: CurveDefinition) -> Floats:
    # The first quote at or past the last observable term is the last that is fitted.
    fitted = slice(np.searchsorted(terms, curve.last_observable_term) + 1)
    within = np.clip(wanted, terms[0], terms[fitted][-1])
    return smith_wilson(within, terms[fitted], rates[fitted], curve.ultimate_risk_free_rate, curve)


def _log_discount(wanted: Floats, terms: Floats, rates: Floats) -> Floats:
    within = np.clip(wanted, terms[0], terms[-1])
    spot_rates: Floats = np.expm1(np.interp(within, terms, terms * np.log1p(rates)) / within)
    return spot_rates
