"""The general measurement model for contracts issued (IFRS 17 paragraphs 38 to 52).

Values are net outflows, on the locked-in curve unless they say otherwise.
"""

from ifrs17_pipeline.formulas import (
    PV,
    Flows,
    Given,
    Line,
    Rows,
    Setting,
    Term,
    adds,
    closes,
    greatest,
    least,
    ratio,
    reduces,
    total,
    when,
)
from ifrs17_pipeline.measurement.common import (
    DATES,
    PAYMENTS,
    RISK,
    Coverage,
    loss_after,
    opening,
    release_share,
    transfer,
)
from ifrs17_pipeline.schemas.coverage import steps
from ifrs17_pipeline.schemas.groups import NEW_BUSINESS
from ifrs17_pipeline.schemas.postings import RATE_CHANGE_OCI, RATE_CHANGE_PL, UNWINDING
from ifrs17_pipeline.valuation.bases import (
    CURRENT,
    DUE,
    EXPECTED,
    FINANCIAL,
    LOCKED,
    NET_OUTFLOW,
    NEW,
    NEW_INTEREST,
    NEW_LOCKED,
    OPENING,
    OUTFLOWS,
    REMAINING,
    ROLLED,
    SERVICE,
)

PREMIUMS = Flows("premiums", "Premiums", {"premium": 1})
COSTS = Flows("costs", "Claims, maintenance, investment components and risk adjustment", {**OUTFLOWS.signs, RISK: 1})
RELEASES_LOSS = (
    reduces("loss_component", steps.LOSS_RELEASE),
    adds("loss_component_offset", steps.LOSS_RELEASE_FROM_REVENUE),
)


def reestimated(flows: Flows | str) -> Term:
    """What new estimates add to the period's flows and to the later ones, other than for a financial cause."""
    return (PV(EXPECTED, flows) - PV(DUE, flows)) + (PV(LOCKED, flows) - PV(ROLLED, flows)) - PV(FINANCIAL, flows)


