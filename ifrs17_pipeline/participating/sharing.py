"""Values participating contracts at a close, and explains each group's change since the previous one.

`value_close` is a function of the inputs, the previous close's values and the market, so it can be run over any
series of month-ends.
"""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import polars as pl
from polars import col

from ifrs17_pipeline.curves.kernel import Floats
from ifrs17_pipeline.participating import joining
from ifrs17_pipeline.participating.business import Participating
from ifrs17_pipeline.participating.experience import Experience, Values
from ifrs17_pipeline.participating.fund import accounts
from ifrs17_pipeline.participating.fund.eligibility import assess
from ifrs17_pipeline.participating.fund.valuation import Markets, Valuation
from ifrs17_pipeline.participating.late_premiums import OVERDUE, LatePremiums, due_at_once
from ifrs17_pipeline.periods import month_end, month_number, month_number_of
from ifrs17_pipeline.schemas.participating.tables import SHARED_CASH_FLOWS, SHARED_MOVEMENTS, VERDICT

HEDGED = (col("guarantee_hedged") > 0) | (col("fee_hedged") > 0)


@dataclass(frozen=True)
class Shared:
    values: Values
    closing: Valuation
    account_flows: pl.DataFrame
    recognitions: list[Valuation]
    """The classes that groups joined, as they stood then."""
    experience: Experience | None
    """None at the first close."""


def value_close(
    business: Participating, late: LatePremiums, before: Values, start: date | None, close: date, markets: Markets
) -> Shared:
    """`start` is the previous close. With none, the groups in force are valued and assessed, and nothing moves."""
    pools = business.pools(close)
    members = business.members.hstack(late.groups.select(OVERDUE)).with_columns(known_on=close, joining=False)
    position = business.position(month_number(close), members, pools)
    overdue = due_at_once(members, "overdue_shared_premium", position.month)
    position = replace(position, flows=pl.concat([position.flows, overdue]))
    closing = Valuation(position, markets(position))
    account_flows = _account_flows(business, closing)
    groups = _with_accounts(closing.groups, account_flows, business.policy_accounts).with_columns(
        underlying_items=col("fund")
        + position.shares(closing.groups["fund"].to_numpy(), position.pooling_shares)
        * (pools["fair_value"].to_numpy() - position.plan.fund)[position.class_of]
    )
    if start is None:
        experience, recognitions = None, []
        groups = groups.with_columns(pl.lit(0.0).alias(name) for name in SHARED_MOVEMENTS)
        verdicts = [_verdicts(closing, pl.lit(True), pl.lit(close))]
    else:
        experience = Experience(business, before, start, close, pools, members["overdue_unshared_premium"])
        recognitions = joining.recognitions(experience, markets)
        groups = _movements(_with_new_contracts(groups, recognitions), experience, closing)
        groups = groups.with_columns(risk_mitigation=_risk_mitigation(groups, experience, recognitions, markets))
        new = col("joining") & (col("cohort") == col("group_id"))
        verdicts = [
            _verdicts(joined, new, col("recognition_date"))
            for joined in recognitions
            if len(joined.position.groups.filter(new))
        ]
    assessed = pl.concat([before.groups.select("group_id", *VERDICT), *verdicts])
    classes = closing.classes().join(
        pools.drop("fund", "unrecouped", "reserve"), on="dividend_class", maintain_order="left"
    )
    values = Values(
        classes.with_columns(entity_share=col("fair_value") - col("policyholders_share")),
        groups.join(assessed, on="group_id", how="left"),
        position.flows.filter(col("month") > position.month),
        position.classes,
    )
    return Shared(values, closing, account_flows, recognitions, experience)


def _account_flows(business: Participating, closing: Valuation) -> pl.DataFrame:
    month = closing.position.month
    balances = business.policy_accounts.filter(col("balance") > 0, valuation_date=month_end(month))
    if balances.is_empty():
        return SHARED_CASH_FLOWS.empty()
    left = business.members.select("portfolio", "group_id", months_left=month_number_of(col("coverage_end")) - month)
    owned = business.settings.with_policy(balances.join(left, on="group_id"), "lrc_curve").sort("group_id", "account")
    return accounts.cash_flows(owned, closing.market.curves, closing.market.calibration)


