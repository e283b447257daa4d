"""How incurred claims are measured."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ifrs17_pipeline.settings.base import Section, Share

TailFactor = Annotated[float, Field(strict=True, ge=1, le=10)]


class ClaimsPolicy(Section):
    year_basis: Literal["accident", "policy", "underwriting"] = "accident"
    """The kind of year that the `accident_year` column holds."""
    policy_term_months: int = Field(12, ge=1, le=120)
    """The term of the policies, which are written evenly. It sets issue years and average incurred dates."""
    paid_amounts: Literal["cumulative", "incremental"] = "cumulative"
    """Whether `paid` is the total so far, or the amount since the year's previous row."""
    missing_unpaid: Literal["refuse", "chain_ladder", "roll_actual", "roll_expected"] = "refuse"
    """At a close with no `unpaid`: stop, estimate it, or roll the last review on by actual or expected payments."""
    review_months: int = Field(3, ge=2, le=12)
    """Months between reserve reviews. A review of this age is no longer rolled forward."""
    claims_handling: Share = 0.0
    """The provision for claims handling expenses, as a share of gross unpaid claims."""
    non_performance: Share = 0.0
    """The share of expected recoveries that reinsurers will fail to pay (IFRS 17 paragraph 63)."""
    pattern_method: Literal["paid_to_ultimate", "development_factors"] = "paid_to_ultimate"
    """How a triangle gives a payment pattern. One with no `unpaid` at all takes development factors."""
    pattern_average: Literal["volume", "simple"] = "volume"
    """How the years of a triangle are averaged at each age."""
    pattern_latest: int | None = Field(None, ge=1)
    """Averages only this many of the latest years at each age."""
    pattern_step_months: Literal[3, 6, 12] = 12
    """Months between the ages of a pattern from a triangle."""
    tail: Literal["none", "exponential", "inverse_power"] | TailFactor = "none"
    """Development past a triangle's last age: a curve fitted to its factors, or a chosen factor such as 1.05."""
    tail_years: int = Field(10, ge=1, le=50)
    """The years over which that tail is paid."""
    held_pattern: Literal["underlying", "own_triangle"] = "underlying"
    """The pattern of reinsurance held that is given none of its own."""
    timing: Literal["start", "mid", "end", "uniform"] = "mid"
    """When claims are paid within a step of the payment pattern."""
    lic_locked_in: Literal["first_date", "average_date", "average_curve"] | None = None
    """The curve that incurred claims lock in. Unset, it is `average_date` under the PAA and `first_date` otherwise."""
    risk_adjustment_method: Literal["share", "amounts", "cost_of_capital", "quantile"] = "share"
    """How the risk adjustment on incurred claims is set."""
    risk_adjustment: Share = 0.0
    """The risk adjustment on incurred claims, as a share of their present value."""
    capital_ratio: float | None = Field(None, gt=0, le=5)
    """Capital held, as a share of the present value of unpaid claims, for `cost_of_capital`."""
    cost_of_capital: Share = 0.06
    """The yearly cost of holding that capital."""
    confidence_level: float | None = Field(None, gt=0.5, lt=1)
    """The probability that present value plus risk adjustment is enough, for `quantile`."""
    claims_variation: float | None = Field(None, gt=0, le=3)
    """The coefficient of variation of unpaid claims. It gives any method its confidence level."""
    disaggregate_risk_adjustment: bool = False
    """Whether interest on that risk adjustment is finance expense (IFRS 17 paragraph 81)."""
    current_claims: Literal["none", "average_dates", "single_claim", "lic_share"] = "none"
    """How interest on the current accident year is measured."""
    average_claim_maturity: float = Field(0.5, gt=0, le=1)
    """Years from the average accident date to the year-end, for `average_dates`."""
    average_time_since_paid: float = Field(0.354, ge=0, le=1)
    """Years from the average payment date to the year-end, for `average_dates`."""
    claim_payment_months: float | None = Field(None, ge=0, le=600)
    """Months from one claim to its average payment, for `single_claim`. Unset, it comes from the pattern."""
    lic_interest_share: Share | None = None
    """The share of the year's interest that is on incurred claims, for `lic_share`. Unset, half the share unpaid."""

    @model_validator(mode="after")
    def _claims_choices_agree(self) -> Self:
        # `model` and `oci` belong to the whole policy, of which this class is one part.
        paa, oci = getattr(self, "model", "paa") == "paa", getattr(self, "oci", False)
        interest, risk = f'current_claims = "{self.current_claims}"', self.risk_adjustment_method
        faults = {
            f"{interest} is for the PAA: other models already accrue that interest in remaining coverage "
            '(CIA 222159, section 12.4). Set it to "none"': self.current_claims != "none" and not paa,
            f'{interest} cannot be used with oci = true (CIA 222159, section 12.5). Use "average_dates"': (
                self.current_claims == "single_claim" and oci
            ),
            f'{interest} needs accident years. Set it to "none", or give claims by accident year': (
                self.current_claims != "none" and self.year_basis != "accident"
            ),
            "average_time_since_paid exceeds average_claim_maturity, so claims would be paid before they occur": (
                self.current_claims == "average_dates" and self.average_time_since_paid > self.average_claim_maturity
            ),
            'lic_locked_in = "average_date" is for the PAA (IFRS 17 B72). Use "first_date" or "average_curve"': (
                self.lic_locked_in == "average_date" and not paa
            ),
            'a tail factor needs pattern_method = "development_factors": ultimates already hold their own tail': (
                isinstance(self.tail, float) and self.pattern_method != "development_factors"
            ),
            f'risk_adjustment is not used by risk_adjustment_method = "{risk}". Set it to 0.0': (
                risk != "share" and self.risk_adjustment != 0
            ),
            'risk_adjustment_method = "cost_of_capital" needs capital_ratio': (
                risk == "cost_of_capital" and self.capital_ratio is None
            ),
            'risk_adjustment_method = "quantile" needs confidence_level and claims_variation': (
                risk == "quantile" and None in (self.confidence_level, self.claims_variation)
            ),
        }
        if found := [fault for fault, holds in faults.items() if holds]:
            raise ValueError("; ".join(found))
        return self

    def claims_keys_in_use(self) -> dict[str, bool]:
        """For each key that only some other choice calls for, whether that choice is made."""
        locks_in = getattr(self, "oci", False) or getattr(self, "model", "paa") != "paa"
        return {
            "review_months": self.missing_unpaid.startswith("roll"),
            "tail_years": self.tail != "none",
            "lic_locked_in": locks_in,
            "capital_ratio": self.risk_adjustment_method == "cost_of_capital",
            "cost_of_capital": self.risk_adjustment_method == "cost_of_capital",
            "confidence_level": self.risk_adjustment_method == "quantile",
            "average_claim_maturity": self.current_claims == "average_dates",
            "average_time_since_paid": self.current_claims == "average_dates",
            "claim_payment_months": self.current_claims == "single_claim",
            "lic_interest_share": self.current_claims == "lic_share",
        }


def idle_keys(policies: Sequence[ClaimsPolicy]) -> list[str]:
    """The keys that are set, and that none of the policies setting them uses."""
    given = [
        (key, used)
        for policy in policies
        for key, used in policy.claims_keys_in_use().items()
        if getattr(policy, key) != ClaimsPolicy.model_fields[key].default
    ]
    return sorted({key for key, _ in given} - {key for key, used in given if used})


class ClaimsRisk(Section):
    distribution: Literal["lognormal", "normal"] = "lognormal"
    """The distribution of unpaid claims, for quantiles and confidence levels."""
    correlation: Share = 1.0
    """The correlation between any two portfolios, for the entity's confidence level."""


class ClaimsSections(Section):
    claims_risk: ClaimsRisk = ClaimsRisk()
    """The uncertainty of incurred claims (IFRS 17 paragraph 119)."""
