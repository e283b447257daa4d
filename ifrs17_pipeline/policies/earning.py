"""Earns premium by day, evenly or by the seasons (IFRS 17 paragraph B126)."""

from datetime import date, timedelta
from itertools import accumulate

import polars as pl
from polars import col

from ifrs17_pipeline.policies.terms import EFFECTIVE, ENDS, PREMIUM, START, cohort, with_group
from ifrs17_pipeline.settings import Settings

GROUP = ("portfolio", "group_id")
DAY = pl.duration(days=1)
# A row of no days, such as a premium adjustment on the expiry date, is earned on its own day.
UNTIL = pl.max_horizontal(ENDS, EFFECTIVE + DAY)


class Clock:
    """Measures the risk between two days: as days, or by the seasons of the row's portfolio."""

    def __init__(self, settings: Settings) -> None:
        patterns = [policy.seasonality for policy in (settings.defaults, *settings.portfolios.values())]
        self._seasonal = any(patterns)
        self._offsets = {name: 13 * at if patterns[at] else None for at, name in enumerate(settings.portfolios, 1)}
        self._default = 0 if patterns[0] else None
        weights = [pattern or [1.0] * 12 for pattern in patterns]
        self._by_month = pl.Series([part / sum(each) for each in weights for part in accumulate(each, initial=0.0)])

    def set(self, rows: pl.LazyFrame) -> pl.LazyFrame:
        """Adds `season`, which is null for a row that earns by days: one that no season with any risk covers does."""
        if not self._seasonal:
            return rows.with_columns(season=pl.lit(None, pl.Int32))
        own = col("portfolio").cast(pl.String)
        season = own.replace_strict(self._offsets, default=pl.lit(self._default, pl.Int32), return_dtype=pl.Int32)
        return rows.with_columns(season=season).with_columns(season=pl.when(self.span > 1e-9).then("season"))

    def at(self, day: pl.Expr) -> pl.Expr:
        """The risk that has passed when a day begins, from any fixed origin."""
        days = day.cast(pl.Int32).cast(pl.Float64)
        if not self._seasonal:
            return days
        month = col("season").fill_null(0) + day.dt.month().cast(pl.Int32)
        before, after = (pl.lit(self._by_month).gather(at) for at in (month - 1, month))
        within = before + (after - before) * (day.dt.day() - 1) / day.dt.days_in_month()
        return pl.when(col("season").is_null()).then(days).otherwise(day.dt.year() - 2000 + within)

    @property
    def span(self) -> pl.Expr:
        return self.at(UNTIL) - self.at(EFFECTIVE)

    def share(self, first: pl.Expr, until: pl.Expr) -> pl.Expr:
        """The share of a row that is earned from the start of one day to the start of another."""
        first, until = (pl.min_horizontal(pl.max_horizontal(day, EFFECTIVE), UNTIL) for day in (first, until))
        return (self.at(until) - self.at(first)) / self.span

    def unearned_share(self, close: date) -> pl.Expr:
        return self.share(pl.lit(close + timedelta(1)), UNTIL)


def covers(rows: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """The rows' premium and acquisition costs, added up for each group and set of dates."""
    sums = rows.lazy().group_by(*cohort(rows), START, EFFECTIVE, ENDS).agg(PREMIUM.sum(), col("acquisition").sum())
    return with_group(Clock(settings).set(sums).collect(engine="streaming"))


def positions(covers: pl.DataFrame, close: date, settings: Settings) -> pl.DataFrame:
    """Each group's written, earned and bound premium, and its acquisition costs."""
    written, unearned, cost = close >= EFFECTIVE, col("unearned_share"), col("acquisition")
    return (
        covers.lazy()
        .with_columns(unearned_share=Clock(settings).unearned_share(close) * written)
        .group_by(GROUP)
        .agg(
            written=(PREMIUM * written).sum(),
            earned=(PREMIUM * (written - unearned)).sum(),
            unearned=(PREMIUM * unearned).sum(),
            acquisition=(cost * written).sum(),
            deferred_acquisition=(cost * unearned).sum(),
            bound=(PREMIUM * ~written).sum(),
            bound_acquisition=(cost * ~written).sum(),
        )
        .with_columns(col("deferred_acquisition") * ~settings.policy_column("expense_acquisition"))
        .collect()
    )


def by_term(covers: pl.DataFrame, close: date, settings: Settings) -> pl.DataFrame:
    """Written premium by group, start of term and calendar year covered."""
    clock, year, next_day = Clock(settings), col("accident_year"), pl.lit(close + timedelta(1))
    first, until = pl.date(year, 1, 1), pl.date(year + 1, 1, 1)
    cut = pl.min_horizontal(pl.max_horizontal(next_day, first), until)
    return (
        covers.lazy()
        .filter(close >= EFFECTIVE)
        .with_columns(accident_year=pl.int_ranges(EFFECTIVE.dt.year(), (UNTIL - DAY).dt.year() + 1))
        .explode("accident_year")
        .with_columns(earned=PREMIUM * clock.share(first, cut), unearned=PREMIUM * clock.share(cut, until))
        .group_by(*GROUP, START, year)
        .agg(col("earned", "unearned").sum())
        .collect()
    )


def by_year(by_term: pl.DataFrame) -> pl.DataFrame:
    """Each group's premium earned in each accident year."""
    return by_term.filter(col("earned") != 0).group_by(*GROUP, "accident_year").agg(col("earned").sum())


def by_day(covers: pl.DataFrame, close: date, settings: Settings) -> pl.DataFrame:
    """Each row raises its group's daily rate when it takes effect and lowers it when it ends."""
    clock, day, line = Clock(settings), col("day"), [*GROUP, "season", "written"]
    rates = covers.lazy().with_columns(rate=PREMIUM / clock.span, written=close >= EFFECTIVE)
    changes = pl.concat(
        rates.group_by(*line, day=when).agg(col("rate").sum() * sign, rows=pl.len().cast(pl.Int64) * sign)
        for when, sign in [(EFFECTIVE, 1), (UNTIL, -1)]
    )
    amount = col("rate") * (clock.at(day + DAY) - clock.at(day))
    return (
        changes.group_by(*line, day)
        .agg(col("rate", "rows").sum())
        .sort(day)
        .with_columns(col("rate", "rows").cum_sum().over(line), until=day.shift(-1).over(line))
        .filter(col("rows") > 0)
        .with_columns(day=pl.date_ranges(day, "until", closed="left"))
        .explode("day")
        .with_columns(premium=amount * col("written"), bound=amount * ~col("written"))
        .group_by(*GROUP, day)
        .agg(col("premium", "bound").sum())
        .collect()
    )
