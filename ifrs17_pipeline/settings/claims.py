"""How incurred claims are measured."""

from typing import Literal

from pydantic import Field

from ifrs17_pipeline.settings.base import Section, Share


class ClaimsPolicy(Section):
    timing: Literal["start", "mid", "end", "uniform"] = "mid"
    """When claims are paid within a step of the payment pattern."""
    risk_adjustment: Share = 0.0
    """The risk adjustment on incurred claims, as a share of their present value."""
    disaggregate_risk_adjustment: bool = False
    """Whether interest on that risk adjustment is finance expense (IFRS 17 paragraph 81)."""
    non_performance: Share = 0.0
    """The share of expected recoveries that reinsurers will fail to pay (IFRS 17 paragraph 63)."""
    current_claims: Literal["none", "average_dates", "single_claim", "lic_share"] = "none"
    """How interest on the current accident year is measured."""
    average_claim_maturity: float = Field(0.5, gt=0, le=1)
    """Years from the average accident date to the year-end, for `average_dates`."""
    average_time_since_paid: float = Field(0.354, ge=0, le=1)
    """Years from the average payment date to the year-end, for `average_dates`."""


class ClaimsSections(Section):
    """Tables of the settings file that concern incurred claims."""
