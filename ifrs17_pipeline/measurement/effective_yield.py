"""Finance expense in profit or loss where payments to policyholders depend on financial assumptions (IFRS 17 B132).

The general model puts interest on the locked-in curve, and every financial change in cash flows, in profit or loss.
These workings move the difference from a systematic allocation to OCI. The CSM's part needs no move: without direct
participation features, B132(c)(i) has it accrete on the locked-in curve.
"""

from collections.abc import Iterator

from ifrs17_pipeline.formulas import (
    Carried,
    Figure,
    Given,
    Line,
    Model,
    Rows,
    Trail,
    Used,
    Workings,
    adds,
    closes,
    is_known,
    reduces,
    when,
)
from ifrs17_pipeline.formulas.sources import Record, Source
from ifrs17_pipeline.measurement.models import GMA_WORKINGS
from ifrs17_pipeline.schemas.curves.locked_in import LOCKED_IN_DATES
from ifrs17_pipeline.schemas.participating.inputs import CREDITING_RATES
from ifrs17_pipeline.schemas.postings import RATE_CHANGE_OCI, finance_step

SYSTEMATIC_ALLOCATION = finance_step(
    "systematic_allocation",
    "rate_change_pl",
    "What takes profit or loss to the effective yield or the crediting rate.",
    "IFRS 17 paragraph B132",
)


def _general(name: str, description: str) -> Figure:
    return Given(description, Rows(GMA_WORKINGS, (name,)))


def _opening_flows(trail: Trail, row: Record) -> Iterator[Used]:
    """They are the cash flows behind the opening close's value."""
    own = trail.table(GMA_WORKINGS, trail.opening).filter(group_id=row["group_id"])
    yield Used(GMA_WORKINGS, own, trail.opening, ("closing_value",))


def _amortised(name: str) -> Source:
    """A rate is solved for a line of its own row."""

    def used(trail: Trail, row: Record) -> Iterator[Used]:
        yield from Rows(ALLOCATION.workings, (name,))(trail, row)

    return used


class SystematicAllocation(Workings):
    """Future cash flows are carried at an amortised value, and AOCI is their current value less that."""

    allocates = Given("Whether the portfolio has `oci`, with a `finance_allocation` other than locked_in.", kind="flag")
    opening_value = _general("opening_value", "Future cash flows at the opening date, on its current curve.")
    opening_locked_value = _general("opening_locked_value", "The same on the locked-in curve.")
    opening_aoci_offset = _general("opening_aoci_offset", "The AOCI from transition that has not yet run off.")
    opening_reclassified = Carried("closing_reclassified", "What had been moved to OCI by the opening date.")
    opening_amortised_value = Line(
        opening_locked_value - opening_aoci_offset - opening_reclassified,
        "The opening cash flows with only the finance expense that has reached profit or loss.",
    )

    # B132(a): the period's interest, at the rate that was set at the opening date.
    opening_rate = Given(
        "The constant yearly rate at which the opening cash flows are worth that; for `crediting_rate`, on top of the "
        "rates credited. Blank if there is none.",
        _opening_flows,
        _amortised("opening_amortised_value"),
        Rows(CREDITING_RATES),
        kind="number",
        optional=True,
    )
    opening_interest = Given(
        "Interest on the opening cash flows at that rate, until they are paid.",
        _opening_flows,
        _amortised("opening_amortised_value"),
        Rows(CREDITING_RATES),
        optional=True,
    )
    opening_unwinding = Given(
        "Their interest on the locked-in curve.", _opening_flows, Rows(LOCKED_IN_DATES, where={"purpose": "lrc"})
    )
    unwinding = _general("unwinding", "Interest on the locked-in curve, with that of new contracts.")
    interest = Line(
        unwinding + when(is_known(opening_rate), opening_interest - opening_unwinding),
        "The finance expense that is allocated to the period. New contracts earn the rates of their recognition.",
        "B132(a)",
    )

    # The rest of the finance expense is spread over the remaining duration, by a revised rate.
    reweighting = _general("reweighting", "The effect of a move in an open cohort's locked-in curve.")
    financial_change = _general("financial_change", "The change in cash flows whose cause is financial.")
    unallocated = Line(
        opening_aoci_offset + opening_reclassified + unwinding + reweighting + financial_change - interest,
        "Finance expense at the locked-in curve that has not reached profit or loss.",
    )
    closing_value = _general("closing_value", "Future cash flows at the close, on its current curve.")
    closing_locked_value = _general("closing_locked_value", "The same on the locked-in curve.")
    closing_amortised_value = Line(closing_locked_value - unallocated, "The amortised value, before any catch_up.")
    closing_rate = Given(
        "The revised rate, at which the closing cash flows are worth that.",
        Rows(GMA_WORKINGS, ("closing_value",)),
        _amortised("closing_amortised_value"),
        Rows(CREDITING_RATES),
        cites="B132(a)",
        kind="number",
        optional=True,
    )
    catch_up = Line(
        when(is_known(closing_rate), 0, unallocated),
        "What no rate can spread, as when no cash flows remain. It goes to profit or loss, so AOCI ends at nil.",
        "B130(b)",
    )

    closing_aoci_offset = _general("closing_aoci_offset", "The AOCI from transition that is left.")
    closing_reclassified = Line(
        when(allocates, unallocated - catch_up - closing_aoci_offset),
        "What is added to the general model's AOCI.",
        posts=closes("aoci"),
    )
    reclassified = Line(
        closing_reclassified - opening_reclassified,
        "The expense that moves from profit or loss to OCI.",
        "88(b)",
        posts=[reduces("lrc_pv", SYSTEMATIC_ALLOCATION), adds("lrc_pv", RATE_CHANGE_OCI)],
    )


ALLOCATION = Model(
    "finance_allocation_workings",
    "Finance expense by the effective yield or the projected crediting rate, from the opening date. Values are net "
    "outflows.",
    SystematicAllocation,
)
