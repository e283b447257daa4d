"""Reinsurance contracts held: the lines that differ from those of contracts issued (IFRS 17 paragraphs 60 to 70A).

Cash flows have the opposite signs, except for expenses. A treaty cannot be onerous (paragraph 68), so its loss columns
hold the loss-recovery component, which is negative.
"""

from ifrs17_pipeline.formulas import PV, Figure, Given, Line, Rows, least
from ifrs17_pipeline.measurement.common import Coverage
from ifrs17_pipeline.measurement.gma import GeneralModel
from ifrs17_pipeline.measurement.loss_recovery import LOSS_RECOVERIES
from ifrs17_pipeline.measurement.paa import PremiumAllocation
from ifrs17_pipeline.valuation.bases import AT_ONCE


def _recovered(name: str, description: str, cites: str) -> Figure:
    return Given(description, Rows(LOSS_RECOVERIES, (f"recovery_{name}",)), cites=cites)


class Held(Coverage):
    """What differs under either model."""

    applies_to = {"side": "held"}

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
