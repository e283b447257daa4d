"""The workings of the variable fee approach, and their postings (CIA 221039, section 7.1)."""

from ifrs17_pipeline.schemas import coverage_steps as steps
from ifrs17_pipeline.schemas.base import GROUP, SIDE, Column, Table, ViewPart, amounts
from ifrs17_pipeline.schemas.cash_flows import DISCOUNTED_CASH_FLOWS
from ifrs17_pipeline.schemas.coverage import (
    COVERAGE_CASH_FLOWS,
    COVERAGE_FLOWS,
    EXPECTED_CSM_RELEASE,
    INITIAL_RECOGNITION,
)
from ifrs17_pipeline.schemas.coverage_ledger import GMA, GMA_WORKINGS
from ifrs17_pipeline.schemas.participating import SHARED_MOVEMENTS
from ifrs17_pipeline.schemas.participating_inputs import CLASS
from ifrs17_pipeline.schemas.postings import RATE_CHANGE_OCI, RATE_CHANGE_PL, Measurement, Posting, Step, finance_step


def _as_general(*names: str) -> dict[str, Column]:
    return {name: GMA_WORKINGS.columns[name] for name in names}


VFA_WORKINGS = Table(
    "vfa_workings",
    "The variable fee approach, from the opening date or from recognition if that is later. Values are net outflows "
    "at current rates. Unshared cash flows are those of `projections`, which do not vary with the underlying items.",
    {
        **GROUP,
        "side": SIDE,
        "dividend_class": CLASS,
        **amounts(opening_value="Unshared cash flows at the opening date."),
        **_as_general("opening_ra", "opening_csm", "opening_loss", "opening_unamortised", "opening_aoci"),
        **SHARED_MOVEMENTS,
        **amounts(
            new_inflows="New contracts' premiums, shared or not, at recognition.",
            new_outflows="Their other cash flows and guarantees.",
        ),
        **_as_general("new_acquisition", "new_ra", "new_loss", "new_csm"),
        **amounts(
            expected_claims="Unshared claims of the period, each month's from the estimate in force when it began."
        ),
        **_as_general("expected_maintenance", "risk_release"),
        **steps.ACTUAL_CASH,
        "loss_release_share": Column(
            "number",
            "The period's share of the opening estimate's unshared claims, maintenance, guarantees and risk "
            "adjustment; of the coverage units if it has none.",
        ),
        **amounts(
            loss_release="(opening_loss + new_loss) × loss_release_share.",
            unshared_finance="The effect of time, rates and financial risk on unshared cash flows (IFRS 17 B113(b)), "
            "and of any correction to their estimate in a locked period.",
            estimate_change="The effect on them of other new estimates.",
            cash_variance="Variances in acquisition cash flows, and in the premiums and investment components that "
            "shared_cash does not hold.",
            ra_change="The change in the risk adjustment for future service.",
            value_change="guarantee_change + account_change + unshared_finance + estimate_change + cash_variance − "
            "entity_share_change − risk_mitigation.",
            loss_change="The part of value_change + ra_change that is a loss, or reverses one.",
        ),
        **_as_general("ra_loss_change"),
        **amounts(csm_change="loss_change − (value_change + ra_change)."),
        "units_provided": Column("number", "Coverage units of the period: those given, or else fund_units."),
        **_as_general("units_remaining", "closing_units"),
        **amounts(
            csm_release="(opening_csm + new_csm + csm_change) × units_provided ÷ (units_provided + units_remaining); "
            "all of it when no units remain.",
            final_loss_release="The rest of the loss component, when no service remains. Before then, any loss from "
            "guarantee payments beyond their whole opening cost.",
        ),
        **_as_general("projected_acquisition", "time_share", "acquisition_amortisation"),
        **amounts(
            underlying_items="The group's share of the underlying items at the close (IFRS 17 B104(a)).",
            policyholders_share="Its shared cash flows, with perfect pass-through.",
            entity_share="underlying_items − policyholders_share (B104(b)(i)).",
            guarantee_cost="Its cost of guarantees.",
            account_value="Its deposits less its policy loans.",
            closing_value="Its unshared cash flows.",
        ),
        **_as_general("closing_ra"),
        **amounts(
            non_varying="guarantee_cost + account_value + closing_value + closing_ra (B104(b)(ii)).",
            variable_fee="entity_share − non_varying (B104(b)).",
            closing_csm="opening_csm + new_csm + csm_change − csm_release.",
            closing_loss="opening_loss + new_loss − loss_release + loss_change − final_loss_release.",
            surplus="variable_fee − closing_csm: the underlying items less the liability for remaining coverage.",
        ),
        **_as_general("closing_unamortised"),
        **amounts(closing_aoci="With OCI, the group's share of its class's returns to date less their book income."),
    },
    key=("group_id",),
)

