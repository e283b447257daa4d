"""Reinsurance contracts held: the lines that differ from those of contracts issued (IFRS 17 paragraphs 60 to 70A).

Cash flows have the opposite signs, except for expenses. A treaty cannot be onerous (paragraph 68), so its loss columns
hold the loss-recovery component, which is negative.
"""

from collections.abc import Iterator, Mapping
from typing import ClassVar

from ifrs17_pipeline.formulas import (
    PV,
    Figure,
    Flows,
    Given,
    Line,
    Rows,
    Trail,
    Used,
    adds,
    greatest,
    least,
    reduces,
    when,
)
from ifrs17_pipeline.formulas.sources import Record
from ifrs17_pipeline.measurement.common import RISK, Coverage, opening, release_share
from ifrs17_pipeline.measurement.givens.retroactive import openings
from ifrs17_pipeline.measurement.gma import GeneralModel, reestimated
from ifrs17_pipeline.measurement.loss_recovery import LOSS_RECOVERIES
from ifrs17_pipeline.measurement.paa import PremiumAllocation
from ifrs17_pipeline.schemas.catalog import tables
from ifrs17_pipeline.schemas.coverage import steps
from ifrs17_pipeline.schemas.coverage.tables import RETROACTIVE_COVERS
from ifrs17_pipeline.valuation.bases import AT_ONCE, CURRENT, EXPECTED, REMAINING

RECOVERIES = Flows("recoveries", "Claims and risk adjustment", {"claims": 1, RISK: 1})


def _recovered(name: str, description: str, cites: str) -> Figure:
    return Given(description, Rows(LOSS_RECOVERIES, (f"recovery_{name}",)), cites=cites)


def _ceded(description: str, column: str, since_opening: bool = False) -> Figure:
    def used(trail: Trail, row: Record) -> Iterator[Used]:
        for day in (trail.date, *([trail.opening] if since_opening and trail.opening else [])):
            own = trail.table(RETROACTIVE_COVERS, day).filter(group_id=row["group_id"])
            yield Used(RETROACTIVE_COVERS, own, day, (column,))

    return Given(description, used)


def _earlier_releases(trail: Trail, row: Record) -> Iterator[Used]:
    workings = tables()["gma_workings"]
    for day in openings(trail.calendar, trail.date) if row["released_cost"] else ():
        yield Used(workings, trail.table(workings, day).filter(group_id=row["group_id"]), day, ("csm_release",))


class Held(Coverage):
    """What differs under either model."""

    applies_to: ClassVar[Mapping[str, str | bool]] = {"side": "held"}

    prepaid_premium = Line(least(Coverage.early_premium - least(PV(AT_ONCE, "premium"), 0), 0), cites="65(b)")
    recovery_new = _recovered("new", "The recovery of losses on new underlying contracts.", "66A and B119D")
    recovery_release = _recovered("release", "The part of the component that the period's service used.", "B119F")
    recovery_change = _recovered("change", "The recovery of later losses, or of their reversal.", "66(c)(ii)")
    recovery_final_release = _recovered("final_release", "What can no longer be recovered.", "B119F")
    recovery_closing = _recovered("closing", "The loss-recovery component at the close.", "66B")


class HeldGeneralModel(Held, GeneralModel):
    """The CSM is a net cost or a net gain, and absorbs every change that is not a recovery of losses."""

    new_loss = Line(Held.recovery_new, cites="66A")
    recovery_interest = _recovered("interest", "Interest on recovery_new since those losses arose.", "66(b)")
    new_csm_accretion = Line(GeneralModel.new_margin_interest + recovery_interest, cites="66(b)")
    loss_finance = Line(0)
    loss_release = Line(Held.recovery_release)
    loss_change = Line(Held.recovery_change, cites="66(c)(ii)")
    ra_loss_change = Line(0)
    csm_before_release = Line(GeneralModel.csm_before_changes + GeneralModel.csm_change, cites="66 and 68")
    final_loss_release = Line(Held.recovery_final_release)
    closing_loss = Line(Held.recovery_closing, cites="66B")


class HeldPremiumAllocation(Held, PremiumAllocation):
    """The loss-recovery component adds to the asset (paragraph 70A)."""

    new_loss = Line(Held.recovery_new, cites="70A")
    loss_release = Line(Held.recovery_release + Held.recovery_final_release)
    fulfilment_cash_flows = Line(None, optional=True)
    closing_loss = Line(Held.recovery_closing, cites="66B")
    loss_change = Line(Held.recovery_change, cites="66(c)(ii)")


