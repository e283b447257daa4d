"""Premiums and acquisition cash flows that are out of step with the estimate, for groups that carry them.

What has fallen due and has not moved is overdue. What moved early is overdue by a negative amount. Both are worked out
from the whole history of estimates and cash, so they do not depend on where the closes fall.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl
from polars import col

from ifrs17_pipeline.measurement.givens.scope import Scope
from ifrs17_pipeline.periods import month_end_of
from ifrs17_pipeline.schemas.coverage.tables import AGE_BANDS, OVERDUE_CASH
from ifrs17_pipeline.valuation.estimates import ESTIMATE, JOINING, with_next_date
from ifrs17_pipeline.valuation.groups import Period
from ifrs17_pipeline.valuation.spreading import spread

FLOWS = OVERDUE_CASH.columns["flow"].choices
SERIES = ["group_id", "flow"]
DATES = ["group_id", "recognition_date", "recognised", "stated_on", "through"]
A_DAY = pl.duration(days=1)
SMALLEST_LISTED = 0.005
FOLLOWS = pl.coalesce(col("^follows_premium$"), pl.lit(None, pl.Boolean))
"""Known only for what is calculated on premiums. False marks an accrual, which is never out of step."""


@dataclass(frozen=True)
class Arrears:
    """Amounts are positive in their natural direction."""

    balances: pl.DataFrame
    """For each group and flow, what is `overdue`, what falls due `later`, and the `excess` of cash over both."""
    dues: pl.DataFrame
    """Each `amount` that has fallen due, with its `day`."""

    def onto(self, groups: pl.DataFrame) -> pl.DataFrame:
        """The groups with `closing_overdue_FLOW`, in which reinsurance held is negative."""
        own = self.balances.group_by("group_id").agg(
            col("overdue").filter(flow=flow).sum().alias(f"closing_overdue_{flow}") for flow in FLOWS
        )
        joined = groups.join(own, on="group_id", how="left", maintain_order="left")
        return joined.with_columns(col(own.columns[1:]).fill_null(0.0) * col("sign"))

    def cash_flows(self, groups: pl.DataFrame) -> pl.DataFrame:
        """The rows that some groups add to `coverage_cash_flows`, all due at once."""
        outflow = col("overdue") * col("sign") * pl.when(flow="premium").then(-1).otherwise(1)
        own = self.balances.filter(col("overdue") != 0).join(
            groups.select("portfolio", "group_id", "sign"), on="group_id"
        )
        lists = {"terms_months": col("overdue") * 0, "amounts": outflow, "discount_factors": col("overdue") * 0 + 1}
        return own.select("portfolio", *SERIES, **{name: pl.concat_list(value + 0.0) for name, value in lists.items()})

    def aged(self, groups: pl.DataFrame, period: Period) -> pl.DataFrame:
        """The table `overdue_cash`. Cash settles the oldest amounts first, so the latest are the ones left."""
        days, newer = (pl.lit(period.close) - col("day")).dt.total_days(), col("amount").cum_sum() - col("amount")
        return (
            self.dues.join(self.balances.filter(col("overdue") >= SMALLEST_LISTED), on=SERIES)
            .group_by(*SERIES, "day", "overdue")
            .agg(col("amount").sum())
            .filter(col("amount") > 0)
            .sort("day", descending=True)
            .with_columns(amount=pl.min_horizontal("amount", col("overdue") - newer.over(SERIES)))
            .filter(col("amount") >= SMALLEST_LISTED)
            .join(groups.select("portfolio", "group_id", "side"), on="group_id")
            .with_columns(
                due_date="day",
                days_overdue=days,
                age=pl.coalesce(pl.when(days <= most).then(pl.lit(band)) for band, most in AGE_BANDS.items()),
            )
        )


NO_ARREARS = Arrears(
    pl.DataFrame(
        schema={
            "group_id": pl.String,
            "flow": pl.String,
            "overdue": pl.Float64,
            "later": pl.Float64,
            "excess": pl.Float64,
        }
    ),
    pl.DataFrame(schema={"group_id": pl.String, "flow": pl.String, "day": pl.Date, "amount": pl.Float64}),
)


def overdue(scoped: Scope) -> Arrears:
    """The arrears at the close. A group that is derecognised expects nothing more."""
    carrying = scoped.groups.filter(col("late_premiums") == "carry", col("derecognised").is_null())
    if carrying.is_empty() or (estimates := _since_clean_start(scoped.summary, carrying)).is_empty():
        return NO_ARREARS
    projections = scoped.rows_of(estimates)
    return arrears(projections, scoped.actuals, carrying.with_columns(through=scoped.period.close))


def _since_clean_start(summary: pl.DataFrame, groups: pl.DataFrame) -> pl.DataFrame:
    """A month-end estimate that lists nothing for past days drops all arrears, so earlier ones need no reading."""
    day, own = col("valuation_date"), col("origin") == "input"
    ahead = (col("first_due_day") > day).fill_null(True).all().over("group_id", day)
    clean = own & ahead & (day == day.dt.month_end()) & (day > col("recognition_date"))
    superseded = (own | (col("origin") == JOINING)) & (day < pl.when("clean").then(day).max().over("group_id"))
    estimates = summary.join(groups.select("group_id", "recognition_date"), on="group_id")
    return estimates.with_columns(clean=clean).remove(superseded)


def arrears(projections: pl.LazyFrame, actuals: pl.LazyFrame, groups: pl.DataFrame) -> Arrears:
    """Each group's arrears at the end of its day `through`."""
    if groups.is_empty():
        return NO_ARREARS
    dates = groups.select(DATES)
    own = projections.filter(col("group_id").is_in(dates["group_id"].implode()))
    estimates = _estimates(own, dates)
    pieces = _pieces(own, estimates)
    if pieces.is_empty():
        return NO_ARREARS
    # Nothing fell due before a first estimate but what that itself lists.
    in_force = pieces.filter(~col("past") | col("first"), col("past") | (col("day") < col("next_cut")).fill_null(True))
    is_due = col("day") <= col("through")
    counted_on = pl.when("past").then(col("cut") - A_DAY).otherwise("day")
    entries = [
        _fresh_starts(estimates, pieces, dates),
        in_force.select(*SERIES, day=counted_on, due=col("amount") * is_due, later=col("amount") * ~is_due),
        _cash(actuals, dates),
    ]
    balances = _balances(pl.concat(entries, how="diagonal"))
    return Arrears(balances, in_force.filter(is_due).select(NO_ARREARS.dues.columns))


