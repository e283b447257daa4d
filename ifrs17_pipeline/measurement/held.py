"""Reinsurance contracts held: the lines that differ from those of contracts issued (IFRS 17 paragraphs 60 to 70A).

Cash flows have the opposite signs, except for expenses. A treaty cannot be onerous (paragraph 68), so its loss columns
hold the loss-recovery component, which is negative.
"""

from collections.abc import Iterator

from ifrs17_pipeline.formulas import PV, Given, Line, Rows, Trail, Used, least
from ifrs17_pipeline.formulas.sources import Record
from ifrs17_pipeline.measurement.common import Coverage
from ifrs17_pipeline.measurement.gma import GeneralModel
from ifrs17_pipeline.measurement.paa import PremiumAllocation
from ifrs17_pipeline.schemas.catalog import tables
from ifrs17_pipeline.schemas.groups import GROUPS
from ifrs17_pipeline.valuation.bases import AT_ONCE


def _underlying(trail: Trail, row: Record) -> Iterator[Used]:
    yield from Rows(GROUPS)(trail, row)
    covers = trail.scan(GROUPS).filter(group_id=row["group_id"]).collect().select(group_id="covers")
    for table in (tables()["gma_workings"], tables()["paa_workings"]):
        yield Used(table, trail.table(table).join(covers, on="group_id", how="semi"), figures=("closing_loss",))


class Held(Coverage):
    """What differs under either model."""

    applies_to = {"side": "held"}

    prepaid_premium = Line(least(Coverage.early_premium - least(PV(AT_ONCE, "premium"), 0), 0), cites="65(b)")
    recovery_new = Given("The recovery of losses on new underlying contracts.", _underlying, cites="66A and B119D")
    recovery_release = Given("The part of the component that the period's service used.", _underlying, cites="B119F")
    recovery_change = Given("The recovery of later losses, or of reversals.", _underlying, cites="66(c)(ii)")
    recovery_final_release = Given("What can no longer be recovered.", _underlying, cites="B119F")
    recovery_closing = Given("The loss-recovery component at the close.", _underlying, cites="66B")


class HeldGeneralModel(Held, GeneralModel):
    """The CSM is a net cost or a net gain, and absorbs every change that is not a recovery of losses."""

    new_loss = Line(Held.recovery_new, cites="66A")
    recovery_time_share = Given("The share of the period since those losses arose.", _underlying, kind="number")
    new_csm_accretion = Line(
        GeneralModel.new_margin_interest
        + Held.recovery_new * ((1 + Coverage.accretion_rate) ** recovery_time_share - 1),
        cites="66(b)",
    )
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
