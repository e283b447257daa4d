"""The general model's postings as the variable fee approach takes them."""

from types import SimpleNamespace

from ifrs17_pipeline.measurement.models import GMA_WORKINGS, PAA_WORKINGS
from ifrs17_pipeline.schemas import coverage_steps as steps
from ifrs17_pipeline.schemas.postings import RATE_CHANGE_OCI, RATE_CHANGE_PL, UNWINDING, Posting

__all__ = ["GMA", "GMA_WORKINGS", "PAA_WORKINGS"]

_OCI = "closing_aoci - opening_aoci"
_RATE_CHANGE = "(closing_value - closing_locked_value) - (opening_value - opening_locked_value) + reweighting"
_VALUE_LOSS = "loss_change - ra_loss_change"

GMA = SimpleNamespace(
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
