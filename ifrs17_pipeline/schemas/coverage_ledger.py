"""The workings of remaining coverage under each model, and their postings.

A column that follows from others gives its formula. Reinsurance held has the opposite signs, except for expenses, and
its loss columns hold the loss-recovery component.
"""

from ifrs17_pipeline.schemas import coverage_steps as steps
from ifrs17_pipeline.schemas.base import GROUP, SIDE, Column, Table, amounts
from ifrs17_pipeline.schemas.postings import RATE_CHANGE_OCI, RATE_CHANGE_PL, UNWINDING, Measurement, Posting


def _numbers(**descriptions: str) -> dict[str, Column]:
    return {name: Column("number", text) for name, text in descriptions.items()}


_UNITS = _numbers(
    units_provided="Coverage units of the period. For a group with none, its share of the coverage by time.",
    units_remaining="Coverage units after the close, on the same footing.",
    closing_units="Coverage units provided since recognition; 0 for a group with none.",
)

GMA_WORKINGS = Table(
    "gma_workings",
    "The general model, from the opening date or from recognition if that is later. Values are net outflows, and "
    "are on the locked-in curve unless they say otherwise. Outflows are claims, maintenance and investment "
    "components. The opening estimate includes new contracts.",
    {
        **GROUP,
        "side": SIDE,
        **amounts(
            opening_value="Future cash flows at the opening date, on its current curve.",
            opening_locked_value="The same on the locked-in curve.",
            opening_ra="The risk adjustment at the opening date.",
            opening_csm="The CSM at the opening date.",
            opening_loss="The loss component at the opening date.",
            opening_unamortised="Acquisition cash flows paid less those amortised, at the opening date.",
            opening_aoci="Cumulative finance expense in OCI at the opening date.",
            opening_aoci_offset="The part of it that a choice at transition added, and that has not yet run off.",
            new_inflows="New contracts' premiums, on the current curve of the month in which they join.",
            new_outflows="Their other cash flows, on that curve.",
            new_acquisition="The acquisition cash flows within new_outflows.",
            new_ra="Their risk adjustment.",
            new_loss="The loss component that they add: what the opening CSM cannot absorb of their net outflow.",
            new_csm="new_inflows − new_outflows − new_ra + new_loss.",
            reweighting="The change in the locked-in value of opening and new flows as an open cohort's curve moves.",
            unwinding="Interest on the opening estimate's cash flows.",
        ),
        **_numbers(accretion_rate="The locked-in curve's interest from the opening date to the close."),
        **amounts(
            new_csm_accretion="Interest on new_csm since those contracts joined.",
            csm_accretion="opening_csm × accretion_rate + new_csm_accretion.",
            opening_outflows="The opening estimate's outflows and risk adjustment, at the opening date.",
            outflow_unwinding="Interest on those outflows.",
            loss_finance="(opening_loss + new_loss) × outflow_unwinding ÷ opening_outflows.",
            service_due="The opening estimate's claims, maintenance and risk release for the period.",
            service_remaining="The closing value of those that it has after the close.",
            loss_release="(opening_loss + new_loss + loss_finance) × service_due ÷ (service_due + service_remaining).",
            expected_premium="Premiums of the period, each month's from the estimate in force when it began.",
            expected_claims="Claims, likewise.",
            expected_maintenance="Maintenance expenses, likewise.",
            expected_acquisition="Acquisition cash flows, likewise.",
            expected_investment_component="Investment components, likewise.",
            risk_release="The risk adjustment released, likewise.",
        ),
        **steps.ACTUAL_CASH,
        **amounts(
            correction="The change in the opening value from inputs corrected after the opening close was locked.",
            ra_correction="The same for the risk adjustment.",
            estimate_change="The change in cash flows from that, and from new estimates whose cause is not financial.",
            ra_change="The same for the risk adjustment.",
            financial_change="The change in cash flows from new estimates whose cause is financial.",
            ra_financial_change="The same for the risk adjustment.",
            premium_experience="actual_premium − expected_premium, where it is for current or past service.",
            cash_variance="The other variances in premiums, acquisition cash flows and investment components.",
            loss_change="The part of estimate_change + ra_change + cash_variance that is a loss, or reverses one.",
            ra_loss_change="The risk adjustment's share of loss_change.",
            csm_change="loss_change − (estimate_change + ra_change + cash_variance).",
        ),
        **_UNITS,
        **amounts(
            csm_release="(opening_csm + new_csm + csm_accretion + csm_change) × units_provided ÷ (units_provided + "
            "units_remaining); all of it when no units remain.",
            final_loss_release="The rest of the loss component, when no outflows remain.",
            projected_acquisition="Acquisition cash flows still projected, undiscounted.",
        ),
        **_numbers(time_share="The period's share of the coverage that remained at the opening date, by time."),
        **amounts(
            acquisition_amortisation="(opening_unamortised + actual_acquisition + projected_acquisition) × time_share.",
            closing_value="Future cash flows at the close, on its current curve.",
            closing_locked_value="The same on the locked-in curve.",
            closing_ra="The risk adjustment still to be released.",
            closing_csm="opening_csm + new_csm + csm_accretion + csm_change − csm_release.",
            closing_loss="opening_loss + new_loss + loss_finance − loss_release + loss_change − final_loss_release.",
            closing_unamortised="opening_unamortised + actual_acquisition − acquisition_amortisation.",
            closing_aoci_offset="opening_aoci_offset × (1 − time_share).",
            closing_aoci="With OCI, closing_value − closing_locked_value + closing_aoci_offset.",
        ),
    },
    key=("group_id",),
)

