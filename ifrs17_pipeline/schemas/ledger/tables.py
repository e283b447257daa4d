"""The ledger and the tables mapped from it."""

from typing import get_args

from ifrs17_pipeline.schemas.base import GROUP, SIDE, Column, Table
from ifrs17_pipeline.schemas.postings import COMPONENTS, MEMORANDA, Account
from ifrs17_pipeline.schemas.transition import APPROACHES

LINES = (
    "insurance_revenue",
    "insurance_service_expense",
    "reinsurance_result",
    "insurance_service_result",
    "insurance_finance_pl",
    "other_expenses",
    "profit",
    "insurance_finance_oci",
    "comprehensive_income",
)
TOTALS = {
    "insurance_service_result": ("insurance_revenue", "insurance_service_expense", "reinsurance_result"),
    "profit": ("insurance_service_result", "insurance_finance_pl", "other_expenses"),
    "comprehensive_income": ("profit", "insurance_finance_oci"),
}
# Each column of `statements` that has a comparative, and the column that holds it.
COMPARATIVES = {
    "amount": "prior_amount",
    "quarter_to_date": "prior_quarter_to_date",
    "year_to_date": "prior_year_to_date",
}

MOVEMENTS = Table(
    "movements",
    "The ledger: the steps that take each opening balance to its closing one.",
    {
        **GROUP,
        "side": SIDE,
        "component": Column("choice", "The balance that moves.", tuple(COMPONENTS)),
        "step": Column("text", "Why it moves."),
        "account": Column("choice", "The other side of the entry.", get_args(Account)),
        "amount": Column("amount", "Since the previous close; positive when the liability rises."),
    },
    key=("portfolio", "group_id", "component", "step"),
)

COMPONENT_BALANCES = Table(
    "component_balances",
    "The closing balance of each ledger component, as its model measured it.",
    {**GROUP, "side": SIDE, **{name: Column("amount", text) for name, text in (COMPONENTS | MEMORANDA).items()}},
    key=("group_id",),
)

BALANCES = Table(
    "balances",
    "Each group's closing balances. A liability is positive.",
    {
        **GROUP,
        "side": SIDE,
        **{name: Column("amount", COMPONENTS[name]) for name in ("lrc_pv", "lrc_ra", "csm")},
        "lrc": Column("amount", "The liability for remaining coverage, including the loss component."),
        "loss_component": Column("amount", "The loss component of an issued group."),
        "loss_recovery": Column("amount", "The loss-recovery component of reinsurance held, which is negative."),
        "lic_undiscounted": Column("amount", MEMORANDA["lic_undiscounted"]),
        **{name: Column("amount", COMPONENTS[name]) for name in ("lic_pv", "lic_ra", "acquisition_asset")},
        "carrying_amount": Column("amount", "lrc + lic_pv + lic_ra + acquisition_asset."),
        "aoci": Column("amount", MEMORANDA["aoci"]),
        "transition_approach": Column(
            "choice", "The approach that `transition_groups` states for it.", APPROACHES, optional=True
        ),
    },
    key=("group_id",),
)

IFIE = Table(
    "ifie",
    "Insurance finance income or expense since the previous close. An expense is positive.",
    {
        **GROUP,
        "side": SIDE,
        "liability": Column("choice", "Incurred claims or remaining coverage.", ("lic", "lrc")),
        "unwinding": Column("amount", "Interest as time passes."),
        "current_claims_unwinding": Column("amount", "Interest on claims incurred in the period."),
        "csm_accretion": Column("amount", "Interest on the CSM."),
        "rate_change_pl": Column("amount", "Changes in rates and other financial risk, in profit or loss."),
        "rate_change_oci": Column("amount", "The same, in other comprehensive income."),
        "total": Column("amount", "The sum of the five."),
    },
    key=("portfolio", "group_id", "liability"),
)

STATEMENTS = Table(
    "statements",
    "Profit or loss and other comprehensive income. Income is positive.",
    {
        **GROUP,
        "side": SIDE,
        "line": Column("choice", "The statement line.", LINES),
        "amount": Column("amount", "Since the previous close."),
        "year_to_date": Column("amount", "Since the last year-end, or since transition."),
        "quarter_to_date": Column(
            "amount", "Since the financial quarter began, or since transition. Null in a yearly book.", optional=True
        ),
        **{
            prior: Column("amount", f"`{name}` a year earlier. Null unless the book has all its months.", optional=True)
            for name, prior in COMPARATIVES.items()
        },
    },
    key=("portfolio", "group_id", "line"),
)
