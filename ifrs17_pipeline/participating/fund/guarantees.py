"""The cost of guarantees, over scenarios and by the simpler methods (CIA 221039, section 5.3)."""

from typing import NamedTuple

import numpy as np

from ifrs17_pipeline.curves.kernel import Floats, discount
from ifrs17_pipeline.participating.fund.projection import (
    DIVIDEND,
    Plan,
    discount_factors,
    level_growth,
    path,
    present_value,
    project,
    ratio,
)
from ifrs17_pipeline.participating.fund.scenarios import Scenarios, standard_error

RETURNS_SEARCHED = (-0.2, 0.5)


class Simulated(NamedTuple):
    cost: Floats
    standard_error: Floats
    by_month: Floats
    """The mean present value of each month's guarantee payments."""


def simulated(plan: Plan, growth: Floats, scenarios: Scenarios) -> Simulated:
    """The mean present value of what the entity pays under the guarantees, less what it recoups.

    The control variate is the value of all that leaves the fund, less the fund: its true mean is nil.
    """
    factors, deflator = discount_factors(growth), np.ones(scenarios.cash.shape[1])
    cost, leak = np.zeros((len(growth), len(deflator))), np.outer(-plan.fund, deflator)
    by_month = np.zeros_like(growth)
    for month, flows in enumerate(project(plan, growth, scenarios)):
        now = np.s_[:, month, None]
        leak += plan.early[now] * growth[now] * factors[now] * deflator
        deflator = deflator / scenarios.cash[month]
        factor = factors[now] * deflator
        leak += (plan.late[now] + flows.paid + flows.fees) * factor
        cost += (flows.top_up - flows.recouped) * factor
        by_month[:, month] = (flows.top_up * factor).mean(axis=1)
    draws = _controlled(scenarios.independent(cost), scenarios.independent(leak), np.abs(plan.needed).max(axis=1))
    return Simulated(np.maximum(draws.mean(axis=1), -plan.unrecouped), standard_error(draws), by_month)


def _controlled(values: Floats, control: Floats, size: Floats) -> Floats:
    centred = control - control.mean(axis=1, keepdims=True)
    variance = (centred**2).mean(axis=1)
    # With no volatility the control is rounding error, and must not be fitted.
    slope = ratio((centred * values).mean(axis=1), np.where(variance > (1e-9 * size) ** 2, variance, 0))
    return values - slope[:, None] * control


def deterministic(plan: Plan, growth: Floats, shift: Floats) -> Floats:
    """The cost if the fund earns the forward rates plus a shift. With no shift, it is the intrinsic value."""
    flows = path(plan, growth * discount(shift, -1)[:, None])
    return present_value(growth, flows.top_up - flows.recouped)


def guaranteed_outflows(plan: Plan, taper_years: Floats | float = 0.0) -> Floats:
    """Net outflows at each month's end with every payment at its minimum, once dividends have tapered to that."""
    years = np.arange(1, plan.months + 1) / 12
    taper = np.broadcast_to(np.reshape(taper_years, (-1, 1)), plan.late.shape)
    tapering = np.maximum(plan.scale - plan.minimum, 0)[:, :, DIVIDEND] * np.maximum(1 - ratio(years, taper, 1), 0)
    outflows: Floats = plan.late + plan.minimum.sum(axis=2) + tapering
    return outflows


def floored(plan: Plan, growth: Floats, scenarios: Scenarios, pass_through: Floats, taper_years: Floats) -> Simulated:
    """Method 3: the guaranteed cash flows at each scenario's discount rates, floored at the pass-through amount."""
    factors, deflators = discount_factors(growth), 1 / np.cumprod(scenarios.cash, axis=0)
    # einsum, unlike a matrix product, adds in one order whatever the number of threads.
    unfloored = np.einsum("cm,ms->cs", guaranteed_outflows(plan, taper_years) * factors, deflators)
    unfloored += np.einsum("cm,ms->cs", plan.early * growth * factors, deflators * scenarios.cash)
    draws = scenarios.independent(np.maximum(unfloored - pass_through[:, None], 0))
    return Simulated(draws.mean(axis=1), standard_error(draws), np.zeros_like(growth))


def dividend_room(plan: Plan, growth: Floats, pass_through: Floats) -> Floats:
    """The pass-through amount less the guaranteed cash flows on the curve. Its shortfall is method 4's lower bound."""
    return pass_through - present_value(growth, guaranteed_outflows(plan), plan.early)


def implied_return(plan: Plan, pass_through: Floats) -> Floats:
    """Method 2: the level return at which the guaranteed cash flows are worth the pass-through amount, or NaN."""
    outflows = guaranteed_outflows(plan)

    def bites(rate: Floats) -> Floats:
        return np.where(present_value(level_growth(rate, plan.months), outflows, plan.early) > pass_through, 1.0, 0.0)

    # Bisection from the lowest return: with future premiums, a very high one can be a second root.
    grid = np.linspace(*RETURNS_SEARCHED, 15)
    biting = np.array([bites(np.full(len(outflows), rate)) for rate in grid])
    low, width = grid[biting.argmin(axis=0) - 1], grid[1] - grid[0]
    for _ in range(30):
        width /= 2
        low = low + width * bites(low + width)
    return np.where(biting.argmin(axis=0) > 0, low, np.nan)
