"""Remaining coverage in the audit workbook: the general model from cash flows and curves, and the PAA's arithmetic."""

from contextlib import suppress
from datetime import date

import polars as pl

from ifrs17_pipeline.measurement.margin import OUTFLOWS, SERVICE
from ifrs17_pipeline.periods import month_end, month_number
from ifrs17_pipeline.reports.audit.cash_flows import Grid, discount
from ifrs17_pipeline.reports.audit.estimate import opening_estimate
from ifrs17_pipeline.reports.audit.group import Audited, Lock, Record, Rules
from ifrs17_pipeline.reports.audit.sql import NoFormulaError
from ifrs17_pipeline.reports.formulas import Formula, Operand, of
from ifrs17_pipeline.schemas.groups import CASH_FLOWS
from ifrs17_pipeline.valuation.groups import Period

RISK = "risk_adjustment"
UNIT_SHARE = "CASE WHEN units_remaining = 0 THEN 1 ELSE ratio(units_provided, units_provided + units_remaining, 1) END"

GMA_EXTRAS = {
    "estimate_at_start": "The opening estimate's cash flows when the period began, or when their contracts joined.",
    "estimate_due": "Those that fell due in the period.",
    "estimate_rolled": "The rest, at the close.",
    "new_interest": "Interest to the close on the new contracts' net outflows and risk adjustment.",
    "expected_flows": "The net outflow expected for the period.",
    "csm_before_changes": "opening_csm + new_csm + csm_accretion.",
    "loss_before_changes": "opening_loss + new_loss + loss_finance − loss_release.",
    "future_change": "estimate_change + ra_change + cash_variance.",
}
GMA: dict[str, Operand] = {
    "new_csm": "new_inflows - new_outflows - new_ra + new_loss",
    "reweighting": "estimate_at_start - opening_locked_value - (new_outflows - new_inflows) - correction",
    "unwinding": "estimate_due + estimate_rolled - estimate_at_start",
    "new_csm_accretion": "-new_interest",
    "csm_accretion": "opening_csm * accretion_rate + new_csm_accretion",
    "expected_flows": "expected_claims + expected_maintenance + expected_acquisition + expected_investment_component"
    " - expected_premium",
    "estimate_change": "expected_flows - estimate_due + closing_locked_value - estimate_rolled - financial_change"
    " + correction",
    "cash_variance": "actual_acquisition - expected_acquisition + actual_investment_component"
    " - expected_investment_component - (actual_premium - expected_premium - premium_experience)",
    "csm_before_changes": "opening_csm + new_csm + csm_accretion",
    "loss_before_changes": "opening_loss + new_loss + loss_finance - loss_release",
    "future_change": "estimate_change + ra_change + cash_variance",
    "csm_change": "loss_change - future_change",
    "csm_release": f"(csm_before_changes + csm_change) * {UNIT_SHARE}",
    "acquisition_amortisation": "(opening_unamortised + actual_acquisition + projected_acquisition) * time_share",
    "closing_aoci_offset": "opening_aoci_offset * (1 - time_share)",
    "closing_csm": "csm_before_changes + csm_change - csm_release",
    "closing_loss": "loss_before_changes + loss_change - final_loss_release",
    "closing_unamortised": "opening_unamortised + actual_acquisition - acquisition_amortisation",
}
GMA_ISSUED: dict[str, Operand] = {
    "new_loss": "greatest(opening_loss - opening_csm + new_outflows + new_ra - new_inflows, 0) - opening_loss",
    "new_csm_accretion": "new_interest * ratio(new_csm, new_outflows + new_ra - new_inflows, 0)",
    "loss_finance": "(opening_loss + new_loss) * ratio(outflow_unwinding, opening_outflows, 0)",
    "loss_release": "(opening_loss + new_loss + loss_finance) * CASE WHEN service_remaining = 0 THEN 1"
    " ELSE ratio(service_due, service_due + service_remaining, 1) END",
    "loss_change": "greatest(loss_before_changes - csm_before_changes + future_change, 0) - loss_before_changes",
    "ra_loss_change": "ra_change * least(greatest(ratio(loss_change, future_change, 0), 0), 1)",
}
PAA: dict[str, Operand] = {
    "financing": "(opening_received - opening_earned) * accretion_rate + cash_interest",
    "closing_received": "opening_received * (1 + accretion_rate) + actual_premium - actual_investment_component"
    " + cash_interest",
    "closing_earned": "(closing_received + projected_premium) * earned_share",
    "revenue": "closing_earned - opening_earned * (1 + accretion_rate)",
    "closing_acquisition_paid": "opening_acquisition_paid + actual_acquisition",
    "closing_amortised": "(closing_acquisition_paid + projected_acquisition) * earned_share",
    "closing_unearned": "closing_received - closing_earned - (closing_acquisition_paid - closing_amortised)",
}
PAA_ISSUED: dict[str, Operand] = {
    "loss_release": f"(opening_loss + new_loss) * {UNIT_SHARE}",
    "loss_change": "closing_loss - (opening_loss + new_loss - loss_release)",
}
RECOVERY = ("new_loss", "loss_release", "loss_change", "final_loss_release")


