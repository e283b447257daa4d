"""The cash that is expected: premiums, with those that are out of step, and expenses."""

from datetime import date, timedelta

import polars as pl
from polars import col

from ifrs17_pipeline.expenses.allocation import UNALLOCATED
from ifrs17_pipeline.forecast import estimated
from ifrs17_pipeline.forecast.estimated import AMOUNT
from ifrs17_pipeline.forecast.period import Ahead, Arrivals, stacked
from ifrs17_pipeline.measurement.models import GMA_WORKINGS, PAA_WORKINGS
from ifrs17_pipeline.periods import month_end, month_number
from ifrs17_pipeline.problems import Problem, some
from ifrs17_pipeline.reinsurance.balances import BALANCES
from ifrs17_pipeline.schemas.expenses.projection import PROJECTED_EXPENSES
from ifrs17_pipeline.schemas.expenses.tables import ALLOCATED_EXPENSES, EXPENSES
from ifrs17_pipeline.schemas.groups import ACTUALS
from ifrs17_pipeline.schemas.ledger.tables import MOVEMENTS
from ifrs17_pipeline.schemas.participating.tables import PARTICIPATING_GROUPS
from ifrs17_pipeline.schemas.policies.tables import PREMIUM_POSITIONS
from ifrs17_pipeline.valuation.scaling import scaled

OVERDUE = col("overdue")
ROUNDING = 1e-7


def projected(ahead: Ahead) -> Arrivals:
    """All but claims. What was overdue arrives on the first day, and what came early does not come again."""
    due = estimated.falling_due(ahead, estimated.own_estimates(ahead)).filter(col("flow") != "claims")
    sharing = ahead.before(PARTICIPATING_GROUPS).select("group_id", overdue="overdue_unshared_premium")
    arrears = stacked(_arrears(ahead, "premium", ahead.last).join(sharing, on="group_id", how="anti"), sharing)
    late = arrears.filter(OVERDUE > ROUNDING).with_columns(
        date=ahead.last + timedelta(1), flow=pl.lit("premium"), amount=OVERDUE
    )
    premiums = due.filter(flow="premium").join(arrears, on="group_id", how="left").sort("date")
    still_early = (-OVERDUE.fill_null(0.0) - (AMOUNT.cum_sum() - AMOUNT).over("group_id")) * (OVERDUE < 0)
    premiums = premiums.with_columns(AMOUNT - still_early.fill_null(0.0).clip(0, AMOUNT.clip(0)))
    return {ACTUALS: stacked(due.filter(col("flow") != "premium"), premiums, late, _collected(ahead))}


def expenses(ahead: Ahead) -> Arrivals:
    """Those that unit costs project, and those that are not attributable."""
    costs = ahead.after(PROJECTED_EXPENSES).lazy().rename({"estimate_date": "valuation_date"})
    costs = scaled(costs, ahead.settings.scales_at(ahead.close, PROJECTED_EXPENSES.name))
    due = estimated.falling_due(ahead, costs.with_columns(origin=pl.lit(PROJECTED_EXPENSES.name)))
    if ahead.is_first:
        _warn_of_unprojected(ahead, due)
    if ahead.settings.forecast.other_expenses == "none":
        return {ACTUALS: due}
    calendar, base = ahead.settings.calendar.dates, month_number(ahead.made_from)
    since = max(calendar.transition, month_end(base - 12))
    monthly = AMOUNT.sum() * ahead.months / max(base - month_number(since), 1)
    paid = ahead.scan(ACTUALS).filter(col("date").is_between(since, ahead.made_from, "right"), flow="non_attributable")
    booked = stacked(
        ALLOCATED_EXPENSES.empty(),
        *(ahead.table(ALLOCATED_EXPENSES, day) for day in calendar.closes(ahead.made_from) if day > since),
    ).filter(col("category") != "abnormal", expense_class="not_attributable")
    ledger = booked.group_by(col("portfolio").replace(UNALLOCATED, None)).agg(monthly.round(2))
    return {
        ACTUALS: stacked(due, paid.group_by("group_id", "flow").agg(monthly, date=ahead.close).collect()),
        EXPENSES: ledger.with_columns(date=ahead.close, cost_centre=pl.lit("not_attributable")),
    }