def _estimates(projections: pl.LazyFrame, dates: pl.DataFrame) -> pl.DataFrame:
    """Each estimate with its `cut`: the first day whose cash counts against it, and not against the one before."""
    day, start, carried = col("valuation_date"), col("period_start"), col("flow").is_in(FLOWS)
    joining, in_time = col("origin") == JOINING, day <= col("recognition_date")
    starts_that_day = carried & (start == day) & ((col("timing") == "start") | (day != day.dt.month_end()))
    found = projections.group_by(ESTIMATE).agg(
        first_day=start.min(),
        opens=starts_that_day.any(),
        flows=col("flow").filter(carried).unique(),
        calculated=FOLLOWS.is_not_null().any(),
    )
    # One that starts with the next month leaves the rest of its own month to the estimate before it.
    next_month = (day - A_DAY).dt.month_end() + A_DAY
    own_cut = (
        pl.when("opens").then(day).otherwise(pl.max_horizontal(day + A_DAY, pl.min_horizontal("first_day", next_month)))
    )
    first_cut = pl.min_horizontal(day.min().over("group_id") + A_DAY, "recognition_date")
    restates = col("restates") | col("joining")
    estimates = (
        found.collect(engine="streaming")
        .join(dates, on="group_id")
        .filter(day <= col("through"), ~in_time | (day == day.filter(in_time).max().over("group_id", "origin")))
        .sort(day)
        .with_columns(restates=col("calculated") & col("calculated").shift(fill_value=False).over("group_id", "origin"))
        .with_columns(in_time=in_time, joining=joining, cut=pl.when(in_time).then(first_cut).otherwise(own_cut))
        .with_columns(cut=pl.when("joining").then(day).otherwise(col("cut").min().over("group_id", day, "joining")))
        .with_columns(
            col("cut").cum_max().over("group_id", "joining"),
            first=(day == day.min().over("group_id", col("origin").replace(JOINING, "input")))
            & col("stated_on").is_null(),
            # Commission and tax are worked out again at other dates, while the premium's arrears still stand.
            afresh=~restates.all().over("group_id", day),
        )
    )
    cuts = estimates.filter(~joining).select("group_id", next_date=day, next_cut="cut").unique()
    return with_next_date(estimates).join(cuts, on=["group_id", "next_date"], how="left")


