"""What the estimates in force expect of a period, month by month: cash flows, and premium earned."""

from datetime import timedelta

import numpy as np
import polars as pl
from polars import col

from ifrs17_pipeline.forecast.period import Ahead, stacked
from ifrs17_pipeline.measurement.givens.earned_premiums import earned_premiums
from ifrs17_pipeline.measurement.givens.retroactive import without_reserved_recoveries
from ifrs17_pipeline.measurement.givens.scope import Business
from ifrs17_pipeline.periods import month_end_of, month_number, month_number_of
from ifrs17_pipeline.policies.loss_ratios import with_ratios
from ifrs17_pipeline.schemas.coverage.tables import RETROACTIVE_COVERS
from ifrs17_pipeline.schemas.groups import ACTUALS, CASH_FLOWS, DERECOGNITIONS, NEW_BUSINESS, PROJECTIONS
from ifrs17_pipeline.schemas.policies.inputs import LOSS_RATIOS
from ifrs17_pipeline.schemas.policies.tables import EARNED_BY_DAY, POLICY_GROUPS
from ifrs17_pipeline.schemas.transition import TRANSITION_BALANCES
from ifrs17_pipeline.valuation import scaling
from ifrs17_pipeline.valuation.estimates import ESTIMATE, as_estimates, in_force, summarised
from ifrs17_pipeline.valuation.groups import Period, prepared
from ifrs17_pipeline.valuation.spreading import spread

GROUP = ["portfolio", "side", "group_id"]
MONTH, AMOUNT = col("month"), col("amount")
NO_FLOWS = pl.DataFrame(
    schema=dict.fromkeys([*GROUP, "flow"], pl.String) | {"month": pl.Int64, "date": pl.Date, "amount": pl.Float64}
)


def own_estimates(ahead: Ahead) -> pl.LazyFrame:
    rows = [ahead.scan(PROJECTIONS).with_columns(origin=pl.lit("input")), as_estimates(ahead.rows(NEW_BUSINESS))]
    return without_reserved_recoveries(pl.concat(rows, how="diagonal"), ahead.before(RETROACTIVE_COVERS))


def falling_due(ahead: Ahead, estimates: pl.LazyFrame) -> pl.DataFrame:
    """The cash flows of the period, each on the day on which it falls due, as the models cut them."""
    carried = ahead.groups.filter(col("recognition_date") <= ahead.last)["group_id"]
    groups = prepared(
        ahead.groups, ahead.rows(DERECOGNITIONS), carried, Period(ahead.last, ahead.close), ahead.settings
    )
    serving = in_force(summarised(estimates), groups, ahead.settings.calendar.transition_date)
    wanted = col("flow").is_in(CASH_FLOWS) & (col("period_start") <= ahead.close + timedelta(1)) & (AMOUNT != 0)
    turns = serving.select(*ESTIMATE, "since", "until", "joins", "entry", "first_month")
    if (rows := estimates.filter(wanted).join(turns.lazy(), on=ESTIMATE).collect()).is_empty():
        return NO_FLOWS
    pieces, last_day = spread(rows, np.arange(len(rows))), month_end_of(MONTH)
    days_left = ((MONTH - col("instant")) * last_day.dt.day()).round(6).ceil().cast(pl.Int64)
    joined_on = pl.when("joins").then(pl.max_horizontal("valuation_date", "recognition_date"))
    allowance = pl.when(side="held", flow="claims").then("non_performance").otherwise(0.0)
    return (
        rows[pieces.estimate]
        .with_columns(amount=pieces.amount, month=pieces.month, instant=pieces.instant)
        .with_columns(month=pl.max_horizontal(MONTH, "first_month").cast(pl.Int64))
        .filter(MONTH.is_between("since", "until", "right"))
        .filter(MONTH.is_between(month_number(ahead.last), month_number(ahead.close), "right"))
        .join(groups.select(*GROUP, "recognition_date", "non_performance"), on="group_id")
        .with_columns(date=pl.max_horizontal(last_day - pl.duration(days=(days_left - 1).clip(0)), joined_on))
        .with_columns(collectable=1 - allowance)
        .group_by(*GROUP, "flow", "month", "date", "collectable")
        .agg(AMOUNT.sum())
    )


def earned(ahead: Ahead, estimates: pl.LazyFrame) -> pl.DataFrame:
    """The premium `earned` in each month by the groups whose claims no estimate projects, with their ratios."""
    of_policies, ratios = ahead.after(POLICY_GROUPS), ahead.rows(LOSS_RATIOS)
    by_day = ahead.after(EARNED_BY_DAY).filter(col("day").is_between(ahead.last, ahead.close, "right"))
    recorded = by_day.group_by("portfolio", "group_id", month=month_number_of(col("day"))).agg(earned=pl.sum("premium"))
    projecting = estimates.filter(flow="claims").select("group_id").unique().collect()
    others = (
        ahead.groups.filter(ahead.settings.policy_column("model") == "paa", col("coverage_end") > ahead.last)
        .filter(side="issued")
        .join(stacked(projecting, of_policies), on="group_id", how="anti")
        .with_columns(issue_year=col("recognition_date").dt.year().cast(pl.Int64), profitability=pl.lit("remaining"))
    )
    rated = [
        with_ratios(recorded, of_policies, ratios).with_columns(
            col("loss_ratio") * ahead.settings.factor_at(ahead.close, scaling.LOSS_RATIO),
            col("maintenance_ratio") * ahead.settings.factor_at(ahead.close, scaling.MAINTENANCE_RATIO),
        )
    ]
    if len(others):
        rated.append(with_ratios(_by_estimates(ahead, others), others, ratios))
    return stacked(*rated).filter(col("earned") != 0).with_columns(side=pl.lit("issued"), date=month_end_of(MONTH))


def _by_estimates(ahead: Ahead, groups: pl.DataFrame) -> pl.DataFrame:
    projections, actuals = (ahead.scan(spec).with_columns(origin=pl.lit("input")) for spec in (PROJECTIONS, ACTUALS))
    opened = ahead.table(TRANSITION_BALANCES, ahead.settings.calendar.transition_date)
    business = Business(groups, projections, actuals, ahead.rows(NEW_BUSINESS), ahead.rows(DERECOGNITIONS), (), opened)
    months = pl.int_range(month_number(ahead.last), month_number(ahead.close) + 1, eager=True).to_frame("month")
    instants = groups.select("portfolio", "group_id").join(months, how="cross")
    shares = earned_premiums(business, ahead.close, instants.with_columns(instant=MONTH * 1.0), ahead.settings)
    in_month = col("expected_premium") * col("earned_share").diff().over("group_id", order_by=MONTH)
    return shares.select("portfolio", "group_id", "month", earned=in_month).drop_nulls("earned")
