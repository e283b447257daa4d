"""Projects expenses from unit costs, for both liabilities (CIA 222095, section 5.2 and appendix 2)."""

from collections.abc import Callable
from datetime import date

import polars as pl

from ifrs17_pipeline.claims.payments import expected_payments
from ifrs17_pipeline.expenses.estimates import as_estimates, estimate_dates, restated
from ifrs17_pipeline.expenses.groups import as_cash_flows
from ifrs17_pipeline.expenses.rows import stacked
from ifrs17_pipeline.periods import end_instant, latest, month_number, start_instant
from ifrs17_pipeline.problems import described, refuse_rows
from ifrs17_pipeline.schemas.base import SOURCE
from ifrs17_pipeline.schemas.expenses.projection import CLAIMS_HANDLING_RESERVES
from ifrs17_pipeline.schemas.expenses.tables import UNIT_COST_STUDY
from ifrs17_pipeline.settings import Settings

UNPAID_CLAIMS = "unpaid_claims"
FLOW_DRIVERS = ["premium", "claims", "coverage_units"]
OWNER = ["portfolio", "side"]
RESERVE = ["segment", "accident_year", "group_id"]


def priced(costs: pl.DataFrame, study_at: Callable[[date], pl.DataFrame]) -> pl.DataFrame:
    """The assumptions, checked. A blank unit cost comes from the ledger as it stood on the assumption's date."""
    refuse_rows(
        costs.filter(pl.col("growth") != 0, behaviour="variable"),
        "growth spreads only a fixed cost, and this one is variable.",
        "Set behaviour to fixed, or leave growth blank.",
        "growth",
    )
    settles = pl.col("expense_class").is_in(["claims_handling", "maintenance"]) & (pl.col("side") == "issued")
    refuse_rows(
        costs.filter(~settles, driver=UNPAID_CLAIMS),
        "unpaid_claims cannot drive {expense_class} of {side} groups.",
        "It drives the claims_handling and maintenance of insurance issued.",
        "driver",
    )
    days = costs.filter(pl.col("unit_cost").is_null())["valuation_date"].unique().sort()
    studies = [study_at(day).with_columns(valuation_date=day) for day in days]
    study = stacked([UNIT_COST_STUDY.empty().with_columns(valuation_date=pl.lit(None, pl.Date)), *studies])
    key = ["valuation_date", *UNIT_COST_STUDY.key]
    filled = costs.join(study.select(*key, observed="unit_cost"), on=key, how="left").with_columns(
        unit_cost=pl.coalesce("unit_cost", "observed"), set_at=start_instant(pl.col("valuation_date"))
    )
    refuse_rows(
        filled.filter(pl.col("unit_cost").is_null()),
        "the ledger allocated no {behaviour} {expense_class} to {portfolio} by {driver!r} in the year to "
        "{valuation_date}.",
        "Give the unit cost.",
        "unit_cost",
    )
    return filled


def trend(instant: pl.Expr) -> pl.Expr:
    """What a unit cost is multiplied by, from the date when it was set to an instant."""
    yearly = (1 + pl.col("inflation")) * (1 - pl.col("productivity")) / (1 + pl.col("growth"))
    return yearly ** ((instant - pl.col("set_at")).clip(lower_bound=0) / 12)


def remaining_coverage(
    costs: pl.DataFrame, drivers: pl.DataFrame, projections: pl.DataFrame, members: pl.DataFrame, settings: Settings
) -> pl.DataFrame:
    """A new estimate for a group whenever its volumes or its portfolio's unit costs change."""
    refuse_rows(
        drivers.filter(pl.col("driver").is_in([*FLOW_DRIVERS, UNPAID_CLAIMS])),
        "the driver {driver!r} comes from projections or claims.",
        "Remove the row, or give the driver another name.",
        "driver",
    )
    given = drivers.with_columns(cause=pl.lit("estimate")).drop(SOURCE.names())
    flows = projections.rename({"flow": "driver", "amount": "volume"}).drop(SOURCE.names())
    _require_drivers(costs, stacked([given, flows]), members)
    assumed = costs.select("valuation_date", *OWNER).unique().join(members, on=OWNER)
    dates = estimate_dates(given, flows, assumed).join(members.select("group_id", *OWNER), on="group_id")
    unit_costs = restated(dates, costs, OWNER).rename({"cause": "cost_cause"})
    volumes = stacked(restated(dates.drop(OWNER), rows) for rows in (given, flows))
    rows = volumes.join(unit_costs, on=["group_id", "estimate_date", "driver"]).with_columns(trend=trend(_instant()))
    # A later estimate speaks only for later periods.
    is_coming = pl.col("estimate_date") <= pl.max_horizontal("period_end", "recognition_date")
    expenses = (
        rows.join(members.select("group_id", "recognition_date"), on="group_id")
        .filter(is_coming)
        .with_columns(
            amount=pl.col("volume") * pl.col("unit_cost") * pl.col("trend"),
            cause=pl.when(pl.col("cost_cause") == "financial").then("cost_cause").otherwise("cause"),
        )
    )
    first = rows.group_by("group_id").agg(first=pl.col("estimate_date").min())
    begun = dates.join(first, on="group_id").filter(pl.col("estimate_date") >= pl.col("first"))
    return as_estimates(as_cash_flows(expenses, settings), begun)