_OCI = "closing_aoci - opening_aoci"
_RATE_CHANGE = "(closing_value - closing_locked_value) - (opening_value - opening_locked_value) + reweighting"
_VALUE_LOSS = "loss_change - ra_loss_change"

GMA = Measurement(
    GMA_WORKINGS,
    postings=(
        Posting("lrc_pv", steps.NEW_CONTRACTS, "new_outflows - new_inflows"),
        Posting("lrc_ra", steps.NEW_CONTRACTS, "new_ra"),
        Posting("csm", steps.NEW_CONTRACTS, "new_csm"),
        Posting("loss_component_offset", steps.NEW_CONTRACTS, "-new_loss"),
        Posting("loss_component", steps.LOSS_ON_NEW_CONTRACTS, "new_loss"),
        Posting("lrc_pv", UNWINDING, "unwinding"),
        Posting("csm", steps.CSM_ACCRETION, "csm_accretion"),
        Posting("loss_component", UNWINDING, "loss_finance"),
        Posting("loss_component_offset", UNWINDING, "-loss_finance"),
        Posting("lrc_pv", steps.EXPECTED_CLAIMS, "-expected_claims"),
        Posting("lrc_pv", steps.EXPECTED_EXPENSES, "-expected_maintenance"),
        Posting("lrc_ra", steps.RISK_RELEASE, "-risk_release"),
        Posting("loss_component", steps.LOSS_RELEASE, "-(loss_release + final_loss_release)"),
        Posting("loss_component_offset", steps.LOSS_RELEASE_FROM_REVENUE, "loss_release + final_loss_release"),
        Posting("lrc_pv", steps.PREMIUM_EXPERIENCE, "-premium_experience"),
        Posting("lrc_pv", steps.CHANGES_ADJUSTING_CSM, f"estimate_change + cash_variance - ({_VALUE_LOSS})"),
        Posting("lrc_ra", steps.CHANGES_ADJUSTING_CSM, "ra_change - ra_loss_change"),
        Posting("csm", steps.CHANGES_ADJUSTING_CSM, "csm_change"),
        Posting("lrc_pv", steps.CHANGES_NOT_ADJUSTING_CSM, _VALUE_LOSS),
        Posting("lrc_ra", steps.CHANGES_NOT_ADJUSTING_CSM, "ra_loss_change"),
        Posting("loss_component_offset", steps.CHANGES_NOT_ADJUSTING_CSM, "-loss_change"),
        Posting("loss_component", steps.LOSSES_AND_REVERSALS, "loss_change"),
        Posting("lrc_pv", steps.FINANCIAL_CHANGES, "financial_change"),
        Posting("lrc_ra", steps.FINANCIAL_CHANGES, "ra_financial_change"),
        Posting("csm", steps.CSM_RELEASE, "-csm_release"),
        Posting("lrc_pv", steps.ACQUISITION_RECOVERY, "-acquisition_amortisation"),
        Posting("lrc_pv", steps.ACQUISITION_AMORTISATION, "acquisition_amortisation"),
        Posting("lrc_pv", RATE_CHANGE_PL, f"{_RATE_CHANGE} - ({_OCI})"),
        Posting("lrc_pv", RATE_CHANGE_OCI, _OCI),
        *steps.cash_postings("lrc_pv"),
    ),
    closing={
        "lrc_pv": "closing_value",
        "lrc_ra": "closing_ra",
        "csm": "closing_csm",
        "loss_component": "closing_loss",
        "loss_component_offset": "-closing_loss",
        "aoci": "closing_aoci",
    },
)

