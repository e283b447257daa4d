"""Opening balances without a replay: the modified retrospective approach, fair value, and loaded balances."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import polars as pl
import polars.selectors as cs
from polars import col

from ifrs17_pipeline.curves.locked_in import LockedIn
from ifrs17_pipeline.measurement.givens.cash import period_cash, with_cash
from ifrs17_pipeline.measurement.givens.covers import Covers, with_shares
from ifrs17_pipeline.measurement.margin import OUTFLOWS, ratio, total
from ifrs17_pipeline.schemas.coverage.loss_recovery import PAIR
from ifrs17_pipeline.transition.routes import ESTIMATED, FAIR_VALUE, FULL, LOADED, VFA
from ifrs17_pipeline.valuation.groups import GMA, HELD, PAA, Period
from ifrs17_pipeline.valuation.rates import locked_discounting

SIGN = col("sign")
# Each model's workings lack some of these, and a book may have groups of only one.
OF_SOME_MODELS = (
    *("closing_value", "closing_locked_value", "closing_ra", "fulfilment_cash_flows"),
    *("policyholders_share", "non_varying", "variable_fee"),
)


@dataclass(frozen=True)
class Past:
    """What is known to have happened before transition."""

    actuals: pl.LazyFrame
    reserves: pl.DataFrame
    claim_payments: pl.DataFrame


def opened(stated: pl.DataFrame, valued: pl.DataFrame, past: Past, locked_in: LockedIn, period: Period) -> pl.DataFrame:
    """The stated groups' balances. `valued` has every model's workings at transition, theirs with nil balances."""
    valued = pl.concat([pl.DataFrame(schema=dict.fromkeys(OF_SOME_MODELS, pl.Float64)), valued], how="diagonal")
    stated = stated.drop("non_performance")  # The workings have it with the portfolio's setting filled in.
    measures = valued.drop(cs.starts_with("opening_"), *(set(stated.columns) - {"group_id"}), strict=False)
    groups = _with_history(stated.join(measures, on="group_id", maintain_order="left"), past, locked_in, period)
    return groups.pipe(_values).pipe(_estimate).pipe(_margins).pipe(_acquisition, period).pipe(_premiums).pipe(_aoci)


def _with_history(groups: pl.DataFrame, past: Past, locked_in: LockedIn, period: Period) -> pl.DataFrame:
    """Cash since recognition with its interest, and the claims that the `claims` input holds (C12)."""
    since = groups.drop(cs.starts_with("actual_", "early_", "interest_")).with_columns(
        new=True, start="recognised", start_date="recognition_date"
    )
    locked, recognised = locked_discounting(since, locked_in), since["start"].to_numpy()
    # A curve that is locked in at transition stands in for that of recognition over the time between them.
    earlier = replace(locked, set_at=np.where(locked.set_at >= period.end, recognised, locked.set_at))
    cash = period_cash(past.actuals, since)
    payments = past.claim_payments.join(since.with_row_index("group").select("group", "group_id"), on="group_id")
    group = payments["group"].cast(pl.Int64).to_numpy()
    factor = locked.factor(group, period.end + payments["term_months"].to_numpy()) / locked.factor(group, period.end)
    unpaid = payments.with_columns(locked=col("amount") * factor).group_by("group_id")
    claims = [
        past.reserves.group_by("group_id").agg(claims_paid=col("paid").sum()),
        unpaid.agg(claims_unpaid=col("present_value").sum(), claims_unpaid_locked=col("locked").sum()),
    ]
    at_close = earlier.each(period.end)
    return (
        with_cash(since, cash, earlier, period)
        .with_columns(
            accretion_rate=earlier.each(recognised) / at_close - 1,
            paid_growth=earlier.each((recognised + period.end) / 2) / at_close,
            has_premiums=col("group_id").is_in(cash.filter(flow="premium")["group_id"].implode()),
        )
        .join(pl.concat(claims, how="diagonal").group_by("group_id").sum(), "group_id", "left", maintain_order="left")
        .with_columns(col("claims_paid", "claims_unpaid", "claims_unpaid_locked").fill_null(0.0))
    )


def _values(groups: pl.DataFrame) -> pl.DataFrame:
    return groups.with_columns(
        col("closing_value", "closing_locked_value", "closing_ra").name.replace("closing", "opening"),
        fulfilment_cash_flows=pl.when(VFA)
        .then(col("policyholders_share") + col("non_varying"))
        .when(GMA)
        .then(col("closing_value") + col("closing_ra"))
        .otherwise("fulfilment_cash_flows"),
    )


def _estimate(groups: pl.DataFrame) -> pl.DataFrame:
    """The margin at recognition, as it would stand at transition had none been released (C12 to C17)."""

    def accumulated(*flows: str) -> pl.Expr:
        return total("actual", *flows) + total("interest", *flows)

    reserved = col("claims_paid") * col("paid_growth") + col("claims_unpaid_locked")
    general = accumulated("premium") - accumulated(*OUTFLOWS, "acquisition") - reserved
    unshared = total("actual", "claims", "maintenance", "acquisition") + col("claims_paid") + col("claims_unpaid")
    risk = col("initial_risk") * (1 + col("accretion_rate"))
    costs_left = total("locked", "claims", "maintenance")
    costs = accumulated("claims", "maintenance") + reserved + costs_left + risk
    remaining = col("units_remaining")
    by_units = pl.when("has_units").then(ratio(remaining, col("units_provided") + remaining)).otherwise(remaining)
    return (
        groups.with_columns(
            past_net_inflow=pl.when(ESTIMATED).then(
                pl.when(VFA).then(col("past_charges") - unshared).otherwise(general)
            ),
            initial_risk=col("opening_ra") + SIGN * col("risk_released"),
            accretion_rate=pl.when(ESTIMATED & GMA).then("accretion_rate"),
        )
        .with_columns(
            margin=pl.when(FAIR_VALUE & ~PAA)
            .then(col("fair_value") - col("fulfilment_cash_flows"))
            .when(VFA)
            .then(col("variable_fee") + col("past_net_inflow") - col("risk_released"))
            .otherwise(col("past_net_inflow") - col("opening_locked_value") - risk)
        )
        .with_columns(
            remaining_share=pl.when(~ESTIMATED)
            .then(None)
            .when(HELD | (col("margin") >= 0))
            .then(by_units)
            .when(GMA)
            .then(ratio(costs_left + col("opening_ra"), costs))
            .otherwise(0.0)  # C17(e)
        )
    )


def _margins(groups: pl.DataFrame) -> pl.DataFrame:
    margin = col("margin") * col("remaining_share").fill_null(1.0)
    return groups.with_columns(
        opening_csm=pl.when(LOADED).then("csm").when(HELD).then(margin).otherwise(margin.clip(lower_bound=0)),
        opening_loss=pl.when(LOADED).then("loss_component").otherwise((-margin).clip(lower_bound=0)),
        opening_units="units_provided",
    )


def _acquisition(groups: pl.DataFrame, period: Period) -> pl.DataFrame:
    """A fair value is a fresh start, so no earlier acquisition cash flows are left to recover."""
    paid, elapsed = col("actual_acquisition"), (period.end - col("recognised")) / (col("expires") - col("recognised"))
    from_cash = pl.when(col("approach") != "fair_value").then(paid - (paid + col("remaining_acquisition")) * elapsed)
    return groups.with_columns(
        opening_unamortised=pl.when(~PAA).then(pl.coalesce(SIGN * col("unamortised_acquisition"), from_cash))
    )


def _premiums(groups: pl.DataFrame) -> pl.DataFrame:
    """The PAA earns a stated balance as if it had been received at transition."""
    unearned = pl.when(LOADED).then(SIGN * col("unearned_premium")).otherwise("fair_value")
    deferred = (SIGN * col("unamortised_acquisition")).fill_null(0.0)
    excess = (col("fulfilment_cash_flows") - (unearned - deferred)).clip(lower_bound=0)
    return groups.with_columns(
        opening_received=pl.when(PAA).then(unearned),
        opening_acquisition_paid=pl.when(PAA & ~col("expense_acquisition")).then(deferred),
        opening_loss=pl.when(PAA).then(excess).otherwise("opening_loss"),
    )


def _aoci(groups: pl.DataFrame) -> pl.DataFrame:
    """C18(b), C19(b) and C24. Where payments depend on financial assumptions, it is nil unless it is stated."""
    retrospective = pl.when(GMA & col("oci")).then(col("opening_value") - col("opening_locked_value"))
    allocated = GMA & (col("finance_allocation") != "locked_in")
    nil = pl.when(((col("aoci_choice") == "nil") | allocated) & ~FULL).then(0.0)
    aoci = pl.coalesce("aoci", nil, retrospective)
    return groups.with_columns(opening_aoci=aoci, opening_aoci_offset=aoci - retrospective)


def with_recoveries(
    groups: pl.DataFrame, valued: pl.DataFrame, covers: Covers, day: date
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """A treaty recovers its share of each underlying loss component at transition (C16A to C16C, C20A and C20B).

    It returns the groups, and their components by underlying group.
    """
    own = groups.select("group_id", closing_loss=col("opening_loss").fill_null(0.0))
    underlying = valued.select("group_id", "recognition_date", "base_claims", "remaining_claims", "closing_loss")
    underlying = pl.concat([covers.measured_apart.select(underlying.columns), underlying])
    underlying = underlying.unique("group_id", keep="first").update(own, on="group_id")
    in_time = (col("approach") == "fair_value") | (col("recognition_date") <= col("underlying_recognition_date"))
    pairs = with_shares(covers, groups, underlying, day).select(
        *PAIR, recovery_closing=0 - col("underlying_closing_loss") * col("closing_share") * in_time
    )
    derived = pairs.group_by("group_id").agg(derived=col("recovery_closing").sum())
    recovery = pl.coalesce(-col("loss_component"), "derived", 0.0)
    opened = groups.join(derived, on="group_id", how="left", maintain_order="left").with_columns(
        opening_loss=pl.when(HELD).then(recovery).otherwise("opening_loss"),
        # The income that set up the component came out of the CSM (paragraph 66A). A fair value already allows for it.
        opening_csm=col("opening_csm") + pl.when(HELD & ESTIMATED).then(recovery).otherwise(0.0),
    )
    return opened, pairs
