"""How much of each group's coverage is provided by when: by time, by batch of contracts, or by units (IFRS 17 B126).

A PAA group whose balances are stated at transition `restarts`: its shares are of the coverage after that date.
"""

import numpy as np
import polars as pl
from polars import col

from ifrs17_pipeline.measurement.givens.overdue import arrears
from ifrs17_pipeline.measurement.givens.scope import Scope
from ifrs17_pipeline.periods import end_instant, start_instant
from ifrs17_pipeline.valuation.estimates import ESTIMATE, JOINING, on_dates
from ifrs17_pipeline.valuation.groups import GMA, PAA, share_by_time
from ifrs17_pipeline.valuation.rates import Discounting
from ifrs17_pipeline.valuation.spreading import spread

RESTARTS = PAA & col("stated_on").is_not_null()
EARNS_FROM = pl.when(RESTARTS).then(end_instant(col("stated_on"))).otherwise("recognised")
IN_BATCHES = PAA & ~col("has_units") & ~col("risk_attaching") & ~col("retroactive") & (col("contract_months") > 0)
PREMIUM = pl.lit("premium")
WEIGHTS = ("premium", "acquisition")


def with_earning(groups: pl.DataFrame, scoped: Scope, locked: Discounting) -> pl.DataFrame:
    """The groups with the shares and units that the models are given."""
    end, start = pl.lit(scoped.period.end, pl.Float64), col("start")
    batches, ended = batches_of(scoped), col("ends") <= end
    provided = pl.when("new").then(0.0).otherwise(share_by_time(start))
    shares = {
        "share_by_time": share_since_start(end),
        "acquisition_share_by_time": share_since_start(end),
        "time_provided": share_by_time(end) - provided,
        "time_remaining": 1 - share_by_time(end),
    }
    groups = _with_earlier_units(groups, scoped, locked).with_columns(
        **shares,
        share_before_units=SHARE_BEFORE_UNITS,
        earned_by="expires",
        coverage_ended=ended,
        time_share=pl.when(ended).then(1.0).otherwise((end - start) / (col("ends") - start)),
    )
    if batches.is_empty():
        return groups
    by_batch = batches.group_by("group_id").agg(
        share_by_time=batch_share(end, "premium"),
        acquisition_share_by_time=batch_share(end, "acquisition"),
        time_provided=batch_share(end, "premium") - batch_share(start, "premium"),
        time_remaining=1 - batch_share(end, "premium"),
        earned_by=col("until").max(),
    )
    return groups.update(by_batch, on="group_id")


def share_since_start(instant: pl.Expr) -> pl.Expr:
    """The share that is provided by an instant, by time, of the coverage that is left to earn at `EARNS_FROM`."""
    before = pl.when(RESTARTS).then(share_by_time(EARNS_FROM)).otherwise(0.0)
    return pl.when(before < 1).then((share_by_time(instant) - before).clip(0) / (1 - before)).otherwise(1.0)


SHARE_BEFORE_UNITS = pl.when(col("units_from") > EARNS_FROM).then(share_since_start(col("units_from"))).otherwise(0.0)


def batch_share(instant: pl.Expr, weight: str) -> pl.Expr:
    """The share of a group's batches that is earned by an instant. With nothing to weight them by, they are equal."""
    own = ((instant - col("begins")) / (col("until") - col("begins"))).fill_nan(1.0).clip(0, 1)
    earned = pl.when(instant >= col("ends")).then(1.0).otherwise(own)
    weighted = ((earned * col(name)).sum() / col(name).sum() for name in (weight, "premium"))
    return pl.coalesce(*(share.fill_nan(None) for share in weighted), earned.mean())


def batches_of(scoped: Scope) -> pl.DataFrame:
    """The batches of contracts of each group that is earned by them, from `begins` to `until`, with their `WEIGHTS`."""
    groups = scoped.groups.filter(IN_BATCHES).with_columns(begins=EARNS_FROM)
    if groups.is_empty():
        return groups
    kept = ["group_id", "start", "ends", "begins", "until", *WEIGHTS]
    day, term = col("valuation_date"), col("begins") + col("contract_months")
    joining = scoped.actuals.filter(flow="transfer_in").select(
        "group_id", "amount", valuation_date="date", flow=PREMIUM
    )
    later = (
        pl.concat([scoped.projections.filter(origin=JOINING).select(joining.collect_schema().names()), joining])
        .group_by("group_id", "valuation_date")
        .agg(col("amount").filter(flow=flow).sum().clip(0).alias(flow) for flow in WEIGHTS)
        .collect()
        .join(groups, on="group_id")
        .filter(day > pl.max_horizontal("recognition_date", "stated_on"))
        .with_columns(begins=start_instant(day))
        .with_columns(until=pl.min_horizontal(term, "expires"))
    )
    joined = later.group_by("group_id").agg(through=day.min() - pl.duration(days=1))
    # A first estimate whose claims run on past one term is of more than the first contracts.
    claims_end = pl.when(~(col("first_estimate_date") > col("through")).fill_null(False)).then("first_claims_end")
    until = pl.when(RESTARTS).then("expires").otherwise(pl.max_horizontal(term, end_instant(claims_end)))
    first = groups.join(joined, on="group_id", how="left").with_columns(until=pl.min_horizontal(until, "expires"))
    weights = expected_totals(scoped, first.drop_nulls("through"))
    first = first.join(weights, on="group_id", how="left").with_columns(col(WEIGHTS).fill_null(1.0).clip(0))
    return pl.concat([first.select(kept), later.select(kept)]).sort("group_id", "begins")


