"""The quotes behind a curve, and the curves behind a locked-in one."""

from collections.abc import Iterator
from datetime import date, timedelta

import polars as pl

from ifrs17_pipeline.formulas import Traced, Trail, Used
from ifrs17_pipeline.schemas.curves.locked_in import LOCKED_IN_DATES, LOCKED_IN_SOURCES
from ifrs17_pipeline.schemas.curves.market import MARKET, MARKET_QUOTES, ULTIMATE_RATES
from ifrs17_pipeline.schemas.curves.reference_portfolio import REFERENCE_PORTFOLIOS
from ifrs17_pipeline.schemas.curves.tables import CURVES
from ifrs17_pipeline.schemas.groups import GROUPS, NEW_BUSINESS, PROJECTIONS
from ifrs17_pipeline.schemas.transition import TRANSITION_CURVES, TRANSITION_GROUPS


def curve_used(name: str, day: date) -> Used:
    return Used(CURVES, pl.DataFrame({"curve": [name]}), day)


def _behind_curves(trail: Trail, used: Used) -> Iterator[Used]:
    defined = trail.settings.curves_at(trail.date)
    names = {part for name in set(used.rows["curve"]) & defined.keys() for part in defined[name].blend or [name]}
    indexes = [index for name in names for index in [defined[name].base, *defined[name].spreads]]
    yield Used(MARKET_QUOTES, trail.table(MARKET_QUOTES).filter(pl.col("index").is_in(indexes)))
    yield Used(REFERENCE_PORTFOLIOS, trail.table(REFERENCE_PORTFOLIOS).filter(pl.col("curve").is_in(names)))
    if any(defined[name].ultimate_from_history for name in names):
        yield Used(ULTIMATE_RATES, trail.table(ULTIMATE_RATES))


def _behind_quotes(trail: Trail, used: Used) -> Iterator[Used]:
    quoted = used.rows.select("index", "term", date="quote_date")
    recent = trail.scan(MARKET, min(quoted["date"]) - timedelta(1))
    yield Used(MARKET, recent.join(quoted.lazy(), on=quoted.columns, how="semi").collect())


def _behind_locks(trail: Trail, used: Used) -> Iterator[Used]:
    own = pl.col("group_id").is_in(used.rows["group_id"].implode())
    sources = trail.table(LOCKED_IN_SOURCES).join(used.rows, on="curve_id", how="semi")
    yield from (curve_used(name, day) for name, day in sources["curve", "curve_date"].rows())
    yield from (Used(spec, trail.scan(spec).filter(own).collect()) for spec in (TRANSITION_CURVES, TRANSITION_GROUPS))
    if len(joined := trail.scan(NEW_BUSINESS).filter(own, flow="premium").collect()):
        # An open cohort's curve is weighted by the premiums with which its contracts joined.
        first = (
            trail.scan(PROJECTIONS)
            .filter(own, flow="premium")
            .join(trail.scan(GROUPS).select("group_id", "recognition_date"), on="group_id")
        )
        yield Used(PROJECTIONS, first.filter(pl.col("valuation_date") <= pl.col("recognition_date")).collect())
        yield Used(NEW_BUSINESS, joined)


BEHIND_CURVES = Traced(CURVES, _behind_curves)
BEHIND_QUOTES = Traced(MARKET_QUOTES, _behind_quotes)
BEHIND_LOCKS = Traced(LOCKED_IN_DATES, _behind_locks)
