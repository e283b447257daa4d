"""The disclosure line on which each step of the ledger is shown.

Each step names its line. One that names none, such as an impairment or a manual adjustment, is a line of its own.
"""

from functools import cache

import polars as pl

from ifrs17_pipeline.ledger.statements import SERVICE
from ifrs17_pipeline.schemas.catalog import steps
from ifrs17_pipeline.schemas.ledger.currency import EXCHANGE_DIFFERENCES, EXCHANGE_DIFFERENCES_OCI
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
CURRENT_LINES = {"csm": "csm_for_service", "risk_adjustment": "risk_expired", "future_cash_flows": "experience"}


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
        (step.name, (step.line or step.name) if step.account == "insurance_service_expense" else step.name)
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
            return "service_expense", step.line or step.name
        case "insurance_finance_pl" | "insurance_finance_oci":
            return "finance", step.name if step in EXCHANGE else step.account
        case "cash":
            return "cash", step.name
    return "other", step.name


def _by_service(step: Step, component: str, balance: str) -> Place:
    """IFRS 17 paragraphs 104 and 105."""
    if step.account not in SERVICE and not (step.account == "transfer" and step.service):
        return _by_account(step)
    if component in LOSS:
        # On one line, so that the loss component and its offset cancel.
        return "future_service", "onerous_changes"
    section = f"{step.service or 'current'}_service"
    if step.line and section == "current_service":
        # Paragraph 104(b) has a line for each balance.
        return section, CURRENT_LINES.get(balance, step.name)
    return section, "onerous_changes" if step.line == "onerous_contracts" else step.line or step.name
