"""Reads that several stages share. A curve that is needed and missing is an error that says why."""

from collections.abc import Iterable
from datetime import date

import polars as pl

from ifrs17_pipeline.curves.kernel import Curves
from ifrs17_pipeline.curves.locked_in import LockedIn
from ifrs17_pipeline.engine.stage import Close
from ifrs17_pipeline.problems import Problem, refuse
from ifrs17_pipeline.schemas.base import Input
from ifrs17_pipeline.schemas.catalog import feeds
from ifrs17_pipeline.schemas.curves.locked_in import LOCKED_IN_DATES, LOCKED_IN_RATES
from ifrs17_pipeline.schemas.curves.tables import CURVE_GAPS, CURVES

CURRENT_CURVES = (CURVES, CURVE_GAPS)
LOCKED_IN = (LOCKED_IN_DATES, LOCKED_IN_RATES)


def curve_gaps(close: Close, needed: Iterable[str], at: date | None = None) -> dict[str, str]:
    """Why each needed curve that is missing could not be built."""
    missing = set(needed) - set(close.table(CURVES, at)["curve"].unique())
    reasons = dict(close.table(CURVE_GAPS, at).rows()) if missing else {}
    defined_since = f"{at or close.date} was locked without it, so reopen the locked closes to use it"
    return {name: reasons.get(name, defined_since) for name in sorted(missing)}


def current_curves(close: Close, needed: Iterable[str], at: date | None = None) -> Curves:
    """The curves of this close or of an earlier month-end. The stage must list `CURRENT_CURVES` in its reads."""
    fix = "Add the quotes to inputs/market, or choose another lic_curve or lrc_curve."
    refuse(
        Problem(f"The curve {name} cannot be built: {why}.", fix) for name, why in curve_gaps(close, needed, at).items()
    )
    return Curves.of_table(close.table(CURVES, at))


def curve_names(close: Close, frame: pl.DataFrame, key: str) -> list[str]:
    """The curves that a frame's portfolios have chosen as `lic_curve` or `lrc_curve`."""
    return close.settings.with_policy(frame.select("portfolio").unique(), key)[key].unique().to_list()


def locked_in(close: Close, at: date | None = None) -> LockedIn:
    """The locked-in curves of a close. The stage must list `LOCKED_IN` in its reads."""
    return LockedIn(close.table(LOCKED_IN_DATES, at), close.table(LOCKED_IN_RATES, at))


def with_feeds(close: Close, spec: Input, after: date | None = None) -> pl.LazyFrame:
    """An input's rows and those that other stages feed into it, told apart by `origin`: `input`, or the feed's name.

    `after` leaves out the input's own older rows. The stage must list the input and `catalog.feeds(spec)` in its reads.
    """
    fed = [
        close.scaled(table, rows.lazy().rename({"estimate_date": "valuation_date"}, strict=False)).with_columns(
            origin=pl.lit(table.name), source_file=pl.lit(f"the table {table.name}")
        )
        for table in feeds(spec)
        if len(rows := close.table(table))
    ]
    own = close.scan(spec, after).with_columns(origin=pl.lit("input"))
    return pl.concat([own, *fed], how="diagonal")