def late_acquisition(ahead: Ahead) -> Arrivals:
    """It comes last, since part of what was overdue is commission that follows a late premium by itself."""
    if (opening := _arrears(ahead, "acquisition", ahead.last)).is_empty():
        return {}
    in_period = ahead.scan(ACTUALS).filter(col("date") > ahead.last, flow="acquisition")
    paid = in_period.group_by("group_id").agg(paid=AMOUNT.sum()).collect()
    left = _arrears(ahead, "acquisition", ahead.close).join(opening, on="group_id", how="semi")
    left = left.join(paid, on="group_id", how="left").with_columns(amount=OVERDUE.clip(-col("paid").fill_null(0.0)))
    return {ACTUALS: left.with_columns(date=ahead.close, flow=pl.lit("acquisition"))}


def _arrears(ahead: Ahead, flow: str, day: date) -> pl.DataFrame:
    """Positive for what is late and negative for what came early, on either side."""
    natural = col(f"closing_overdue_{flow}") * pl.when(side="held").then(-1).otherwise(1)
    found = stacked(*(ahead.table(t, day).select("group_id", overdue=natural) for t in (GMA_WORKINGS, PAA_WORKINGS)))
    return found.filter(OVERDUE.abs() > ROUNDING).join(ahead.groups, on="group_id", how="semi")


def _collected(ahead: Ahead) -> pl.DataFrame:
    """Policies' premium arrives as it is written, and the last receivable as the unearned premium runs off."""
    if ahead.settings.policies.premium_cash == "as_written":
        return ACTUALS.empty()
    before = ahead.before(PREMIUM_POSITIONS).select("group_id", owed="receivable", was_unearned="unearned")
    left = pl.when(col("was_unearned") > 0).then((col("unearned") / col("was_unearned")).clip(0, 1))
    amount = col("receivable") - (col("owed").clip(0) * left).fill_null(0.0)
    positions = ahead.after(PREMIUM_POSITIONS).join(before, on="group_id", how="left")
    rows = positions.select("group_id", date=ahead.close, flow=pl.lit("premium"), amount=amount)
    return rows.filter(AMOUNT > ROUNDING)


def _warn_of_unprojected(ahead: Ahead, due: pl.DataFrame) -> None:
    expected = stacked(due, ahead.scan(ACTUALS).filter(col("date") > ahead.last).collect()).filter(flow="maintenance")
    owners = ahead.before(MOVEMENTS).select("portfolio", "group_id").unique()
    covered = stacked(owners, ahead.groups).join(expected, on="group_id", how="semi")
    running = stacked(
        ahead.groups.filter(col("coverage_end") > ahead.last),
        ahead.before(PREMIUM_POSITIONS).filter(col("unearned") > 0),
    )
    paying = ahead.before(MOVEMENTS).filter(step="expenses_paid").join(running, on="group_id", how="semi")
    if names := sorted(set(paying["portfolio"]) - set(covered["portfolio"])):
        fix = "Project them, or give unit_costs or a maintenance_ratio."
        message = f"{some(names)} paid maintenance expenses in the last period, and none are expected in the next."
        ahead.warnings.append(Problem(message, fix))


def settlements(ahead: Ahead) -> Arrivals:
    """Where treaties are settled through `actuals`, all that is due at the close is settled then."""
    if ahead.settings.reinsurance.settlement == "as_due":
        return {}
    owed = ahead.after(BALANCES.workings).select(
        "group_id", "reinsurer", premium=col("premium_payable").clip(0), claims="uncollected"
    )
    rows = owed.unpivot(index=["group_id", "reinsurer"], variable_name="flow", value_name="amount")
    return {ACTUALS: rows.filter(AMOUNT.abs() > ROUNDING).with_columns(date=ahead.close)}
