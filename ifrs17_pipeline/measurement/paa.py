"""The premium allocation approach for contracts issued (IFRS 17 paragraphs 55 to 59).

Net premiums exclude investment components. With a financing adjustment they include interest on the locked-in curve.
"""

from collections.abc import Iterator

from ifrs17_pipeline.formulas import (
    PV,
    Basis,
    Flows,
    Given,
    Line,
    Rows,
    Setting,
    Term,
    Trail,
    Used,
    adds,
    closes,
    greatest,
    is_known,
    reduces,
    total,
    when,
)
from ifrs17_pipeline.formulas.sources import Record, Source
from ifrs17_pipeline.measurement.common import (
    DATES,
    PAYMENTS,
    RISK,
    UNITS,
    Coverage,
    at_transition,
    by_batch,
    opening,
    release_share,
    transfer,
)
from ifrs17_pipeline.schemas.coverage import steps
from ifrs17_pipeline.schemas.coverage.tables import MODIFICATION_TRANSFERS
from ifrs17_pipeline.schemas.curves.locked_in import LOCKED_IN_DATES
from ifrs17_pipeline.schemas.postings import UNWINDING
from ifrs17_pipeline.valuation.bases import AT_ONCE, CURRENT, LOCKED, NET_OUTFLOW, NEW, REMAINING, SERVICE
from ifrs17_pipeline.valuation.cash import UnearnedCash, cash_rows

NET_PREMIUMS = Flows("net_premiums", "Premiums less investment components", {"premium": 1, "investment_component": -1})


def has_costs(basis: Basis) -> Term:
    return total(*(abs(PV(basis, flow)) for flow in SERVICE.signs)) > 0


def _with_financing(*sources: Source) -> Source:
    def used(trail: Trail, row: Record) -> Iterator[Used]:
        for source in sources if trail.settings.policy(row["portfolio"]).financing_adjustment else ():
            yield from source(trail, row)

    return used


