"""Discount curves, and the steps on the way to them."""

from ifrs17_pipeline.schemas.base import Column, Table

LAST_TERM_MONTHS = 1200
POINT = {
    "curve": Column("text", "The curve's name."),
    "term_months": Column("integer", "Months from the close.", minimum=1, maximum=LAST_TERM_MONTHS),
}
KEY = ("curve", "term_months")

REFERENCE_CURVES = Table(
    "reference_curves",
    "For each curve, the observable spot rates of its base and the spread of its reference portfolio.",
    {
        **POINT,
        "risk_free_rate": Column("rate", "The base's annual effective spot rate."),
        "spread": Column("rate", "The reference portfolio's spot rate less the base's."),
    },
    key=KEY,
)

CURVE_GAPS = Table(
    "curve_gaps",
    "Curves that the market data does not allow at this date, and why.",
    {"curve": POINT["curve"], "reason": Column("text", "What is missing.")},
    key=("curve",),
)

ILLIQUIDITY_PREMIUMS = Table(
    "illiquidity_premiums",
    "Each curve's illiquidity premium over the observable terms.",
    {**POINT, "illiquidity_premium": Column("rate", "ratio × spread + constant.")},
    key=KEY,
)

CURVES = Table(
    "curves",
    "Discount curves by month, to 100 years. All rates are annual effective.",
    {
        **POINT,
        "spot_rate": Column("rate", "The discount rate for this term.", minimum=-0.99),
        "forward_rate": Column("rate", "The rate over the month that ends at this term."),
        "discount_factor": Column("number", "The value at the close of 1 paid at this term.", minimum=0),
        "risk_free_rate": Column("rate", "The risk-free part of the spot rate."),
        "illiquidity_premium": Column("rate", "The rest of the spot rate."),
    },
    key=KEY,
)
