"""What a what-if shifts and scales, and the sizes of the sensitivities."""

from datetime import date
from math import prod
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, PrivateAttr, field_validator, model_validator

from ifrs17_pipeline.settings.base import Rate, Section, Share
from ifrs17_pipeline.settings.curves import CurveDefinition, CurveSections
from ifrs17_pipeline.settings.forecast import Forecast

SECTION = "what_if"


def _not_a_percent(factor: float) -> float:
    if factor >= 20:
        raise ValueError(f"{factor:g} is probably a percent. It multiplies: write 1.05 for 5% more")
    return factor


Factor = Annotated[float, Field(strict=True, ge=0), AfterValidator(_not_a_percent)]


class WhatIf(Section):
    """The `[what_if]` table, which only a what-if's own settings file may have."""

    start: date | None = Field(None, alias="from")
    """The first date that is shifted or scaled; by default, all. The book's locks hold before it."""
    rate_shift: Rate = 0.0
    """Added to the annual spot rates of every curve's base. The spreads over the base stay as they are."""
    ultimate_rate_shift: Rate = 0.0
    """Added to every curve's ultimate risk-free rate."""
    scale: dict[str, Factor] = {}
    """What to multiply, as INPUT.COLUMN or INPUT.FLOW, such as { "claims.unpaid" = 1.05 }."""
    reestimate: bool = False
    """Whether the projections in force are estimated again on the `from` date, so that a scale acts there."""

    @field_validator("scale", mode="before")
    @classmethod
    def _with_or_without_quotes(cls, scale: Any) -> Any:
        """TOML reads an unquoted claims.unpaid as a table within a table."""
        if not isinstance(scale, dict):
            return scale
        flat: dict[str, Any] = {}
        for key, value in scale.items():
            inner = cls._with_or_without_quotes(value)
            flat |= {f"{key}.{name}": each for name, each in inner.items()} if isinstance(inner, dict) else {key: value}
        return flat

    @model_validator(mode="after")
    def _has_a_date(self) -> Self:
        if self.reestimate and self.start is None:
            raise ValueError("reestimate needs a date. Set from")
        return self

    def reaches(self, day: date) -> bool:
        return self.start is None or day >= self.start

    def shifted(self, curve: CurveDefinition) -> CurveDefinition:
        """A blend moves with its parts."""
        shifts = {
            "shift": curve.shift + self.rate_shift,
            "ultimate_shift": curve.ultimate_shift + self.ultimate_rate_shift,
        }
        return curve if curve.blend else curve.model_copy(update=shifts)

    def scales_of(self, name: str | None) -> list["Scale"]:
        """Its scales on one input or table, or on all."""
        return [
            Scale(target=target, factor=factor, start=self.start)
            for target, factor in sorted(self.scale.items())
            if name in (None, target.partition(".")[0]) and factor != 1
        ]


class Scale(Section):
    """One key of `scale`, with the date from which it applies."""

    target: str
    factor: float
    start: date | None


class Shocks(Section):
    claims: Share = 0.05
    """The rise and fall in unpaid and projected claims. 0 leaves them out."""
    expenses: Share = 0.10
    """The rise and fall in projected maintenance and in unpaid claims handling. 0 leaves them out."""


class WhatIfSections(CurveSections):
    sensitivities: Shocks = Shocks()
    """The sensitivities of IFRS 17 paragraph 128. `curve_sensitivities.shifts_bp` gives those to interest rates."""
    forecast: Forecast = Forecast()
    """What `ifrs17 forecast` and `ifrs17 variances` assume. No real close depends on it."""
    _forecast_from: date = PrivateAttr(date.max)
    _what_ifs: tuple[WhatIf, ...] = PrivateAttr(())

    @model_validator(mode="before")
    @classmethod
    def _is_not_the_books_own(cls, raw: Any) -> Any:
        if SECTION in raw:
            raise ValueError("[what_if] would change the book's own closes. Move it to what_ifs/NAME/ifrs17.toml")
        return raw

    def under(self, *what_ifs: WhatIf) -> Self:
        """These settings, with more shifts and scales."""
        varied = self.model_copy()
        varied._what_ifs = (*self._what_ifs, *what_ifs)
        return varied

    def forecasting_from(self, day: date) -> Self:
        """These settings, with every later date a forecast."""
        varied = self.model_copy()
        varied._forecast_from = day
        return varied

    def forecast_at(self, day: date) -> tuple[date, str] | None:
        """The last real close and how curves move from it, for a date that is a forecast."""
        return (self._forecast_from, self.forecast.curves) if day > self._forecast_from else None

    def curves_at(self, day: date) -> dict[str, CurveDefinition]:
        curves = super().curves_at(min(day, self._forecast_from))
        for what_if in (each for each in self._what_ifs if each.reaches(day)):
            curves = {name: what_if.shifted(curve) for name, curve in curves.items()}
        return curves

    def scales_at(self, day: date, name: str | None = None) -> list[Scale]:
        """The scales that a close sees on one input or table, or on all."""
        return [scale for each in self._what_ifs if each.reaches(day) for scale in each.scales_of(name)]

    def factor_at(self, day: date, target: str) -> float:
        """What a close multiplies one figure by."""
        return prod(each.factor for each in self.scales_at(day, target.partition(".")[0]) if each.target == target)
