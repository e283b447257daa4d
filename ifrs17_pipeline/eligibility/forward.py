"""Runs groups forward from inception under both models, with the engine that measures the close.

Each group is copied once for each model and scenario, so that one call measures them all at a reporting date. A shock
is a what-if from that date, on the balances that the base case opened with.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np
import polars as pl
from polars import col

from ifrs17_pipeline.curves.kernel import TERMS_MONTHS, Curves
from ifrs17_pipeline.curves.locked_in import LockedIn
from ifrs17_pipeline.measurement.coverage import Measured, measure
from ifrs17_pipeline.measurement.givens.scope import Business, scope, state_of
from ifrs17_pipeline.periods import month_end, month_end_of, month_number, month_number_of
from ifrs17_pipeline.schemas.coverage.eligibility import BASE
from ifrs17_pipeline.schemas.groups import FLOWS, GROUPS, PROJECTED
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.settings.book import Policy
from ifrs17_pipeline.settings.what_ifs import WhatIf
from ifrs17_pipeline.valuation.groups import Period
from ifrs17_pipeline.valuation.rates import Rates
from ifrs17_pipeline.valuation.scaling import scaled
from ifrs17_pipeline.valuation.spreading import spread

MODELS = pl.DataFrame({"model": ["paa", "gma"]})
INCEPTION = month_end_of(col("recognised").floor().cast(pl.Int64))
"""The last month-end at or before recognition."""


def shocks(policy: Policy) -> dict[str, WhatIf]:
    """A portfolio's scenarios."""
    found = {BASE: WhatIf()}
    for way, sign in (("up", 1), ("down", -1)):
        if claims := sign * policy.eligibility_claims_shock:
            scale = dict.fromkeys(["projections.claims", "projections.risk_adjustment"], 1 + claims)
            found[f"claims_{way}"] = WhatIf(scale=scale)
        if rates := sign * policy.eligibility_rate_shock:
            found[f"rates_{way}"] = WhatIf(rate_shift=rates, ultimate_rate_shift=rates)
    return found


def with_curves(groups: pl.DataFrame, history: Mapping[date, Curves], close: date) -> tuple[pl.DataFrame, Curves]:
    """Each group's curve of inception or, if the market data lacks that, of the close. One with neither is left out."""
    names = [f"{name} {day}" for day, found in history.items() for name in found.names]
    curves = Curves(names, np.vstack([np.empty((0, len(TERMS_MONTHS))), *(c.spot_rates for c in history.values())]))
    built = pl.Series(names, dtype=pl.String).implode()

    def if_built(day: pl.Expr) -> pl.Expr:
        return pl.when(pl.format("{} {}", "lrc_curve", day).is_in(built)).then(day)

    located = (
        groups.with_columns(curve_date=pl.coalesce(if_built(INCEPTION), if_built(pl.lit(close))))
        .drop_nulls("curve_date")
        .with_columns(curve_id=pl.format("{} {}", "lrc_curve", "curve_date"))
    )
    rates = curves.spot_rate(curves.rows(located["curve_id"]), located["coverage_months"].to_numpy())
    return located.select("group_id", "curve_date", "curve_id", inception_rate=pl.Series(rates)), curves


def forward(groups: pl.DataFrame, flows: pl.DataFrame, curves: Curves, settings: Settings) -> pl.DataFrame:
    """Each group's `paa` and `gma` liability by `scenario` and `reporting_date`, on its curve `curve_id`."""
    frequency = settings.eligibility.frequency or settings.calendar.frequency
    calendar = settings.calendar.model_copy(update={"frequency": frequency}).dates
    run = Run.of(groups, flows, curves, settings)
    states: dict[date | None, pl.DataFrame] = {}
    unopened, results = state_of(pl.DataFrame(schema={"group_id": pl.String})), []
    first, last = groups.select(col("recognition_date").min(), col("coverage_end").max()).row(0)
    for day in calendar.closes(month_end(month_number(last) + calendar.months_apart - 1)):
        if day >= first:
            opening, previous = calendar.opening(day), calendar.previous(day) or day
            measured = run.measured(Period(opening, day), states.get(opening, unopened))
            states[day] = run.from_base(measured.state)
            results.append(_liabilities(measured).with_columns(reporting_date=day, previous=previous))
    return (
        pl.concat(results)
        .join(run.copies.select("group_id", "original", "model", "scenario", "coverage_end"), on="group_id")
        .filter(col("previous") < col("coverage_end"))
        .group_by(col("original").alias("group_id"), "scenario", "reporting_date")
        .agg(col("lrc").filter(model=model).first().alias(model) for model in MODELS["model"])
    )


