"""How participating contracts are measured."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ifrs17_pipeline.settings.base import Rate, Section, Share


class ParticipatingPolicy(Section):
    pass_through: Literal["implicit", "explicit"] = "implicit"
    """How shared cash flows are valued: at the assumed return, or projected and discounted on `lrc_curve`."""
    guarantee_method: Literal["stochastic", "floored", "unlinked", "price", "deterministic"] = "stochastic"
    """How the cost of guarantees is measured: over scenarios, or by a simpler method of CIA 221039, section 5.3.3."""
    dividend_taper_years: float = Field(0, ge=0, le=100)
    """For `floored`, the years over which dividends fall from the current scale to nil."""
    deterministic_shift: Rate = 0.0
    """For `deterministic`, what is added each year to the return that the curve implies."""
    substantial_share: Share = 0.5
    """The least share of the returns that counts as substantial (IFRS 17 B101(b))."""
    substantial_variability: Share = 0.5
    """The least proportion of a change in the underlying items that must reach policyholders (IFRS 17 B101(c))."""
    holds_underlying_items: bool = True
    """Whether the entity holds the underlying items, which `oci` needs under the variable fee approach."""
    finance_allocation: Literal["locked_in", "effective_yield", "crediting_rate"] = "locked_in"
    """Under the general model with `oci`, what sets the finance expense of remaining coverage in profit or loss: the
    locked-in curve (IFRS 17 B131) or, if payments depend on financial assumptions, a method of B132."""

    @model_validator(mode="after")
    def _options_suit_the_method(self) -> Self:
        for key, method in {"dividend_taper_years": "floored", "deterministic_shift": "deterministic"}.items():
            if getattr(self, key) and self.guarantee_method != method:
                raise ValueError(f'{key} has no effect unless guarantee_method is "{method}". Set it to 0')
        return self


class ScenarioSettings(Section):
    count: int = Field(1000, ge=20, le=100_000, multiple_of=2)
    """How many are generated. They come in antithetic pairs."""
    seed: int = Field(17, ge=0)
    """The seed of the random numbers, which every close shares."""
    mean_reversion: float = Field(0.05, gt=0, le=2)
    """The yearly speed at which the Hull-White short rate reverts."""
    rate_volatility: Annotated[Rate, Field(ge=0)] = 0.008
    """The short rate's yearly standard deviation, until the `volatilities` input gives one."""
    equity_volatility: Share = 0.16
    """That of the return on equities over cash, until the `volatilities` input gives one."""
    correlation: float = Field(0.0, ge=-1, le=1)
    """Between the shocks to the short rate and to equities."""
    bond_term: float = Field(7, ge=0, le=50)
    """The constant term, in years, of the bonds among the underlying items. Nil is cash."""
    file_curve: str = "risk_free"
    """The curve that the `scenarios` input is fitted to. Each path gains the spread from it to `lrc_curve`."""
    martingale_tolerance: float = Field(5, gt=0, le=10)
    """How many standard errors a discounted index may stray from its price."""


class ParticipatingSections(Section):
    scenarios: ScenarioSettings = ScenarioSettings()
    """The risk-neutral scenarios that value the guarantees of participating contracts."""