def _pieces(projections: pl.LazyFrame, estimates: pl.DataFrame) -> pl.DataFrame:
    """The estimates' amounts, each with the `day` on which it falls due. A `past` one was due before its cut."""
    rows = (
        projections.filter(col("flow").is_in(FLOWS), col("amount") != 0, FOLLOWS.fill_null(True))
        .select(*ESTIMATE, "flow", "period_start", "period_end", "amount", "timing", "cause")
        .join(estimates.lazy().drop("flows"), on=ESTIMATE)
        .filter((col("period_start") < col("next_cut")).fill_null(True))
        .collect(engine="streaming")
    )
    if rows.is_empty():
        return rows
    pieces = spread(rows, np.arange(len(rows)))
    month_end = month_end_of(col("month").cast(pl.Int64))
    days_left = ((col("month") - col("instant")) * month_end.dt.day()).round(6).ceil().cast(pl.Int64)
    earliest = pl.when("joining").then("valuation_date").otherwise("recognition_date")
    return (
        rows[pieces.estimate]
        .with_columns(amount=pieces.amount, month=pieces.month, instant=pieces.instant)
        .with_columns(day=pl.max_horizontal(month_end - pl.duration(days=(days_left - 1).clip(0)), earliest))
        .with_columns(
            past=pl.when("in_time")
            .then(col("instant") <= col("recognised"))
            .otherwise(~col("joining") & (col("day") < col("cut")))
        )
    )


def _fresh_starts(estimates: pl.DataFrame, pieces: pl.DataFrame, dates: pl.DataFrame) -> pl.DataFrame:
    """A new estimate drops what is overdue, except for the amount that it still lists for past days: that is `kept`.

    Balances that are stated at transition start afresh too, and keep nothing.
    """
    every_flow = pl.lit(list(FLOWS))
    flows = pl.when(origin="input").then(every_flow).otherwise("flows")
    starts = (
        estimates.filter("afresh", ~col("joining")).select("group_id", "stated_on", "cut", flow=flows).explode("flow")
    )
    listed = pieces.filter("afresh", "past").select("group_id", "stated_on", "cut", "flow", "amount")
    stated = dates.drop_nulls("stated_on").select("group_id", day=col("stated_on") + A_DAY, flow=every_flow, kept=0.0)
    estimated = (
        pl.concat([starts.drop_nulls("flow"), listed], how="diagonal")
        .filter((col("cut") > col("stated_on") + A_DAY).fill_null(True))
        .group_by(*SERIES, day="cut")
        .agg(kept=col("amount").sum())
    )
    return pl.concat([estimated, stated.explode("flow")], how="diagonal")


def _cash(actuals: pl.LazyFrame, dates: pl.DataFrame) -> pl.DataFrame:
    """Acquisition cash flows from before recognition are an asset until then, and come back as cash of that day."""
    counts = (col("flow") == "premium") | ((col("flow") == "acquisition") & (col("date") >= col("recognition_date")))
    return (
        actuals.join(dates.lazy(), on="group_id")
        .filter(counts, FOLLOWS.fill_null(True), col("date") <= col("through"))
        .group_by(*SERIES, day="date")
        .agg(moved=col("amount").sum())
        .collect()
    )


def _balances(entries: pl.DataFrame) -> pl.DataFrame:
    """Runs every group and flow through its turns at once. A turn lasts from one fresh start to the next."""
    starts = col("kept").is_not_null()
    turns = (
        entries.sort(*SERIES, "day", ~starts)
        .with_columns(series=pl.struct(SERIES).rle_id(), turn=starts.cum_sum().over(SERIES))
        .group_by(*SERIES, "series", "turn", maintain_order=True)
        .agg(col("kept", "due", "moved", "later").sum())
    )
    totals = turns.group_by(SERIES, maintain_order=True).agg(col("later").sum(), size=col("due").abs().sum())
    unpaid, most = np.zeros(len(totals)), np.zeros(len(totals))
    for turn in turns.sort("turn").partition_by("turn"):
        series, kept, due, moved = (turn[name].to_numpy() for name in ("series", "kept", "due", "moved"))
        most[series] = unpaid[series].clip(kept.clip(max=0), kept.clip(min=0)) + due
        unpaid[series] = most[series] - moved
    # Cash beyond all that is projected is extra premium. A refund beyond all that fell due is less premium.
    short = pl.lit(pl.Series(np.minimum(unpaid, most.clip(min=0))))
    overdue = short.clip(lower_bound=-col("later").clip(0))
    rounding = overdue.abs() <= 1e-12 * col("size")
    return totals.select(
        *SERIES, overdue=pl.when(rounding).then(0.0).otherwise(overdue), later="later", excess=overdue - short
    )
