"""The figures and formulas that every model of remaining coverage has."""

from collections.abc import Iterator

import polars as pl

from ifrs17_pipeline.formulas import (
    PV,
    Carried,
    Figure,
    Flows,
    Given,
    Line,
    Rows,
    Term,
    Trail,
    Used,
    greatest,
    ratio,
    when,
)
from ifrs17_pipeline.formulas.figures import Post
from ifrs17_pipeline.formulas.sources import Record, Source
from ifrs17_pipeline.schemas.base import Kind
from ifrs17_pipeline.schemas.coverage.tables import MODIFICATION_TRANSFERS
from ifrs17_pipeline.schemas.groups import ACTUALS, DERECOGNITIONS, GROUPS, NEW_BUSINESS, PROJECTIONS
from ifrs17_pipeline.schemas.transition import TRANSITION_BALANCES
from ifrs17_pipeline.valuation.bases import AT_ONCE, EXPECTED, GROWTH, OUTFLOWS, REMAINING
from ifrs17_pipeline.valuation.cash import ActualCash, cash_rows

RISK = "risk_adjustment"
PAYMENTS = Flows("payments", "All cash flows but premiums", {**OUTFLOWS.signs, "acquisition": 1})
DATES = (Rows(GROUPS), Rows(DERECOGNITIONS))
UNITS = Rows(PROJECTIONS, where={"flow": "coverage_units"})


def history(*flows: str) -> tuple[Source, ...]:
    """Every estimate of some flows so far, and all their cash."""
    return tuple(Rows(spec, where={"flow": flows}) for spec in (PROJECTIONS, NEW_BUSINESS, ACTUALS))


def _overdue(flow: str, description: str) -> Figure:
    def if_carried(trail: Trail, row: Record) -> Iterator[Used]:
        sources: tuple[Source, ...] = (*history(flow), *DATES)
        for source in sources if row["late_premiums"] == "carry" else ():
            yield from source(trail, row)

    return Given(description, if_carried, before=0.0)


def by_batch(*flows: str) -> Source:
    """What weights the batches of a group that is earned by them."""

    def used(trail: Trail, row: Record) -> Iterator[Used]:
        termed = trail.scan(GROUPS).filter(group_id=row["group_id"]).drop_nulls("contract_months").collect()
        if len(termed) and trail.settings.policy(row["portfolio"]).model == "paa":
            yield from Rows(PROJECTIONS, where={"flow": "claims"})(trail, row)
            joined = trail.scan(NEW_BUSINESS).filter(group_id=row["group_id"]).collect()
            for source in history(*flows) if len(joined) else ():
                yield from source(trail, row)

    return used


def transfer(flow: str, description: str, posts: Post | None = None) -> Figure:
    """Premium that passes with modified contracts."""

    def used(trail: Trail, row: Record) -> Iterator[Used]:
        own = trail.table(MODIFICATION_TRANSFERS).filter(group_id=row["group_id"], flow=flow)
        yield Used(MODIFICATION_TRANSFERS, own.filter(pl.col("date") > (trail.opening or trail.date)))

    return Given(description, used, cites="77", posts=posts, before=0.0)


def at_transition(name: str) -> Source:
    def used(trail: Trail, row: Record) -> Iterator[Used]:
        transition = trail.calendar.transition
        own = trail.table(TRANSITION_BALANCES, transition).filter(group_id=row["group_id"])
        yield Used(TRANSITION_BALANCES, own, transition, (f"opening_{name}",))

    return used


def opening(name: str, description: str, before: float | None = None) -> Figure:
    """The balance `closing_NAME` at the opening date, or as it was set at transition."""
    kind: Kind | None = "number" if name == "units" else None
    return Carried(f"closing_{name}", description, at_transition(name), kind=kind, before=before)


def loss_after(csm: Term, loss: Term, added_outflow: Term) -> Term:
    """The loss component once a change has used up the CSM, or has reversed the loss (IFRS 17 paragraphs 48 and 50)."""
    return greatest(loss - csm + added_outflow, 0)


def release_share(provided: Term, remaining: Term) -> Term:
    """The period's share of what was left to provide; all of it when nothing remains (IFRS 17 B119)."""
    return when(remaining.eq(0), 1, ratio(provided, provided + remaining, 1))


class Coverage(ActualCash):
    """The period's cash, interest and service."""

    early_premium = Given("The premiums among them that preceded recognition.", cash_rows("premium"), *DATES)
    prepaid_premium = Line(
        greatest(early_premium - greatest(PV(AT_ONCE, "premium"), 0), 0),
        "Those that add to the first estimate, having first settled what it has due at recognition.",
        "38(c)",
    )
    late_premiums = Given("Whether late and early cash is carried or is a variance.", kind="text", optional=True)
    closing_overdue_premium = _overdue("premium", "Premiums carried as overdue; negative if they came early.")
    closing_overdue_acquisition = _overdue("acquisition", "The same for acquisition cash flows.")
    closing_overdue = Line(
        closing_overdue_acquisition - closing_overdue_premium, "Both as a net outflow, which is due at once.", "33"
    )
    accretion_rate = Line(
        PV(GROWTH) - 1,
        "The locked-in curve's interest from the opening date to the close; nil under the PAA without financing.",
        "B72",
        kind="number",
    )

    has_units = Given("Whether any of the group's estimates has coverage units.", kind="flag")
    time_provided = Given(
        "The period's share of the whole coverage, by time.", *DATES, by_batch("premium"), kind="number"
    )
    time_remaining = Given("The share that is after the close.", *DATES, by_batch("premium"), kind="number")
    earlier_units_provided = Given(
        "Units of the period that were first given after their month began.", UNITS, kind="number", before=0.0
    )
    opening_units = opening("units", "Coverage units provided by the opening date.")
    units_provided = Line(
        when(has_units, PV(EXPECTED, "coverage_units") + earlier_units_provided, time_provided),
        "Coverage units of the period. A group with none is measured by time.",
        "B119(a)",
        kind="number",
    )
    units_remaining = Line(
        when(has_units, PV(REMAINING, "coverage_units"), time_remaining),
        "Coverage units after the close.",
        kind="number",
    )
    closing_units = Line(
        opening_units + PV(EXPECTED, "coverage_units"),
        "Coverage units provided since recognition; 0 for a group with none.",
        kind="number",
    )
