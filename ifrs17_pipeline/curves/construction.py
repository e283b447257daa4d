"""Builds a discount curve: base + ratio × spread + constant, then out to the ultimate rate (CIA 221075)."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from ifrs17_pipeline.curves import top_down
from ifrs17_pipeline.curves.interpolation import YEARS, extrapolated, interpolation
from ifrs17_pipeline.curves.kernel import TERMS_MONTHS, Curves, Floats, discount
from ifrs17_pipeline.curves.quotes import Quotes
from ifrs17_pipeline.settings.curves import CurveDefinition


def observable_months(curve: CurveDefinition) -> int:
    return round(12 * curve.last_observable_term)


def reference_curve(curve: CurveDefinition, quotes: Quotes, bonds: pl.DataFrame) -> pl.DataFrame:
    """The base's spot rates and the reference portfolio's spread, over the observable terms.

    `bonds` is the curve's part of `reference_portfolios`.
    """
    terms, interpolate = YEARS[: observable_months(curve)], interpolation(curve)
    base = quotes.base(curve.base).spot_rates(terms, interpolate)
    spread, deductions = np.zeros((2, len(terms)))
    if curve.approach == "bottom_up":
        for index, weight in quotes.portfolio(curve.spreads):
            spread += weight * index.spread(terms, base, interpolate)
    else:
        spread, deductions = top_down.spread_and_deductions(curve, bonds, terms, quotes)
    columns = {"risk_free_rate": base + curve.shift, "spread": spread, "deductions": deductions}
    return pl.DataFrame({"term_months": TERMS_MONTHS[: len(terms)], **columns})


def illiquidity_premium(curve: CurveDefinition, reference: pl.DataFrame) -> Floats:
    ratios = curve.ratio if isinstance(curve.ratio, dict) else {1.0: curve.ratio}
    ratio = np.interp(YEARS[: len(reference)], sorted(ratios), [ratios[term] for term in sorted(ratios)])
    premium: Floats = ratio * (reference["spread"] - reference["deductions"]).to_numpy() + curve.constant
    return premium


def discount_curve(curve: CurveDefinition, risk_free: Floats, premium: Floats) -> pl.DataFrame:
    """Extends the observable rates. Beyond them, the premium is what the whole curve has over its risk-free part."""
    spot = extrapolated(risk_free + premium, curve.ultimate_risk_free_rate + curve.ultimate_premium, curve)
    return _table(spot, extrapolated(risk_free, curve.ultimate_risk_free_rate, curve))


def blended(weights: Mapping[str, float], curves: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """The weighted average of liquidity classes (CIA 222159, section 4.6.3)."""
    spot, risk_free = (
        np.average([curves[name][column] for name in weights], axis=0, weights=list(weights.values()))
        for column in ("spot_rate", "risk_free_rate")
    )
    return _table(spot, risk_free)


def forward(curve: pl.DataFrame, months: int) -> pl.DataFrame:
    """The curve that its forward rates imply some months later: DF(t + e) / DF(e)."""
    both = Curves(("spot", "risk_free"), curve.select("spot_rate", "risk_free_rate").to_numpy().T)
    factors = (both.rolled_factor(row, TERMS_MONTHS, months, "expectations") for row in (0, 1))
    return _table(*(factor ** (-12 / TERMS_MONTHS) - 1 for factor in factors))


def _table(spot: Floats, risk_free: Floats) -> pl.DataFrame:
    factor = discount(spot, TERMS_MONTHS)
    return pl.DataFrame(
        {
            "term_months": TERMS_MONTHS,
            "spot_rate": spot,
            "forward_rate": (np.r_[1, factor[:-1]] / factor) ** 12 - 1,
            "discount_factor": factor,
            "risk_free_rate": risk_free,
            "illiquidity_premium": spot - risk_free,
        }
    )
