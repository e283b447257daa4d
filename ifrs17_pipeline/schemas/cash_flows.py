"""Cash flows of both liabilities."""

from ifrs17_pipeline.schemas.base import GROUP, Column, View, ViewPart

DISCOUNTED = {
    "term_months": Column("number", "Months from the close to the payment.", minimum=0),
    "amount": Column("amount", "Undiscounted; positive when the entity pays."),
    "discount_factor": Column("number", "On the current curve.", minimum=0),
    "present_value": Column("amount", "amount × discount_factor."),
}

DISCOUNTED_CASH_FLOWS = View(
    "discounted_cash_flows",
    "Expected cash flows with their present values at the close.",
    {
        **GROUP,
        "liability": Column("choice", "Incurred claims or remaining coverage.", ("lic", "lrc")),
        "flow": Column("text", "The kind of cash flow."),
        "accident_year": Column("integer", "For incurred claims.", optional=True),
        **DISCOUNTED,
    },
)

_UNDISCOUNTED = {
    name: column
    for name, column in DISCOUNTED_CASH_FLOWS.columns.items()
    if name not in ("discount_factor", "present_value")
}
EXPECTED_CASH_FLOWS = View(
    "expected_cash_flows", "The cash flows that are expected after the close, for both liabilities.", _UNDISCOUNTED
)
EVERY_FLOW = ViewPart(
    EXPECTED_CASH_FLOWS, f"SELECT valuation_date, {', '.join(_UNDISCOUNTED)} FROM discounted_cash_flows"
)
