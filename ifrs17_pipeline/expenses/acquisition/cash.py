"""The cash that enters the asset for insurance acquisition cash flows, and what the models take from it.

The models leave out every acquisition cash flow that precedes its group, so each must come back through here.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import polars as pl
import polars.selectors as cs

from ifrs17_pipeline.expenses.acquisition.recoverability import IS_RENEWAL
from ifrs17_pipeline.expenses.acquisition.renewals import total_shares
from ifrs17_pipeline.expenses.rows import ALWAYS, in_force, stacked
from ifrs17_pipeline.periods import latest
from ifrs17_pipeline.problems import described, refuse_rows
from ifrs17_pipeline.settings import Settings

AMOUNT, RECOGNITION = pl.col("amount"), pl.col("recognition_date")
IS_EARLY = (pl.col("date") < RECOGNITION).fill_null(True)
ACQUISITION = {"flow": pl.lit("acquisition"), "expense_class": pl.lit("acquisition")}
# Cash that is calculated from premiums, and the estimates that project it. It exists only once its group does.
CALCULATED = {"commission_actuals": "projected_commissions", "premium_tax": "projected_premium_tax"}


@dataclass(frozen=True)
class Outlook:
    """What is known at a close of the groups to come."""

    day: date
    previous: date | None
    groups: pl.DataFrame
    """Recognised and future ones."""
    future_groups: pl.DataFrame
    renewals: pl.DataFrame

    @property
    def since(self) -> date:
        return self.previous or ALWAYS


def unnamed(cash: pl.DataFrame, groups: pl.DataFrame, settings: Settings) -> list[str]:
    """The cash of groups whose portfolio the close cannot see. It is refused where it could be an expense already."""
    rows = cash.join(groups, on="group_id", how="anti")
    policies = [settings.defaults, *settings.portfolios.values()]
    if any(policy.expense_acquisition and policy.model == "paa" for policy in policies):
        refuse_rows(
            rows,
            "{group_id} is not yet recognised, so it is not known whether its {amount:,.2f} of {date} is expensed.",
            "Name the group in future_groups by that date. For reinsurance held, date the amount at recognition.",
            "group_id",
        )
    return described(rows.group_by("group_id").agg(AMOUNT.sum()), "{group_id} has {amount:,.2f}")


def new_cash(cash: pl.DataFrame, outlook: Outlook, payers_from: Callable[[date], pl.Series]) -> pl.DataFrame:
    """The acquisition cash flows of known groups that no earlier close has dealt with.

    `payers_from` gives the groups whose cash the closes since a date put in the asset. Today's `future_groups` cannot
    say, because it may have changed since they were locked.
    """
    rows, is_old = cash.join(outlook.groups, on="group_id"), pl.col("date") <= outlook.since
    waiting = rows.filter(is_old, (outlook.since < RECOGNITION).fill_null(True))
    if len(waiting):
        taken = pl.col("group_id").is_in(payers_from(waiting["date"].sort()[0]).implode())
        waiting = waiting.filter(~taken | pl.col("origin").is_in(list(CALCULATED)))
    return pl.concat([rows.filter(~is_old), waiting]).with_columns(paying_group="group_id")


def early(cash: pl.DataFrame, groups: pl.DataFrame) -> pl.DataFrame:
    """What is paid before its group is recognised (paragraph 28B)."""
    return cash.select("date", "group_id", "paying_group", "amount").join(groups, on="group_id").filter(IS_EARLY)


def with_reinsurance(period: pl.DataFrame, cash: pl.DataFrame) -> pl.DataFrame:
    """Reinsurance held has no asset, so a treaty takes its early commission whole, as if from one."""
    held = cash.filter(IS_EARLY, side="held").select(
        "group_id", "paying_group", RECOGNITION, derecognised=AMOUNT, was_pending=1.0
    )
    return stacked([period, held])


def as_cash(period: pl.DataFrame, moved: pl.DataFrame, outlook: Outlook) -> pl.DataFrame:
    """What the models take as acquisition cash flows: moves between recognised groups, and what leaves the asset."""
    direct = moved.join(outlook.groups, on="group_id").filter(~IS_EARLY).select("date", "group_id", "amount")
    on = pl.when(pl.col("was_pending") == 1, outlook.since < RECOGNITION).then(RECOGNITION)
    taken = period.select("group_id", date=on.otherwise(outlook.day), amount="derecognised")
    rows = stacked([direct, taken]).group_by("date", "group_id").agg(AMOUNT.sum(), **ACQUISITION)
    return rows.filter(AMOUNT != 0).sort("date", "group_id")


def as_first_estimate(period: pl.DataFrame, projected: pl.DataFrame, outlook: Outlook) -> pl.DataFrame:
    """What a new group takes from the asset is in its initial measurement (paragraph 38(c)), in place of what its
    first estimate has already `projected` of its own payments."""
    is_new = (outlook.previous < RECOGNITION) if outlook.previous else (outlook.day == RECOGNITION)
    # Only a roll-forward that has just been made has `written_off`.
    own = pl.sum_horizontal(cs.by_name("derecognised", "cost", "written_off", require_all=False)).filter(~IS_RENEWAL)
    taken = period.filter(is_new).group_by("group_id", RECOGNITION).agg(own=own.sum(), amount=pl.sum("derecognised"))
    return (
        taken.join(projected, on="group_id", how="left")
        .select(
            "group_id",
            estimate_date=RECOGNITION,
            period_start=RECOGNITION,
            period_end=RECOGNITION,
            amount=AMOUNT - pl.min_horizontal("own", pl.col("projected").fill_null(0)).clip(lower_bound=0),
            timing=pl.lit("start"),
            cause=pl.lit("estimate"),
            **ACQUISITION,
        )
        .filter(AMOUNT != 0)
        .sort("estimate_date", "group_id")
    )


def projected_by_source(cash: pl.DataFrame, estimates: pl.DataFrame, outlook: Outlook) -> pl.DataFrame:
    """`_already_projected`, with each source's cash against its own estimate, less the share that goes to renewals."""
    groups = outlook.groups.drop_nulls("recognition_date")
    parts = stacked(
        _already_projected(cash.filter(origin=paid), estimates.filter(origin=projected), groups).with_columns(
            origin=pl.lit(paid)
        )
        for paid, projected in {"input": "input", **CALCULATED}.items()
    )
    shares = in_force(groups, "recognition_date", total_shares(outlook.renewals), "valuation_date", ["group_id"])
    shared = pl.col("origin") != "premium_tax"
    kept = pl.col("projected").clip(lower_bound=0) * (1 - pl.col("share").fill_null(0) * shared)
    return parts.join(shares, on="group_id", how="left").group_by("group_id").agg(kept.sum())


def _already_projected(cash: pl.DataFrame, projections: pl.DataFrame, groups: pl.DataFrame) -> pl.DataFrame:
    """The early payments that a first estimate also holds: they settle whatever it has falling due by
    recognition, and that the month of recognition did not pay. Both frames are of one source."""
    dates = groups.select("group_id", "recognition_date")
    first = latest(projections.join(dates, on="group_id").filter(pl.col("valuation_date") <= RECOGNITION), "group_id")
    falls_on = pl.when(timing="start").then("period_start").otherwise("period_end")
    due = first.filter(falls_on <= RECOGNITION, flow="acquisition").group_by("group_id").agg(due=AMOUNT.sum())
    in_month = ~IS_EARLY & (pl.col("date") <= RECOGNITION.dt.month_end())
    paid = cash.join(dates, on="group_id").group_by("group_id")
    return (
        paid.agg(early=AMOUNT.filter(IS_EARLY).sum(), at_once=AMOUNT.filter(in_month).sum())
        .join(due, on="group_id")
        .select("group_id", projected=pl.min_horizontal("early", pl.col("due") - pl.col("at_once")))
    )
