"""How remaining coverage is measured."""

import math
from typing import Literal

from pydantic import field_validator

from ifrs17_pipeline.settings.base import Section, Share


class CoveragePolicy(Section):
    discount_coverage_units: bool = False
    """Whether coverage units are discounted when the CSM is released."""
    discount_risk_adjustment: bool = False
    """Whether the risk adjustment for remaining coverage is discounted. Its interest is then finance expense with
    `disaggregate_risk_adjustment`, and otherwise reduces revenue (IFRS 17 paragraph 81)."""
    expense_acquisition: bool = False
    """Whether acquisition cash flows are expensed when paid, under the PAA (IFRS 17 paragraph 59(a))."""
    financing_adjustment: bool = False
    """Whether the PAA liability earns interest on the locked-in curve (IFRS 17 paragraph 56)."""
    premium_variance: Literal["future_service", "current_service"] = "future_service"
    """Whether premiums above or below those expected adjust the CSM or are revenue (IFRS 17 B96(a) and B97(c))."""
    late_premiums: Literal["carry", "variance"] | None = None
    """Whether premiums and acquisition cash flows that come late or early are still expected in full, or are a
    variance. By default the PAA carries them, and the other models do not."""
    claims_payment_pattern: list[Share] = []
    """The share of a projected claim that is paid in each year after it is incurred, as `[0.6, 0.3, 0.1]`. If it is
    empty, projected claims are already at their value when incurred."""

    @field_validator("claims_payment_pattern")
    @classmethod
    def _pays_in_full(cls, shares: list[float]) -> list[float]:
        if shares and not math.isclose(sum(shares), 1, abs_tol=1e-9):
            raise ValueError(f"the shares add up to {sum(shares):g}, not 1. Give each year's own share, not the total")
        return shares