class PremiumAllocation(Coverage, UnearnedCash):
    opening_received = opening("received", "Net premiums received, from recognition to the opening date.")
    opening_earned = opening("earned", "Net premiums earned by the opening date.")
    opening_acquisition_paid = opening("acquisition_paid", "Acquisition cash flows paid by the opening date.")
    opening_amortised = opening("amortised", "Those amortised by the opening date.")
    opening_loss = opening("loss", "The loss component at the opening date.")

    # Premiums and their financing (paragraphs 55(b)(i), 55(b)(iv) and 56)
    actual_transfer_in = transfer(
        "transfer_in", "The premium that modified contracts bring.", adds("lrc_unearned", steps.MODIFICATION)
    )
    actual_transfer_out = transfer(
        "transfer_out", "The premium that they take away.", reduces("lrc_unearned", steps.MODIFICATION)
    )
    cash_interest = Given(
        "With a financing adjustment, interest to the close on the period's net premiums.",
        _with_financing(
            cash_rows(*NET_PREMIUMS.signs),
            Rows(MODIFICATION_TRANSFERS),
            Rows(LOCKED_IN_DATES, where={"purpose": "lrc"}),
        ),
    )
    financing = Line(
        (opening_received - opening_earned) * Coverage.accretion_rate + cash_interest,
        "The financing adjustment.",
        "56",
        posts=adds("lrc_unearned", UNWINDING),
    )
    closing_received = Line(
        opening_received * (1 + Coverage.accretion_rate)
        + (Coverage.actual_premium - Coverage.actual_investment_component)
        + (actual_transfer_in - actual_transfer_out)
        + cash_interest,
        "Net premiums received, from recognition to the close.",
        "55(b)(i)",
    )
    projected_premium = Line(
        PV(LOCKED, NET_PREMIUMS) + Coverage.closing_overdue_premium, "Net premiums still to be received."
    )

    # Revenue (B126). A group whose balances are stated at transition earns what is left over the coverage after it.
    share_by_time = Given(
        "The share of the coverage that is provided by the close: by time, or by each batch's own term.",
        *DATES,
        by_batch("premium"),
        kind="number",
    )
    share_before_units = Given("The share that had passed before any coverage units.", *DATES, UNITS, kind="number")
    earlier_units = Given("Units that were first given after their month began.", UNITS, kind="number", before=0.0)
    share_by_units = Line(
        share_before_units
        + (1 - share_before_units) * release_share(Coverage.closing_units + earlier_units, Coverage.units_remaining),
        "The share that is provided by the close, by coverage units.",
        "B126(b)",
        kind="number",
    )
    earned_share = Line(
        when(Coverage.has_units, share_by_units, share_by_time), "The share that is earned.", "B126", kind="number"
    )
    stated_earned = Given(
        "The premiums that such stated balances count as earned.", at_transition("earned"), before=0.0
    )
    closing_earned = Line(
        stated_earned + (closing_received + projected_premium - stated_earned) * earned_share,
        "Net premiums earned so far.",
        "B126",
    )
    revenue = Line(
        closing_earned - opening_earned * (1 + Coverage.accretion_rate),
        "Those earned in the period.",
        "55(b)(v)",
        posts=reduces("lrc_unearned", steps.PREMIUM_EARNED),
    )

    # Acquisition cash flows (paragraphs 55(b)(ii), 55(b)(iii) and 59(a))
    expense_acquisition = Setting("Whether acquisition cash flows are expensed when paid.")
    closing_acquisition_paid = Line(
        opening_acquisition_paid + Coverage.actual_acquisition, "Acquisition cash flows paid so far.", "55(b)(ii)"
    )
    projected_acquisition = Line(
        PV(REMAINING, "acquisition") + Coverage.closing_overdue_acquisition, "Those still to be paid, undiscounted."
    )
    acquisition_share_by_time = Given(
        "share_by_time, with batches weighted by their acquisition cash flows.",
        *DATES,
        by_batch("premium", "acquisition"),
        kind="number",
    )
    amortised_share = Line(
        when(Coverage.has_units, share_by_units, acquisition_share_by_time),
        "The share that is amortised.",
        kind="number",
    )
    stated_amortised = Given("Those that stated balances count as amortised.", at_transition("amortised"), before=0.0)
    closing_amortised = Line(
        when(
            expense_acquisition,
            closing_acquisition_paid,
            stated_amortised + (closing_acquisition_paid + projected_acquisition - stated_amortised) * amortised_share,
        ),
        "Those amortised or expensed so far.",
        "59(a)",
    )
    acquisition_amortisation = Line(
        closing_amortised - opening_amortised,
        "Those amortised or expensed in the period.",
        "55(b)(iii)",
        posts=adds("lrc_unearned", steps.ACQUISITION_AMORTISATION),
    )
    closing_unearned = Line(
        closing_received - closing_earned - (closing_acquisition_paid - closing_amortised),
        "The liability before any loss component.",
        "55(b)",
        posts=closes("lrc_unearned"),
    )

    # The test for a loss (paragraphs 57 and 58)
    new = Given("Whether the group is measured from its recognition.", *DATES, kind="flag")
    new_inflows = Line(
        PV(NEW, "premium") + Coverage.prepaid_premium + actual_transfer_in, "New contracts' premiums, as they join."
    )
    new_fulfilment = Line(
        PV(NEW, PAYMENTS) - new_inflows + PV(NEW, RISK) - when(expense_acquisition, PV(AT_ONCE, "acquisition")),
        "Their fulfilment cash flows, without acquisition cash flows that are expensed as they join.",
    )
    has_new_costs = Line(has_costs(NEW), "Whether they project claims, maintenance or risk.", kind="flag")
    # Contracts that join a group with no loss are tested with it, at the close.
    new_loss = Line(
        when(has_new_costs & (new | (opening_loss > 0)), greatest(new_fulfilment, -opening_loss)),
        "The net outflow of contracts that are onerous when they are recognised.",
        "57",
        posts=adds("loss_component", steps.LOSS_ON_NEW_CONTRACTS),
    )
    loss_release = Line(
        (opening_loss + new_loss) * release_share(Coverage.units_provided, Coverage.units_remaining),
        "The loss component for the period's service.",
        posts=reduces("loss_component", steps.LOSS_RELEASE),
    )
    has_later_costs = Line(has_costs(REMAINING), "Whether any are projected after the close.", kind="flag")
    fulfilment_cash_flows = Line(
        when(has_later_costs, PV(CURRENT, NET_OUTFLOW) + Coverage.closing_overdue + PV(CURRENT, RISK), None),
        "On the current curve, with the risk adjustment; blank if no costs are projected.",
        "57(b)",
        optional=True,
    )
    closing_loss = Line(
        when(is_known(fulfilment_cash_flows), greatest(fulfilment_cash_flows - closing_unearned, 0)),
        "The loss component at the close.",
        "58",
        posts=closes("loss_component"),
    )
    loss_change = Line(
        closing_loss - (opening_loss + new_loss - loss_release),
        "Further loss, or reversal, from the test at the close.",
        "58",
        posts=adds("loss_component", steps.LOSSES_AND_REVERSALS),
    )
