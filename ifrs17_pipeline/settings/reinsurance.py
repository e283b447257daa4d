"""How treaties are applied."""

from typing import Literal

from ifrs17_pipeline.settings.base import Section, Share


class Reinsurance(Section):
    settlement: Literal["as_due", "actuals"] = "as_due"
    """Whether a treaty's premium and recoveries are settled as they fall due, or as `actuals` has them."""
    ceded_estimate: Literal["add", "replace"] = "add"
    """Whether a treaty's rows in `claims` add to its calculated recoveries, or replace them for that segment and
    accident year."""
    non_performance: dict[str, Share] = {}
    """By rating, the share of recoveries that a reinsurer will fail to pay, as `{ AA = 0.001, A = 0.004 }`."""


class ReinsuranceSections(Section):
    reinsurance: Reinsurance = Reinsurance()
    """How `treaties` are applied."""


class ReinsurancePolicy(Section):
    pass
