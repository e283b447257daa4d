"""Incurred claims in the audit workbook: each value of `claims_ifie` from the payments and the curves."""

from dataclasses import dataclass
from datetime import date

from ifrs17_pipeline.periods import month_number
from ifrs17_pipeline.reports.audit.cash_flows import Column, Grid
from ifrs17_pipeline.reports.audit.group import Audited, Lock, Record, Rules
from ifrs17_pipeline.reports.formulas import Operand, greatest

EXTRAS = {"ra_share": "The `risk_adjustment` setting: a share of the present value."}


@dataclass(frozen=True)
class Payments:
    """A close's expected payments, with their values at that close."""

    grid: Grid
    years: Column
    amounts: Column
    terms: Column
    values: dict[str, Column]


def claims_rules(audited: Audited, rows: list[Record], opening: date, close: date) -> list[Rules]:
    closing = _payments(audited, close, f"LIC closing {close:%Y-%m}")
    earlier = _payments(audited, opening, f"LIC opening {close:%Y-%m}") if opening < close else closing
    moved = _moved(audited, earlier, opening, close) if earlier else {}
    sources = [
        ("closing_", closing, closing.values if closing else {}),
        ("opening_", earlier, earlier.values if earlier else {}),
    ]
    columns = {
        prefix + name: (column, payments.years)
        for prefix, payments, values in [*sources, ("", earlier, moved)]
        if payments
        for name, column in values.items()
    }
    columns |= {"unpaid": (closing.amounts, closing.years)} if closing else {}
    return [
        _rules(audited, row, {name: column.total(by, [row["accident_year"]]) for name, (column, by) in columns.items()})
        for row in rows
    ]


def _rules(audited: Audited, row: Record, totals: dict[str, Operand]) -> Rules:
    policy, formulas, extras = audited.policy, dict(totals), {}
    for when in ("opening", "closing"):
        locked = formulas.pop(f"{when}_locked", None)
        basis = f"{when}_value" if policy.model == "paa" else locked
        formulas |= {f"{when}_basis_value": basis} if basis else {}
        if policy.oci and locked:
            formulas |= {f"{when}_locked_value": locked, f"{when}_aoci": f"{when}_value - {when}_locked_value"}
        if policy.oci:
            extras[f"{when}_locked_value"] = f"The {when} payments on the rolled locked-in curve."
    fixed = ("current_unwinding", "current_rate_change")
    if row["current_method"]:
        formulas |= dict.fromkeys(["rolled_value", "repriced_value"], "opening_value")
    if policy.risk_adjustment_method != "share":
        return Rules(formulas, extras, (*fixed, "opening_ra", "closing_ra"))
    shares = {f"{when}_ra": f"ra_share * {when}_value" for when in ("opening", "closing")}
    return Rules(formulas | shares | {"ra_share": policy.risk_adjustment}, extras | EXTRAS, fixed)


def _payments(audited: Audited, day: date, sheet: str) -> Payments | None:
    flows = audited.rows("discounted_claims", day).sort("accident_year", "segment", "term_months")
    if flows.is_empty():
        return None
    grid = Grid(audited.workbook, sheet, f"Claim payments expected at {day}")
    grid.column("Segment", flows["segment"])
    years = grid.column("Accident year", flows["accident_year"], "plain")
    terms = grid.column(f"Months from {day}", flows["term_months"], "plain")
    amounts = grid.column("Payment", flows["amount"])
    values = {"value": grid.valued("current curve", amounts, terms, audited.curve(audited.policy.lic_curve, day))}
    if lock := audited.lock("lic", day):
        values["locked"] = _on_lock("locked-in curve", audited, grid, amounts, terms, lock, day)
    return Payments(grid, years, amounts, terms, values)


def _moved(audited: Audited, payments: Payments, opening: date, close: date) -> dict[str, Column]:
    """The opening payments at the close. One that fell due in the period counts at its face value."""
    grid, amounts, policy = payments.grid, payments.amounts, audited.policy
    elapsed = grid.parameter(f"Months from {opening} to {close}", month_number(close) - month_number(opening))
    terms = grid.column(f"Months from {close}", (greatest(term - elapsed, 0) for term in payments.terms.cells), "plain")
    if policy.model == "paa":
        before, after = (audited.curve(policy.lic_curve, day) for day in (opening, close))
        return {
            "rolled_value": grid.valued(
                "at the close, opening curve rolled", amounts, terms, before, elapsed, policy.unwinding
            ),
            "repriced_value": grid.valued("at the close, closing curve", amounts, terms, after),
        }
    first = audited.lock("lic", opening)
    locks = {"rolled_value": ("opening", first), "repriced_value": ("closing", audited.lock("lic", close) or first)}
    return {
        name: _on_lock(f"at the close, {which} locked-in curve", audited, grid, amounts, terms, lock, close)
        for name, (which, lock) in locks.items()
        if lock
    }


def _on_lock(what: str, audited: Audited, grid: Grid, amounts: Column, terms: Column, lock: Lock, day: date) -> Column:
    elapsed = grid.parameter(f"Months from lock-in to {day}", month_number(day) - lock.month)
    return grid.valued(what, amounts, terms, lock.curve, elapsed, audited.policy.unwinding)
