"""What all settings share."""

from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

SETTINGS_FILE = "ifrs17.toml"


class Section(BaseModel):
    """A table of the settings file. A field's docstring is its text in the docs and in `ifrs17 init`."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, use_attribute_docstrings=True, allow_inf_nan=False, defer_build=True
    )


def _not_a_percent(rate: float) -> float:
    if abs(rate) >= 0.25:
        raise ValueError(f"{rate:g} is probably a percent. Rates are fractions: write {rate / 100:g} for {rate:g}%")
    return rate


def _not_a_percent_share(share: float) -> float:
    if share > 1:
        raise ValueError(f"{share:g} is probably a percent. Shares are fractions: write {share / 100:g} for {share:g}%")
    return share


Rate = Annotated[float, Field(strict=True), AfterValidator(_not_a_percent)]
Share = Annotated[float, Field(strict=True, ge=0), AfterValidator(_not_a_percent_share)]
