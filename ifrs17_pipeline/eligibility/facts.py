"""What is known of a group at inception: its coverage period, its expected cash flows and its threshold."""

from datetime import date

import polars as pl
from polars import col

from ifrs17_pipeline.measurement.givens.scope import Business
from ifrs17_pipeline.periods import end_instant, month_number, month_number_of, start_instant
from ifrs17_pipeline.schemas.groups import PROJECTED
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.valuation.groups import ATTACHING_MONTHS, HELD, LENGTH


def with_coverage_period(groups: pl.DataFrame, boundaries: pl.DataFrame) -> pl.DataFrame:
    """The longest coverage period of a contract in each group (CIA 222091, sections 3 and 7)."""
    boundary = pl.min_horizontal("term_months", "repricing_months", "termination_months")
    longest = boundaries.group_by("group_id").agg(bounded=(boundary + col("extension_months").fill_null(0)).max())
    within_a_year = col("coverage_end") <= col("recognition_date").dt.offset_by("1y")
    span = pl.when(within_a_year).then(LENGTH.clip(upper_bound=12)).otherwise(LENGTH)
    # Dates that leave no time for policies to attach are the treaty's own term, which the last policy outlasts.
    attaching = pl.when(span > ATTACHING_MONTHS).then(span).otherwise(span + ATTACHING_MONTHS)
    stated = pl.when("risk_attaching").then(attaching).otherwise("contract_months")
    return groups.join(longest, on="group_id", how="left").with_columns(
        coverage_months=pl.coalesce(pl.max_horizontal("bounded", stated), span),
        coverage_source=pl.when(col("bounded") >= stated.fill_null(0))
        .then(pl.lit("contract_boundaries"))
        .when("risk_attaching")
        .then(pl.lit("risk_attaching"))
        .when(stated.is_not_null())
        .then(pl.lit("contract_months"))
        .otherwise(pl.lit("dates")),
    )


def expected_flows(business: Business, groups: pl.DataFrame) -> pl.LazyFrame:
    """Each group's estimate at recognition, or else its first, with the contracts that have joined since.

    A row is `whole` if it belongs to an estimate of the book's own that reaches back to recognition.
    """
    day, recognition, estimate = col("valuation_date"), col("recognition_date"), ("group_id", "origin")
    dates = groups.lazy().select("group_id", "recognition_date")
    chosen = (
        business.projections.group_by(*estimate, "valuation_date")
        .agg(first_day=col("period_start").min())
        .join(dates, on="group_id")
        .filter(day == pl.coalesce(day.filter(day <= recognition).max(), day.min()).over(estimate))
        .select(*estimate, day, whole=(col("origin") == "input") & (pl.min_horizontal(day, "first_day") <= recognition))
        .collect(engine="streaming")
    )
    first = business.projections.join(chosen.lazy(), on=[*estimate, "valuation_date"]).select(*PROJECTED, "whole")
    # An estimate dated after contracts joined already holds them.
    estimated = chosen.lazy().filter(origin="input").select("group_id", day)
    joined = business.new_business.lazy().join(estimated, on="group_id").filter(col("issue_date") > day)
    later = pl.concat([joined.select(*PROJECTED), _prepaid(business.actuals, first, dates)])
    return pl.concat([first, later.with_columns(whole=False)])


def _prepaid(actuals: pl.LazyFrame, flows: pl.LazyFrame, dates: pl.LazyFrame) -> pl.LazyFrame:
    """Premiums received before recognition, beyond those that the estimate has falling due by then."""
    recognition = col("recognition_date")
    falls = pl.when(col("timing") == "start").then("period_start").otherwise("period_end")
    received = actuals.filter(flow="premium").join(dates, on="group_id").filter(col("date") < recognition)
    due = flows.filter(flow="premium").join(dates, on="group_id").filter(falls <= recognition)
    return (
        received.group_by("group_id", recognition)
        .agg(col("amount").sum())
        .join(due.group_by("group_id").agg(due=col("amount").sum()), on="group_id", how="left")
        .with_columns(col("amount") - col("due").fill_null(0), period_start=recognition, period_end=recognition)
        .filter(col("amount") > 0)
        .with_columns(flow=pl.lit("premium"), timing=pl.lit("start"))
        .select(*PROJECTED)
    )


