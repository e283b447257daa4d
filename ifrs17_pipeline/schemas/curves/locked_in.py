"""Locked-in curves."""

from ifrs17_pipeline.schemas.base import GROUP, Column, Table, View, ViewPart

LOCK = {
    **GROUP,
    "issue_year": Column("integer", "The year in which the group's contracts were issued."),
    "purpose": Column("choice", "The liability that the curve discounts.", ("lic", "lrc")),
    "locked_in_date": Column("date", "The curve's date; for an average of curves, their average date."),
    "provisional": Column("flag", "Whether a later close may still move it."),
}

LOCKED_IN_DATES = Table(
    "locked_in_dates",
    "The locked-in curve that each group uses.",
    {**LOCK, "curve_id": Column("text", "The curve's row in `locked_in_rates`.")},
    key=("group_id", "purpose"),
)

LOCKED_IN_RATES = Table(
    "locked_in_rates",
    "Each distinct locked-in curve, held once however many groups share it.",
    {
        "curve_id": Column("text", "The curve's name and date, or a hash of its weights."),
        "spot_rates": Column("numbers", "Annual effective spot rates for months 1 to 1200."),
    },
    key=("curve_id",),
)

LOCKED_IN_SOURCES = Table(
    "locked_in_sources",
    "The current curves that each locked-in curve is made of.",
    {
        "curve_id": Column("text", "The curve's row in `locked_in_rates`."),
        "curve": Column("text", "The current curve's name."),
        "curve_date": Column("date", "Its date."),
        "weight": Column("share", "Its weight in the average of spot rates."),
    },
    key=("curve_id", "curve", "curve_date"),
)

LOCKED_IN_CURVES = View(
    "locked_in_curves",
    "Each group's locked-in spot rates, as at the locked-in date.",
    {
        **LOCK,
        "term_months": Column("integer", "Months from the locked-in date."),
        "spot_rate": Column("rate", "Annual effective."),
    },
)

BY_TERM = ViewPart(
    LOCKED_IN_CURVES,
    """SELECT * FROM locked_in_dates JOIN (
           SELECT valuation_date, curve_id, unnest(range(1, len(spot_rates) + 1)) AS term_months,
                  unnest(spot_rates) AS spot_rate
           FROM locked_in_rates
       ) USING (valuation_date, curve_id)""",
)
