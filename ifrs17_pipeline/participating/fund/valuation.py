"""The fulfilment cash flows of the items that policyholders share, at one date (CIA 221039, sections 5.2 and 5.3)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from ifrs17_pipeline.curves.kernel import Curves, Floats
from ifrs17_pipeline.participating.fund import guarantees
from ifrs17_pipeline.participating.fund.position import Position
from ifrs17_pipeline.participating.fund.projection import Flows, discount_factors, path, present_value, ratio
from ifrs17_pipeline.participating.fund.scenarios import Scenarios
from ifrs17_pipeline.settings.participating import ScenarioSettings


@dataclass(frozen=True)
class Market:
    curves: Curves
    scenarios: Scenarios
    calibration: ScenarioSettings


Markets = Callable[[Position], Market]
"""The curves and scenarios at a position's date."""


@dataclass(frozen=True)
class Valuation:
    """Values each class as a whole, since its groups share their experience, and then allocates to the groups."""

    position: Position
    market: Market

    @cached_property
    def curve_growth(self) -> Floats:
        curves, rows = self.market.curves, self.market.curves.rows(self.position.classes["lrc_curve"])
        factors = curves.factor(rows[:, None], np.arange(self.position.months + 1))
        return factors[:, :-1] / factors[:, 1:]

    @cached_property
    def _paths(self) -> dict[str, tuple[Floats, Flows]]:
        """Implicit: the fund earns, and is discounted at, the assumed return. Explicit: the curve's forward rates."""
        growths = {"implicit": self.position.assumed_growth, "explicit": self.curve_growth}
        return {approach: (growth, path(self.position.plan, growth)) for approach, growth in growths.items()}

    @cached_property
    def _chosen(self) -> tuple[Floats, Floats]:
        """The growth and the variable payments of each class's own approach."""
        explicit = (self.position.classes["pass_through"] == "explicit").to_numpy()[:, None]
        (curve, on_curve), (assumed, as_assumed) = self._paths["explicit"], self._paths["implicit"]
        return np.where(explicit, curve, assumed), np.where(explicit, on_curve.paid, as_assumed.paid)

    def _pass_through(self, growth: Floats, paid: Floats) -> Floats:
        return present_value(growth, self.position.plan.late + paid, self.position.plan.early)

    @cached_property
    def policyholders_share(self) -> Floats:
        return self._pass_through(*self._chosen)

    @cached_property
    def _room(self) -> Floats:
        return guarantees.dividend_room(self.position.plan, self.curve_growth, self.policyholders_share)

    @cached_property
    def guarantee(self) -> guarantees.Simulated:
        """Each class's cost of guarantees by its own method."""
        position, plan, growth = self.position, self.position.plan, self.curve_growth
        scenarios, shift = self.market.scenarios, position.term("deterministic_shift")
        taper, charged = position.term("dividend_taper_years"), self._paths["explicit"][1].invested
        result = guarantees.Simulated(np.zeros(len(growth)), np.full(len(growth), np.nan), np.zeros_like(growth))
        for method in position.classes["guarantee_method"].unique():
            rows = (position.classes["guarantee_method"] == method).to_numpy()
            if method == "unlinked":
                result.cost[rows] = np.maximum(-self._room[rows], 0)
            elif method == "price":
                result.cost[rows] = (
                    position.term("guarantee_price") / 12 * present_value(growth, 0 * charged, charged)
                )[rows]
            elif method == "deterministic":
                result.cost[rows] = guarantees.deterministic(plan.of(rows), growth[rows], shift[rows])
            else:
                result.cost[rows], result.standard_error[rows], result.by_month[rows] = (
                    guarantees.floored(
                        plan.of(rows), growth[rows], scenarios, self.policyholders_share[rows], taper[rows]
                    )
                    if method == "floored"
                    else guarantees.simulated(plan.of(rows), growth[rows], scenarios)
                )
        return result

    def classes(self) -> pl.DataFrame:
        position, plan, on_curve = self.position, self.position.plan, self._paths["explicit"][1]
        measured = {
            "fund": plan.fund,
            "stabilisation_reserve": self._reserve,
            **{
                f"{name}_value": self._pass_through(growth, flows.paid) for name, (growth, flows) in self._paths.items()
            },
            "policyholders_share": self.policyholders_share,
            "guarantee_cost": self.guarantee.cost,
            "standard_error": self.guarantee.standard_error,
            "intrinsic_value": present_value(self.curve_growth, on_curve.top_up - on_curve.recouped),
            "dividend_room": self._room,
            "implied_return": guarantees.implied_return(plan, self.policyholders_share),
        }
        return position.classes.with_columns(pl.Series(name, v) for name, v in measured.items()).with_columns(
            pl.col("standard_error", "implied_return").fill_nan(None),
            pricing_margin=pl.col("assumed_return") * (1 - pl.col("fee_share"))
            - pl.col("fee_rate")
            - pl.col("pricing_rate"),
        )

    @cached_property
    def _reserve(self) -> Floats:
        return self.position.plan.fund - self.position.by_class(self.position.needed[:, 0])

    def _pooled(self, own: Floats, class_total: Floats) -> Floats:
        """Each group's own amount, and its share of what the class has beyond the sum of those."""
        position = self.position
        return own + position.pooling_shares * (class_total - position.by_class(own))[position.class_of]

    @cached_property
    def groups(self) -> pl.DataFrame:
        """Each group keeps the value of its own fees. The reserve and the guarantees are the whole class's."""
        position, of = self.position, self.position.class_of
        needed = position.needed[:, 0]
        own_fees = needed - present_value(position.assumed_growth[of], *position.net_outflows)
        fees = self._pooled(own_fees, position.plan.fund - self.policyholders_share)
        fund = np.where(position.groups["joining"], 0, self._pooled(needed, position.plan.fund))
        discounted = position.classes["discount_coverage_units"].to_numpy()[:, None]
        factors = np.where(discounted, discount_factors(self.curve_growth) * self.curve_growth, 1)
        units_by_year = np.add.reduceat(coverage_units(position) * factors[of], range(0, position.months, 12), axis=1)
        return position.groups.with_columns(
            fund=fund,
            future_fees=fees,
            policyholders_share=fund - fees,
            guarantee_cost=position.pooling_shares * self.guarantee.cost[of],
            premium_value=present_value(self._chosen[0][of], *position.premiums),
            future_units=pl.Series(units_by_year).cast(pl.List(pl.Float64)),
        )

    def cash_flows(self) -> pl.DataFrame:
        """Each group's expected cash flows, whose present values add up to its fulfilment cash flows."""
        position, of = self.position, self.position.class_of
        growth, paid = self._chosen
        adjustments = position.pooling_shares[:, None] * (paid - position.plan.scale.sum(axis=2))[of]
        payments = position.payments[0] + adjustments, position.payments[1]
        premiums = -position.premiums[0], -position.premiums[1]
        own_value = present_value(growth[of], *payments) + present_value(growth[of], *premiums)
        to_others = np.zeros_like(adjustments)
        shares_a_class = position.by_class(np.ones(len(of)))[of] > 1
        to_others[:, 0] = (self.groups["policyholders_share"].to_numpy() - own_value) * shares_a_class
        nothing = np.zeros_like(adjustments)
        return pl.concat(
            [
                *self._rows("premium", growth, *premiums),
                *self._rows("investment_component", growth, *payments),
                *self._rows("mutualisation", growth, nothing, to_others),
                *self._rows("guarantees", self.curve_growth, self._guarantee_payments(), nothing),
            ]
        )

    def _guarantee_payments(self) -> Floats:
        """The cost as payments: when the scenarios have them, or else in step with the class's other payments."""
        position, factors = self.position, discount_factors(self.curve_growth)
        timing = np.eye(1, position.months)
        for values in (
            np.abs(position.by_class(position.payments[0] + position.payments[1])) * factors,
            self.guarantee.by_month,
        ):
            timing = ratio(values, values.sum(axis=1, keepdims=True), timing)
        payments: Floats = self.groups["guarantee_cost"].to_numpy()[:, None] * (timing / factors)[position.class_of]
        return payments

    def _rows(self, flow: str, growth: Floats, late: Floats, early: Floats) -> list[pl.DataFrame]:
        factors, frames = np.pad(discount_factors(growth), ((0, 0), (1, 0)), constant_values=1), []
        for amounts, at_end in ((late, 1), (early, 0)):
            group, month = np.nonzero(amounts)
            rows = self.position.groups.select("portfolio", "group_id")[group].with_columns(
                flow=pl.lit(flow),
                month=self.position.month + month + 1,
                term_months=month + at_end,
                amount=amounts[group, month],
                discount_factor=factors[self.position.class_of[group], month + at_end],
            )
            frames.append(rows.with_columns(present_value=pl.col("amount") * pl.col("discount_factor")))
        return frames


def coverage_units(position: Position) -> Floats:
    """By group and month: the fund that is managed for policyholders (CIA 221039, section 6.3)."""
    return np.maximum(position.needed[:, :-1] - position.net_outflows[1], 0)
