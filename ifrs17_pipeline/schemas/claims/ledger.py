"""The risk adjustment on incurred claims, and the ledger steps that only they have."""

from ifrs17_pipeline.schemas.base import GROUP, SIDE, Column, Table
from ifrs17_pipeline.schemas.claims.tables import SEGMENT
from ifrs17_pipeline.schemas.postings import (
    Step,
    finance_step,
)

CLAIMS_RISK = Table(
    "claims_risk_adjustment",
    "The risk adjustment on incurred claims, by segment. Reinsurance held is negative.",
    {
        "portfolio": GROUP["portfolio"],
        "side": SIDE,
        "segment": SEGMENT,
        "method": Column("text", "`risk_adjustment_method`."),
        "present_value": Column("amount", "Of unpaid claims."),
        "risk_adjustment": Column("amount", "At the close."),
    },
    key=("portfolio", "side", "segment"),
)

CLAIMS_CONFIDENCE = Table(
    "claims_confidence",
    "The confidence level of the risk adjustment on incurred claims (IFRS 17 paragraph 119), in the book's currency.",
    {
        "portfolio": Column("text", "The portfolio; blank for the entity.", optional=True),
        "side": SIDE,
        "present_value": Column("amount", "Of unpaid claims."),
        "risk_adjustment": Column("amount", "At the close."),
        "variation": Column("number", "The coefficient of variation; blank without `claims_variation`.", optional=True),
        "confidence_level": Column("share", "The probability that both together are enough.", optional=True),
    },
    key=("side", "portfolio"),
)

PAST_SERVICE = Step(
    "past_service",
    "insurance_service_expense",
    "Changes in the estimate of claims incurred earlier.",
    "IFRS 17 paragraph 103(b)(iii)",
    service="past",
    line="past_claims",
)
CLAIMS_NON_PERFORMANCE = Step(
    "claims_non_performance",
    "insurance_service_expense",
    "Changes in the allowance for reinsurers' non-performance on incurred claims.",
    "IFRS 17 paragraph 105(b)",
    service="past",
)
CURRENT_CLAIMS_UNWINDING = finance_step(
    "current_claims_unwinding",
    "current_claims_unwinding",
    "Interest on claims of the current accident year.",
    "CIA 222159, sections 12.4 to 12.6",
)
