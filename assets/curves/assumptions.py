"""What an entity derives for its own curves: a reference portfolio's spreads, and the ultimate risk-free rate."""

from datetime import timedelta

import polars as pl

from ifrs17_pipeline.curves import credit, top_down, ultimate
from ifrs17_pipeline.curves.quotes import Quotes, latest_quotes
from ifrs17_pipeline.engine.stage import Close, Output, stage, warning
from ifrs17_pipeline.problems import InputError, Problem, some
from ifrs17_pipeline.schemas.curves.market import MARKET, RATE_HISTORY, ULTIMATE_RATES
from ifrs17_pipeline.schemas.curves.reference_portfolio import (
    BOND_YIELDS,
    BONDS,
    CREDIT_ADJUSTMENTS,
    CREDIT_CAPITAL,
    DEFAULT_RATES,
    RATING_TRANSITIONS,
    REFERENCE_PORTFOLIOS,
)
from ifrs17_pipeline.settings.curves import CurveDefinition

INPUTS_ARE_USED = warning("inputs_are_used", "A curve uses the bonds and the capital factors.")
LONG_HISTORY = warning(
    "long_history",
    "The history is at least as long as the averaging period.",
    "The averages still lean on their first month: give earlier data.",
)


@stage(
    "curves",
    writes=[REFERENCE_PORTFOLIOS, BOND_YIELDS, CREDIT_ADJUSTMENTS],
    reads=[MARKET, CREDIT_CAPITAL],
    needs=[BONDS, DEFAULT_RATES, RATING_TRANSITIONS],
    checks=[INPUTS_ARE_USED],
)
def reference_portfolios(close: Close) -> Output:
    """Finds each bond's yield from its price and its credit loss from default tables, by rating and term."""
    given, transitions, capital = (
        credit.in_force(close.rows(spec)) for spec in (DEFAULT_RATES, RATING_TRANSITIONS, CREDIT_CAPITAL)
    )
    tables = credit.Credit(credit.default_table(given, transitions), capital, close.settings.credit_risk)
    curves = {name: c for name, c in close.settings.curves_at(close.date).items() if c.approach != "bottom_up"}
    unused = []
    if not curves and len(close.rows(BONDS, after=close.previous)):
        unused += ['inputs/bonds is idle until a curve has approach = "top_down" or "hybrid"']
    if len(capital) and "cost_of_capital" not in tables.choices.unexpected_loss:
        unused += ["inputs/credit_capital is idle until credit_risk.unexpected_loss lists cost_of_capital"]
    close.check(INPUTS_ARE_USED, unused)
    parts = [
        yields.with_columns(curve=pl.lit(name))
        for name, curve in curves.items()
        if (yields := _bond_yields(close, curve, tables)) is not None
    ]
    bonds = pl.concat(parts) if parts else BOND_YIELDS.empty()
    return {
        REFERENCE_PORTFOLIOS: top_down.grouped(bonds),
        BOND_YIELDS: bonds,
        CREDIT_ADJUSTMENTS: tables.key_adjustments(),
    }


@stage("curves", writes=[ULTIMATE_RATES], reads=[], needs=[RATE_HISTORY], checks=[LONG_HISTORY])
def ultimate_rates(close: Close) -> Output:
    """Derives the ultimate risk-free rate from moving averages of the real short rate and the term premium."""
    history, choices = close.rows(RATE_HISTORY), close.settings.ultimate_rate
    if absent := [name for name in ultimate.SERIES if name not in history["series"]]:
        if close.calendar.is_close(close.date):
            raise InputError(Problem(f"inputs/rate_history lacks {some(absent)}.", "Give all three series."))
        return {}
    rates = ultimate.ultimate_rates(history, choices, close.calendar.transition)
    short = 12 * len(rates) < choices.averaging_months
    close.check(LONG_HISTORY, [f"it has {len(rates)} year-ends, for N = {choices.averaging_months} months"] * short)
    return rates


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
