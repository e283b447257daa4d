"""From market quotes to discount curves. These stages also serve month-ends that are not closes."""

from collections.abc import Mapping
from datetime import timedelta

import polars as pl

from ifrs17_pipeline.curves import construction
from ifrs17_pipeline.curves.quotes import latest_quotes
from ifrs17_pipeline.problems import Problem, refuse
from ifrs17_pipeline.resources.stage import Check, Close, Output, stage
from ifrs17_pipeline.schemas.base import Table
from ifrs17_pipeline.schemas.curves import CURVE_GAPS, CURVES, ILLIQUIDITY_PREMIUMS, REFERENCE_CURVES
from ifrs17_pipeline.schemas.market import MARKET, MARKET_QUOTES

REACHES_OBSERVABLE_TERM = Check("reaches_observable_term", "Quotes reach the last observable term.", "warning")


@stage("curves", writes=[MARKET_QUOTES], reads=[MARKET])
def market_quotes(close: Close) -> Output:
    """Ingests market data: the latest quotes of each index, if they are recent enough to use."""
    market = close.settings.market
    oldest = close.date - timedelta(max(market.base_max_age_days, market.spread_max_age_days))
    return latest_quotes(close.rows(MARKET, after=oldest - timedelta(1)))


@stage("curves", writes=[REFERENCE_CURVES, CURVE_GAPS], reads=[MARKET_QUOTES], checks=[REACHES_OBSERVABLE_TERM])
def reference_curves(close: Close) -> Output:
    """Builds each curve's risk-free spot rates and the spread of its reference portfolio."""
    quotes, defined = close.table(MARKET_QUOTES), close.settings.curves_at(close.date)
    gaps = {
        n: gap for n, c in defined.items() if (gap := construction.gap(c, quotes, close.date, close.settings.market))
    }
    built = {name: curve for name, curve in defined.items() if name not in gaps}
    if close.calendar.is_close(close.date):
        required = list(close.settings.curves) or ([] if built else ["risk_free"])
        refuse(
            Problem(f"The curve {n} cannot be built: {gaps[n]}.", "Add quotes to inputs/market.")
            for n in required
            if n in gaps
        )
    longest = dict(quotes.group_by("index").agg(pl.col("term").max()).rows())
    short = {
        i for curve in built.values() for i in [curve.base, *curve.spreads] if longest[i] < curve.last_observable_term
    }
    close.check(REACHES_OBSERVABLE_TERM, [f"{i} is held flat from {longest[i]:g} years" for i in sorted(short)])
    return {
        REFERENCE_CURVES: _stacked(
            REFERENCE_CURVES, {n: construction.reference_curve(c, quotes) for n, c in built.items()}
        ),
        CURVE_GAPS: pl.DataFrame({"curve": list(gaps), "reason": list(gaps.values())}),
    }


@stage("curves", writes=[ILLIQUIDITY_PREMIUMS], reads=[REFERENCE_CURVES])
def illiquidity_premiums(close: Close) -> Output:
    """Sets each curve's illiquidity premium: ratio × spread + constant."""
    defined, references = close.settings.curves_at(close.date), _by_curve(close.table(REFERENCE_CURVES))
    premiums = {name: construction.illiquidity_premium(defined[name], part) for name, part in references.items()}
    return _stacked(ILLIQUIDITY_PREMIUMS, premiums)


@stage("curves", writes=[CURVES], reads=[REFERENCE_CURVES, ILLIQUIDITY_PREMIUMS])
def curves(close: Close) -> Output:
    """Adds the premium to the risk-free rate, and extends each discount curve to its ultimate rate."""
    defined, references = close.settings.curves_at(close.date), _by_curve(close.table(REFERENCE_CURVES))
    premiums = _by_curve(close.table(ILLIQUIDITY_PREMIUMS))
    return _stacked(CURVES, {n: construction.discount_curve(defined[n], references[n], premiums[n]) for n in premiums})


def _by_curve(frame: pl.DataFrame) -> dict[str, pl.DataFrame]:
    return {name: part for (name,), part in frame.partition_by("curve", as_dict=True).items()}


def _stacked(table: Table, parts: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    return pl.concat([table.empty(), *(p.with_columns(curve=pl.lit(n)) for n, p in parts.items())], how="diagonal")
