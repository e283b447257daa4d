"""Pools of underlying items earn their assumed return, and pay what their terms then call for."""

from datetime import timedelta

import numpy as np
import polars as pl
from polars import col

from ifrs17_pipeline.curves.kernel import Curves, Floats
from ifrs17_pipeline.forecast.period import Ahead, Arrivals, stacked
from ifrs17_pipeline.participating.business import Participating
from ifrs17_pipeline.participating.experience import INFLOW, POOL_CASH, Experience, Values
from ifrs17_pipeline.participating.fund.accounts import OWED
from ifrs17_pipeline.participating.fund.position import Position
from ifrs17_pipeline.participating.fund.projection import path, ratio
from ifrs17_pipeline.periods import month_end_of, month_number, month_number_of
from ifrs17_pipeline.schemas.curves.tables import CURVES
from ifrs17_pipeline.schemas.groups import ACTUALS, DERECOGNITIONS, NEW_BUSINESS, PROJECTIONS
from ifrs17_pipeline.schemas.participating.inputs import (
    DIVIDEND_CLASSES,
    POLICY_ACCOUNTS,
    SHARED_NEW_BUSINESS,
    SHARED_PROJECTIONS,
    UNDERLYING_ITEMS,
)
from ifrs17_pipeline.schemas.participating.tables import (
    CLOSING_ESTIMATES,
    CLOSING_TERMS,
    PARTICIPATING_CLASSES,
    PARTICIPATING_GROUPS,
)


def pools(ahead: Ahead) -> Arrivals:
    """The entity takes out its fees and the return on its own assets, and pays the guarantees as claims."""
    if not ahead.has(SHARED_PROJECTIONS) or (business := _business(ahead)).members.is_empty():
        return {}
    before = Values(*map(ahead.before, (PARTICIPATING_CLASSES, PARTICIPATING_GROUPS, CLOSING_ESTIMATES, CLOSING_TERMS)))
    none_overdue = pl.zeros(len(business.members), eager=True)
    experience = Experience(business, before, ahead.last, ahead.close, business.pools(ahead.last), none_overdue)
    position, period = experience.opening, np.s_[:, : ahead.months]
    growth, plan = position.assumed_growth[period], position.plan
    flows = path(plan, growth)
    late, early = (payments[period] for payments in position.payments)
    shares = ratio(late + early, position.by_class(late + early)[position.class_of], position.pooling_shares[:, None])
    passed_on = flows.paid - flows.recouped - plan.scale[period].sum(axis=2)
    cash = stacked(
        _cash(position, "premium", *(premiums[period] for premiums in position.premiums)),
        _cash(position, "investment_component", late + shares * passed_on[position.class_of], early),
        _cash(position, "claims", shares * flows.top_up[position.class_of], 0 * early),
    )
    unshared = business.actuals.filter(POOL_CASH, col("date") > ahead.last).group_by("group_id").agg(net=INFLOW.sum())
    net = position.groups.join(unshared.collect(), "group_id", "left", maintain_order="left")["net"].fill_null(0.0)
    own = (experience.classes["fair_value"] - experience.classes["fund"]).to_numpy()
    own_return = own * (growth.prod(axis=1) - 1)
    items = position.classes.select("dividend_class", "recoupment").with_columns(
        valuation_date=ahead.close,
        fair_value=np.maximum(flows.fund[:, -1], 0) + own,
        entity_assets=own,
        investment_return=flows.earned.sum(axis=1) + own_return,
        book_income=flows.earned.sum(axis=1) + own_return,
        transfers=(flows.fees + flows.recouped).sum(axis=1) + own_return + position.by_class(net.to_numpy()),
        unrecouped=plan.recoupment * _owed(plan.unrecouped, flows.top_up - flows.recouped, growth),
    )
    items = items.with_columns(entity_assets=pl.when(col("entity_assets") != 0).then("entity_assets"))
    return {ACTUALS: cash, UNDERLYING_ITEMS: items, POLICY_ACCOUNTS: _accounts(ahead, business)}


def _business(ahead: Ahead) -> Participating:
    return Participating(
        ahead.settings,
        ahead.groups,
        ahead.rows(DERECOGNITIONS),
        ahead.scan(SHARED_PROJECTIONS),
        ahead.rows(SHARED_NEW_BUSINESS),
        ahead.rows(DIVIDEND_CLASSES),
        ahead.rows(UNDERLYING_ITEMS),
        ahead.rows(POLICY_ACCOUNTS),
        ahead.scan(PROJECTIONS),
        ahead.rows(NEW_BUSINESS),
        ahead.scan(ACTUALS),
    )


def _cash(position: Position, flow: str, late: Floats, early: Floats) -> pl.DataFrame:
    """Amounts by group and month, at the end and at the start of each."""
    month, rows = position.month + col("month"), []
    for amounts, day in ((late, month_end_of(month + 1)), (early, month_end_of(month) + timedelta(1))):
        group, number = np.nonzero(amounts)
        found = position.groups[group].with_columns(month=number, amount=amounts[group, number])
        rows.append(found.select("group_id", "amount", date=pl.max_horizontal(day, "recognition_date")))
    return stacked(*rows).with_columns(flow=pl.lit(flow))


def _owed(opening: Floats, added: Floats, growth: Floats) -> Floats:
    grown = growth.cumprod(axis=1)
    owed: Floats = np.maximum(grown[:, -1] * (opening + (added / grown).sum(axis=1)), 0)
    return owed


def _accounts(ahead: Ahead, business: Participating) -> pl.DataFrame:
    """Deposits and policy loans earn their rate and run off month by month, until the coverage ends."""
    accounts = business.policy_accounts.filter(col("balance") > 0, valuation_date=ahead.last)
    if accounts.is_empty():
        return accounts
    left = month_number_of(col("coverage_end")) - month_number(ahead.last)
    owned = accounts.join(business.members.select("portfolio", "group_id", left=left), on="group_id")
    curves = Curves.of_table(ahead.before(CURVES))
    factor = curves.factor(curves.rows(ahead.settings.with_policy(owned, "lrc_curve")["lrc_curve"]), ahead.months)
    floating = pl.lit(pl.Series(factor ** (-12 / ahead.months) - 1)) - OWED * col("spread")
    rate = pl.max_horizontal(pl.coalesce("fixed_rate", floating), "minimum_rate")
    owned = owned.with_columns(growth=(1 + rate) ** (1 / 12), valuation_date=ahead.close, net_additions=0.0)
    for month in range(1, ahead.months + 1):
        grown, staying = col("balance") * col("growth"), (1 - col("run_off")) ** (1 / 12) * (month < col("left"))
        owned = owned.with_columns(balance=grown * staying, net_additions=col("net_additions") - grown * (1 - staying))
    return owned
