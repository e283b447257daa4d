"""What the stages of participating contracts read."""

from dataclasses import dataclass, field
from datetime import date

import polars as pl

from ifrs17_pipeline.assets._reading import CURRENT_CURVES, current_curves
from ifrs17_pipeline.engine.stage import Close
from ifrs17_pipeline.participating.business import Participating
from ifrs17_pipeline.participating.fund import scenarios
from ifrs17_pipeline.participating.fund.position import Position
from ifrs17_pipeline.participating.fund.scenarios import Scenarios
from ifrs17_pipeline.participating.fund.valuation import Market
from ifrs17_pipeline.periods import month_end
from ifrs17_pipeline.problems import InputError, Problem, described, nearest
from ifrs17_pipeline.schemas.groups import ACTUALS, DERECOGNITIONS, GROUPS, NEW_BUSINESS, PROJECTIONS
from ifrs17_pipeline.schemas.participating.inputs import (
    DIVIDEND_CLASSES,
    POLICY_ACCOUNTS,
    SCENARIOS,
    SHARED_NEW_BUSINESS,
    SHARED_PROJECTIONS,
    UNDERLYING_ITEMS,
    VOLATILITIES,
)
from ifrs17_pipeline.settings.base import SETTINGS_FILE
from ifrs17_pipeline.settings.participating import ScenarioSettings

OWN_INPUTS = (SHARED_PROJECTIONS, SHARED_NEW_BUSINESS, DIVIDEND_CLASSES, UNDERLYING_ITEMS, POLICY_ACCOUNTS)
BUSINESS_READS = (*OWN_INPUTS, GROUPS, DERECOGNITIONS, PROJECTIONS, NEW_BUSINESS, ACTUALS)
MARKET_READS = (*CURRENT_CURVES, SCENARIOS, VOLATILITIES)


def business(close: Close) -> Participating:
    return Participating(
        close.settings,
        close.rows(GROUPS),
        close.rows(DERECOGNITIONS),
        close.scan(SHARED_PROJECTIONS),
        close.rows(SHARED_NEW_BUSINESS),
        close.rows(DIVIDEND_CLASSES),
        close.rows(UNDERLYING_ITEMS),
        close.rows(POLICY_ACCOUNTS),
        close.scan(PROJECTIONS),
        close.rows(NEW_BUSINESS),
        close.scan(ACTUALS),
    )


@dataclass
class Markets:
    """The market of each position. Every set of scenarios that it hands out takes the martingale test."""

    close: Close
    failures: list[str] = field(default_factory=list)
    _built: dict[tuple[date, int, frozenset[str]], Market] = field(default_factory=dict)

    def __call__(self, position: Position) -> Market:
        key = month_end(position.month), position.months, frozenset(position.classes["lrc_curve"])
        if key not in self._built:
            self._built[key] = self._build(*key)
        return self._built[key]

    def _build(self, day: date, months: int, curve_names: frozenset[str]) -> Market:
        curves = current_curves(self.close, curve_names, day)
        calibration = self._calibration(day)
        paths = self._from_file(day, months) or scenarios.generate(calibration, months)
        failed = scenarios.martingale_test(paths, calibration.martingale_tolerance).filter(~pl.col("passed"))
        text = "{asset} at month {term_months} is {price_ratio:.5f} of its price, with an error of {standard_error:.5f}"
        self.failures += [f"on {day}, {failure}" for failure in described(failed, text)]
        return Market(curves, paths, calibration)

    def _calibration(self, day: date) -> ScenarioSettings:
        given = self.close.rows(VOLATILITIES).filter(pl.col("valuation_date") <= day).sort("valuation_date")
        latest = given.select("rate_volatility", "equity_volatility").tail(1).to_dicts()
        return self.close.settings.scenarios.model_copy(update=latest[0] if latest else {})

    def _from_file(self, day: date, months: int) -> Scenarios | None:
        """A close needs a set of its own date. A recognition between closes takes the latest, or else the first."""
        rows, name = self.close.scan(SCENARIOS), self.close.settings.scenarios.file_curve
        dates = sorted(rows.select("valuation_date").unique().collect().to_series())
        if not dates:
            return None
        if dates[-1] != self.close.date:
            message = f"inputs/scenarios has a set for {dates[-1]} and none for {self.close.date}."
            raise InputError(Problem(message, "Add the close's scenarios."))
        chosen = max((other for other in dates if other <= day), default=dates[0])
        if name not in (known := self.close.settings.curves_at(chosen)):
            raise InputError(Problem(f"file_curve: no curve is named {name!r}.", nearest(name, known), SETTINGS_FILE))
        curves = current_curves(self.close, [name], chosen)
        return scenarios.from_file(rows.filter(valuation_date=chosen).collect(), curves, name, months)
