"""The whole settings file, and each portfolio's accounting policy."""

from collections import Counter
from datetime import date
from typing import Any, Literal, Self

import polars as pl
from pydantic import model_validator

from ifrs17_pipeline.problems import nearest, some
from ifrs17_pipeline.settings.base import Section
from ifrs17_pipeline.settings.claims import ClaimsPolicy, ClaimsSections
from ifrs17_pipeline.settings.coverage import CoveragePolicy
from ifrs17_pipeline.settings.curves import CurveSections
from ifrs17_pipeline.settings.eligibility import EligibilityPolicy, EligibilitySections
from ifrs17_pipeline.settings.entity import CalendarSettings, Entity
from ifrs17_pipeline.settings.expenses import ExpensePolicy, ExpenseSections
from ifrs17_pipeline.settings.inputs import InputSections
from ifrs17_pipeline.settings.journal import LedgerSections
from ifrs17_pipeline.settings.operations import OperationSections
from ifrs17_pipeline.settings.participating import ParticipatingPolicy, ParticipatingSections
from ifrs17_pipeline.settings.policies import PolicyRecordPolicy, PolicyRecordSections
from ifrs17_pipeline.settings.reinsurance import ReinsuranceSections
from ifrs17_pipeline.settings.reporting import ReportingSections
from ifrs17_pipeline.settings.transition import Transition, TransitionPolicy
from ifrs17_pipeline.settings.what_ifs import WhatIfSections


class MeasurementPolicy(Section):
    model: Literal["paa", "gma", "vfa"] = "paa"
    """The measurement model."""
    currency: str | None = None
    """The currency of its inputs, if that is not the entity's. It then needs curves of its own."""
    lic_curve: str = "illiquid"
    """The curve that discounts incurred claims."""
    lrc_curve: str = "liquid"
    """The curve that discounts remaining coverage."""
    unwinding: Literal["constant", "spot", "expectations"] = "constant"
    """How a curve is expected to move as time passes, for incurred claims."""
    oci: bool = False
    """Whether the effect of rate changes goes to other comprehensive income (IFRS 17 paragraph 88(b))."""


class Policy(
    TransitionPolicy,
    EligibilityPolicy,
    ParticipatingPolicy,
    ExpensePolicy,
    PolicyRecordPolicy,
    CoveragePolicy,
    ClaimsPolicy,
    MeasurementPolicy,
):
    """The choices that a portfolio may make for itself."""


class Portfolio(Policy):
    segments: list[str] | None = None
    """Its reserving segments. A segment that no portfolio lists is a portfolio of its own."""


class Basics(Section):
    entity: Entity
    """The reporting entity."""
    calendar: CalendarSettings
    """When the book closes."""
    transition: Transition = Transition()
    """How the book opens."""
    defaults: Policy = Policy()
    """The accounting policy of every portfolio that does not set its own."""
    portfolios: dict[str, Portfolio] = {}
    """A portfolio. It may set any key of `[defaults]` again."""


class Settings(
    WhatIfSections,
    OperationSections,
    InputSections,
    ReportingSections,
    LedgerSections,
    ParticipatingSections,
    ExpenseSections,
    EligibilitySections,
    ReinsuranceSections,
    PolicyRecordSections,
    ClaimsSections,
    CurveSections,
    Basics,
):
    """A book's settings. Portfolios hold the defaults that they do not override."""

    @model_validator(mode="before")
    @classmethod
    def _inherit_defaults(cls, raw: Any) -> Any:
        defaults, portfolios = raw.get("defaults", {}), raw.get("portfolios", {})
        if not isinstance(defaults, dict) or not isinstance(portfolios, dict):
            return raw
        merged = {name: defaults | own if isinstance(own, dict) else own for name, own in portfolios.items()}
        return raw | {"portfolios": merged}

    @model_validator(mode="after")
    def _names_exist(self) -> Self:
        known = self.curves_at(self.calendar.transition_date)
        for policy in [self.defaults, *self.portfolios.values()]:
            for curve in (policy.lic_curve, policy.lrc_curve):
                if curve not in known:
                    raise ValueError(f"no curve is named {curve!r}. {nearest(curve, known)}")
        listed = Counter(segment for portfolio in self.portfolios.values() for segment in set(portfolio.segments or []))
        if twice := [segment for segment, count in listed.items() if count > 1]:
            raise ValueError(f"segment {twice[0]!r} is listed by two portfolios. Keep it in one")
        return self

    @model_validator(mode="after")
    def _curves_serve_one_currency(self) -> Self:
        served: dict[str, str] = {}
        for name, policy in [("[defaults]", self.defaults), *self.portfolios.items()]:
            currency = policy.currency or self.entity.currency
            for curve in (policy.lic_curve, policy.lrc_curve):
                if served.setdefault(curve, currency) != currency:
                    raise ValueError(
                        f"portfolio {name!r} is in {currency}, but the curve {curve!r} discounts {served[curve]}. "
                        f"Define a {currency} curve under [curves], and make it the lic_curve and lrc_curve"
                    )
        return self

    def policy(self, portfolio: str) -> Policy:
        return self.portfolios.get(portfolio, self.defaults)

    def policy_column(self, key: str) -> pl.Expr:
        """One policy key as a column, for a frame that has a `portfolio` column."""
        default = getattr(self.defaults, key)
        own = {name: value for name, p in self.portfolios.items() if (value := getattr(p, key)) != default}
        dtype = pl.Series([default, *own.values()], strict=False).dtype
        if not own:
            return pl.repeat(default, pl.len(), dtype=dtype).alias(key)
        return pl.col("portfolio").replace_strict(own, default=pl.lit(default, dtype), return_dtype=dtype).alias(key)

    def currency_column(self) -> pl.Expr:
        """Each row's currency, for a frame that has a `portfolio` column."""
        return self.policy_column("currency").cast(pl.String).fill_null(self.entity.currency)

    def with_policy(self, frame: pl.DataFrame, *keys: str) -> pl.DataFrame:
        """The frame with each row's portfolio's choices beside it."""
        return frame.with_columns(self.policy_column(key) for key in keys)

    def portfolio_of(self, segment: pl.Expr) -> pl.Expr:
        listed = {segment: name for name, portfolio in self.portfolios.items() for segment in portfolio.segments or []}
        return segment.replace(listed).alias("portfolio")

    def unmatched(self, portfolios: set[str], segments: set[str]) -> list[str]:
        """Names in the settings that no business has, while some business has no settings: a likely misspelling."""
        on_defaults = sorted(portfolios - self.portfolios.keys())
        unused = [f"[portfolios.{name}]" for name in self.portfolios if name not in portfolios]
        if segments & set(on_defaults):
            listed = [segment for portfolio in self.portfolios.values() for segment in portfolio.segments or []]
            unused += [f"the segment {segment!r}" for segment in listed if segment not in segments]
        return [
            f"{name} applies to nothing, while {some(on_defaults, 3)} takes the defaults"
            for name in unused
            if on_defaults
        ]

    def affecting(self, day: date) -> dict[str, Any]:
        """The settings that can change a figure at this date: what staleness is judged on."""
        sections = (OperationSections, InputSections, ReportingSections, WhatIfSections)
        idle = {"curves", *(name for section in sections for name in section.model_fields)}
        values = self.model_dump(mode="json", exclude=dict.fromkeys(idle, True) | {"entity": {"name"}})
        curves = {name: curve.model_dump(mode="json") for name, curve in self.curves_at(day).items()}
        scales = {f"what_if.scale.{scale.target}": scale.factor for scale in self.scales_at(day)}
        return values | scales | {"curves": curves, "defined_curves": sorted(self.curves)}
