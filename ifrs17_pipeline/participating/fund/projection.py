"""Projects each dividend class's fund month by month, for all classes and scenarios at once.

What the fund holds beyond the needs of the projected cash flows is its excess. Each variable payment is its
projected amount plus a share of the excess. Where that is less than the minimum, the entity pays the difference.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ifrs17_pipeline.curves.kernel import Floats, discount
from ifrs17_pipeline.participating.fund.scenarios import Scenarios

VARIABLE = ("dividend", "benefits")
"""The variable payments that every plan has. Each unit-linked benefit with a minimum is one more."""
DIVIDEND = VARIABLE.index("dividend")


@dataclass(frozen=True)
class Plan:
    """What is projected. The axes are class, then month, then variable payment."""

    fund: Floats
    """What is held for policyholders at the start."""
    unrecouped: Floats
    equity_share: Floats
    return_kept: Floats
    """The share of each month's return that stays in the fund."""
    fund_kept: Floats
    """The share of the fund that each month's fee leaves."""
    recoupment: Floats
    early: Floats
    """Fixed net outflows at the start of the month."""
    late: Floats
    """Fixed net outflows at its end."""
    needed: Floats
    """The fund that the month's variable payments and all later cash flows need, at the assumed return."""
    scale: Floats
    minimum: Floats
    excess_share: Floats

    @property
    def months(self) -> int:
        return int(self.early.shape[1])

    def of(self, classes: NDArray[np.bool_]) -> Self:
        return type(self)(*(getattr(self, field.name)[classes] for field in fields(self)))


class Flows(NamedTuple):
    """By class and scenario for one month, or by class and month along one path."""

    invested: Floats
    earned: Floats
    fees: Floats
    paid: Floats
    """The variable payments with perfect pass-through, which may be negative."""
    top_up: Floats
    recouped: Floats
    fund: Floats


def project(plan: Plan, growth: Floats, scenarios: Scenarios) -> Iterator[Flows]:
    """`growth` is each class's growth in each month, before the scenarios vary it."""
    fund, debt = plan.fund[:, None], plan.unrecouped[:, None]
    equity, return_kept, fund_kept, recoups = (
        term[:, None] for term in (plan.equity_share, plan.return_kept, plan.fund_kept, plan.recoupment)
    )
    due = ((plan.excess_share != 0) | (plan.scale != 0) | (plan.minimum != 0)).any(axis=0)
    nothing = np.zeros((len(fund), scenarios.cash.shape[1]))
    for month in range(growth.shape[1]):
        now = np.s_[:, month, None]
        grown = growth[now] * (equity * scenarios.equity[month] + (1 - equity) * scenarios.bonds[month])
        invested = fund - plan.early[now]
        earned = invested * (grown - 1)
        kept = (invested + return_kept * earned) * fund_kept
        excess = kept - plan.late[now] - plan.needed[now]
        debt = debt * grown
        paid = top_up = recouped = nothing
        for kind in np.flatnonzero(due[month]):
            payment = plan.scale[:, month, kind, None] + plan.excess_share[:, month, kind, None] * excess
            room = payment - plan.minimum[:, month, kind, None]
            paid, top_up = paid + payment, top_up + np.maximum(-room, 0)
            if kind == DIVIDEND:
                recouped = recoups * np.clip(room, 0, debt)
        debt = debt + top_up - recouped
        fund = kept - plan.late[now] - paid
        yield Flows(invested, earned, invested + earned - kept, paid, top_up, recouped, fund)


def path(plan: Plan, growth: Floats) -> Flows:
    """The projection with no uncertainty."""
    months = project(plan, growth, Scenarios.certain(growth.shape[1]))
    return Flows(*(np.hstack(flow) for flow in zip(*months, strict=True)))


def level_growth(yearly_return: Floats, months: int) -> Floats:
    """By class and month."""
    return np.repeat(discount(yearly_return, -1)[:, None], months, axis=1)


def discount_factors(growth: Floats) -> Floats:
    """To the end of each month."""
    return 1 / np.cumprod(growth, axis=1)


def present_value(growth: Floats, late: Floats, early: Floats | float = 0.0) -> Floats:
    """Of amounts at the end and at the start of each month."""
    value: Floats = ((late + early * growth) * discount_factors(growth)).sum(axis=1)
    return value


def ratio(part: Floats, whole: Floats, otherwise: Floats | float = 0.0) -> Floats:
    return np.where(whole != 0, part / np.where(whole != 0, whole, 1), otherwise)