def _with_accounts(groups: pl.DataFrame, flows: pl.DataFrame, balances: pl.DataFrame) -> pl.DataFrame:
    parts = [
        flows.select("group_id", account_value="present_value", cumulative_account_cash=0.0),
        balances.select("group_id", account_value=0.0, cumulative_account_cash=accounts.OWED * col("net_additions")),
    ]
    return _joined(groups, pl.concat(parts).group_by("group_id").sum())


def _joined(groups: pl.DataFrame, some: pl.DataFrame) -> pl.DataFrame:
    """With amounts that only some groups have, and that are nil for the rest."""
    joined = groups.join(some, on="group_id", how="left", maintain_order="left")
    return joined.with_columns(col(some.drop("group_id").columns).fill_null(0.0))


def _verdicts(valuation: Valuation, assessed: pl.Expr, day: pl.Expr) -> pl.DataFrame:
    groups = valuation.position.groups.filter(assessed).select("group_id", "dividend_class", assessed_on=day)
    verdicts = assess(valuation.position, valuation.market.scenarios)
    return groups.join(verdicts, on="dividend_class").select("group_id", *VERDICT)


def _with_new_contracts(groups: pl.DataFrame, recognitions: list[Valuation]) -> pl.DataFrame:
    joined = [groups.clear(), *(new.groups.filter("joining") for new in recognitions)]
    initial = {"new_premiums": "premium_value", "new_fees": "future_fees", "new_guarantee": "guarantee_cost"}
    return _joined(
        groups, pl.concat(joined, how="diagonal").select(group_id="cohort", **initial).group_by("group_id").sum()
    )


def _movements(groups: pl.DataFrame, experience: Experience, closing: Valuation) -> pl.DataFrame:
    position, pool = closing.position, experience.classes

    def share(of_class: Floats | pl.Series) -> pl.Series:
        return pl.Series(experience.shares * np.asarray(of_class)[position.class_of])

    def change(balance: str) -> pl.Expr:
        return col(balance) - col(f"opening_{balance}")

    cash = experience.cash["shared"]
    fund_growth = position.plan.fund - pool["fund"].to_numpy() - position.by_class(cash.to_numpy())
    groups = groups.hstack(experience.groups.select("^opening_.*$")).with_columns(
        shared_cash=cash,
        underlying_return=share(pool["investment_return"]),
        book_income=share(pool["book_income"]),
        mutualisation=change("fund") - cash - share(fund_growth),
        entity_share_change=change("future_fees") - col("new_fees") + share(pool["investment_return"] - fund_growth),
        guarantee_release=experience.guarantee_release,
        account_cash=change("cumulative_account_cash"),
        fund_units=experience.fund_units,
    )
    return groups.with_columns(
        guarantee_change=change("guarantee_cost") - col("new_guarantee") + col("guarantee_release"),
        account_change=change("account_value") - col("account_cash"),
    )


def _risk_mitigation(groups: pl.DataFrame, experience: Experience, joined: list[Valuation], markets: Markets) -> Floats:
    """The hedged effect of time and the market on the opening estimate's guarantees and fees (IFRS 17 B115)."""
    opening, rolled = experience.opening, experience.rolled
    hedged = opening.classes.select(HEDGED).to_series().to_numpy()
    if not hedged.any():
        return np.zeros(len(groups))
    handed_over = joining.handed_over(experience, joined, HEDGED, markets)

    def at_start(value: str, new: str) -> Floats:
        return opening.by_class((groups[f"opening_{value}"] + groups[new] - handed_over[value]).to_numpy())

    guarantees = (rolled.top_up - rolled.recouped).sum(axis=1) - at_start("guarantee_cost", "new_guarantee")
    fees = experience.rolled_fees - at_start("future_fees", "new_fees")
    position = experience.rolled_position(HEDGED)
    repriced = Valuation(position, markets(position))
    guarantees[hedged] += repriced.guarantee.cost
    fees[hedged] += position.plan.fund - repriced.policyholders_share
    change: Floats = opening.term("guarantee_hedged") * guarantees - opening.term("fee_hedged") * fees
    return experience.shares * change[opening.class_of]
