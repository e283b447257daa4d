"""The definition of each discount curve, as it stands on a date."""

import math
from collections.abc import Iterator
from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ifrs17_pipeline.problems import nearest
from ifrs17_pipeline.settings.base import Rate, Section, Share
from ifrs17_pipeline.settings.market import CreditRisk, Market, UltimateRate

PREMIUM_CAP = 0.0015


def to_five_bp(rate: float) -> float:
    """To the nearest 5 basis points, halves up."""
    return math.floor(rate * 2000 + 0.5 + 1e-9) / 2000


class PremiumComponents(Section):
    average_spread: Rate
    """The long-run average spread of the reference portfolio at the last observable term."""
    credit_adjustment: Rate
    """Its expected and unexpected credit loss, as in `credit_adjustments`."""
    additional: Rate = 0.0
    """For contracts that are less liquid than the portfolio."""

    @property
    def premium(self) -> float:
        return to_five_bp(self.average_spread) - to_five_bp(self.credit_adjustment) + to_five_bp(self.additional)


class CurveParameters(Section):
    approach: Literal["bottom_up", "top_down", "hybrid"] = "bottom_up"
    """Where the premium comes from: quoted spreads, bonds priced at the close, or bonds priced earlier."""
    base: str = "risk_free"
    """The market index that the curve is built on."""
    spreads: dict[str, Share] = {}
    """Bottom-up: the reference portfolio, as index = weight. The weights sum to 1."""
    reference_portfolio: str = "reference"
    """Top-down and hybrid: the portfolio of the `bonds` input."""
    rating_weights: dict[str, Share] = {}
    """Top-down and hybrid: rating = weight. By default, each rating's share of market value."""
    bond_term: Literal["maturity", "duration", "cash_flows"] = "maturity"
    """Top-down and hybrid: where on the base a bond's spread is measured: at one term, or at each of its payments."""
    market_risk_adjustment: Rate = 0.0
    """Top-down and hybrid: taken off the yield, for risks other than credit that the contracts do not share."""
    ratio: Share | Annotated[dict[float, Share], Field(min_length=1)] = 0.0
    """The share of the spread that is kept: one number, or by term in years. It is 1 for top-down and hybrid curves."""
    constant: Rate = 0.0
    """Added at every observable term."""
    shift: Rate = 0.0
    """Added to the base's annual spot rates, whatever the kind of its quotes. The spreads over it stay as they are."""
    interpolation: Literal["linear_spot", "log_discount", "smith_wilson"] = "linear_spot"
    """Between quoted terms."""
    last_observable_term: float = Field(30, ge=0.25, le=100)
    """In years."""
    extrapolation: Literal["ultimate_spot", "ultimate_forward", "smith_wilson", "flat"] = "ultimate_spot"
    """Beyond the last observable term. The ultimate rates are spot rates under the first, and otherwise forward."""
    ultimate_term: float = Field(70, gt=0, le=150)
    """The term in years at which the ultimate rate is reached."""
    ultimate_risk_free_rate: Rate = 0.0365
    """The risk-free rate at the ultimate term."""
    ultimate_from_history: bool = False
    """Whether that rate is derived from the `rate_history` input instead."""
    ultimate_shift: Rate = 0.0
    """Added to that rate, whether it is stated or derived."""
    ultimate_premium: Rate = 0.0
    """The illiquidity premium at the ultimate term."""
    ultimate_premium_components: PremiumComponents | None = None
    """Derives the ultimate premium instead. Each is rounded to 5 bp; in a dated set the premium moves 15 bp at most."""
    smith_wilson_alpha: float | None = Field(None, ge=0.01, le=1)
    """The speed of convergence. By default the least, from 0.05, that is within 1 bp at the ultimate term."""
    blend: dict[str, Share] = {}
    """Makes this curve the weighted average of others' spot rates, as curve = weight."""
    illiquid_share: Share | None = None
    """The weight of `illiquid` in the reference curve that this one is compared with; the rest is `liquid`."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for key in ("spreads", "rating_weights", "blend"):
            if (weights := getattr(self, key)) and abs(sum(weights.values()) - 1) > 1e-6:
                raise ValueError(f"the weights of {key} sum to {sum(weights.values()):.7g}. Make them sum to 1")
        for given, derived in _DERIVED.items():
            if given in self.model_fields_set and getattr(self, derived):
                raise ValueError(f"{given} and {derived} are both set. Keep one")
        return self


_DERIVED = {"ultimate_risk_free_rate": "ultimate_from_history", "ultimate_premium": "ultimate_premium_components"}
_BOND_KEYS = {"reference_portfolio", "rating_weights", "bond_term", "market_risk_adjustment"}


class CurveChange(CurveParameters):
    effective: date
    """The first date that uses the set."""


class CurveDefinition(CurveParameters):
    changes: list[CurveChange] = []
    """A dated set of parameters. It may set any key of its curve, and leaves the others as they were."""

    def amended(self, by: CurveParameters) -> Self:
        update = {key: getattr(by, key) for key in by.model_fields_set & set(CurveParameters.model_fields)}
        update |= {d: CurveParameters.model_fields[d].default for given, d in _DERIVED.items() if given in update}
        if by.ultimate_premium_components:
            move = by.ultimate_premium_components.premium - self.ultimate_premium
            cap = PREMIUM_CAP if isinstance(by, CurveChange) else math.inf
            update["ultimate_premium"] = round(self.ultimate_premium + max(-cap, min(cap, move)), 12)
        if by.approach != "bottom_up" and "ratio" not in {*update, *self.model_fields_set}:
            update["ratio"] = 1.0
        return self.model_copy(update=update)

    def after(self, changes: list[CurveChange], day: date) -> Self:
        """With the dated sets that are in force applied in order, and listed."""
        in_force = sorted((change for change in changes if change.effective <= day), key=lambda c: c.effective)
        curve = self
        for change in in_force:
            curve = curve.amended(change)
        return curve.model_copy(update={"changes": in_force})

    def faults(self) -> Iterator[str]:
        """Keys that contradict each other, or that would be ignored."""
        changed = {key for key, field in CurveParameters.model_fields.items() if getattr(self, key) != field.default}
        if self.blend:
            idle, why = changed - {"blend", "illiquid_share"}, "in a blend"
        else:
            idle = changed & (_BOND_KEYS if self.approach == "bottom_up" else {"spreads"})
            why = f"with approach = {self.approach!r}"
        yield from (f"{key} has no effect {why}. Remove it" for key in sorted(idle))
        if self.approach == "bottom_up" and "ratio" in changed and not self.spreads:
            yield "ratio has no effect without spreads. Give spreads, or set ratio = 0"
        if self.spreads and "ratio" not in self.model_fields_set:
            yield "spreads have no effect while ratio is 0. Set ratio to the share of the spread that is kept"
        if self.extrapolation == "flat" and self.interpolation != "smith_wilson":
            unused = sorted(key for key in changed if key.startswith("ultimate_"))
            yield from (f"{key} has no effect with flat extrapolation. Remove it, or set its default" for key in unused)
        if self.smith_wilson_alpha and "smith_wilson" not in (self.interpolation, self.extrapolation):
            yield "smith_wilson_alpha has no effect unless interpolation or extrapolation is 'smith_wilson'"
        if round(12 * self.ultimate_term) <= round(12 * self.last_observable_term):
            yield "ultimate_term must be later than last_observable_term"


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


class Sensitivities(Section):
    shifts_bp: list[Annotated[int, Field(strict=True, gt=0, le=1000)]] = [50]
    """Parallel shifts of the spot rates in basis points, each taken up and down."""


class CurveSections(Section):
    market: Market = Market()
    """Market data."""
    curves: dict[str, CurveDefinition] = {}
    """A discount curve. `risk_free`, `liquid` and `illiquid` are built in; naming one changes only the keys given."""
    credit_risk: CreditRisk = CreditRisk()
    """The credit adjustment of top-down and hybrid curves."""
    ultimate_rate: UltimateRate = UltimateRate()
    """The ultimate risk-free rate that is derived from `rate_history`."""
    curve_sensitivities: Sensitivities = Sensitivities()
    """The scenarios of `discount_sensitivities`."""

    def curves_at(self, day: date) -> dict[str, CurveDefinition]:
        """Every curve's definition as it stands on a date. A later dated set leaves no trace in it."""
        built_in = built_in_curves(day)
        return built_in | {
            name: built_in.get(name, CurveDefinition()).amended(own).after(own.changes, day)
            for name, own in self.curves.items()
        }

    def reference_curves_at(self, day: date) -> dict[str, CurveDefinition]:
        """The benchmarks. A dated set updates them; an undated key is the entity's own choice, but for its data."""
        published, own = built_in_curves(day), self.curves_at(day)
        return {
            name: published[name]
            .after(own[name].changes, day)
            .model_copy(update={"base": own[name].base, "spreads": own[name].spreads or published[name].spreads})
            for name in ("liquid", "illiquid")
        }

    @model_validator(mode="after")
    def _curves_can_be_built(self) -> Self:
        for name, own in self.curves.items():
            if len({change.effective for change in own.changes}) < len(own.changes):
                raise ValueError(f"curves.{name} has two sets of one effective date. Merge them")
        for day in sorted({date.min, *(change.effective for own in self.curves.values() for change in own.changes)}):
            curves, since = self.curves_at(day), "" if day == date.min else f" from {day}"
            plain = [name for name, curve in curves.items() if not curve.blend]
            for name, curve in curves.items():
                unknown = [
                    f"it blends {n!r}, a blend or no curve. {nearest(n, plain)}" for n in curve.blend if n not in plain
                ]
                if faults := [*curve.faults(), *unknown]:
                    raise ValueError(f"curves.{name}{since}: {faults[0]}")
        return self