UNDERLYING_RETURN = finance_step(
    "underlying_return", "rate_change_pl", "The fair value return on the underlying items.", "IFRS 17 paragraph B111"
)
MUTUALISATION = finance_step(
    "mutualisation", "rate_change_pl", "Funds passed between the groups of a dividend class.", "IFRS 17 paragraph B68"
)
RISK_MITIGATION = finance_step(
    "risk_mitigation", "rate_change_pl", "Hedged changes that do not adjust the CSM.", "IFRS 17 paragraph B115"
)
POLICY_ACCOUNT_CASH = Step(
    "policy_account_cash", "cash", "Net cash on amounts on deposit and policy loans.", "IFRS 17 paragraph 105(a)(i)"
)

_OCI = "closing_aoci - opening_aoci"
_VALUE_LOSS = "loss_change - ra_loss_change"


def _same_as_general(posting: Posting) -> bool:
    """All but finance, and the two movements of the cash flows that the variable fee adds to."""
    own = posting.component == "lrc_pv" and posting.step in (steps.EXPECTED_CLAIMS, steps.CHANGES_ADJUSTING_CSM)
    return not (own or posting.step.finance or posting.step is steps.PREMIUM_EXPERIENCE)


VFA = Measurement(
    VFA_WORKINGS,
    postings=(
        *filter(_same_as_general, GMA.postings),
        Posting("lrc_pv", UNDERLYING_RETURN, "underlying_return"),
        Posting("lrc_pv", MUTUALISATION, "mutualisation"),
        Posting("lrc_pv", RISK_MITIGATION, "risk_mitigation"),
        Posting("lrc_pv", RATE_CHANGE_PL, f"-({_OCI})"),
        Posting("lrc_pv", RATE_CHANGE_OCI, _OCI),
        Posting("lrc_pv", steps.EXPECTED_CLAIMS, "-(expected_claims + guarantee_release)"),
        Posting("lrc_pv", steps.CHANGES_ADJUSTING_CSM, f"value_change - ({_VALUE_LOSS})"),
        Posting("lrc_pv", POLICY_ACCOUNT_CASH, "account_cash"),
    ),
    closing={**GMA.closing, "lrc_pv": "policyholders_share + guarantee_cost + account_value + closing_value"},
)

VFA_NEW_GROUPS = Table(
    "vfa_new_groups",
    "The rows of `initial_recognition` for the variable fee approach.",
    INITIAL_RECOGNITION.columns,
    key=("group_id",),
)
RECOGNISED_UNDER_VFA = ViewPart(INITIAL_RECOGNITION, "SELECT * FROM vfa_new_groups")

VFA_CSM_RELEASE = Table(
    "vfa_csm_release",
    "The rows of `expected_csm_release` for the variable fee approach.",
    EXPECTED_CSM_RELEASE.columns,
    key=("group_id", "years_ahead"),
    published=False,
)

UNSHARED_CASH_FLOWS = Table(
    "unshared_cash_flows",
    "The unshared cash flows of groups under the variable fee approach, in lists.",
    COVERAGE_CASH_FLOWS.columns,
)
UNSHARED_FLOWS = ViewPart(
    DISCOUNTED_CASH_FLOWS, COVERAGE_FLOWS.sql.replace(COVERAGE_CASH_FLOWS.name, UNSHARED_CASH_FLOWS.name)
)
