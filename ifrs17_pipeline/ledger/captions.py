"""The disclosure line on which each step of the ledger is shown.

The line follows from the step's account, service and paragraph. A step that fits no standard line is its own line.
"""

from functools import cache

import polars as pl

from ifrs17_pipeline.ledger.statements import SERVICE
from ifrs17_pipeline.schemas.catalog import steps
from ifrs17_pipeline.schemas.currency import EXCHANGE_DIFFERENCES, EXCHANGE_DIFFERENCES_OCI
from ifrs17_pipeline.schemas.postings import COMPONENTS, Step

Place = tuple[str, str]
"""A section of a reconciliation, and a line in it."""

EXCHANGE = (EXCHANGE_DIFFERENCES, EXCHANGE_DIFFERENCES_OCI)
LOSS = ("loss_component", "loss_component_offset")
BALANCE = {
    100: {name: name for name in ("loss_component", "lic_pv", "lic_ra", "acquisition_asset")},
    101: {"lrc_ra": "risk_adjustment", "lic_ra": "risk_adjustment", "csm": "csm"}
    | {"acquisition_asset": "acquisition_asset"},
}
OTHER_BALANCE = {100: "lrc_excluding_loss", 101: "future_cash_flows"}
EXPENSE_LINES = {"current": "incurred_claims", "past": "past_claims", "future": "onerous_contracts"}
CURRENT_LINES = {"csm": "csm_for_service", "risk_adjustment": "risk_expired", "future_cash_flows": "experience"}
FUTURE_LINES = {"104(a)(iii)": "new_contracts", "104(a)(i)": "changes_in_csm", "104(a)(ii)": "onerous_changes"}


@cache
def reconciliation_lines() -> pl.DataFrame:
    """For each paragraph, step and component: the balance that moves, and where that is shown."""
    rows = []
    for step in steps().values():
        # Expenses that are not attributable are no part of a contract's carrying amount.
        for component in (name for name in COMPONENTS if name != "other_payables"):
            coverage, measurement = (BALANCE[n].get(component, OTHER_BALANCE[n]) for n in (100, 101))
            rows += [
                (100, step.name, component, coverage, *_by_account(step)),
                (101, step.name, component, measurement, *_by_service(step, component, measurement)),
            ]
    return pl.DataFrame(rows, ["paragraph", "step", "component", "balance", "section", "line"], orient="row")


@cache
def income_lines() -> pl.DataFrame:
    """The line of each step that is income or expense."""
    rows = [
        (step.name, _expense_line(step) if step.account == "insurance_service_expense" else step.name)
        for step in steps().values()
        if step.account not in ("cash", "transfer", "opening_equity")
    ]
    return pl.DataFrame(rows, ["step", "line"], orient="row")


def _by_account(step: Step) -> Place:
    """IFRS 17 paragraphs 103 and 105."""
    match step.account:
        case "insurance_revenue":
            return "revenue", "insurance_revenue"
        case "insurance_service_expense":
            return "service_expense", _expense_line(step)
        case "insurance_finance_pl" | "insurance_finance_oci":
            return "finance", step.name if step in EXCHANGE else step.account
        case "cash":
            return "cash", step.name
    return "other", step.name


def _expense_line(step: Step) -> str:
    if "103(b)(ii)" in step.paragraph:
        return "acquisition_expense"
    return EXPENSE_LINES[step.service] if step.service and _is_standard(step) else step.name


def _is_standard(step: Step) -> bool:
    """Others, such as an impairment, non-performance or a manual adjustment, are disclosed on their own."""
    return any(f"paragraph {number}" in step.paragraph for number in (103, 104, 106))


def _by_service(step: Step, component: str, balance: str) -> Place:
    """IFRS 17 paragraphs 104 and 105."""
    if step.account not in SERVICE and not (step.account == "transfer" and step.service):
        return _by_account(step)
    if component in LOSS:
        # On one line, so that the loss component and its offset cancel.
        return "future_service", "onerous_changes"
    section = f"{step.service or 'current'}_service"
    if not _is_standard(step):
        return section, step.name
    if step.service == "future":
        return section, next((line for cited, line in FUTURE_LINES.items() if cited in step.paragraph), step.name)
    return section, "past_claims" if step.service == "past" else CURRENT_LINES.get(balance, step.name)
