"""The variable fee approach (IFRS 17 paragraph 45 and B110 to B118; CIA 221039, section 7.1).

Values are net outflows at current rates: nothing is locked in (B113), so a basis on the locked-in curve takes the
close's own. Present values here are of the unshared cash flows, those of `projections`. The shared ones are valued
with their dividend class. Lines that are the general model's are taken from it, and use the figures above them here.
"""

from collections.abc import Iterator

from ifrs17_pipeline.formulas import (
    PV,
    Figure,
    Flows,
    Given,
    Line,
    Model,
    Rows,
    Term,
    Trail,
    Used,
    adds,
    closes,
    greatest,
    least,
    reduces,
    total,
    when,
)
from ifrs17_pipeline.formulas.figures import Posts
from ifrs17_pipeline.formulas.sources import Record
from ifrs17_pipeline.measurement.common import PAYMENTS, RISK, opening, release_share
from ifrs17_pipeline.measurement.gma import COSTS, reestimated
from ifrs17_pipeline.measurement.gma import GeneralModel as General
from ifrs17_pipeline.schemas.base import GROUP, SIDE
from ifrs17_pipeline.schemas.coverage import steps
from ifrs17_pipeline.schemas.participating import ledger as own_steps
from ifrs17_pipeline.schemas.participating.inputs import CLASS
from ifrs17_pipeline.schemas.participating.tables import PARTICIPATING_CLASSES, PARTICIPATING_GROUPS, SHARED_MOVEMENTS
from ifrs17_pipeline.schemas.postings import RATE_CHANGE_OCI, RATE_CHANGE_PL
from ifrs17_pipeline.valuation.bases import (
    CURRENT,
    DUE,
    EXPECTED,
    FINANCIAL,
    NET_OUTFLOW,
    NEW,
    REMAINING,
    ROLLED,
    SERVICE,
)
from ifrs17_pipeline.valuation.cash import ActualCash


def _moved(name: str, cites: str = "", posts: Posts = None) -> Figure:
    """A movement of `participating_groups`, summed over the closes since the opening date."""

    def used(trail: Trail, row: Record) -> Iterator[Used]:
        for day in trail.calendar.closes(trail.date):
            if trail.opening is None or day > trail.opening:
                own = trail.table(PARTICIPATING_GROUPS, day).filter(group_id=row["group_id"])
                yield Used(PARTICIPATING_GROUPS, own, day, (name,))

    return Given(SHARED_MOVEMENTS[name].description, used, cites=cites, posts=posts)


def _held(name: str, cites: str = "", posts: Posts = None) -> Figure:
    """A balance of `participating_groups` at the close."""
    description = PARTICIPATING_GROUPS.columns[name].description
    return Given(description, Rows(PARTICIPATING_GROUPS, (name,)), cites=cites, posts=posts)


def _finance(flows: Flows | str, opening_value: Term) -> Term:
    """What time, rates and financial risk add to the opening estimate and to new contracts."""
    return PV(DUE, flows) + PV(ROLLED, flows) - opening_value - PV(NEW, flows) + PV(FINANCIAL, flows)


