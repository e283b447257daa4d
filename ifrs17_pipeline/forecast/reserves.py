"""Unpaid claims are paid by their pattern, and reported in whichever way the book reports them."""

from math import prod

import polars as pl
from polars import col

from ifrs17_pipeline.claims.exposure import age_months, pattern_age, with_earning_months
from ifrs17_pipeline.claims.patterns.steps import NEGLIGIBLE_SHARE, share_paid
from ifrs17_pipeline.claims.rows import CLAIMS as OF_CLAIMS
from ifrs17_pipeline.claims.rows import FROM_INPUT, HELD, RECORDED, SERIES, is_incremental
from ifrs17_pipeline.forecast.incurred import incurred, paid_share
from ifrs17_pipeline.forecast.period import Ahead, Arrivals, stacked
from ifrs17_pipeline.policies import transactions
from ifrs17_pipeline.schemas.claims.inputs import RISK_ADJUSTMENTS
from ifrs17_pipeline.schemas.claims.ledger import CLAIMS_RISK
from ifrs17_pipeline.schemas.claims.tables import (
    CLAIM_POSITIONS,
    CLAIM_RESERVES,
    CLAIMS,
    DISCOUNTED_CLAIMS,
    PAID_CLAIMS,
)
from ifrs17_pipeline.schemas.forecast import IN_BULK
from ifrs17_pipeline.schemas.groups import ACTUALS
from ifrs17_pipeline.schemas.policies.inputs import CLAIM_TRANSACTIONS, ULTIMATES
from ifrs17_pipeline.valuation import scaling

YEAR = ["segment", "accident_year"]
PAID, UNPAID, NEW, SETTLED, DUE = col("paid"), col("unpaid"), col("new"), col("settled"), col("due")
AMOUNTS = ("paid", "unpaid", "new", "settled", "reported_paid")


def claims(ahead: Ahead) -> Arrivals:
    cash, new = incurred(ahead)
    series = _series(ahead, new)
    if series.is_empty():
        return {ACTUALS: cash}
    # The payments must have a what-if's factor on reserves too, or they would release it.
    of_reserves = ahead.settings.factor_at(ahead.last, scaling.UNPAID)
    given = stacked(series.filter(FROM_INPUT).with_columns(payment=SETTLED * of_reserves), _handling(ahead, series))
    recorded = _as_records(
        ahead, series.filter(RECORDED), of_reserves * ahead.settings.factor_at(ahead.last, "claims.unpaid")
    )
    return {ACTUALS: cash, CLAIMS: _as_claims(ahead, given), **recorded}


def risk_adjustments(ahead: Ahead) -> Arrivals:
    """Where amounts are given, each segment's keeps its share of the present value."""
    before = ahead.before(CLAIMS_RISK).filter(col("present_value") != 0, method="amounts")
    if before.is_empty():
        return {}
    shares = before.group_by("segment", "side").agg(share=pl.sum("risk_adjustment") / pl.sum("present_value"))
    sides = ahead.after(CLAIM_RESERVES).select("group_id", "side").unique()
    later = ahead.after(DISCOUNTED_CLAIMS).join(sides, on="group_id")
    values = later.filter(ahead.settings.policy_column("risk_adjustment_method") == "amounts")
    values = values.group_by("segment", "side").agg(value=pl.sum("present_value").abs())
    rows = values.join(shares, on=["segment", "side"])
    return {RISK_ADJUSTMENTS: rows.with_columns(valuation_date=ahead.close, amount=col("share") * col("value"))}


def _series(ahead: Ahead, new: pl.DataFrame) -> pl.DataFrame:
    """Each series with its `new` claims, the share of its reserve that is `due`, and all that is `settled`."""
    positions = ahead.before(CLAIM_POSITIONS).filter(col("kind") != "treaties")
    summarised = set(positions.filter(~HELD, kind="claims")["segment"]) - set(positions.filter(RECORDED)["segment"])
    by_records = ~HELD & ~col("segment").is_in(summarised) & (ahead.has(ULTIMATES) or ahead.has(CLAIM_TRANSACTIONS))
    # Claims go on naming their groups only where the book's rows do.
    unnamed = positions.filter(col("group_id").is_null(), OF_CLAIMS).select("segment", "side", unnamed=True).unique()
    new = new.join(unnamed, on=["segment", "side"], how="left").select(
        "portfolio",
        "side",
        *YEAR,
        group_id=pl.when(col("unnamed").is_null()).then("group_id"),
        kind=pl.when(by_records).then(pl.lit("records")).otherwise(pl.lit("claims")),
        new="amount",
    )
    series = stacked(positions, new).group_by(SERIES).agg(pl.first("portfolio"), pl.sum(*AMOUNTS[:3], "reported_paid"))
    series = with_earning_months(series, ahead.settings)
    before = 1 - share_paid(
        series, ahead.patterns, pattern_age(age_months(ahead.last, ahead.settings.calendar.accident_lead))
    )
    series = series.with_columns(before=before.fill_nan(None).fill_null(1.0), after=1 - paid_share(ahead, series))
    # A reserve that has outlived its pattern is paid over a year.
    due = pl.when(col("before").abs() > NEGLIGIBLE_SHARE).then(1 - col("after") / col("before"))
    series = series.with_columns(due=due.otherwise(ahead.months / 12).round(12).clip(0, 1))
    return series.with_columns(settled=UNPAID * DUE + NEW * (1 - col("after")))


