"""How market data is read and checked, and what is derived from default tables and rate history."""

from fnmatch import fnmatchcase
from typing import Annotated, Literal

from pydantic import Field

from ifrs17_pipeline.settings.base import Rate, Section, Share

Compounding = Literal["annual", "semiannual", "quarterly", "monthly", "continuous"]


class QuoteDescription(Section):
    index: str | None = None
    """The market index that the quotes belong to."""
    kind: Literal["spot", "par", "spread"] | None = None
    """What the quotes are: `spot`, `par` or `spread`."""
    compounding: Compounding | None = None
    """`annual`, `semiannual`, `quarterly`, `monthly` or `continuous`."""


class SeriesDescription(QuoteDescription):
    term: float | None = Field(None, gt=0, le=150)
    """Years to maturity."""
    unit: Literal["fraction", "percent", "bp"] | None = None
    """The unit of bare numbers: `fraction`, `percent` or `bp`."""


class Market(Section):
    zero_curve_compounding: Literal["annual", "semiannual", "continuous"] = "continuous"
    """The compounding of a Bank of Canada zero-coupon download."""
    base_max_age_days: int = Field(7, ge=0, le=366)
    """How old the quotes of a curve's base index, and the bond prices of a top-down curve, may be."""
    spread_max_age_days: int = Field(92, ge=0, le=1100)
    """How old the quotes of its other indexes may be."""
    hybrid_max_age_days: int = Field(366, ge=0, le=1100)
    """How old the bond prices of a hybrid curve may be."""
    max_rate: float = Field(0.25, gt=0)
    """A quoted rate or bond yield beyond this stops the close, as a probable percent."""
    max_spread: float = Field(0.25, gt=0)
    """The same for a quoted spread."""
    max_monthly_move: Rate = Field(0.015, gt=0)
    """A larger move since the last close is a warning. It grows with the square root of the months between them."""
    files: dict[str, QuoteDescription] = {}
    """What a wide or published file does not say about its quotes. NAME is its file name, in quotes, and may hold *."""
    series: dict[str, SeriesDescription] = {}
    """What a FRED or Valet series is, or a column of a file with a row for each term. NAME is its heading."""

    def about(self, file: str) -> dict[str, str]:
        """What `files` says of a file. Of several patterns that match, the last has the last word."""
        name = file.rpartition("/")[2]
        matching = [about for pattern, about in self.files.items() if pattern == name or fnmatchcase(name, pattern)]
        return {key: value for about in matching for key, value in about.model_dump(exclude_none=True).items()}


class CreditRisk(Section):
    method: Literal["annual_rate", "cash_flows"] = "annual_rate"
    """A bond's credit loss: its yearly default rate × loss, or the fall in its yield when its cash flows are cut."""
    loss_given_default: Share = 0.45
    """1 less the recovery rate."""
    unexpected_loss: list[Literal["margin", "stressed", "cost_of_capital"]] = ["margin"]
    """The measures of unexpected loss that are averaged: any of `margin`, `stressed` and `cost_of_capital`."""
    margin: float = Field(1.0, ge=0, le=10)
    """For `margin`: the unexpected loss as a multiple of the expected loss."""
    cost_of_capital: Rate = Field(0.10, ge=0)
    """For `cost_of_capital`: the yearly charge on the factors in `credit_capital`."""


class UltimateRate(Section):
    averaging_months: int = Field(300, ge=1, le=1200)
    """N of the exponential moving averages, which give the latest month a weight of 2 / (N + 1)."""
    inflation_target: Rate | Annotated[dict[int, Rate], Field(min_length=1)] = 0.02
    """One rate, or each rate by the first year of data that it applies to."""
    yearly_cap: Rate = Field(0.0015, ge=0)
    """The most that the rate moves at each update after transition."""
    rate_at_transition: Rate | None = None
    """The rate in force at transition, from which the cap starts. By default it is the formula's."""