PAA_WORKINGS = Table(
    "paa_workings",
    "The premium allocation approach, from the opening date or from recognition if that is later. Net premiums "
    "exclude investment components; with a financing adjustment they include interest on the locked-in curve.",
    {
        **GROUP,
        "side": SIDE,
        **amounts(
            opening_received="Net premiums received, from recognition to the opening date.",
            opening_earned="Net premiums earned by the opening date.",
            opening_acquisition_paid="Acquisition cash flows paid by the opening date.",
            opening_amortised="Those amortised by the opening date.",
            opening_loss="The loss component at the opening date.",
        ),
        **steps.ACTUAL_CASH,
        **_numbers(accretion_rate="With a financing adjustment, the interest from the opening date to the close."),
        **amounts(
            cash_interest="With a financing adjustment, interest to the close on the period's net premiums.",
            financing="(opening_received − opening_earned) × accretion_rate + cash_interest.",
            closing_received="Net premiums received, from recognition to the close.",
            projected_premium="Net premiums still projected.",
        ),
        **_UNITS,
        **_numbers(earned_share="The share of the whole coverage provided by the close."),
        **amounts(
            closing_earned="(closing_received + projected_premium) × earned_share.",
            revenue="closing_earned − opening_earned × (1 + accretion_rate).",
            closing_acquisition_paid="opening_acquisition_paid + actual_acquisition.",
            projected_acquisition="Acquisition cash flows still projected, undiscounted.",
            closing_amortised="(closing_acquisition_paid + projected_acquisition) × earned_share, or all that is paid.",
            closing_unearned="closing_received − closing_earned − (closing_acquisition_paid − closing_amortised).",
        ),
        "fulfilment_cash_flows": Column(
            "amount", "On the current curve, with the risk adjustment; null if no costs are projected.", optional=True
        ),
        **amounts(
            new_loss="The net outflow of contracts that are onerous when they are recognised.",
            loss_release="(opening_loss + new_loss) × units_provided ÷ (units_provided + units_remaining).",
            loss_change="Further loss, or reversal, from the test at the close.",
            closing_loss="The excess of fulfilment_cash_flows over closing_unearned.",
        ),
    },
    key=("group_id",),
)

PAA = Measurement(
    PAA_WORKINGS,
    postings=(
        Posting("lrc_unearned", UNWINDING, "financing"),
        Posting("lrc_unearned", steps.PREMIUM_EARNED, "-revenue"),
        Posting("lrc_unearned", steps.ACQUISITION_AMORTISATION, "closing_amortised - opening_amortised"),
        Posting("loss_component", steps.LOSS_ON_NEW_CONTRACTS, "new_loss"),
        Posting("loss_component", steps.LOSS_RELEASE, "-loss_release"),
        Posting("loss_component", steps.LOSSES_AND_REVERSALS, "loss_change"),
        *steps.cash_postings("lrc_unearned"),
    ),
    closing={"lrc_unearned": "closing_unearned", "loss_component": "closing_loss"},
)
