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
        "deductions": Column("rate", "The credit and market risk adjustments of a top-down or hybrid curve."),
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
    {**POINT, "illiquidity_premium": Column("rate", "ratio × (spread − deductions) + constant.")},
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

CURVE_PARAMETERS = Table(
    "curve_parameters",
    "The parameters in force for each curve that was built, other than blends (CIA 222159, section 5.4).",
    {
        "curve": POINT["curve"],
        "approach": Column("text", "Bottom-up, top-down or hybrid."),
        "base": Column("text", "The market index that it is built on."),
        "effective_date": Column("date", "Of the book's latest dated set in force.", optional=True),
        "interpolation": Column("text", "Between quoted terms."),
        "last_observable_term": Column("number", "In years."),
        "extrapolation": Column("text", "Beyond it."),
        "ultimate_term": Column("number", "In years."),
        "ultimate_risk_free_rate": Column("rate", "As set, or as derived from history."),
        "ultimate_premium": Column("rate", "As set, or as derived from its components."),
    },
    key=("curve",),
)
