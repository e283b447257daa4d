"""Lays out the dividend classes at one date as arrays: the groups' cash flows, and the plan of each class's fund."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import polars as pl

from ifrs17_pipeline.curves.kernel import Floats, Rows, discount
from ifrs17_pipeline.participating.fund.projection import (
    DIVIDEND,
    VARIABLE,
    Plan,
    discount_factors,
    level_growth,
    present_value,
    ratio,
)
from ifrs17_pipeline.schemas.participating.inputs import BENEFITS

FLOW = pl.col("flow")
PREMIUM = FLOW == "premium"
VARIES = (FLOW == "dividend") | (FLOW.is_in(BENEFITS) & (pl.col("sharing") == "unit_linked"))


@dataclass(frozen=True)
class Position:
    """The classes, their groups and their cash flows after the end of a month.

    A class gives its policyholders' `fund`, or else its `reserve`: the excess over what its cash flows need. A group
    that is `joining` has no fund yet. Those of one `cohort` have their minimums tested together.
    """

    month: int
    classes: pl.DataFrame
    groups: pl.DataFrame
    flows: pl.DataFrame
    least_months: int = 1

    def only(self, groups: pl.DataFrame) -> Self:
        """Some of the groups, with their classes."""
        classes = self.classes.join(groups, on="dividend_class", how="semi", maintain_order="left")
        return replace(self, classes=classes, groups=groups)

    def term(self, name: str) -> Floats:
        return self.classes[name].cast(pl.Float64).to_numpy()

    @cached_property
    def class_of(self) -> Rows:
        """Each group's row among the classes."""
        return _rows(self.groups["dividend_class"], self.classes["dividend_class"])

    def by_class(self, by_group: Floats) -> Floats:
        totals = np.zeros((len(self.classes), *by_group.shape[1:]))
        np.add.at(totals, self.class_of, by_group)
        return totals

    def shares(self, *weights: Floats) -> Floats:
        """Each group's share of its class, by the first weight that the class has any of, or else equally."""
        shares = 1 / self.by_class(np.ones(len(self.groups)))[self.class_of]
        for weight in reversed(weights):
            positive = np.maximum(weight, 0)
            shares = ratio(positive, self.by_class(positive)[self.class_of], shares)
        return shares

    @cached_property
    def _future(self) -> pl.DataFrame:
        flows = self.flows.filter(
            pl.col("month") > self.month, pl.col("group_id").is_in(self.groups["group_id"].implode())
        )
        groups = _rows(flows["group_id"], self.groups["group_id"])
        return flows.with_columns(
            pl.col("month") - self.month - 1,
            group=groups,
            cohort=self.groups["cohort"].gather(groups),
            sharing=self.classes["sharing"].gather(self.class_of[groups]),
        )

    @cached_property
    def months(self) -> int:
        return int(max(self._future["month"].to_numpy().max(initial=0) + 1, self.least_months))

    def amounts(self, where: pl.Expr, column: str = "amount") -> Floats:
        """Some of the cash flows, by group and month."""
        rows = self._future.filter(where)
        cells = rows["group"].to_numpy() * self.months + rows["month"].to_numpy()
        sums = np.bincount(cells, rows[column].to_numpy(), len(self.groups) * self.months)
        return sums.reshape(-1, self.months).astype(np.float64)

    @cached_property
    def premiums(self) -> tuple[Floats, Floats]:
        """At the end and at the start of each month."""
        return self.amounts(PREMIUM & ~pl.col("early")), self.amounts(PREMIUM & pl.col("early"))

    @cached_property
    def payments(self) -> tuple[Floats, Floats]:
        """Likewise, at their projected amounts. A variable payment is always at the end of its month."""
        early = pl.col("early") & ~VARIES
        return self.amounts(~PREMIUM & ~early), self.amounts(~PREMIUM & early)

    @cached_property
    def net_outflows(self) -> tuple[Floats, Floats]:
        return self.payments[0] - self.premiums[0], self.payments[1] - self.premiums[1]

    @cached_property
    def assumed_growth(self) -> Floats:
        """By class and month: the linked discount rate of the implicit approach."""
        return level_growth(self.term("assumed_return"), self.months)

    @cached_property
    def _kept(self) -> tuple[Floats, Floats]:
        """Monthly fees that come to the yearly ones at the assumed return."""
        gross, share, rate = self.term("assumed_return"), self.term("fee_share"), self.term("fee_rate")
        shared = gross * (1 - share)
        return_kept = ratio(discount(shared, -1) - 1, discount(gross, -1) - 1, 1 - share)
        yearly = np.where(self.classes["sharing"] == "unit_linked", rate, rate / (1 + shared))
        return return_kept, discount(-yearly, -1)

    @cached_property
    def needed(self) -> Floats:
        """The fund that each group needs at the start of each month, and after the last."""
        return_kept, fund_kept = (kept[:, None] for kept in self._kept)
        growth = ((1 + return_kept * (self.assumed_growth - 1)) * fund_kept)[self.class_of]
        late, early = self.net_outflows
        factors = discount_factors(growth)
        return np.pad(_onward((late + early * growth) * factors) / (factors * growth), ((0, 0), (0, 1)))

    @cached_property
    def pooling_shares(self) -> Floats:
        """What shares a class's reserve and guarantees among its groups: the value of their payments (IFRS 17 B70)."""
        return self.shares(present_value(self.assumed_growth[self.class_of], *self.payments), self._latest_cover)

    @property
    def _latest_cover(self) -> Floats:
        """What is left when all cash flows have ended stays with the last group (IFRS 17 B71)."""
        last = pl.col("coverage_end") == pl.col("coverage_end").max().over("dividend_class")
        return self.groups.select(last.cast(pl.Float64)).to_series().to_numpy()

    @cached_property
    def plan(self) -> Plan:
        scale, minimum = self._variable_payments()
        late, early = (self.by_class(flows) for flows in self.net_outflows)
        needed = self.by_class(self.needed)
        in_force = self.by_class(np.where(self.groups["joining"], 0, self.needed[:, 0]))
        running = self._last_month >= 0
        return_kept, fund_kept = (np.where(running, kept, 1.0) for kept in self._kept)
        return Plan(
            fund=np.where(self.classes["fund"].is_null(), in_force + self.term("reserve"), self.term("fund")),
            unrecouped=self.term("unrecouped") * running,
            equity_share=self.term("equity_share"),
            return_kept=return_kept,
            fund_kept=fund_kept,
            recoupment=self.term("recoupment"),
            early=early,
            late=late - scale.sum(axis=2),
            needed=needed[:, 1:] + scale.sum(axis=2),
            scale=scale,
            minimum=minimum,
            excess_share=self._excess_shares(scale, needed[:, 1:]),
        )

    def _variable_payments(self) -> tuple[Floats, Floats]:
        """Their amounts and minimums. A class pools its dividends, but each group's benefit meets its own minimum."""
        rows = self._future.filter(VARIES)
        rows = rows.with_columns(
            owner=self.class_of[rows["group"].to_numpy()],
            guaranteed=(FLOW != "dividend") & (pl.col("minimum").max().over("cohort", "flow") > 0),
        )
        own = len(VARIABLE) - 1 + pl.struct("cohort", "flow").rank("dense").over("owner", "guaranteed")
        payment = pl.when(flow="dividend").then(DIVIDEND).when("guaranteed").then(own)
        cells = rows.select("owner", "month", payment=payment.otherwise(VARIABLE.index("benefits"))).to_numpy()
        totals = np.zeros((2, len(self.classes), self.months, cells[:, 2].max(initial=len(VARIABLE) - 1) + 1))
        for total, column in zip(totals, ("amount", "minimum"), strict=True):
            np.add.at(total, tuple(cells.T), rows[column].to_numpy())
        return totals[0], totals[1]

    @cached_property
    def _last_month(self) -> Rows:
        """Of each class's cash flows; −1 if it has none."""
        last = np.full(len(self.classes), -1)
        flows = self._future.filter((pl.col("amount") != 0) | (pl.col("minimum") != 0))
        np.maximum.at(last, self.class_of[flows["group"].to_numpy()], flows["month"].to_numpy())
        return last

    def _excess_shares(self, scale: Floats, needed_after: Floats) -> Floats:
        """A unit-linked benefit takes its share of the fund. A dividend takes its share of the next years' scale."""
        shares = ratio(scale, (scale.sum(axis=2) + np.maximum(needed_after, 0))[:, :, None])
        dividends = np.maximum(scale[:, :, DIVIDEND], 0)
        benefits = np.maximum(self.by_class(self.amounts(FLOW.is_in(BENEFITS))), 0)
        spread_over = np.where(dividends.any(axis=1, keepdims=True), dividends, benefits)
        window = np.maximum(np.rint(12 * self.term("smoothing_years")), 1).astype(np.int64)
        onward = np.pad(_onward(spread_over), ((0, 0), (0, 1)))
        beyond = np.take_along_axis(onward, np.minimum(np.arange(self.months) + window[:, None], self.months), axis=1)
        smoothed = np.minimum(ratio(spread_over, onward[:, :-1] - beyond), 1)
        shares[:, :, DIVIDEND] = np.where((self.classes["sharing"] == "dividends").to_numpy()[:, None], smoothed, 0)
        # Whatever is left at the end is a final dividend.
        end = np.arange(len(shares)), np.maximum(self._last_month, 0)
        left = 1 - shares[end].sum(axis=1)
        shares[(*end, DIVIDEND)] += np.where(left > 1e-9, left, 0)
        return shares


def _onward(amounts: Floats) -> Floats:
    """The sum of each month's amount and all later ones."""
    return np.cumsum(amounts[:, ::-1], axis=1)[:, ::-1]


def _rows(names: pl.Series, among: pl.Series) -> Rows:
    return names.cast(pl.Enum(among)).to_physical().cast(pl.Int64).to_numpy()
