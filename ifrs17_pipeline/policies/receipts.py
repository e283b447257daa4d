"""Settles each policy's terms with its receipts, oldest first."""

from dataclasses import dataclass
from datetime import date

import polars as pl
from polars import col

from ifrs17_pipeline.policies.terms import EFFECTIVE, POLICY, START, cohort, with_group
from ifrs17_pipeline.settings import Settings

DUST = 1e-9
"""What adding up a policy's amounts can leave over in floating point."""


@dataclass(frozen=True)
class Settled:
    owed: pl.DataFrame
    """By `portfolio`, `group_id` and `flow`: the `amount` written and not settled, negative for cash in advance."""
    unmatched: pl.DataFrame
    """The receipts whose policy is not among the rows."""


def flows_by_receipt(settings: Settings) -> list[str]:
    chosen = {"premium": settings.policies.premium_cash, "acquisition": settings.policies.acquisition_cash}
    return [flow for flow, source in chosen.items() if source == "receipts"]


def settle(rows: pl.DataFrame, receipts: pl.LazyFrame, close: date, settings: Settings) -> Settled:
    owed = [
        pl.DataFrame(schema={"portfolio": pl.String, "group_id": pl.String, "flow": pl.String, "amount": pl.Float64})
    ]
    unmatched = [receipts.clear().collect()]
    for flow in flows_by_receipt(settings):
        cash = receipts.filter(flow=flow)
        written = rows.lazy().with_columns(written=col(flow) * (close >= EFFECTIVE))
        balances = _open_balances(written, cash)
        owed.append(_by_group(written, balances.filter("known"), cohort(rows), close).with_columns(flow=pl.lit(flow)))
        if len(unknown := balances.filter(~col("known"))["policy"]):
            found = cash.with_columns(POLICY).join(unknown.to_frame().lazy(), on="policy", how="semi").drop("policy")
            unmatched.append(found.collect(engine="streaming"))
    return Settled(pl.concat(owed, how="diagonal"), pl.concat(unmatched))


def with_portfolio(unmatched: pl.DataFrame, portfolios: pl.Series, settings: Settings) -> pl.DataFrame:
    """A receipt with no policy goes to the portfolio that it names or, if unknown policies may, to the only one."""
    if settings.policies.unknown_policies == "portfolio" and len(portfolios) == 1:
        return unmatched.with_columns(col("portfolio").fill_null(pl.lit(portfolios[0])))
    return unmatched


def unmatched_totals(unmatched: pl.DataFrame) -> pl.DataFrame:
    year = col("date").dt.year().cast(pl.Int64)
    return unmatched.group_by("portfolio", "flow", year=year).agg(col("amount").sum(), rows=pl.len())


def in_advance(unmatched: pl.DataFrame) -> pl.DataFrame:
    """Those that have a portfolio, as cash in advance of the group of their year."""
    name = pl.format("{}-{}", "portfolio", "year")
    return unmatched.drop_nulls("portfolio").select("portfolio", "flow", -col("amount"), group_id=name)


def _open_balances(written: pl.LazyFrame, cash: pl.LazyFrame) -> pl.DataFrame:
    """Most policies are paid in full, so only the others need their terms put in order."""
    entries = [
        written.select("policy", owed="written", known=True),
        cash.select(POLICY, owed=-col("amount"), known=False),
    ]
    return (
        pl.concat(entries)
        .group_by("policy")
        .agg(col("owed").sum(), col("known").any())
        .filter((col("owed").abs() > DUST) | ~col("known"))
        .collect(engine="streaming")
    )


def _by_group(written: pl.LazyFrame, balances: pl.DataFrame, labels: list[str], close: date) -> pl.DataFrame:
    """What is owed falls on the newest terms. Cash beyond all that is written goes to the next term, or the last."""
    amount, place = col("written"), pl.int_range(pl.len()).over("policy")
    due, received = amount.clip(lower_bound=0), amount.sum().over("policy") - col("owed")
    settled = (received - (due.cum_sum().over("policy") - due)).clip(0, due)
    waiting = pl.when(close < START, col("left") > 0).then("place").min().over("policy")
    newest = pl.when(close >= START).then("place").max().over("policy")
    sums = (
        written.join(balances.lazy(), on="policy")
        .group_by("policy", START, *labels)
        .agg(amount.sum(), col("owed").first())
        .collect(engine="streaming")
        .sort(START, *labels)
        .with_columns(settled=settled, received=received, place=place)
        .with_columns(left=col("received") - col("settled").sum().over("policy"))
        .with_columns(col("settled") + col("left") * (col("place") == pl.coalesce(waiting, newest, 0)))
        .group_by(*labels, START.dt.truncate("1y"))
        .agg(amount=(amount - col("settled")).sum())
    )
    return with_group(sums).select("portfolio", "group_id", "amount")
