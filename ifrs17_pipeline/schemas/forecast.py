"""Planned business, forecast closes, and the analysis of change."""

from ifrs17_pipeline.schemas.base import GROUP, SIDE, Column, Input, Table, amounts
from ifrs17_pipeline.schemas.groups import PROJECTIONS

PLANNED_BUSINESS = Input(
    "planned_business",
    "New business that a forecast writes, evenly by month. No real close reads it. A portfolio's rows of one "
    "valuation date replace all its earlier ones.",
    {
        "portfolio": Column("text", "A portfolio under the PAA or the general model."),
        "period_start": Column("date", "The first day of the first month in which it is written."),
        "period_end": Column("date", "The last day of the last."),
        "premium": Column("amount", "The premium written in the whole period.", minimum=0),
        "loss_ratio": Column(
            "share", "Undiscounted claims, as a share of premium. It may exceed 1.", minimum=0, maximum=10
        ),
        "acquisition_ratio": Column("share", "Acquisition cash flows, likewise.", default=0.0, minimum=0, maximum=1),
        "maintenance_ratio": Column("share", "Maintenance and claims handling.", default=0.0, minimum=0, maximum=1),
        "contract_months": Column("integer", "The coverage period of each contract.", default=12, minimum=1),
        "valuation_date": Column("date", "The first close whose forecast uses it; blank for all.", optional=True),
    },
    key=("portfolio", "period_start", "period_end", "valuation_date"),
    dated_by="valuation_date",
)

IN_BULK = "(not yet reported) "
"""What starts the `claim_id` under which a forecast pays a year's IBNR. It is many claims, so it pierces no layer."""

FORECAST_CLOSES = Table(
    "forecast_closes",
    "A row for each close that is a forecast. A book's own closes have none.",
    {
        "made_from": Column("date", "The last real close, which the forecast carries forward."),
        "curves": Column("choice", "How the curves move from there.", ("flat", "forward")),
    },
)

OTHER_STEP = "other"

ESTIMATE_STEPS = Input(
    "estimate_steps",
    "Whole estimates on the way from a group's last one to that date's `projections`, one for each named step.",
    {
        **PROJECTIONS.columns,
        "step": Column("text", "What changed, such as `lapses`."),
        "order": Column("integer", "The step's place among those of its date. The lowest is first."),
    },
    key=(*PROJECTIONS.key, "step"),
    dated_by="valuation_date",
)

ESTIMATE_CHANGES = Table(
    "estimate_changes",
    "What each step of the period's new estimates did, in the book's currency. The step from the last named one to "
    "`projections` is `other`. Only a book with `estimate_steps` has rows.",
    {
        **GROUP,
        "side": SIDE,
        "step": Column("text", "The step."),
        "order": Column("integer", "Its place in the period's analysis, from 1."),
        **amounts(
            pv_change="What it adds to the future cash flows, at the locked-in curve; undiscounted under the PAA.",
            ra_change="What it adds to the risk adjustment.",
            csm_change="What it adds to the CSM, before the period's release.",
            csm_release_change="What it adds to the period's release of the CSM.",
            profit_change="What it adds to the period's profit, with that release, losses and finance.",
        ),
    },
    key=("group_id", "step"),
)

CLAIM_CAUSES = {
    "current_year": "Claims of the current year, undiscounted.",
    "prior_years": "Development of earlier years' claims, undiscounted.",
    "discounting": "The discount on those two.",
    "risk_adjustment": "The risk adjustment set up and released.",
    "unwinding": "Interest as time passes.",
    "rate_changes": "Changes in discount rates.",
    "exchange_rates": "Changes in exchange rates.",
    "paid": "Claims paid.",
}

CLAIM_CHANGES = Table(
    "claim_changes",
    "Why the reserves for incurred claims moved since the previous close, with their discount and risk adjustment.",
    {
        **GROUP,
        "side": SIDE,
        "cause": Column("choice", " ".join(f"`{k}`: {v}" for k, v in CLAIM_CAUSES.items()), tuple(CLAIM_CAUSES)),
        **amounts(amount="What it adds to the liability.", profit="What it adds to profit, without OCI."),
    },
    key=("group_id", "cause"),
)
