"""How eligibility for the premium allocation approach is tested."""

from typing import Literal

from pydantic import Field

from ifrs17_pipeline.settings.base import Rate, Section, Share


class EligibilityPolicy(Section):
    """A portfolio's choices for PAA eligibility."""

    eligibility_threshold: float | None = Field(None, ge=0, strict=True)
    """The largest immaterial difference between the PAA and the general model for each of its groups, in its own
    currency. It replaces the group's share of `materiality`."""
    eligibility_claims_shock: Share = 0.10
    """The rise and fall in remaining claims and their risk adjustment that is reasonably expected. 0 tests neither."""
    eligibility_rate_shock: Rate = Field(0.01, ge=0)
    """The parallel rise and fall in discount rates that is reasonably expected. 0 tests neither."""
    reuse_eligibility: bool = False
    """Whether a group may rely on the comparison that a similar earlier group of the portfolio passed."""


class Eligibility(Section):
    materiality: float | None = Field(None, ge=0, strict=True)
    """The largest immaterial difference between the PAA and the general model for the whole entity. Groups share it
    in proportion to their expected annual claims."""
    relative_threshold: Share | None = None
    """A difference is also immaterial if it is within this share of the general model's liability."""
    small_group_revenue: float | None = Field(None, ge=0, strict=True)
    """The annual revenue up to which a group is eligible without a comparison."""
    frequency: Literal["monthly", "quarterly", "annual"] | None = None
    """How often the reporting dates fall at which the two models are compared. Unless it is set, at every close."""
    similar_loss_ratio: Share = 0.05
    """How far a similar group's loss ratio may be from the earlier group's."""
    similar_rate: Rate = Field(0.005, ge=0)
    """How far its discount rate at inception may be."""
    similar_lag_months: float = Field(1.0, ge=0, strict=True)
    """How far its average time from premiums to claims may be."""


class EligibilitySections(Section):
    """Tables of the settings file that concern PAA eligibility."""

    eligibility: Eligibility = Eligibility()
    """The thresholds for using the PAA on contracts that cover more than a year (IFRS 17 paragraph 53(a))."""
