"""The inputs that refine incurred claims. A book needs none of them."""

from ifrs17_pipeline.schemas.base import SIDE, Column, Input
from ifrs17_pipeline.schemas.claims.tables import (
    ACCIDENT_YEAR,
    AGE,
    FROM_CLOSE,
    ONE_OFF,
    ONE_YEAR,
    PAID,
    PATTERNS,
    SEGMENT,
)
from ifrs17_pipeline.schemas.groups import GROUP_ID

DEVELOPMENT_FACTORS = Input(
    "development_factors",
    "Selected paid development factors, in place of a payment pattern.",
    {
        "segment": SEGMENT,
        "age_months": AGE,
        "factor": Column("number", "From this age to the next; at the last age, to ultimate.", minimum=0.01),
        "valuation_date": FROM_CLOSE,
        "side": SIDE,
        "accident_year": ONE_YEAR,
    },
    key=PATTERNS.key,
    dated_by="valuation_date",
)

ORIGIN_CLAIMS = Input(
    "origin_claims",
    "Gross claims by origin quarter or month, from which a segment develops. It needs no file: the rows of `claims` "
    "and `paid_claims` that have such origins are its rows.",
    {
        "valuation_date": Column("valuation", "The month-end of the estimate."),
        "segment": SEGMENT,
        "origin_start": Column("date", "The first day of the origin period."),
        "origin_months": Column("integer", "Its length.", minimum=1, maximum=6),
        "paid": PAID,
        "unpaid": Column("amount", "The undiscounted estimate of what remains.", optional=True),
        "one_off": ONE_OFF,
        "group_id": Column("text", "The group, if known.", optional=True),
    },
    key=("valuation_date", "segment", "origin_start", "group_id"),
    dated_by="valuation_date",
)

ISSUE_YEARS = Input(
    "issue_years",
    "The shares of an accident year that belong to each issue year, in place of those from the policy term.",
    {
        "segment": SEGMENT,
        "accident_year": ACCIDENT_YEAR,
        "issue_year": Column("integer", "The year in which the contracts were issued.", minimum=1900, maximum=2199),
        "share": Column("share", "An accident year's shares add up to 1.", minimum=0, maximum=1),
        "valuation_date": FROM_CLOSE,
    },
    key=("segment", "accident_year", "issue_year", "valuation_date"),
    dated_by="valuation_date",
)

CLAIM_DRIVERS = Input(
    "claim_drivers",
    "How groups of one portfolio and issue year share the claims that name no group.",
    {
        "group_id": GROUP_ID,
        "weight": Column("number", "Its size, such as premium, in the same unit as the others'.", minimum=0),
        "valuation_date": FROM_CLOSE,
    },
    key=("group_id", "valuation_date"),
    dated_by="valuation_date",
)

MONTHLY_CLAIMS = Input(
    "monthly_claims",
    "Each month's claims of the accident year then running. They give `average_dates` its dates and weights.",
    {
        "month": Column("valuation", "The month's last day."),
        "segment": SEGMENT,
        "incurred": Column("amount", "Claims that occurred in the month.", minimum=0),
        "paid": Column("amount", "Paid in the month on that accident year."),
    },
    key=("month", "segment"),
    dated_by="month",
)

RISK_ADJUSTMENTS = Input(
    "risk_adjustments",
    'The risk adjustment on incurred claims, for `risk_adjustment_method = "amounts"`.',
    {
        "valuation_date": Column("valuation", "The close."),
        "segment": SEGMENT,
        "amount": Column("amount", "Positive for reinsurance held too.", minimum=0),
        "side": SIDE,
        "accident_year": ONE_YEAR,
    },
    key=("valuation_date", "segment", "side", "accident_year"),
    dated_by="valuation_date",
)