class GeneralModel(Coverage):
    opening_value = opening("value", "Future cash flows at the opening date, on its current curve.")
    opening_locked_value = opening("locked_value", "The same on the locked-in curve.")
    opening_ra = opening("ra", "The risk adjustment at the opening date.")
    opening_ra_rate_effect = opening("ra_rate_effect", "The part of it that is from changes in rates.", 0.0)
    opening_csm = opening("csm", "The CSM at the opening date.")
    opening_loss = opening("loss", "The loss component at the opening date.")
    opening_unamortised = opening("unamortised", "Acquisition cash flows paid and not amortised by the opening date.")
    opening_aoci = opening("aoci", "Cumulative finance expense in OCI at the opening date.")
    opening_aoci_offset = opening("aoci_offset", "The part of it that a choice at transition added.")
    opening_overdue_premium = opening("overdue_premium", "Premiums carried as overdue at the opening date.", 0.0)
    opening_overdue_acquisition = opening("overdue_acquisition", "The same for acquisition cash flows.", 0.0)

    # Recognition (paragraphs 38 and 47)
    actual_transfer_in = transfer(
        "transfer_in", "The premium that modified contracts bring.", adds("lrc_pv", steps.MODIFICATION)
    )
    new_inflows = Line(
        PV(NEW, "premium") + Coverage.prepaid_premium + actual_transfer_in,
        "New contracts' premiums, on the current curve of the month in which they join.",
        "32(a)",
        posts=reduces("lrc_pv", steps.NEW_CONTRACTS),
    )
    new_outflows = PV(NEW, PAYMENTS, "Their other cash flows.", posts=adds("lrc_pv", steps.NEW_CONTRACTS))
    new_acquisition = PV(NEW, "acquisition", "The acquisition cash flows among those.")
    new_ra = PV(NEW, RISK, "Their risk adjustment.", cites="37", posts=adds("lrc_ra", steps.NEW_CONTRACTS))
    new_fulfilment = Line(new_outflows - new_inflows + new_ra, "Their fulfilment cash flows.", "32(a)")
    new_loss = Line(
        loss_after(opening_csm, opening_loss, new_fulfilment) - opening_loss,
        "The loss component that they add: what the opening CSM cannot absorb.",
        "47",
        posts=(
            reduces("loss_component_offset", steps.NEW_CONTRACTS),
            adds("loss_component", steps.LOSS_ON_NEW_CONTRACTS),
        ),
    )
    new_csm = Line(
        new_loss - new_fulfilment, "The CSM that they add.", "38 and 44(a)", posts=adds("csm", steps.NEW_CONTRACTS)
    )

    # Interest (paragraphs 44(b) and 87(a))
    value_at_start = Line(
        PV(OPENING, NET_OUTFLOW) + PV(NEW_LOCKED, NET_OUTFLOW), "The opening estimate, with new contracts as they join."
    )
    unwinding = Line(
        PV(DUE, NET_OUTFLOW) + PV(ROLLED, NET_OUTFLOW) - value_at_start,
        "Interest on those cash flows.",
        "87(a)",
        posts=adds("lrc_pv", UNWINDING),
    )
    interest_transfer_in = transfer("transfer_in", "Interest on actual_transfer_in, to the close.")
    new_margin_interest = Line(
        Coverage.prepaid_premium * Coverage.accretion_rate
        + interest_transfer_in
        - PV(NEW_INTEREST, NET_OUTFLOW)
        - PV(NEW_INTEREST, RISK),
        "Interest on new contracts' net inflow since they joined.",
    )
    new_csm_accretion = Line(
        new_margin_interest * ratio(new_csm, -new_fulfilment), "The part of it that is on new_csm."
    )
    csm_accretion = Line(
        opening_csm * Coverage.accretion_rate + new_csm_accretion,
        "Interest on the CSM.",
        "44(b)",
        posts=adds("csm", steps.CSM_ACCRETION),
    )

    # The loss component's share of interest and service, on the opening estimate (paragraphs 50 to 52)
    opening_outflows = Line(
        PV(OPENING, COSTS) + PV(NEW_LOCKED, COSTS), "Outflows and risk adjustment at the start, with new contracts."
    )
    outflow_unwinding = Line(PV(DUE, COSTS) + PV(ROLLED, COSTS) - opening_outflows, "Interest on those outflows.")
    loss_finance = Line(
        (opening_loss + new_loss) * ratio(outflow_unwinding, opening_outflows),
        "The loss component's share of that interest.",
        "51(c)",
        posts=(adds("loss_component", UNWINDING), reduces("loss_component_offset", UNWINDING)),
    )
    service_due = PV(DUE, SERVICE, "The opening estimate's claims, maintenance and risk release for the period.")
    service_remaining = PV(ROLLED, SERVICE, "The closing value of those that it has after the close.")
    loss_release = Line(
        (opening_loss + new_loss + loss_finance) * release_share(service_due, service_remaining),
        "The loss component's share of the period's service, which is neither revenue nor expense.",
        "51(a) and (b)",
        posts=RELEASES_LOSS,
    )

    # What was expected of the period (B124)
    expected_premium = Line(
        PV(EXPECTED, PREMIUMS) + Coverage.prepaid_premium,
        "Premiums of the period, each month's from the estimate in force when it began.",
    )
    expected_claims = PV(
        EXPECTED, "claims", "Claims, likewise.", cites="B124(a)", posts=reduces("lrc_pv", steps.EXPECTED_CLAIMS)
    )
    expected_maintenance = PV(
        EXPECTED, "maintenance", "Maintenance expenses, likewise.", posts=reduces("lrc_pv", steps.EXPECTED_EXPENSES)
    )
    expected_acquisition = PV(EXPECTED, "acquisition", "Acquisition cash flows, likewise.")
    expected_investment_component = PV(EXPECTED, "investment_component", "Investment components, likewise.")
    risk_release = PV(
        EXPECTED, RISK, "The risk that expired, likewise.", cites="B124(b)", posts=reduces("lrc_ra", steps.RISK_RELEASE)
    )

    # Changes that relate to future service, and those that do not (B96 and B97)
    has_opened = Given("Whether there is an opening date, as there is after transition.", kind="flag")
    reweighted = Given("Whether contracts joined the group in the period.", Rows(NEW_BUSINESS), kind="flag")
    opening_difference = Line(
        PV(OPENING, NET_OUTFLOW) + (opening_overdue_acquisition - opening_overdue_premium) - opening_locked_value,
        "The opening estimate's value, less that which was carried.",
    )
    reweighting = Line(
        when(reweighted, opening_difference + PV(NEW_LOCKED, NET_OUTFLOW) - PV(NEW, NET_OUTFLOW)),
        "The change in the locked-in value of opening and new flows as an open cohort's curve moves.",
        "B73",
    )
    correction = Line(
        when(has_opened & ~reweighted, opening_difference),
        "The change in the opening value from inputs corrected after the opening close was locked.",
    )
    discount_risk_adjustment = Setting("Whether the risk adjustment is discounted.", before=False)
    ra_opening_difference = Line(
        PV(OPENING, RISK) - (opening_ra - opening_ra_rate_effect), "opening_difference, for the risk adjustment."
    )
    ra_correction = Line(
        when(has_opened & ~(reweighted & discount_risk_adjustment), ra_opening_difference),
        "The correction of the risk adjustment.",
    )
    estimate_change = Line(
        reestimated(NET_OUTFLOW) + correction,
        "The change in cash flows from that, and from new estimates whose cause is not financial.",
        "B96(b)",
    )
    ra_change = Line(reestimated(RISK) + ra_correction, "The same for the risk adjustment.", "B96(d)")
    financial_change = PV(
        FINANCIAL,
        NET_OUTFLOW,
        "The change in cash flows from new estimates whose cause is financial.",
        cites="B97(a)",
        posts=adds("lrc_pv", steps.FINANCIAL_CHANGES),
    )
    ra_financial_change = PV(
        FINANCIAL, RISK, "The same for the risk adjustment.", posts=adds("lrc_ra", steps.FINANCIAL_CHANGES)
    )
    premium_variance = Setting("The service to which a variance in premiums relates while coverage runs.", "text")
    coverage_ended = Given("Whether the coverage has ended by the close.", *DATES, kind="flag")
    extra_premium = Line(
        Coverage.actual_premium - expected_premium + (Coverage.closing_overdue_premium - opening_overdue_premium),
        "Premiums beyond those expected, unless they are only early or late and are carried.",
    )
    premium_experience = Line(
        when(premium_variance.eq("current_service") | coverage_ended, extra_premium),
        "Those that are for current or past service.",
        "B97(c)",
        posts=reduces("lrc_pv", steps.PREMIUM_EXPERIENCE),
    )
    extra_acquisition = Line(
        Coverage.actual_acquisition
        - expected_acquisition
        + (Coverage.closing_overdue_acquisition - opening_overdue_acquisition),
        "Acquisition cash flows, likewise.",
    )
    actual_transfer_out = transfer(
        "transfer_out", "The premium that modified contracts take away.", reduces("lrc_pv", steps.MODIFICATION)
    )
    cash_variance = Line(
        extra_acquisition
        + (Coverage.actual_investment_component - expected_investment_component)
        - (extra_premium - premium_experience)
        + actual_transfer_out,
        "The variances in cash that relate to future service.",
        "B96(a) and (c)",
    )
    future_service = Line(estimate_change + ra_change + cash_variance, "All changes for future service.", "B96")

    # They reverse a loss, then adjust the CSM; what the CSM cannot absorb is a loss (paragraphs 44(c), 48 and 50(b))
    csm_before_changes = Line(opening_csm + new_csm + csm_accretion, "The CSM before those changes.")
    loss_before_changes = Line(opening_loss + new_loss + loss_finance - loss_release, "The loss component before them.")
    loss_change = Line(
        loss_after(csm_before_changes, loss_before_changes, future_service) - loss_before_changes,
        "The part of them that is a loss, or reverses one.",
        "48 and 50(b)",
        posts=(
            reduces("loss_component_offset", steps.CHANGES_NOT_ADJUSTING_CSM),
            adds("loss_component", steps.LOSSES_AND_REVERSALS),
        ),
    )
    ra_loss_change = Line(
        ra_change * least(greatest(ratio(loss_change, future_service), 0), 1),
        "The risk adjustment's share of that.",
        posts=adds("lrc_ra", steps.CHANGES_NOT_ADJUSTING_CSM),
    )
    value_loss_change = Line(
        loss_change - ra_loss_change, "The cash flows' share.", posts=adds("lrc_pv", steps.CHANGES_NOT_ADJUSTING_CSM)
    )
    csm_change = Line(
        loss_change - future_service,
        "The part that adjusts the CSM.",
        "44(c)",
        posts=adds("csm", steps.CHANGES_ADJUSTING_CSM),
    )
    ra_csm_change = Line(
        ra_change - ra_loss_change,
        "The change in the risk adjustment that the CSM absorbs.",
        posts=adds("lrc_ra", steps.CHANGES_ADJUSTING_CSM),
    )
    value_csm_change = Line(
        estimate_change + cash_variance - value_loss_change,
        "The change in cash flows that it absorbs.",
        posts=adds("lrc_pv", steps.CHANGES_ADJUSTING_CSM),
    )
    loss_left = Line(loss_before_changes + loss_change, "The loss component after the changes.")

    # Release for service (paragraphs 44(e), 52 and B125)
    # An onerous group's CSM is nil exactly, not the rounding of the sums that used it up.
    csm_before_release = Line(when(loss_left > 0, 0, csm_before_changes + csm_change), "The CSM after the changes.")
    csm_release = Line(
        csm_before_release * release_share(Coverage.units_provided, Coverage.units_remaining),
        "The CSM for the period's service.",
        "44(e) and B119",
        posts=reduces("csm", steps.CSM_RELEASE),
    )
    has_later_costs = Line(
        total(*(abs(PV(REMAINING, flow)) for flow in COSTS.signs)) > 0, "Whether any outflows remain.", kind="flag"
    )
    final_loss_release = Line(
        when(~has_later_costs, loss_left),
        "The rest of the loss component, when no outflows remain.",
        "52",
        posts=RELEASES_LOSS,
    )
    projected_acquisition = Line(
        PV(REMAINING, "acquisition") + Coverage.closing_overdue_acquisition,
        "Acquisition cash flows still to be paid, undiscounted.",
    )
    time_share = Given(
        "The period's share of the coverage that remained at the opening date, by time.", *DATES, kind="number"
    )
    acquisition_amortisation = Line(
        (opening_unamortised + Coverage.actual_acquisition + projected_acquisition) * time_share,
        "The acquisition cash flows that the period's revenue recovers, and its expense.",
        "B125",
        posts=(reduces("lrc_pv", steps.ACQUISITION_RECOVERY), adds("lrc_pv", steps.ACQUISITION_AMORTISATION)),
    )

    # The close, at current rates (paragraph 40(a))
    closing_value = Line(
        PV(CURRENT, NET_OUTFLOW) + Coverage.closing_overdue,
        "Future cash flows at the close, on its current curve.",
        "40(a)",
        posts=closes("lrc_pv"),
    )
    closing_locked_value = Line(PV(LOCKED, NET_OUTFLOW) + Coverage.closing_overdue, "The same on the locked-in curve.")
    closing_ra = PV(CURRENT, RISK, "The risk adjustment still to be released.", posts=closes("lrc_ra"))
    closing_csm = Line(csm_before_release - csm_release, "The CSM at the close.", "44", posts=closes("csm"))
    closing_loss = Line(
        loss_left - final_loss_release,
        "The loss component at the close.",
        "49",
        posts=(closes("loss_component"), closes("loss_component_offset", -1)),
    )
    closing_unamortised = Line(
        opening_unamortised + Coverage.actual_acquisition - acquisition_amortisation,
        "Acquisition cash flows paid and not amortised by the close.",
    )
    oci = Setting("Whether the effect of changes in rates goes to OCI.")

    # Interest and changes in rates on a discounted risk adjustment (paragraph 81)
    closing_ra_rate_effect = Line(
        when(discount_risk_adjustment, closing_ra - PV(LOCKED, RISK)),
        "The risk adjustment less its value on the locked-in curve.",
        before=0.0,
    )
    ra_interest = Line(
        when(discount_risk_adjustment, PV(DUE, RISK) + PV(ROLLED, RISK) - PV(OPENING, RISK) - PV(NEW_LOCKED, RISK)),
        "Interest on the risk adjustment.",
        before=0.0,
    )
    ra_rate_change = Line(
        closing_ra_rate_effect
        - opening_ra_rate_effect
        + when(reweighted & discount_risk_adjustment, ra_opening_difference + PV(NEW_LOCKED, RISK) - new_ra),
        "The effect on it of changes in rates.",
        before=0.0,
    )
    disaggregate_risk_adjustment = Setting("Whether those two are finance expense.", before=False)
    ra_finance_in_service = Line(
        when(~disaggregate_risk_adjustment, ra_interest + ra_rate_change),
        "If they are not, they reduce the risk released.",
        "81",
        posts=adds("lrc_ra", steps.RISK_RELEASE),
    )
    ra_unwinding = Line(
        when(disaggregate_risk_adjustment, ra_interest),
        "If they are, the interest.",
        "81",
        posts=adds("lrc_ra", UNWINDING),
    )
    ra_rate_change_oci = Line(
        when(disaggregate_risk_adjustment & oci, closing_ra_rate_effect - opening_ra_rate_effect),
        "The effect of changes in rates that goes to OCI.",
        posts=adds("lrc_ra", RATE_CHANGE_OCI),
        before=0.0,
    )
    ra_rate_change_pl = Line(
        when(disaggregate_risk_adjustment, ra_rate_change - ra_rate_change_oci),
        "The rest of that effect.",
        posts=adds("lrc_ra", RATE_CHANGE_PL),
    )

    # Changes in rates, in profit or loss or in OCI (paragraphs 87 to 90)
    closing_aoci_offset = Line(
        when(oci, opening_aoci_offset * (1 - time_share)), "What is left of a choice at transition.", "C19(b)"
    )
    closing_aoci = Line(
        when(oci, closing_value - closing_locked_value + when(disaggregate_risk_adjustment, closing_ra_rate_effect))
        + closing_aoci_offset,
        "Cumulative finance expense in OCI.",
        "88(b) and B131",
        posts=closes("aoci"),
    )
    rate_change_oci = Line(
        closing_aoci - opening_aoci - ra_rate_change_oci,
        "The period's finance expense on cash flows, in OCI.",
        "90",
        posts=adds("lrc_pv", RATE_CHANGE_OCI),
    )
    rate_change_pl = Line(
        (closing_value - closing_locked_value) - (opening_value - opening_locked_value) + reweighting - rate_change_oci,
        "The rest of the effect of changes in rates.",
        "87(a)",
        posts=adds("lrc_pv", RATE_CHANGE_PL),
    )
