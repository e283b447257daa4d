"""Market data, and the definition of each discount curve."""

from datetime import date
from typing import Literal, Self

from pydantic import Field, model_validator

from ifrs17_pipeline.settings.base import Rate, Section, Share


class Market(Section):
    zero_curve_compounding: Literal["annual", "semiannual", "continuous"] = "continuous"
    """The compounding of a Bank of Canada zero-coupon download."""
    base_max_age_days: int = Field(7, ge=0, le=366)
    """How old the quotes of a curve's base index may be."""
    spread_max_age_days: int = Field(92, ge=0, le=1100)
    """How old the quotes of its other indexes may be."""


class CurveDefinition(Section):
    base: str = "risk_free"
    """The market index that the curve is built on."""
    spreads: dict[str, Share] = {}
    """The reference portfolio, as index = weight."""
    ratio: Share | dict[float, Share] = 0.0
    """The share of the spread that is kept: one number, or by term in years."""
    constant: Rate = 0.0
    """Added at every observable term."""
    last_observable_term: float = Field(30, gt=0, le=100)
    """In years."""
    ultimate_term: float = Field(70, gt=0, le=150)
    """The term in years at which the ultimate rate is reached."""
    ultimate_risk_free_rate: Rate = 0.0365
    """The risk-free spot rate at the ultimate term."""
    ultimate_premium: Rate = 0.0
    """The illiquidity premium at the ultimate term."""

    @model_validator(mode="after")
    def _ultimate_is_later(self) -> Self:
        if self.ultimate_term <= self.last_observable_term:
            raise ValueError("ultimate_term must be later than last_observable_term")
        return self


def built_in_curves(day: date) -> dict[str, CurveDefinition]:
    """The CIA reference curves, with the parameters in force on a date."""
    illiquid_ratio: float | dict[float, float] = {3: 0.80, 4: 0.75, 5: 0.70} if day >= date(2025, 10, 15) else 0.70
    return {
        "risk_free": CurveDefinition(),
        "liquid": CurveDefinition(spreads={"provincial": 1.0}, ratio=0.90, ultimate_premium=0.007),
        "illiquid": CurveDefinition(
            spreads={"corporate_a": 0.5, "corporate_bbb": 0.5},
            ratio=illiquid_ratio,
            constant=0.005,
            ultimate_premium=0.015,
        ),
    }


class CurveSections(Section):
    market: Market = Market()
    """Market data."""
    curves: dict[str, CurveDefinition] = {}
    """A discount curve. `risk_free`, `liquid` and `illiquid` are built in; naming one changes only the keys given."""

    def curves_at(self, day: date) -> dict[str, CurveDefinition]:
        """Every curve's definition as it stands on a date."""
        built_in = built_in_curves(day)
        own = {
            name: built_in.get(name, curve).model_copy(update=curve.model_dump(exclude_unset=True))
            for name, curve in self.curves.items()
        }
        return built_in | own
