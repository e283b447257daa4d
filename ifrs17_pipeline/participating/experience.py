"""What happened to each dividend class in a period, and what its opening estimate makes of that."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl
from polars import col

from ifrs17_pipeline.curves.kernel import Floats
from ifrs17_pipeline.participating.business import POOL_FLOWS, Participating
from ifrs17_pipeline.participating.estimates import in_force, joined_since
from ifrs17_pipeline.participating.fund.position import Position
from ifrs17_pipeline.participating.fund.projection import Flows, path, ratio
from ifrs17_pipeline.participating.fund.valuation import coverage_units
from ifrs17_pipeline.periods import end_instant, month_number, start_instant

POOL_CASH = col("flow").is_in(["premium", "investment_component"])
INFLOW = pl.when(flow="premium").then("amount").otherwise(-col("amount"))
GROUP_BALANCES = (
    "fund",
    "future_fees",
    "guarantee_cost",
    "account_value",
    "cumulative_account_cash",
    "overdue_unshared_premium",
)


@dataclass(frozen=True)
class Values:
    """What a close leaves to the next: the values of its classes and groups, and the estimates and terms they had."""

    classes: pl.DataFrame
    groups: pl.DataFrame
    estimates: pl.DataFrame
    terms: pl.DataFrame


@dataclass(frozen=True)
class Experience:
    """Its frames have the rows of the closing position: one a class, or one a group."""

    business: Participating
    before: Values
    start: date
    close: date
    pools: pl.DataFrame
    overdue_unshared_premium: pl.Series

    @property
    def months(self) -> int:
        return month_number(self.close) - month_number(self.start)

    @cached_property
    def classes(self) -> pl.DataFrame:
        """The opening balances, nil for a new class, and the pool's flows since."""
        balances = ["fair_value", "fund", "unrecouped", *(f"cumulative_{name}" for name in POOL_FLOWS)]
        earlier = self.before.classes.select("dividend_class", *balances, reserve="stabilisation_reserve")
        opening = self.pools.select("dividend_class").join(earlier, "dividend_class", "left", maintain_order="left")
        return opening.fill_null(0.0).with_columns(
            (self.pools[f"cumulative_{name}"] - col(f"cumulative_{name}")).alias(name) for name in POOL_FLOWS
        )

    @cached_property
    def groups(self) -> pl.DataFrame:
        """The opening balances, nil for a `new` group, and the estimate with which each began the period."""
        earlier = self.before.groups.select("group_id", col(GROUP_BALANCES).name.prefix("opening_"), new=False)
        return self.business.members.join(earlier, "group_id", "left", maintain_order="left").with_columns(
            col("^opening_.*$").fill_null(0.0),
            col("new").fill_null(True),
            known_on=pl.max_horizontal("recognition_date", self.start),
            joining=False,
        )

    @cached_property
    def _in_period(self) -> pl.DataFrame:
        """A group that a locked close lacked has its earlier cash at the start of this period."""
        first = pl.when("new").then(month_number(self.start) + 1)
        return self.groups.with_columns(first_month=pl.max_horizontal("first_month", first))

    @cached_property
    def opening(self) -> Position:
        """As the previous close valued it, so that a correction to a locked one is not taken for a market move."""
        today = self.business.position(month_number(self.start), self._in_period, self.classes, self.months)
        # A close that an earlier release locked kept no estimates, so today's stand in for them.
        kept = self.groups.filter(~col("new")).join(self.before.terms, on="dividend_class", how="semi")
        others = today.flows.join(kept, "group_id", "anti", maintain_order="left")
        return replace(
            today,
            classes=today.classes.update(self.before.terms, on="dividend_class"),
            flows=pl.concat(
                [self.before.estimates, others, joined_since(self.business.shared_new_business, self._in_period)]
            ),
        )

    @cached_property
    def cash(self) -> pl.DataFrame:
        """Each group's net inflow, the part that is for shared items, and that part weighted by its time invested."""
        day, end, groups = col("date"), month_number(self.close), self.groups.lazy()
        moved = pl.when(day.dt.day() == 1).then(start_instant(day)).otherwise(end_instant(day))
        actual = (
            self.business.actuals.filter(POOL_CASH)
            .join(groups.select("group_id", "new"), on="group_id")
            .filter(col("new") | (day > self.start))
            .select("group_id", net=INFLOW, shared=INFLOW, instant=moved)
        )
        projected = self.business.projections.with_columns(minimum=0.0)
        joining = self.business.new_business.with_columns(minimum=0.0)
        opening = [in_force(projected, joining, self._in_period), joined_since(joining, self._in_period)]
        unshared = pl.concat(opening).filter(POOL_CASH)
        expected = unshared.filter(col("month") > end - self.months, col("month") <= end).select(
            "group_id", net=0.0, shared=-INFLOW, instant=(col("month") - col("early")).cast(pl.Float64)
        )
        late = self.overdue_unshared_premium - self.groups["opening_overdue_unshared_premium"]
        carried = groups.select("group_id", net=0.0, shared=late, instant=float(end))
        invested = col("shared") * ((end - col("instant")) / self.months).clip(0, 1)
        totals = (
            pl.concat([actual, expected.lazy(), carried])
            .group_by("group_id")
            .agg(col("net", "shared").sort().sum(), invested=invested.sort().sum())
        )
        return (
            groups.select("group_id").join(totals, "group_id", "left", maintain_order="left").fill_null(0.0).collect()
        )

    @cached_property
    def shares(self) -> Floats:
        """Each group's share of the period's return and fees: by its fund, weighted by time (IFRS 17 B70)."""
        invested = (self.groups["opening_fund"] + self.cash["invested"]).to_numpy()
        return self.opening.shares(invested, np.abs(self.cash["shared"].to_numpy()), self.opening.pooling_shares)

    @cached_property
    def _actual_return(self) -> Floats:
        """Over the whole period, on the pool's time-weighted value (modified Dietz)."""
        invested = self.classes["fair_value"].to_numpy() + self.opening.by_class(self.cash["invested"].to_numpy())
        return ratio(self.classes["investment_return"].to_numpy(), np.maximum(invested, 0))

    @cached_property
    def rolled(self) -> Flows:
        """The opening estimate's months of the period, at the return that the pool earned."""
        growth = np.maximum(1 + self._actual_return, 1e-6) ** (1 / self.months)
        return path(self.opening.plan, np.repeat(growth[:, None], self.months, axis=1))

    @property
    def rolled_fees(self) -> Floats:
        """The fees of those months, measured as the actual ones are: the part of the return that the fund lost."""
        plan = self.opening.plan
        early, late = plan.early[:, : self.months], plan.late[:, : self.months] + self.rolled.paid
        kept = self.rolled.fund[:, -1] - plan.fund + (early + late).sum(axis=1)
        fees: Floats = self._actual_return * (plan.fund - self._time_weighted(late, early).sum(axis=1)) - kept
        return fees

    def _time_weighted(self, late: Floats, early: Floats | float = 0.0) -> Floats:
        """Amounts at the end and the start of each of the period's months, times the share of it that is left."""
        left = np.arange(self.months, 0, -1)
        weighted: Floats = (late * (left - 1) + early * left) / self.months
        return weighted

    @property
    def return_on_variances(self) -> Floats:
        """What the pool earned on each group's cash beyond that of the opening estimate."""
        late, early = (flows[:, : self.months] for flows in self.opening.net_outflows)
        outflows = self._time_weighted(late, early).sum(axis=1) + self._by_payments(
            self._time_weighted(self._passed_on)
        )
        earned: Floats = self._actual_return[self.opening.class_of] * (self.cash["invested"].to_numpy() + outflows)
        return earned

    def rolled_position(self, classes: pl.Expr) -> Position:
        """Some classes at the close, had only the market departed from the opening estimate."""
        rolled = self.opening.classes.with_columns(fund=self.rolled.fund[:, -1], unrecouped=self.pools["unrecouped"])
        groups = self.groups.join(rolled.filter(classes), on="dividend_class", how="semi", maintain_order="left")
        return replace(self.opening, month=month_number(self.close), classes=rolled, least_months=1).only(groups)

    @cached_property
    def _due(self) -> Floats:
        due: Floats = np.add(*self.opening.payments)[:, : self.months].sum(axis=1)
        return due

    def _by_payments(self, by_month: Floats) -> Floats:
        shares: Floats = self.opening.shares(self._due, self.shares) * by_month.sum(axis=1)[self.opening.class_of]
        return shares

    @property
    def guarantee_release(self) -> Floats:
        return self._by_payments(self.rolled.top_up - self.rolled.recouped)

    @property
    def _passed_on(self) -> Floats:
        """What the actual return adds to each month's projected payments."""
        added: Floats = self.rolled.paid - self.opening.plan.scale[:, : self.months].sum(axis=2)
        return added

    @property
    def rolled_payments(self) -> Floats:
        """What each group would have been paid from the fund."""
        payments: Floats = self._due + self._by_payments(self._passed_on)
        return payments

    @property
    def fund_units(self) -> Floats:
        units: Floats = coverage_units(self.opening)[:, : self.months].sum(axis=1)
        return units

    def unexplained(self) -> pl.DataFrame:
        """Each pool's roll-forward, and the `gap` by which it misses the closing fair value."""
        return self.classes.with_columns(
            cash=self.opening.by_class(self.cash["net"].to_numpy()), closing=self.pools["fair_value"]
        ).with_columns(
            gap=col("closing") - (col("fair_value") + col("cash") + col("investment_return") - col("transfers"))
        )
