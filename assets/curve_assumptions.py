"""What an entity derives for its own curves: a reference portfolio's spreads, and the ultimate risk-free rate."""

from datetime import timedelta

import polars as pl

from ifrs17_pipeline.curves import credit, top_down, ultimate
from ifrs17_pipeline.curves.quotes import Quotes, latest_quotes
from ifrs17_pipeline.resources.stage import Close, Output, stage
from ifrs17_pipeline.schemas.market import MARKET, RATE_HISTORY, ULTIMATE_RATES
from ifrs17_pipeline.schemas.reference_portfolio import (
    BOND_YIELDS,
    BONDS,
    CREDIT_ADJUSTMENTS,
    CREDIT_CAPITAL,
    DEFAULT_RATES,
    RATING_TRANSITIONS,
    REFERENCE_PORTFOLIOS,
)
from ifrs17_pipeline.settings.curves import CurveDefinition


@stage(
    "curves",
    writes=[REFERENCE_PORTFOLIOS, BOND_YIELDS, CREDIT_ADJUSTMENTS],
    reads=[MARKET, CREDIT_CAPITAL],
    needs=[BONDS, DEFAULT_RATES, RATING_TRANSITIONS],
)
def reference_portfolios(close: Close) -> Output:
    """Finds each bond's yield from its price and its credit loss from default tables, by rating and term."""
    given, transitions, capital = (
        credit.in_force(close.rows(spec)) for spec in (DEFAULT_RATES, RATING_TRANSITIONS, CREDIT_CAPITAL)
    )
    tables = credit.Credit(credit.default_table(given, transitions), capital, close.settings.credit_risk)
    parts = [
        yields.with_columns(curve=pl.lit(name))
        for name, curve in close.settings.curves_at(close.date).items()
        if curve.approach != "bottom_up" and (yields := _bond_yields(close, curve, tables)) is not None
    ]
    bonds = pl.concat(parts) if parts else BOND_YIELDS.empty()
    return {
        REFERENCE_PORTFOLIOS: top_down.grouped(bonds),
        BOND_YIELDS: bonds,
        CREDIT_ADJUSTMENTS: tables.key_adjustments(),
    }


@stage("curves", writes=[ULTIMATE_RATES], reads=[], needs=[RATE_HISTORY])
def ultimate_rates(close: Close) -> Output:
    """Derives the ultimate risk-free rate from moving averages of the real short rate and the term premium."""
    return ultimate.ultimate_rates(close.rows(RATE_HISTORY), close.settings.ultimate_rate, close.calendar.transition)


def _bond_yields(close: Close, curve: CurveDefinition, tables: credit.Credit) -> pl.DataFrame | None:
    """Of the portfolio's latest prices, if they are recent enough."""
    market = close.settings.market
    recent = close.rows(BONDS, after=close.date - timedelta(top_down.max_price_age(curve, market) + 1))
    bonds = recent.filter(reference_portfolio=curve.reference_portfolio).filter(pl.col("date") == pl.col("date").max())
    if bonds.is_empty():
        return None
    day, age = bonds["date"][0], market.base_max_age_days
    rows = close.rows(MARKET, after=day - timedelta(age + 1)).filter(pl.col("date") <= day, index=curve.base)
    return top_down.bond_yields(bonds, curve, tables, Quotes(latest_quotes(rows, day, {curve.base: age}), day, market))
