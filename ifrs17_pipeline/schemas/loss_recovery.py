"""The loss-recovery component of reinsurance held, for each underlying group."""

from ifrs17_pipeline.schemas.base import GROUP, Column, Table, amounts

PAIR = ("group_id", "underlying_group")
LABELS = {**GROUP, "underlying_group": Column("text", "A group that it covers.")}

LOSS_RECOVERIES = Table(
    "loss_recoveries",
    "Each treaty's loss-recovery component, which is negative, for each onerous group that it covers.",
    {
        **LABELS,
        "new_share": Column("number", "The share that it recovers of a loss at recognition."),
        "closing_share": Column("number", "The share that it recovers of a loss at the close."),
        **amounts(
            recovery_opening="The component at the opening date.",
            recovery_new="Its share of the loss on new contracts.",
            recovery_release="What the underlying release takes off it.",
            recovery_change="Its share of later losses and reversals.",
            recovery_final_release="What is no longer recoverable.",
            recovery_closing="The component at the close.",
        ),
    },
    key=PAIR,
)

TRANSITION_RECOVERIES = Table(
    "transition_recoveries",
    "The loss-recovery components with which treaties open at transition, for each underlying group.",
    {name: LOSS_RECOVERIES.columns[name] for name in (*PAIR, "recovery_closing")},
    key=PAIR,
    published=False,
)

LOSSES = ("opening_loss", "new_loss", "loss_finance", "loss_release", "loss_change", "closing_loss")
UNDERLYING_LOSSES = Table(
    "vfa_underlying_losses",
    "What a treaty needs to know of the groups under the variable fee approach that it covers.",
    {
        "group_id": GROUP["group_id"],
        "recognition_date": Column("date", "When it was recognised."),
        "estimate_date": Column("date", "The date of its latest estimate.", optional=True),
        "start": Column("number", "The instant from which the period measures it."),
        **amounts(
            base_claims="The claims and guarantees of its opening estimate.",
            remaining_claims="Those that remain at the close.",
            **dict.fromkeys(LOSSES, "As in its workings."),
        ),
    },
    key=("group_id",),
    published=False,
)