class Retroactive(Held):
    """Cover of claims that were incurred before it was bought. Its service is their settlement (B5).

    Recoveries that are in `claims` are income as they appear there, so what they cost is taken at the same time.
    """

    applies_to = {"side": "held", "retroactive": True}

    claims_recovered = _ceded("The recoveries in `claims` that were paid in the period.", "paid", since_opening=True)
    claims_to_recover = _ceded("Those that are unpaid at the close.", "unpaid")
    units_provided = Line(claims_recovered - PV(EXPECTED, "claims"), cites="B5")
    units_remaining = Line(claims_to_recover - PV(REMAINING, "claims"))
    closing_units = Line(Coverage.opening_units + units_provided)


class RetroactiveGeneralModel(Retroactive, HeldGeneralModel):
    """A net cost is expensed at once. The CSM is only ever a net gain."""

    opening_expensed_cost = opening("expensed_cost", "The net cost expensed by the opening date; negative.")
    released_cost = Given("The net cost that was released before it was known to be retroactive.", _earlier_releases)
    earlier_cost = Line(opening_expensed_cost + released_cost, "Both of those.")
    new = PremiumAllocation.new
    newly_taken_over = _ceded(
        "The value of the recoveries in `claims`, if they first appear in the period.", "taken_over"
    )
    new_recoveries = Line(
        when(new, newly_taken_over),
        "Those of a new treaty, which are part of its first measurement and fall due at once.",
        posts=(adds("lrc_pv", steps.NEW_CONTRACTS), reduces("lrc_pv", steps.EXPECTED_CLAIMS)),
    )
    new_fulfilment = Line(GeneralModel.new_fulfilment.formula + new_recoveries)
    new_cost = Line(
        least(GeneralModel.new_csm, 0), "A new treaty's net cost.", "65A", posts=reduces("csm", steps.RETROACTIVE_COST)
    )
    new_csm_accretion = Line((GeneralModel.new_csm - new_cost) * Coverage.accretion_rate)
    csm_before_changes = Line(GeneralModel.csm_before_changes.formula - new_cost)

    later_recoveries = Line(
        newly_taken_over - new_recoveries,
        "Those that appear later, which are a change of estimate.",
        posts=reduces("lrc_pv", steps.EXPECTED_CLAIMS),
    )
    # The underlying claims are incurred, so their changes adjust no CSM, and neither do those of their recoveries.
    recoveries_change = Line(
        reestimated("claims"),
        "The change in projected recoveries.",
        "66(c)(ii)",
        posts=adds("lrc_pv", steps.RETROACTIVE_CHANGES),
    )
    recoveries_ra_change = Line(
        reestimated(RISK), "The change in their risk adjustment.", posts=adds("lrc_ra", steps.RETROACTIVE_CHANGES)
    )
    estimate_change = Line(GeneralModel.estimate_change.formula - recoveries_change + later_recoveries)
    ra_change = Line(GeneralModel.ra_correction)
    closing_expensed_cost = Line(
        least(earlier_cost + new_cost + csm_before_changes + GeneralModel.csm_change, 0),
        "The net cost expensed so far. A later gain reverses it before it is deferred.",
        "65A",
    )
    cost_change = Line(
        closing_expensed_cost - earlier_cost - new_cost,
        "Further net cost, or its reversal.",
        posts=reduces("csm", steps.RETROACTIVE_COST),
    )
    csm_before_release = Line(
        when(closing_expensed_cost < 0, 0, csm_before_changes + GeneralModel.csm_change - cost_change), cites="65A"
    )


class RetroactivePremiumAllocation(Retroactive, HeldPremiumAllocation):
    """The asset is never more than the recoveries that are still projected."""

    taken_over = _ceded("The value of the recoveries in `claims` when they first appeared.", "taken_over")
    earned_share = Line(release_share(Retroactive.closing_units, Retroactive.units_remaining), cites="B5")
    amortised_share = Line(1)
    expected_total = Line(
        PremiumAllocation.closing_received + PremiumAllocation.projected_premium, "Net premiums, paid or to be paid."
    )
    net_gain = Line(
        (expected_total - PremiumAllocation.stated_earned)
        - (PremiumAllocation.closing_amortised - PremiumAllocation.stated_amortised)
        - taken_over,
        "Those recoveries and the commission, less the premiums.",
    )
    deferred = Line(
        greatest(net_gain * (1 - earned_share), PV(CURRENT, RECOVERIES)),
        "The part that waits for settlement. A cost that buys no future recovery is expensed at once.",
        "65A",
    )
    closing_earned = Line(expected_total - deferred, cites="65A")
