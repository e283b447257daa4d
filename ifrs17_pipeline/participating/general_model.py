"""Hands participating groups under the general model to it, as estimates (CIA 221039, section 7.2).

A close makes two. The first keeps the opening estimate and terms, and moves only the market: its change is financial
(IFRS 17 B128(c)). The second adds experience, new estimates and discretion, which adjust the CSM (B99).
"""

from datetime import date, timedelta

import numpy as np
import polars as pl
from polars import col

from ifrs17_pipeline.participating.business import VFA, Participating
from ifrs17_pipeline.participating.experience import Experience
from ifrs17_pipeline.participating.fund.valuation import Markets, Valuation, coverage_units
from ifrs17_pipeline.participating.joining import handed_over
from ifrs17_pipeline.participating.late_premiums import due_at_once
from ifrs17_pipeline.participating.sharing import Shared
from ifrs17_pipeline.periods import latest, month_end_of, month_number
from ifrs17_pipeline.schemas.participating.tables import PARTICIPATING_ESTIMATES

FLOWS = {"mutualisation": "investment_component", "guarantees": "claims"}


def estimates(
    business: Participating, shared: Shared, earlier: pl.DataFrame, close: date, markets: Markets
) -> pl.DataFrame:
    """Every estimate up to the close, given those of the previous one."""
    general = business.members.filter(~VFA).select("group_id", "recognition_date")
    if general.is_empty():
        return earlier
    with_units = business.projections.filter(flow="coverage_units").select("group_id").unique().collect()

    def dated(flows: pl.DataFrame, day: pl.Expr, cause: str, wanted: pl.Expr) -> pl.DataFrame:
        own_units = (col("flow") == "coverage_units") & col("group_id").is_in(with_units["group_id"].implode())
        return _as_estimate(flows.join(general.filter(wanted), on="group_id").filter(~own_units), day, cause)

    recognised, eve = col("recognition_date"), close - timedelta(1)
    rows = [earlier]
    for joined in shared.recognitions:
        joining = col("group_id").is_in(joined.position.groups.filter("joining")["group_id"].implode())
        rows.append(dated(_flows(joined), recognised, "estimate", joining))
    if shared.experience:
        flows = _after_market_moves(shared.experience, shared.recognitions, pl.concat(rows), markets)
        rows.append(dated(flows, pl.lit(eve), "financial", recognised < eve))
    # A new estimate drops what the general model carries as overdue, so it lists the unshared premiums too.
    late = due_at_once(shared.values.groups, "overdue_unshared_premium", month_number(close))
    flows = pl.concat([_flows(shared.closing), late.select("group_id", "flow", "month", -col("amount"), "early")])
    rows.append(dated(flows, pl.lit(close), "estimate", recognised < close))
    return pl.concat(rows)


def _flows(valuation: Valuation) -> pl.DataFrame:
    """With a nil row for each group, so that an estimate with nothing left in it still replaces the last."""
    position, units = valuation.position, coverage_units(valuation.position)
    early = col("term_months") < col("month") - position.month
    cash = valuation.cash_flows().select("group_id", col("flow").replace(FLOWS), "month", "amount", early=early)
    group, month = np.nonzero(units)
    by_month = position.groups.select("group_id")[group].with_columns(
        flow=pl.lit("coverage_units"), month=position.month + month + 1, amount=units[group, month], early=False
    )
    return pl.concat([cash, by_month, _paid_at_once(position.groups, position.month, pl.lit(0.0))])


def _paid_at_once(groups: pl.DataFrame, month: int, amount: pl.Expr) -> pl.DataFrame:
    return groups.select(
        "group_id", flow=pl.lit("investment_component"), month=pl.lit(month + 1, pl.Int64), amount=amount, early=True
    )


def _after_market_moves(
    experience: Experience, joined: list[Valuation], earlier: pl.DataFrame, markets: Markets
) -> pl.DataFrame:
    """The opening estimate on the closing market.

    What the market added to the period's own payments and variances is financial too, and what passed to new groups
    is not. Both are held here as due at once, so that the second estimate's dropping them corrects the CSM.
    """
    expected = (
        latest(earlier.rename({"estimate_date": "valuation_date"}), "group_id")
        .filter(col("period_end") <= experience.close, flow="investment_component")
        .group_by("group_id")
        .agg(col("amount").sum())
    )
    held = (
        handed_over(experience, joined, ~VFA, markets)
        .with_columns(paid=experience.rolled_payments + experience.return_on_variances)
        .join(expected, on="group_id", how="left")
    )
    amount = col("paid") - col("amount").fill_null(0) + col("guarantee_cost") - col("future_fees")
    extra = _paid_at_once(held, month_number(experience.close), amount)
    position = experience.rolled_position(~VFA)
    return pl.concat([_flows(Valuation(position, markets(position))), extra])


def _as_estimate(flows: pl.DataFrame, day: pl.Expr, cause: str) -> pl.DataFrame:
    last_day = month_end_of(col("month"))
    return flows.with_columns(
        estimate_date=day,
        period_start=last_day.dt.month_start(),
        period_end=last_day,
        amount=pl.when(flow="premium").then(-col("amount")).otherwise("amount"),
        timing=pl.when("early").then(pl.lit("start")).otherwise(pl.lit("end")),
        cause=pl.lit(cause),
    ).select(list(PARTICIPATING_ESTIMATES.columns))
