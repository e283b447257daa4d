"""Rolls the asset for insurance acquisition cash flows from one close to the next (IFRS 17 paragraphs 28A to 28F).

In order: add what was paid, derecognise what has been recognised, reallocate by revised shares, test what is left.
"""

from datetime import date

import polars as pl

from ifrs17_pipeline.expenses.acquisition.cash import AMOUNT, RECOGNITION, Outlook, early
from ifrs17_pipeline.expenses.acquisition.recoverability import IS_RENEWAL, impaired
from ifrs17_pipeline.expenses.acquisition.renewals import expenses_at_once
from ifrs17_pipeline.expenses.rows import stacked
from ifrs17_pipeline.periods import latest, month_number, month_number_of
from ifrs17_pipeline.problems import described
from ifrs17_pipeline.schemas.expenses.acquisition import ASSET_MOVEMENTS
from ifrs17_pipeline.settings import Settings

KEY = ["group_id", "paying_group"]
IMPAIRMENTS = ["group_impairment", "renewal_impairment"]
BALANCES = ["cost", *IMPAIRMENTS]
COST = pl.col("cost")
IMPAIRMENT = pl.sum_horizontal(IMPAIRMENTS)


def rolled(previous: pl.DataFrame, cash: pl.DataFrame, outlook: Outlook, settings: Settings) -> pl.DataFrame:
    """The asset at the close, with its movements since the previous one."""
    paid = early(cash, outlook.groups).select(*KEY, paid=AMOUNT)
    brought = previous.filter(COST != 0).select(*KEY, *BALANCES, opening="closing")
    revised = _shares(outlook).filter("revised").select(KEY)
    amounts = stacked([brought, paid, revised]).group_by(KEY).agg(pl.col("opening", "paid", *BALANCES).sum())
    rows = _with_outlook(amounts, previous, outlook).with_columns(settings.policy_column("model"))
    expensed = pl.when(expenses_at_once(settings)).then("paid").otherwise(0.0)
    added = rows.with_columns(expensed=expensed, cost=COST + pl.col("paid") - expensed)
    tested = impaired(_reallocated(_derecognised(added)).with_columns(before_tests=IMPAIRMENT))
    change = IMPAIRMENT - pl.col("before_tests")
    months_ahead = month_number_of(pl.col("expected_recognition")) - month_number(outlook.day)
    return tested.with_columns(
        impaired=change.clip(lower_bound=0),
        reversed=(-change).clip(lower_bound=0),
        closing=COST - IMPAIRMENT,
        expected_year=pl.when(COST != 0).then(((months_ahead + 11) // 12).clip(lower_bound=1)),
    )


def from_opening(period: pl.DataFrame, earlier: pl.DataFrame) -> pl.DataFrame:
    """Adds the movements of the closes since the opening date, whose roll-forward is `earlier`."""
    ended = earlier.join(period, on=KEY, how="anti")
    running = period.join(earlier.select(*KEY, "opening", *ASSET_MOVEMENTS), on=KEY, how="left").with_columns(
        *(pl.col(name) + pl.col(f"{name}_right").fill_null(0) for name in ASSET_MOVEMENTS),
        opening=pl.coalesce("opening_right", "opening"),
    )
    return stacked([ended, running]).filter(pl.any_horizontal(pl.col("opening", "cost", *ASSET_MOVEMENTS) != 0))


def overdue(period: pl.DataFrame, day: date) -> list[str]:
    late = period.filter(pl.col("closing") > 0, pl.col("expected_recognition") < day)
    return described(late, "{group_id} was expected on {expected_recognition}")


def _shares(outlook: Outlook) -> pl.DataFrame:
    return latest(outlook.renewals, "group_id").select(
        "share",
        group_id="renewal_group",
        paying_group="group_id",
        renewal_inflow="net_inflow",
        revised=pl.col("valuation_date") > outlook.since,
    )


def _with_outlook(amounts: pl.DataFrame, previous: pl.DataFrame, outlook: Outlook) -> pl.DataFrame:
    expected = latest(outlook.future_groups, "group_id").select(
        "group_id", "expected_recognition", "net_inflow", "pending_share"
    )
    was = previous.group_by("group_id").agg(was_pending=pl.col("pending_share").min())
    rows = amounts.join(outlook.groups, on="group_id", how="left").join(_shares(outlook), on=KEY, how="left")
    was_pending = pl.col("was_pending").fill_null(1.0)
    # Once its coverage has ended, no contract can join a group.
    to_join = pl.when(pl.col("coverage_end") > outlook.day).then("pending_share").fill_null(0.0)
    return (
        rows.join(expected, on="group_id", how="left")
        .join(was, on="group_id", how="left")
        .with_columns(
            pl.col("share").fill_null(0.0),
            # Renewals that the latest estimate leaves out are no longer expected.
            renewal_inflow=pl.when(pl.col("share").is_null()).then(0.0).otherwise("renewal_inflow"),
            was_pending=was_pending,
            pending_share=pl.when(RECOGNITION.is_null()).then(1.0).otherwise(pl.min_horizontal(to_join, was_pending)),
        )
    )


def _derecognised(asset: pl.DataFrame) -> pl.DataFrame:
    """A group takes the asset in step with the contracts that join it (paragraphs 28C and B35C)."""
    kept = (pl.col("pending_share") / pl.col("was_pending")).fill_nan(0.0)
    return asset.with_columns(
        pl.col(BALANCES) * kept, derecognised=(COST - IMPAIRMENT) * (1 - kept), written_off=IMPAIRMENT * (1 - kept)
    )


def _reallocated(asset: pl.DataFrame) -> pl.DataFrame:
    """Revised shares divide again what is held for the renewal groups that are not yet recognised (B35B)."""
    is_open = IS_RENEWAL & RECOGNITION.is_null()
    held, shares = (pl.col(name).filter(is_open).sum().over("paying_group") for name in ("cost", "share"))
    moves = is_open & pl.col("revised").any().over("paying_group") & (shares > 0)
    cost = pl.when(moves).then(held * pl.col("share") / shares).otherwise(COST)
    return asset.with_columns(cost=cost, reallocated=cost - COST)