@dataclass(frozen=True)
class Run:
    """A book of copies, in which each combination of policy, model, curve and rate shock is a portfolio."""

    copies: pl.DataFrame
    what_ifs: list[WhatIf]
    flows: pl.DataFrame
    cash: pl.DataFrame
    curves: Curves
    locked_in: LockedIn
    settings: Settings

    @classmethod
    def of(cls, groups: pl.DataFrame, flows: pl.DataFrame, curves: Curves, settings: Settings) -> Self:
        copies, what_ifs = _copies(groups, settings)
        kinds = copies.select("portfolio", "policy", "model").unique().rows()
        policies = {
            name: settings.policy(policy).model_copy(update={"model": model, "lrc_curve": name})
            for name, policy, model in kinds
        }
        # With no transition in its way, every group is measured from its inception.
        calendar = settings.calendar.model_copy(update={"transition_date": copies["inception"].min()})
        locks = copies.select("group_id", "curve_id", purpose=pl.lit("lrc"), locked_in_date="inception")
        rates = pl.DataFrame({"curve_id": curves.names, "spot_rates": curves.spot_rates})
        locked_in = LockedIn(locks, rates.cast({"spot_rates": pl.List(pl.Float64)}))
        rows = flows.select(*PROJECTED, origin=pl.lit("input"), cause=pl.lit("estimate"))
        own = settings.model_copy(update={"portfolios": policies, "calendar": calendar})
        return cls(copies, what_ifs, rows, _expected_cash(rows, groups), curves, locked_in, own)

    def measured(self, period: Period, state: pl.DataFrame) -> Measured:
        # A shock cannot strike at the instant of recognition: it would be part of the first estimate.
        begun = (col("scenario") == BASE) | (col("recognised") < period.end)
        copies = self.copies.filter(col("recognition_date") <= period.close, begun)
        names = copies.lazy().select("group_id", "original", "recognition_date", "what_if")
        first = names.join(self.flows.lazy(), left_on="original", right_on="group_id", maintain_order="left")
        revised = [
            scaled(first.filter(what_if=number), scales).with_columns(valuation_date=period.close)
            for number, what_if in enumerate(self.what_ifs)
            if (scales := what_if.scales_of("projections"))
        ]
        projections = pl.concat([first.with_columns(valuation_date="recognition_date"), *revised]).collect()
        cash = names.join(self.cash.lazy().filter(col("date") <= period.close), left_on="original", right_on="group_id")
        business = Business(copies.select(*GROUPS.columns), projections.lazy(), cash)
        scoped = scope(business, state, period, self.settings)
        days = {period.close, *scoped.joining_curves()["curve_date"]}
        current = {day: self._expected_curves(day, shocked=day == period.close) for day in days}
        return measure(scoped, Rates(current, self.locked_in), self.settings)

    def from_base(self, state: pl.DataFrame) -> pl.DataFrame:
        """The base case's balances, for every scenario."""
        return self.copies.select("group_id", "base").join(state, left_on="base", right_on="group_id").drop("base")

    def _expected_curves(self, day: date, *, shocked: bool) -> Curves:
        """The curves of inception, rolled to a date by their own forward rates."""
        kinds = self.copies.unique("portfolio")
        elapsed = (month_number(day) - kinds.select(month_number_of(col("inception"))).to_numpy()).clip(0)
        rows = self.curves.rows(kinds["curve_id"])[:, None]
        factors = self.curves.rolled_factor(rows, TERMS_MONTHS, elapsed, "expectations")
        shift = shocked * kinds.select("rate_shock").to_numpy()
        return Curves(kinds["portfolio"].to_list(), factors ** (-12 / TERMS_MONTHS) - 1 + shift)


def _copies(groups: pl.DataFrame, settings: Settings) -> tuple[pl.DataFrame, list[WhatIf]]:
    """Each copy has the number of its what-if."""

    def name(model: pl.Expr, scenario: pl.Expr, group: str) -> pl.Expr:
        return pl.format("{} {} {}", model, scenario, group)

    model, scenario = col("model"), col("scenario")
    underlying = groups.select(covers="group_id", underlying_model=model)
    cases = [(each, *case) for each in groups["portfolio"].unique() for case in shocks(settings.policy(each)).items()]
    what_ifs = list({repr(what_if): what_if for _, _, what_if in cases}.values())
    scenarios = pl.DataFrame(
        [(portfolio, case, what_ifs.index(what_if), what_if.rate_shift) for portfolio, case, what_if in cases],
        {"portfolio": pl.String, "scenario": pl.String, "what_if": pl.Int64, "rate_shock": pl.Float64},
        orient="row",
    )
    copies = (
        groups.select(*GROUPS.columns, "recognised", "curve_id", inception=INCEPTION)
        .join(underlying, on="covers", how="left")
        .join(MODELS, how="cross")
        .join(scenarios, on="portfolio", maintain_order="left_right")
        .with_columns(
            original="group_id",
            policy="portfolio",
            group_id=name(model, scenario, "group_id"),
            base=name(model, pl.lit(BASE), "group_id"),
            covers=name(col("underlying_model"), scenario, "covers"),
            portfolio=pl.struct("portfolio", model, "inception", "rate_shock").rank("dense").cast(pl.String),
        )
    )
    return copies, what_ifs


def _expected_cash(flows: pl.DataFrame, groups: pl.DataFrame) -> pl.DataFrame:
    """Every cash flow as if it moved when expected. None moves before recognition."""
    rows = flows.filter(~col("flow").is_in(["risk_adjustment", "coverage_units"]))
    pieces = spread(rows, np.arange(len(rows)))
    month_ends = month_end_of(col("month").cast(pl.Int64))
    days_left = ((col("month") - col("instant")) * month_ends.dt.day()).round(6).ceil().cast(pl.Int64)
    day = month_ends - pl.duration(days=(days_left - 1).clip(lower_bound=0))
    return (
        pl.DataFrame({"month": pieces.month, "instant": pieces.instant, "amount": pieces.amount})
        .with_columns(rows["group_id"].gather(pieces.estimate), flow=pl.Series(FLOWS).gather(pieces.flow))
        .join(groups.select("group_id", "recognition_date"), on="group_id")
        .select("group_id", "flow", "amount", date=pl.max_horizontal(day, "recognition_date"), origin=pl.lit("input"))
    )


def _liabilities(measured: Measured) -> pl.DataFrame:
    return pl.concat(
        [
            measured.paa.select("group_id", lrc=col("closing_unearned") + col("closing_loss")),
            measured.gma.select("group_id", lrc=col("closing_value") + col("closing_ra") + col("closing_csm")),
        ]
    )