def incurred_claims(
    costs: pl.DataFrame, claims: pl.DataFrame, patterns: pl.DataFrame, groups: pl.DataFrame, settings: Settings
) -> pl.DataFrame:
    """The cost of settling each reserve as it was last reviewed, trended to the dates of its payment.

    A settled year has a nil row, or its last reserve would be rolled forward.
    """
    rates = latest(costs, *OWNER).filter(driver=UNPAID_CLAIMS)
    reviewed = latest(_gross(claims, groups, settings).join(rates, on=OWNER, how="semi"), *RESERVE)
    reserves = [CLAIMS_HANDLING_RESERVES.empty()]
    for day in reviewed["valuation_date"].unique().sort():
        unpaid = reviewed.filter(valuation_date=day).select(*OWNER, *RESERVE, "unpaid")
        payments = expected_payments(unpaid, patterns, day, settings).join(rates, on=OWNER)
        cost = pl.col("amount") * pl.col("unit_cost") * trend(month_number(day) + pl.col("term_months"))
        parts = stacked([payments.select(*RESERVE, unpaid=cost), unpaid.select(*RESERVE, unpaid=0.0)])
        reserves.append(parts.group_by(RESERVE).agg(pl.col("unpaid").sum(), estimate_date=day, paid=0.0))
    return stacked(reserves)


def unused(
    costs: pl.DataFrame, drivers: pl.DataFrame, groups: pl.DataFrame, claims: pl.DataFrame, settings: Settings
) -> list[str]:
    """Unit costs with nothing to apply to, and projected drivers that no unit cost prices."""
    in_use, portfolio = latest(costs, *OWNER), pl.col("portfolio")
    reserved = _gross(claims, groups, settings)["portfolio"].unique().to_list()
    known = [*settings.portfolios, *groups["portfolio"].unique(), *reserved]
    unreserved = in_use.filter(~portfolio.is_in(reserved), driver=UNPAID_CLAIMS)
    owned = drivers.select("group_id", "driver").unique().join(groups, on="group_id")
    return [
        *described(in_use.filter(~portfolio.is_in(known)), "{portfolio} has no business"),
        *described(unreserved, "{portfolio} has no gross unpaid claims in claims"),
        *described(owned.join(costs, on=[*OWNER, "driver"], how="anti"), "{portfolio} has no unit cost for {driver!r}"),
    ]


def _gross(claims: pl.DataFrame, groups: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """The rows of gross claims, each with its portfolio and side."""
    return (
        claims.filter(pl.col("basis").fill_null("gross") == "gross")
        .join(groups.select("group_id", *OWNER), on="group_id", how="left")
        .with_columns(
            pl.col("portfolio").fill_null(settings.portfolio_of(pl.col("segment"))), pl.col("side").fill_null("issued")
        )
    )


def _instant() -> pl.Expr:
    start, end, timing = start_instant(pl.col("period_start")), end_instant(pl.col("period_end")), pl.col("timing")
    return pl.when(timing == "start").then(start).when(timing == "end").then(end).otherwise((start + end) / 2)


def _require_drivers(costs: pl.DataFrame, volumes: pl.DataFrame, groups: pl.DataFrame) -> None:
    """A cost of selling needs a volume from each later group; any other cost, from each group with coverage left."""
    set_on = pl.col("valuation_date")
    of_selling = pl.col("expense_class").is_in(["acquisition", "premium_tax"])
    needed = (
        latest(costs, *OWNER)
        .filter(pl.col("driver") != UNPAID_CLAIMS)
        .join(groups, on=OWNER)
        .filter(
            pl.when(of_selling).then(pl.col("recognition_date") >= set_on).otherwise(pl.col("coverage_end") > set_on)
        )
    )
    refuse_rows(
        needed.join(volumes, on=["group_id", "driver"], how="anti"),
        "the driver {driver!r} is missing for {group_id}.",
        "Project it in projected_drivers or, for premium, claims and coverage_units, in projections; 0 is allowed.",
        "driver",
    )
