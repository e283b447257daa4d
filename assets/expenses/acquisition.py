"""The asset for insurance acquisition cash flows."""

from datetime import date

import polars as pl

from ifrs17_pipeline.assets.expenses._reading import (
    ESTIMATES,
    KNOWN_GROUPS,
    all_groups,
    estimates_of,
    fed,
    since_opening,
)
from ifrs17_pipeline.engine.stage import Close, Output, stage, warning
from ifrs17_pipeline.expenses.acquisition import cash as acquisition
from ifrs17_pipeline.expenses.acquisition import recoverability, roll_forward
from ifrs17_pipeline.expenses.acquisition import renewals as renewal
from ifrs17_pipeline.expenses.groups import require_known
from ifrs17_pipeline.expenses.rows import stacked
from ifrs17_pipeline.schemas.expenses.acquisition import (
    ACQUISITION_ACTUALS,
    ACQUISITION_ASSET,
    FUTURE_GROUPS,
    PROJECTED_DERECOGNITIONS,
    PROJECTED_RENEWALS,
    RENEWALS,
)
from ifrs17_pipeline.schemas.expenses.commissions import (
    COMMISSION_ACTUALS,
    PREMIUM_TAX,
    PROJECTED_COMMISSIONS,
    PROJECTED_PREMIUM_TAX,
)
from ifrs17_pipeline.schemas.expenses.projection import PROJECTED_EXPENSES
from ifrs17_pipeline.schemas.expenses.tables import EXPENSE_ACTUALS, EXPENSES
from ifrs17_pipeline.schemas.groups import ACTUALS

FED_CASH = (EXPENSE_ACTUALS, COMMISSION_ACTUALS, PREMIUM_TAX)
FED_ESTIMATES = (PROJECTED_EXPENSES, PROJECTED_COMMISSIONS, PROJECTED_PREMIUM_TAX)
CARRIED = (ACQUISITION_ASSET, ACQUISITION_ACTUALS, PROJECTED_DERECOGNITIONS)

GROUP_IS_NAMED = warning(
    "group_is_named",
    "Every acquisition cash flow that precedes its group is in the asset.",
    "The balances and the journal leave it out until its group is recognised. Name the group in inputs/future_groups.",
)
RECOVERABILITY_TESTED = warning(
    "recoverability_tested", "Both recoverability tests have their estimates.", "Give the net inflows."
)
STILL_EXPECTED = warning(
    "still_expected",
    "No group with an asset is past its expected recognition.",
    "Add it to inputs/groups, or give a new date and net inflow in inputs/future_groups.",
)


@stage(
    "cash_flows",
    writes=[*CARRIED, PROJECTED_RENEWALS],
    reads=[*KNOWN_GROUPS, *ESTIMATES, *FED_CASH, *FED_ESTIMATES, *CARRIED],
    needs=[ACTUALS, EXPENSES, FUTURE_GROUPS, RENEWALS],
    checks=[GROUP_IS_NAMED, RECOVERABILITY_TESTED, STILL_EXPECTED],
)
def acquisition_asset(close: Close) -> Output:
    """Holds acquisition cash flows for groups and renewals to come, tests their recovery, and hands them over."""
    groups, renewals = all_groups(close), close.rows(RENEWALS)
    outlook = acquisition.Outlook(close.date, close.previous, groups, close.rows(FUTURE_GROUPS), renewals)
    given = close.scan(ACTUALS).filter(flow="acquisition").collect().with_columns(origin=pl.lit("input"))
    close.check(GROUP_IS_NAMED, acquisition.unnamed(given, groups, close.settings))
    paid = stacked([given, fed(close, FED_CASH).filter(flow="acquisition")])
    cash = acquisition.new_cash(paid, outlook, lambda day: _payers_from(close, day))
    previous, actuals, estimates = (close.earlier(table, close.previous) for table in CARRIED)
    if previous.is_empty() and renewals.is_empty() and acquisition.early(cash, groups).is_empty():
        return {ACQUISITION_ACTUALS: actuals, PROJECTED_DERECOGNITIONS: estimates}
    renewal.check(renewals, groups, close.settings)
    require_known(previous.filter(pl.col("cost") != 0), groups)
    moved = renewal.shared_out(cash, renewals)
    period = roll_forward.rolled(previous, stacked([cash.filter(side="issued"), moved]), outlook, close.settings)
    close.check(RECOVERABILITY_TESTED, recoverability.untested(period))
    close.check(STILL_EXPECTED, roll_forward.overdue(period, close.date))
    taken = acquisition.with_reinsurance(period, cash)
    projected = acquisition.projected_by_source(paid, _estimates(close, taken), outlook)
    return {
        ACQUISITION_ASSET: roll_forward.from_opening(period, since_opening(close, ACQUISITION_ASSET)),
        ACQUISITION_ACTUALS: stacked([actuals, acquisition.as_cash(taken, moved, outlook)]),
        PROJECTED_DERECOGNITIONS: stacked([estimates, acquisition.as_first_estimate(taken, projected, outlook)]),
        PROJECTED_RENEWALS: renewal.projected(_estimates(close, renewals), renewals),
    }


def _payers_from(close: Close, first: date) -> pl.Series:
    days = [day for day in close.calendar.closes(close.date)[:-1] if day >= first]
    return pl.concat(close.table(ACQUISITION_ASSET, day)["paying_group"] for day in days)


def _estimates(close: Close, groups: pl.DataFrame) -> pl.DataFrame:
    own = estimates_of(close, groups).with_columns(origin=pl.lit("input"))
    return stacked([own, fed(close, FED_ESTIMATES).join(groups, on="group_id", how="semi")])
