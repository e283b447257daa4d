"""Records by the user's dimensions, and their control totals."""

from datetime import date
from typing import NamedTuple

import polars as pl
from polars import col

from ifrs17_pipeline.policies import terms
from ifrs17_pipeline.policies.earning import Clock
from ifrs17_pipeline.policies.receipts import flows_by_receipt
from ifrs17_pipeline.policies.terms import EFFECTIVE, HALF_A_CENT, PREMIUM, START
from ifrs17_pipeline.policies.transactions import ACCIDENT_YEAR, as_text, net_paid
from ifrs17_pipeline.problems import described
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.settings.policies import DIMENSIONS

KIND = ["input", "item"]
FLOWS = ("premium", "acquisition")


class Records(NamedTuple):
    policies: pl.LazyFrame
    receipts: pl.LazyFrame
    claims: pl.LazyFrame


def dimensions(settings: Settings) -> dict[str, str]:
    """The user's name for each column of `policies` that is a dimension."""
    return dict(zip(DIMENSIONS, settings.policies.dimensions, strict=False))


def premium_by_dimension(rows: pl.DataFrame, close: date, settings: Settings) -> pl.DataFrame:
    if not dimensions(settings):
        return pl.DataFrame()
    clock = Clock(settings)
    written = clock.set(rows.lazy().filter(close >= EFFECTIVE))
    written = written.with_columns(START.dt.truncate("1y"), earned=PREMIUM * (1 - clock.unearned_share(close)))
    sums = [
        written.group_by(*terms.cohort(rows), START, value=column)
        .agg(col("earned").sum(), written=PREMIUM.sum())
        .with_columns(dimension=pl.lit(name))
        for column, name in dimensions(settings).items()
    ]
    named = terms.with_group(pl.concat(sums).collect())
    return named.group_by("portfolio", "group_id", "dimension", "value").agg(col("written", "earned").sum())


def claims_by_dimension(claims: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    if not dimensions(settings):
        return pl.DataFrame()
    sums = [
        claims.lazy()
        .group_by("portfolio", "group_id", ACCIDENT_YEAR, value=column)
        .agg(col("paid").sum(), reported=(col("paid") + col("case_reserve")).sum())
        .with_columns(dimension=pl.lit(name))
        for column, name in dimensions(settings).items()
    ]
    return as_text(pl.concat(sums).collect())


def read(records: Records, close: date, previous: date | None, settings: Settings) -> pl.DataFrame:
    """The rows' own totals, taken afresh, with those of the rows dated by the previous close."""

    def totals(name: str, item: str, rows: pl.LazyFrame, day: str, amount: pl.Expr, waits: pl.Expr) -> pl.LazyFrame:
        before = col(day) <= (previous or date.min)
        return rows.select(
            input=pl.lit(name),
            item=pl.lit(item),
            rows=pl.len().cast(pl.Int64),
            amount=amount.sum(),
            size=amount.abs().sum(),
            waiting=(amount * waits).sum(),
            rows_before=before.sum().cast(pl.Int64),
            amount_before=(amount * before).sum(),
        )

    never, (policies, receipts, claims) = pl.lit(False), records
    parts = [
        *(totals("policies", flow, policies, "booked_date", col(flow), close < EFFECTIVE) for flow in FLOWS),
        *(totals("receipts", flow, receipts.filter(flow=flow), "date", col("amount"), never) for flow in FLOWS),
        totals("claim_transactions", "paid", claims, "booked_date", net_paid(settings), never),
    ]
    return pl.concat(parts).collect(engine="streaming")


def used(workings: pl.DataFrame, actuals: pl.LazyFrame, reported: pl.DataFrame) -> pl.DataFrame:
    """The same totals from the other end. Premium that `actuals` gives is received, but is no receipt."""
    given = actuals.filter(flow="premium").join(workings.lazy(), on="group_id", how="semi").select("amount").collect()
    amounts = [
        ("policies", "premium", pl.concat([workings["earned"], workings["unearned"]])),
        ("policies", "acquisition", workings["acquisition"]),
        ("receipts", "premium", pl.concat([workings["received"], -given["amount"]])),
        ("receipts", "acquisition", workings["acquisition_paid"]),
        ("claim_transactions", "paid", reported["paid"]),
    ]
    return pl.DataFrame([(*kind, float(each.sum())) for *kind, each in amounts], [*KIND, "used"], orient="row")


def reconciled(
    totals: pl.DataFrame, unmatched: pl.DataFrame, earlier: pl.DataFrame, settings: Settings
) -> pl.DataFrame:
    """`record_totals`. The rows dated by the earlier close differ from what it saw only if it is locked."""
    held = unmatched.filter(col("portfolio").is_null()).group_by(item="flow").agg(held=col("amount").sum())
    ignored = (col("input") == "receipts") & ~col("item").is_in(flows_by_receipt(settings))
    late = col("amount_before") - col("amount_then")
    return (
        totals.join(held.with_columns(input=pl.lit("receipts")), on=KIND, how="left")
        .join(earlier.select(*KIND, rows_then="rows", amount_then="amount"), on=KIND, how="left")
        .fill_null(0)
        .filter((col("rows") > 0) | (col("rows_then") > 0))
        .with_columns(
            col("used") * ~ignored,
            col("waiting") + col("held"),
            ignored=col("amount") * ignored,
            late_rows=col("rows_before") - col("rows_then"),
            late_amount=pl.when(late.abs() > _tolerance()).then(late).otherwise(0.0),
        )
    )


def differences(totals: pl.DataFrame) -> list[str]:
    gap = col("amount") - col("used") - col("waiting") - col("ignored")
    return described(totals.with_columns(gap=gap).filter(gap.abs() > _tolerance()), "{item} of {input} by {gap:,.2f}")


def late_bookings(totals: pl.DataFrame) -> list[str]:
    late = totals.filter((col("late_rows") != 0) | (col("late_amount") != 0))
    return described(late, "{input} changed by {late_rows:,} rows and {late_amount:,.2f} of {item}")


def _tolerance() -> pl.Expr:
    return HALF_A_CENT + 1e-11 * col("size")