def with_policies(facts: pl.DataFrame, workings: pl.DataFrame, close: date) -> pl.DataFrame:
    """`eligibility_facts`, with its blanks filled from `policy_workings`.

    A group that is still being written is sized as if it went on at the same pace to the end of its first year.
    """
    elapsed = (month_number(close) - month_number_of(col("recognition_date")) + 1).clip(1, 12)
    sized = workings.filter(col("written") > 0).select(
        "group_id", "loss_ratio", annual_revenue=col("written") * 12 / elapsed, onerous=col("closing_loss") > 0
    )
    return pl.concat([facts, sized], how="diagonal").group_by("group_id").agg(pl.all().first(ignore_nulls=True))


def with_size(groups: pl.DataFrame, flows: pl.LazyFrame, facts: pl.DataFrame) -> pl.DataFrame:
    """Annual revenue and claims. A group is `projected` if it has both premiums and claims from its inception."""
    start, end = start_instant(col("period_start")), end_instant(col("period_end"))
    instant = start + (end - start) * col("timing").replace_strict({"start": 0.0, "end": 1.0}, default=0.5)

    def total(flow: str, weight: pl.Expr | int = 1) -> pl.Expr:
        return (col("amount") * weight * (col("flow") == flow)).sum()

    totals = flows.group_by("group_id").agg(
        col("whole").any(),
        first_day=col("period_start").min(),
        revenue=total("premium") - total("investment_component"),
        claims=total("claims"),
        lag_months=total("claims", instant) / total("claims") - total("premium", instant) / total("premium"),
    )
    years = (LENGTH / 12).clip(lower_bound=1)
    share_estimated = pl.when("whole").then(1).otherwise((col("expires") - start_instant(col("first_day"))) / LENGTH)
    revenue, claims = (
        pl.when(col("whole"), col("revenue") > 0).then("revenue"),
        pl.when(col("claims") > 0).then("claims"),
    )
    annual_claims = pl.when(share_estimated > 0).then(claims / share_estimated / years)
    return (
        groups.join(totals.collect(engine="streaming"), on="group_id", how="left")
        .join(facts.select("group_id", "annual_revenue", "loss_ratio"), on="group_id", how="left")
        .with_columns(
            col("annual_revenue").fill_null(revenue / years),
            col("loss_ratio").fill_null(claims / revenue),
            projected=(claims / revenue).is_not_null(),
        )
        .with_columns(
            annual_claims=pl.coalesce(col("annual_revenue") * col("loss_ratio"), annual_claims),
            lag_months=pl.when("projected").then("lag_months"),
        )
    )


def with_thresholds(groups: pl.DataFrame, exchange_rates: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Shares the entity's materiality by expected annual claims (CIA 222091, appendix A).

    Reinsurance held takes nothing from the issued groups: a treaty has the share of an issued group of its size.
    """
    prices = dict(exchange_rates.select("currency", "closing_rate").rows()) | {settings.entity.currency: 1.0}
    price = settings.currency_column().replace_strict(prices, default=None, return_dtype=pl.Float64)
    claims, limits = col("annual_claims") * price, settings.eligibility
    everyone = pl.max_horizontal(claims.filter(~HELD).sum(), HELD * claims.filter(HELD).sum())
    own = settings.policy_column("eligibility_threshold").cast(pl.Float64)
    return groups.with_columns(materiality_share=pl.when(everyone > 0).then(claims / everyone)).with_columns(
        threshold=pl.coalesce(own, col("materiality_share") * pl.lit(limits.materiality, pl.Float64) / price),
        small_revenue=pl.lit(limits.small_group_revenue, pl.Float64) / price,
    )
