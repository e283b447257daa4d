"""What other stages hand to the loss-recovery component of reinsurance held."""

from ifrs17_pipeline.schemas.base import GROUP, Column, Table, amounts

PAIR = ("group_id", "underlying_group")
UNDERLYING_GROUP = Column("text", "A group that it covers.")

TRANSITION_RECOVERIES = Table(
    "transition_recoveries",
    "The loss-recovery components with which treaties open at transition, for each underlying group.",
    {
        "group_id": GROUP["group_id"],
        "underlying_group": UNDERLYING_GROUP,
        **amounts(recovery_closing="It is negative."),
    },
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
