"""Builds a discount curve bottom-up: base + ratio × spread + constant, then out to the ultimate rate (CIA 221075)."""

from datetime import date

import numpy as np
import polars as pl

from ifrs17_pipeline.curves.kernel import TERMS_MONTHS, Floats, discount
from ifrs17_pipeline.curves.quotes import rates_at, staleness
from ifrs17_pipeline.settings.curves import CurveDefinition, Market


def gap(curve: CurveDefinition, quotes: pl.DataFrame, day: date, market: Market) -> str | None:
    """Why the market data does not allow this curve, if it does not."""
    ages = dict.fromkeys(curve.spreads, market.spread_max_age_days) | {curve.base: market.base_max_age_days}
    return "; ".join(filter(None, (staleness(quotes, index, day, age) for index, age in ages.items()))) or None


def reference_curve(curve: CurveDefinition, quotes: pl.DataFrame) -> pl.DataFrame:
    """The base's spot rates and the reference portfolio's spread, over the observable terms."""
    months = TERMS_MONTHS[: round(12 * curve.last_observable_term)]
    base = rates_at(quotes.filter(index=curve.base), months / 12)
    spread = np.zeros(len(months))
    portfolio = [(quotes.filter(index=index), weight) for index, weight in curve.spreads.items()]
    if portfolio and all(quoted["kind"][0] == "par" for quoted, _ in portfolio):
        terms = np.unique(np.concatenate([quoted["term"] for quoted, _ in portfolio]))
        par = sum(w * np.interp(terms, q["term"], q["rate"]) for q, w in portfolio)
        weighted = pl.DataFrame({"term": terms, "rate": par})
        portfolio = [
            (weighted.with_columns(kind=pl.lit("par"), compounding=pl.lit(portfolio[0][0]["compounding"][0])), 1.0)
        ]
    for quoted, weight in portfolio:
        spread += weight * (rates_at(quoted, months / 12) - (0 if quoted["kind"][0] == "spread" else base))
    return pl.DataFrame({"term_months": months, "risk_free_rate": base, "spread": spread})


def illiquidity_premium(curve: CurveDefinition, reference: pl.DataFrame) -> pl.DataFrame:
    ratios = sorted(curve.ratio.items()) if isinstance(curve.ratio, dict) else [(1.0, curve.ratio)]
    ratio = np.interp(reference["term_months"].to_numpy() / 12, *np.transpose(ratios))
    return reference.select("term_months", illiquidity_premium=pl.col("spread") * ratio + curve.constant)


def discount_curve(curve: CurveDefinition, reference: pl.DataFrame, premium: pl.DataFrame) -> pl.DataFrame:
    risk_free = _to_ultimate(reference["risk_free_rate"], curve.ultimate_risk_free_rate, curve.ultimate_term)
    illiquidity = _to_ultimate(premium["illiquidity_premium"], curve.ultimate_premium, curve.ultimate_term)
    factor = discount(risk_free + illiquidity, TERMS_MONTHS)
    return pl.DataFrame(
        {
            "term_months": TERMS_MONTHS,
            "spot_rate": risk_free + illiquidity,
            "forward_rate": (np.r_[1, factor[:-1]] / factor) ** 12 - 1,
            "discount_factor": factor,
            "risk_free_rate": risk_free,
            "illiquidity_premium": illiquidity,
        }
    )


def _to_ultimate(observed: pl.Series, ultimate_rate: float, ultimate_term: float) -> Floats:
    months = np.r_[TERMS_MONTHS[: len(observed)], 12 * ultimate_term]
    return np.interp(TERMS_MONTHS, months, np.r_[observed.to_numpy(), ultimate_rate])