def paa_rules(audited: Audited, rows: list[Record], opening: date, close: date) -> list[Rules]:
    [row], formulas = rows, dict(PAA)
    fixed = ["accretion_rate", "cash_interest", "fulfilment_cash_flows", "new_loss"]
    fixed += ["projected_premium"] if audited.policy.financing_adjustment else []
    if audited.policy.expense_acquisition:
        formulas["closing_amortised"] = "closing_acquisition_paid"
    if row["side"] == "held":
        return [Rules(formulas, fixed=(*fixed, *RECOVERY, "closing_loss"))]
    if row["fulfilment_cash_flows"] is not None:
        formulas["closing_loss"] = "greatest(fulfilment_cash_flows - closing_unearned, 0)"
    return [Rules(formulas | PAA_ISSUED, fixed=tuple(fixed))]


def gma_rules(audited: Audited, rows: list[Record], opening: date, close: date) -> list[Rules]:
    [row], policy = rows, audited.policy
    carried = opening < close and len(audited.rows("gma_workings", opening)) > 0
    formulas = GMA | _future_values(audited, "closing", close, close)
    formulas |= _future_values(audited, "opening", opening, close) if carried else {}
    estimate: dict[str, Operand] = dict.fromkeys(ESTIMATE_COLUMNS, "no_estimate")
    with suppress(NoFormulaError):
        if lock := audited.lock("lrc", close) or audited.lock("lrc", opening):
            flows = opening_estimate(audited, carried, Period(opening if opening < close else None, close))
            estimate = _estimate_values(audited, flows, lock, close)
    fixed = ["financial_change", "correction"]
    fixed += ["expected_claims"] if policy.claims_payment_pattern else []
    fixed += ["units_provided", "units_remaining"] if policy.discount_coverage_units else []
    if row["side"] == "held":
        return [Rules(formulas | estimate, GMA_EXTRAS, (*fixed, *RECOVERY))]
    outflows = audited.rows("coverage_cash_flows", close).filter(pl.col("flow").is_in(OUTFLOWS))
    if outflows.is_empty() and not row["closing_ra"]:
        formulas["final_loss_release"] = "loss_before_changes + loss_change"
    return [Rules(formulas | GMA_ISSUED | estimate, GMA_EXTRAS, tuple(fixed))]


def _future_values(audited: Audited, which: str, day: date, close: date) -> dict[str, Operand]:
    """The cash flows that a close expects after it, on its current curve and on the locked-in one."""
    flows = audited.rows("discounted_cash_flows", day).filter(liability="lrc").sort("flow", "term_months")
    lock = audited.lock("lrc", day)
    if flows.is_empty() or lock is None:
        return {}
    grid = Grid(audited.workbook, f"LRC {which} {close:%Y-%m}", f"Cash flows of remaining coverage expected at {day}")
    grid.column("Flow", flows["flow"])
    terms = grid.column(f"Months from {day}", flows["term_months"], "plain")
    amounts = grid.column("Net outflow", flows["amount"])
    current = grid.valued("current curve", amounts, terms, audited.curve(audited.policy.lrc_curve, day))
    elapsed = grid.parameter(f"Months from lock-in to {day}", month_number(day) - lock.month)
    locked = grid.valued("locked-in curve", amounts, terms, lock.curve, elapsed, "expectations")
    in_oci = f"{which}_value - {which}_locked_value + {which}_aoci_offset"
    aoci = {f"{which}_aoci": in_oci} if audited.policy.oci else {}
    return {f"{which}_value": current.total(), f"{which}_locked_value": locked.total(), **aoci}


