"""How policy and claim records are read and earned."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator, model_validator

from ifrs17_pipeline.settings.base import Section

DIMENSIONS = tuple(f"dimension_{number}" for number in range(1, 5))
"""The columns of `policies` that hold the dimensions, in the order of the setting."""


class PolicyRecords(Section):
    expiry: Literal["exclusive", "inclusive"] = "exclusive"
    """Whether `expiry_date` itself is covered."""
    premium_cash: Literal["receipts", "as_written"] = "receipts"
    """Whether premium is received as `receipts` shows, or when it is written."""
    acquisition_cash: Literal["receipts", "as_written"] = "as_written"
    """Whether acquisition costs are paid as `receipts` shows, or when their premium is written."""
    unknown_policies: Literal["refuse", "portfolio"] = "refuse"
    """Whether a receipt or claim whose policy is not in `policies` is an error, or is shared within its portfolio."""
    recoveries: Literal["positive", "negative"] = "positive"
    """The sign that money recovered has in the `recovery` column of `claim_transactions`."""
    dimensions: list[str] = Field([], max_length=len(DIMENSIONS))
    """Other headers of `policies` by which to analyse premium and claims, such as ["province", "broker"]."""

    @field_validator("dimensions")
    @classmethod
    def _named_once(cls, names: list[str]) -> list[str]:
        if len(set(names)) < len(names):
            raise ValueError("a dimension is named twice. Name each once")
        return names


class PolicyRecordSections(Section):
    policies: PolicyRecords = PolicyRecords()
    """How policy and claim records are taken."""

    @model_validator(mode="before")
    @classmethod
    def _read_dimensions(cls, raw: Any) -> Any:
        """A dimension is read as any other column with a header of the user's own."""
        try:
            headers = dict(zip(DIMENSIONS, raw["policies"]["dimensions"], strict=False))
            inputs = raw.get("inputs", {})
            own = inputs.get("policies", {})
            return raw | {"inputs": inputs | {"policies": own | {"columns": own.get("columns", {}) | headers}}}
        except (KeyError, TypeError, AttributeError):
            # It names none, or has a mistake that the fields' own validation describes.
            return raw


class PolicyRecordPolicy(Section):
    seasonality: list[Annotated[float, Field(ge=0)]] = []
    """The risk of each calendar month, January first, by which `policies` earn. If empty, all days are alike."""

    @field_validator("seasonality")
    @classmethod
    def _fills_a_year(cls, weights: list[float]) -> list[float]:
        if weights and (len(weights) != 12 or not any(weights)):
            raise ValueError("give 12 weights, from January to December, of which at least one is above 0")
        return weights
