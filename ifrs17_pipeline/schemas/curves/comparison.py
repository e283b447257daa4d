"""The appointed actuary's comparison with the reference curves, and sensitivities to discount rates."""

from ifrs17_pipeline.schemas.base import GROUP, SIDE, Column, Table

LIABILITY = {
    "portfolio": GROUP["portfolio"],
    "side": SIDE,
    "liability": Column("choice", "Incurred claims or remaining coverage.", ("lic", "lrc")),
    "curve": Column("text", "The entity's curve for it."),
}
KEY = ("portfolio", "side", "liability")

CURVE_COMPARISON = Table(
    "curve_comparison",
    "Cash flows on the entity's curves beside the reference curves, in the book's currency (CIA 222159, section 5).",
    {
        **LIABILITY,
        "illiquid_share": Column("share", "The weight of `illiquid` in the reference curve; the rest is `liquid`."),
        "undiscounted": Column("amount", "Positive when the entity pays."),
        "beyond_30_years": Column("amount", "The part of that which falls in the unobservable period."),
        "entity_value": Column("amount", "On the entity's curve."),
        "reference_value": Column(
            "amount", "On the reference curve: for Canadian dollars, if the market data allows it.", optional=True
        ),
        "reference_long_term_value": Column(
            "amount", "On the entity's curve to 30 years, then the reference parameters.", optional=True
        ),
        "equivalent_rate": Column("rate", "The single rate that gives `entity_value`, if there is one.", optional=True),
        "reference_equivalent_rate": Column("rate", "The same for `reference_value`.", optional=True),
        "duration_years": Column("number", "The mean term, weighted by present value.", optional=True),
    },
    key=KEY,
)

DISCOUNT_SENSITIVITIES = Table(
    "discount_sensitivities",
    "The same cash flows under each scenario, without the risk adjustment or any offset in the CSM or in assets.",
    {
        **LIABILITY,
        "scenario": Column(
            "text", "`entity`, `up_50bp`, `down_50bp`, `flat_after_30_years`, `reference_long_term` or `reference`."
        ),
        "present_value": Column("amount", "On the scenario's curve."),
        "change": Column("amount", "From the entity's curve; positive for a larger liability."),
    },
    key=(*KEY, "scenario"),
)
