"""Manual adjustments: entries on top of the models' figures."""

from ifrs17_pipeline.schemas.base import GROUP, SIDE, Column, Input, Table
from ifrs17_pipeline.schemas.postings import Step, finance_step

PAA_COMPONENTS = ("lic_pv", "lic_ra", "lrc_unearned")
GENERAL_COMPONENTS = ("lic_pv", "lic_ra", "lrc_pv", "lrc_ra", "csm")
COMPONENTS = tuple(dict.fromkeys(GENERAL_COMPONENTS + PAA_COMPONENTS))

_SOURCE = "The adjustments input"
STEPS = (
    Step("manual_revenue", "insurance_revenue", "Manual adjustments to revenue.", _SOURCE, service="current"),
    Step(
        "manual_service_expense",
        "insurance_service_expense",
        "Manual adjustments to service expense.",
        _SOURCE,
        service="current",
    ),
    Step("manual_other_expenses", "other_expenses", "Manual adjustments to other expenses.", _SOURCE),
    finance_step("manual_finance", "rate_change_pl", "Manual adjustments to finance expense.", _SOURCE),
    finance_step("manual_oci", "rate_change_oci", "Manual adjustments to finance expense in OCI.", _SOURCE),
)

ENTRY = {
    "component": Column("choice", "The balance to adjust.", COMPONENTS),
    "line": Column("choice", "The other side of the entry.", tuple(step.account for step in STEPS)),
    "author": Column("text", "Who made it."),
    "reason": Column("text", "Why."),
}

ADJUSTMENTS = Input(
    "adjustments",
    "Manual adjustments. One stays in the balance, without interest, until it reverses or another offsets it.",
    {
        "valuation_date": Column("valuation", "The close in which it is made."),
        "group_id": Column("text", "A group of that close's `balances`."),
        **ENTRY,
        "amount": Column("amount", "Positive to raise the liability, in the group's currency."),
        "reverses": Column("flag", "Whether the next close reverses it.", default=False),
    },
    key=("valuation_date", "group_id", "component", "line", "reason"),
    dated_by="valuation_date",
)

MANUAL_ADJUSTMENTS = Table(
    "manual_adjustments",
    "The manual adjustments that stand at the close, or stood at the opening date.",
    {
        **GROUP,
        "side": SIDE,
        "made_on": Column("date", "The close in which it was made."),
        **ENTRY,
        "opening_balance": Column("amount", "Its amount, if it stood at the opening date."),
        "closing_balance": Column("amount", "Its amount, if it stands at the close."),
    },
    key=("made_on", "group_id", "component", "line", "reason"),
)