ESTIMATE_COLUMNS = (
    *("new_inflows", "new_outflows", "new_acquisition", "accretion_rate"),
    *("opening_outflows", "outflow_unwinding", "service_due", "service_remaining"),
)


def _estimate_values(audited: Audited, flows: pl.DataFrame, lock: Lock, close: date) -> dict[str, Operand]:
    """The opening estimate through the period, on the locked-in curve. The risk adjustment is not discounted."""
    joining_curves = {
        month: audited.curve(audited.policy.lrc_curve, month_end(month))
        for month in flows.filter("joins")["entry"].floor().cast(pl.Int64).unique().sort()
    }
    title = f"The opening estimate and new contracts, on the locked-in curve, to {close}"
    grid = Grid(audited.workbook, f"LRC estimate {close:%Y-%m}", title)
    closing_term = grid.parameter(f"Months from lock-in to {close}", month_number(close) - lock.month)
    closing = grid.parameter("Factor for those months", lock.curve.factor(closing_term), "number")
    grid.column(
        "Source",
        flows.select(pl.concat_str("source_file", "source_row", separator=", row ", ignore_nulls=True)).to_series(),
    )
    kinds, amounts = grid.column("Flow", flows["flow"]), grid.column("Net outflow", flows["amount"])
    instants = {"entry": "its start", "due": "when it falls due", "paid": "payment"}
    terms = {n: grid.column(f"Months from lock-in to {t}", flows[n] - lock.month, "plain") for n, t in instants.items()}
    rates = grid.column("Spot rate to payment", map(lock.curve.spot_rate, terms["paid"].cells), "rate")
    paid = grid.column("Factor to payment", map(discount, rates.cells, terms["paid"].cells), "number")
    entry = grid.column("Factor to its start", map(lock.curve.factor, terms["entry"].cells), "number")

    def each(n: int, flow: Record) -> tuple[Operand, ...]:
        """One flow's value at its start, when due, at the close, and as a new contract."""
        amount, is_due = amounts.cells[n], flow["month"] <= month_number(close)
        if flow["flow"] == RISK:
            return amount, amount if is_due else 0.0, 0.0 if is_due else amount, amount if flow["joins"] else 0.0
        value, new = amount * paid.cells[n], of(0)
        face = amount if flow["paid"] == flow["due"] else value / lock.curve.factor(terms["due"].cells[n])
        if flow["joins"]:
            curve, delay = joining_curves[int(flow["entry"])], int(flow["entry"]) - lock.month
            at_payment, at_entry = (curve.factor(terms[name].cells[n] - delay) for name in ("paid", "entry"))
            new = value / entry.cells[n] if curve is lock.curve else amount * at_payment / at_entry
        return value / entry.cells[n], face if is_due else 0.0, 0.0 if is_due else value / closing, new

    titles = (
        "Value at its start",
        "Due in the period",
        "Value at the close",
        "New contracts, on their own month's curve",
    )
    values = zip(*(each(n, flow) for n, flow in enumerate(flows.iter_rows(named=True))), strict=True)
    start, due, rolled, new = (grid.column(title, column) for title, column in zip(titles, values, strict=True))
    growth: list[Formula] = [factor / closing - 1 for factor in entry.cells]
    interest = grid.column("Their interest to the close", (v * g for v, g in zip(new.cells, growth, strict=True)))
    outflows = start.total(kinds, OUTFLOWS)
    return {
        "new_inflows": -new.total(kinds, ["premium"]),
        "new_outflows": new.total(kinds, [*OUTFLOWS, "acquisition"]),
        "new_acquisition": new.total(kinds, ["acquisition"]),
        "new_ra": new.total(kinds, [RISK]),
        "new_interest": interest.total(),
        "accretion_rate": growth[flows["entry"].arg_min() or 0],
        "estimate_at_start": start.total(kinds, CASH_FLOWS),
        "estimate_due": due.total(kinds, CASH_FLOWS),
        "estimate_rolled": rolled.total(kinds, CASH_FLOWS),
        "opening_outflows": outflows + start.total(kinds, [RISK]),
        "outflow_unwinding": due.total(kinds, OUTFLOWS) + rolled.total(kinds, OUTFLOWS) - outflows,
        "service_due": due.total(kinds, SERVICE),
        "service_remaining": rolled.total(kinds, SERVICE),
    }