def expected_totals(scoped: Scope, groups: pl.DataFrame) -> pl.DataFrame:
    """Each group's premiums and acquisition cash flows, paid or still expected, at the end of its day `through`."""
    if groups.is_empty():
        return groups.select("group_id", *(pl.lit(0.0).alias(flow) for flow in WEIGHTS))
    dates = groups.select("group_id", "through", "late_premiums", restart=pl.when(RESTARTS).then("stated_on"))
    paid = (
        scoped.actuals.join(dates.lazy(), on="group_id")
        .filter(col("date") <= col("through"), (col("date") > col("restart")).fill_null(True))
        .select(
            "group_id",
            col("flow").replace({"transfer_in": "premium", "transfer_out": "premium"}),
            col("amount") * pl.when(flow="transfer_out").then(-1).otherwise(1),
        )
    )
    running = groups.filter((end_instant(col("through")) < col("derecognised")).fill_null(True))
    unpaid = arrears(scoped.projections, scoped.actuals, running).balances.join(dates, on="group_id")
    stated = {"premium": col("stated_unearned"), "acquisition": col("stated_unamortised")}
    parts = [
        paid.collect(),
        unpaid.select("group_id", "flow", amount=col("later") + col("overdue") * (col("late_premiums") == "carry")),
        *(groups.select("group_id", flow=pl.lit(flow), amount=own * col("sign")) for flow, own in stated.items()),
    ]
    return pl.concat(parts).group_by("group_id").agg(col("amount").filter(flow=f).sum().alias(f) for f in WEIGHTS)


def monthly_units(projections: pl.LazyFrame, estimates: pl.DataFrame) -> pl.DataFrame:
    """The coverage `units` of some estimates in each `month`, with the estimates' own columns."""
    rows = (
        on_dates(projections, estimates)
        .filter(flow="coverage_units")
        .join(estimates.lazy(), on=ESTIMATE)
        .collect(engine="streaming")
    )
    if rows.is_empty():
        return rows.with_columns(units="amount", month="amount", row_start="amount")
    pieces = spread(rows, np.arange(len(rows)))
    return rows[pieces.estimate].with_columns(units=pieces.amount, month=pieces.month, row_start=pieces.period_start)


def _with_earlier_units(groups: pl.DataFrame, scoped: Scope, locked: Discounting) -> pl.DataFrame:
    """Units that come late speak for the months before their estimate is in force too, since no other did."""
    groups = groups.with_columns(earlier_units=0.0, earlier_units_provided=0.0)
    late = groups.with_row_index("group").drop_nulls("late_units_date")
    if late.is_empty():
        return groups
    estimates = late.select(
        "group",
        "group_id",
        "start",
        "new",
        origin="late_units_origin",
        valuation_date="late_units_date",
        after=pl.when(RESTARTS).then(EARNS_FROM).otherwise(-np.inf),
        discounted=GMA & col("discount_coverage_units"),
    )
    in_force_after = start_instant(col("valuation_date")).ceil()
    past = monthly_units(scoped.projections, estimates).filter(
        col("month").is_between("after", in_force_after, "right")
    )
    group, start = past["group"].cast(pl.Int64).to_numpy(), past["start"].to_numpy()
    factor = locked.factor(group, np.maximum(past["row_start"].to_numpy(), start)) / locked.factor(group, start)
    units = col("units") * pl.when("discounted").then("factor").otherwise(1.0)
    totals = (
        past.with_columns(factor=factor)
        .group_by("group_id")
        .agg(
            earlier_units=col("units").sum(),
            earlier_units_provided=units.filter(col("new") | (col("month") > col("start"))).sum(),
        )
    )
    return groups.update(totals, on="group_id")