class VariableFee(ActualCash):
    has_opened = General.has_opened
    opening_value = opening("value", "Unshared cash flows at the opening date.")
    opening_overdue_premium = General.opening_overdue_premium
    opening_overdue_acquisition = General.opening_overdue_acquisition
    opening_ra = General.opening_ra
    opening_csm = General.opening_csm
    opening_loss = General.opening_loss

    # The obligation at the close: the underlying items, less a variable fee (B104)
    underlying_items = _held("underlying_items", "B104(a)")
    policyholders_share = _held("policyholders_share", posts=closes("lrc_pv"))
    entity_share = Line(underlying_items - policyholders_share, "The entity's share of the items.", "B104(b)(i)")
    guarantee_cost = _held("guarantee_cost", posts=closes("lrc_pv"))
    account_value = _held("account_value", posts=closes("lrc_pv"))
    late_premiums = General.late_premiums
    closing_overdue_premium = Given(
        "Unshared premiums that are carried as overdue; negative if they came early.",
        Rows(PARTICIPATING_GROUPS, ("overdue_unshared_premium",)),
        before=0.0,
    )
    closing_overdue_acquisition = General.closing_overdue_acquisition
    closing_overdue = General.closing_overdue
    closing_value = Line(
        PV(CURRENT, NET_OUTFLOW) + closing_overdue, "Unshared cash flows at the close.", posts=closes("lrc_pv")
    )
    closing_ra = PV(CURRENT, RISK, "The risk adjustment still to be released.", posts=closes("lrc_ra"))
    non_varying = Line(
        guarantee_cost + account_value + closing_value + closing_ra,
        "The fulfilment cash flows that do not vary with the underlying items.",
        "B104(b)(ii)",
    )
    variable_fee = Line(entity_share - non_varying, "The variable fee.", "B104(b)")

    # New contracts (paragraphs 38, 45(a) and 47)
    new_premiums = _moved("new_premiums")
    new_fees = _moved("new_fees")
    new_guarantee = _moved("new_guarantee")
    new_inflows = Line(
        PV(NEW, "premium") + new_premiums,
        "New contracts' premiums, shared or not, at recognition.",
        posts=General.new_inflows.posts,
    )
    new_outflows = Line(
        PV(NEW, PAYMENTS) + new_premiums - new_fees + new_guarantee,
        "Their other cash flows. Policyholders get back their premiums less the fees, and have their guarantees.",
        posts=General.new_outflows.posts,
    )
    new_acquisition = General.new_acquisition
    new_ra = General.new_ra
    new_fulfilment = General.new_fulfilment
    new_loss = General.new_loss
    new_csm = General.new_csm

    # The change in the obligation to pay the fair value of the items is finance expense, and not CSM (B111)
    underlying_return = _moved("underlying_return", "B111", adds("lrc_pv", own_steps.UNDERLYING_RETURN))
    mutualisation = _moved("mutualisation", "B68", adds("lrc_pv", own_steps.MUTUALISATION))
    account_cash = _moved("account_cash", posts=adds("lrc_pv", own_steps.POLICY_ACCOUNT_CASH))

    # The period's service (B119 and B124)
    expected_claims = General.expected_claims
    guarantee_release = _moved("guarantee_release", "B124(a)", reduces("lrc_pv", steps.EXPECTED_CLAIMS))
    expected_maintenance = General.expected_maintenance
    risk_release = General.risk_release
    has_units = General.has_units
    time_provided = General.time_provided
    time_remaining = General.time_remaining
    earlier_units_provided = General.earlier_units_provided
    fund_units = _moved("fund_units")
    fund_units_remaining = Given(
        "The same over the later months.", Rows(PARTICIPATING_GROUPS, ("future_units",)), kind="number"
    )
    by_fund = Line(
        ~has_units & (fund_units + fund_units_remaining > 0),
        "Whether the fund stands in for coverage units that are not given.",
        "CIA 221039, section 6.3",
        kind="flag",
    )
    units_provided = Line(
        when(by_fund, fund_units, General.units_provided.formula), "Coverage units of the period.", kind="number"
    )
    units_remaining = Line(
        when(by_fund, fund_units_remaining, General.units_remaining.formula), "Those after the close.", kind="number"
    )
    opening_units = General.opening_units
    closing_units = General.closing_units

    # The entity's share adjusts the CSM (paragraph 45(b) and B112)
    entity_share_change = _moved("entity_share_change", "45(b) and B112")

    # So do the cash flows that do not vary with the items, even for time and financial risk (45(c) and B113)
    guarantee_change = _moved("guarantee_change", "B113(b)")
    account_change = _moved("account_change", "B113(b)")
    opening_overdue = Line(
        opening_overdue_acquisition - opening_overdue_premium, "The part of opening_value that was overdue."
    )
    unshared_finance = Line(
        when(has_opened, _finance(NET_OUTFLOW, opening_value - opening_overdue)),
        "The effect of time, rates and financial risk on unshared cash flows, and of any correction to their "
        "estimate in a locked period.",
        "B113(b)",
    )
    estimate_change = Line(
        when(has_opened, reestimated(NET_OUTFLOW)), "The effect on them of other new estimates.", "B113(a)"
    )
    shared_cash = _moved("shared_cash")
    cash_variance = Line(
        when(
            has_opened,
            (ActualCash.actual_acquisition - PV(EXPECTED, "acquisition"))
            + (ActualCash.actual_investment_component - PV(EXPECTED, "investment_component"))
            - (ActualCash.actual_premium - PV(EXPECTED, "premium"))
            + (closing_overdue - opening_overdue)
            + shared_cash,
        ),
        "Variances in acquisition cash flows, and in unshared premiums and investment components, if not carried.",
        "B113(a)",
    )
    ra_change = Line(
        when(has_opened, reestimated(RISK) + _finance(RISK, opening_ra)), "The change in the risk adjustment.", "B113"
    )

    # Except for what is hedged (B115 to B118)
    risk_mitigation = _moved("risk_mitigation", "B115", adds("lrc_pv", own_steps.RISK_MITIGATION))
    value_change = Line(
        total(guarantee_change, account_change, unshared_finance, estimate_change, cash_variance)
        - entity_share_change
        - risk_mitigation,
        "The change in cash flows for future service.",
        "45(b) and (c)",
    )
    future_service = Line(value_change + ra_change, "All changes for future service.")

    # The loss component's share of the service, on the opening estimate. Interest is among the changes (50 to 52)
    service_due = Line(
        PV(DUE, SERVICE) + greatest(guarantee_release, 0),
        "The opening estimate's unshared claims, maintenance, guarantees and risk release for the period.",
    )
    service_remaining = Line(
        PV(ROLLED, SERVICE) + greatest(guarantee_cost - guarantee_change, 0),
        "The closing value of those that it has after the close.",
    )
    loss_release_share = Line(
        when(
            service_due + service_remaining > 1e-9,
            release_share(service_due, service_remaining),
            release_share(units_provided, units_remaining),
        ),
        "The period's share of those; of the coverage units if there are none.",
        kind="number",
    )
    loss_release = Line(
        (opening_loss + new_loss) * loss_release_share,
        "The loss component's share of the period's service, which is neither revenue nor expense.",
        "51(a) and (b)",
        posts=General.loss_release.posts,
    )

    # The changes reverse a loss, then adjust the CSM; what the CSM cannot absorb is a loss (45(b), 45(c) and 48)
    csm_before_changes = Line(opening_csm + new_csm, "The CSM before those changes. It accretes no interest.")
    loss_before_changes = Line(opening_loss + new_loss - loss_release, "The loss component before them.")
    loss_change = General.loss_change
    ra_loss_change = General.ra_loss_change
    value_loss_change = General.value_loss_change
    csm_change = Line(
        General.csm_change.formula, "The part that adjusts the CSM.", "45(b) and (c)", posts=General.csm_change.posts
    )
    ra_csm_change = General.ra_csm_change
    value_csm_change = Line(
        value_change - value_loss_change,
        "The change in cash flows that the CSM absorbs.",
        posts=General.value_csm_change.posts,
    )
    loss_left = General.loss_left

    # Release for service (paragraphs 45(e), 52 and B125)
    csm_before_release = General.csm_before_release
    csm_release = Line(
        General.csm_release.formula,
        "The CSM for the period's service.",
        "45(e) and B119",
        posts=General.csm_release.posts,
    )
    spent_loss = Line(
        greatest(least(guarantee_change - guarantee_cost, guarantee_release, loss_change), 0),
        "A loss from paying more than the whole opening cost of guarantees. Its service is already provided.",
    )
    final_loss_release = Line(
        when(
            total(*(abs(PV(REMAINING, flow)) for flow in COSTS.signs), abs(fund_units_remaining)).eq(0),
            loss_left,
            spent_loss,
        ),
        "That, or the rest of the loss component when no service remains.",
        "52",
        posts=General.final_loss_release.posts,
    )
    closing_csm = Line(General.closing_csm.formula, "The CSM at the close.", "45", posts=closes("csm"))
    closing_loss = General.closing_loss
    surplus = Line(
        variable_fee - closing_csm,
        "The underlying items less the liability for remaining coverage.",
        "CIA 221039, section 6.4",
    )
    opening_unamortised = General.opening_unamortised
    projected_acquisition = General.projected_acquisition
    time_share = General.time_share
    acquisition_amortisation = General.acquisition_amortisation
    closing_unamortised = General.closing_unamortised

    # OCI by the current period book yield (paragraph 89(b) and B134)
    oci = General.oci
    opening_aoci = General.opening_aoci
    book_income = _moved("book_income", "B134")
    underlying_aoci = Given(
        "The group's share of its class's returns to date less their book income.",
        Rows(PARTICIPATING_CLASSES, ("cumulative_investment_return", "cumulative_book_income")),
        Rows(PARTICIPATING_GROUPS, ("underlying_items",)),
    )
    closing_aoci = Line(when(oci, underlying_aoci), "Cumulative finance expense in OCI.", "B134", posts=closes("aoci"))
    rate_change_oci = Line(
        closing_aoci - opening_aoci,
        "The part of the period's return that is not in profit or loss.",
        "89(b)",
        posts=(reduces("lrc_pv", RATE_CHANGE_PL), adds("lrc_pv", RATE_CHANGE_OCI)),
    )


VARIABLE_FEE = Model(
    "vfa_workings",
    "The variable fee approach, from the opening date or from recognition if that is later. Values are net outflows "
    "at current rates. Unshared cash flows are those of `projections`, which do not vary with the underlying items.",
    VariableFee,
    identity=GROUP | {"side": SIDE, "dividend_class": CLASS},
)
VFA_WORKINGS = VARIABLE_FEE.workings