def _handling(ahead: Ahead, series: pl.DataFrame) -> pl.DataFrame:
    """A provision for handling that the close calculates is spent as it is released."""
    load = pl.when(OF_CLAIMS).then(ahead.settings.policy_column("claims_handling") * ~HELD).otherwise(~FROM_INPUT)
    scale = prod(ahead.settings.factor_at(ahead.last, target) for target in (scaling.UNPAID, scaling.HANDLING))
    spent = series.with_columns(payment=SETTLED * load * scale, kind=pl.lit("handling")).filter(col("payment") != 0)
    return spent.select("portfolio", *SERIES, "payment")


def _as_claims(ahead: Ahead, series: pl.DataFrame) -> pl.DataFrame:
    rows = series.group_by(SERIES).agg(pl.first("portfolio"), pl.sum(*AMOUNTS, "payment"))
    basis = pl.when(kind="handling").then("kind").when(HELD).then(pl.lit("ceded"))
    return rows.with_columns(
        valuation_date=ahead.close,
        basis=basis,
        paid=PAID + col("payment") - col("reported_paid") * is_incremental(ahead.settings),
        unpaid=UNPAID + NEW - SETTLED,
    )


def _as_records(ahead: Ahead, series: pl.DataFrame, scale: float) -> Arrivals:
    """Each open claim is paid from its case reserve, so that a treaty's layer sees it. The rest is paid in bulk."""
    if series.is_empty():
        return {}
    scaled_by = ahead.settings.factor_at(ahead.last, "claims.unpaid") or 1.0
    years = series.group_by("portfolio", *YEAR).agg(
        pl.sum("paid", "new"), DUE.first(), col("after").first(), unpaid=UNPAID.sum() / scaled_by
    )
    years = years.with_columns(settled=UNPAID * DUE + NEW * (1 - col("after")), valuation_date=ahead.close)
    reviews = years.with_columns(ultimate=PAID + UNPAID + NEW + SETTLED * (scale - 1))
    reviewed = {ULTIMATES: reviews} if ahead.has(ULTIMATES) else {}
    if not ahead.has(CLAIM_TRANSACTIONS):
        so_far = PAID * (ahead.settings.policy_column("paid_amounts") != "incremental")
        return reviewed | {PAID_CLAIMS: years.with_columns(paid=so_far + SETTLED * scale)}
    each = transactions.claims(transactions.movements(ahead.scan(CLAIM_TRANSACTIONS), ahead.settings))
    reported = (
        transactions.as_text(each.filter(col("case_reserve") != 0))
        .with_columns(transactions.ACCIDENT_YEAR)
        .join(years.select(*YEAR, "due"), on=YEAR)
        .select("claim_id", *YEAR, "accident_date", settled=col("case_reserve") * DUE)
        .with_columns(reserve_change=-SETTLED)
    )
    bulk = years.join(reported.group_by(YEAR).agg(of_cases=SETTLED.sum()), on=YEAR, how="left").select(
        "segment",
        claim_id=pl.format("{}{}", pl.lit(IN_BULK), "accident_year"),
        accident_date=pl.date("accident_year", 1, 1),
        settled=SETTLED - col("of_cases").fill_null(0.0),
        reserve_change=pl.lit(0.0) if reviewed else NEW * col("after"),
    )
    rows = stacked(reported, bulk).filter((SETTLED.abs() > 1e-9) | (col("reserve_change") != 0))
    return reviewed | {CLAIM_TRANSACTIONS: rows.with_columns(booked_date=ahead.close, paid=SETTLED * scale)}
