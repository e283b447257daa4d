"""The terms of reinsurance treaties, and the reinsurers that carry them."""

from ifrs17_pipeline.schemas.base import Column, Input

KIND = Column("choice", "How it recovers.", ("quota_share", "excess_of_loss", "stop_loss", "adverse_development"))

TREATIES = Input(
    "treaties",
    "Reinsurance treaties. Each becomes a group of reinsurance held. One that is placed with several reinsurers has a "
    "row for each, with that reinsurer's share, price and commission.",
    {
        "treaty_id": Column("text", "The treaty's name, which is also its `group_id`."),
        "kind": KIND,
        "portfolios": Column("text", "The portfolios that it covers, with `;` between them."),
        "start_date": Column("date", "The first day covered."),
        "end_date": Column("date", "The last day covered."),
        "basis": Column(
            "choice",
            "Whether its dates select accidents, or the policy terms that start within them.",
            ("losses_occurring", "risk_attaching"),
            default="losses_occurring",
        ),
        "share": Column("share", "The share that is placed.", default=1, minimum=0, maximum=1),
        "retention": Column("amount", "Where the layer starts. A quota share has none.", optional=True, minimum=0),
        "limit": Column("amount", "The layer's width, before `share`. Blank is unlimited.", optional=True, minimum=0),
        "per": Column("choice", "What an excess of loss layer applies to.", ("claim", "event"), default="claim"),
        "reinstatements": Column(
            "integer", "Times the limit is restored. Blank is unlimited.", optional=True, minimum=0
        ),
        "reinstatement_rate": Column(
            "share",
            "The price of restoring the whole limit, as a share of the premium.",
            default=0,
            minimum=0,
            maximum=3,
        ),
        "aggregate_deductible": Column(
            "amount", "The layer's first losses of each treaty year, which the entity keeps.", default=0, minimum=0
        ),
        "premium": Column("amount", "The price of the share placed.", optional=True, minimum=0),
        "premium_rate": Column("rate", "The same, as a share of subject premium.", optional=True, minimum=0),
        "minimum_premium": Column("amount", "The least that `premium_rate` comes to.", optional=True, minimum=0),
        "deposit_premium": Column(
            "amount", "Paid in advance, and adjusted when the coverage ends.", optional=True, minimum=0
        ),
        "instalments": Column("integer", "The deposit's equal parts, evenly spaced.", default=1, minimum=1, maximum=12),
        "commission": Column("share", "A fixed ceding commission on the premium.", default=0, minimum=0, maximum=0.99),
        "order": Column("integer", "A treaty sees claims net of those of lower order.", default=1),
        "reinsurer": Column("text", "Who carries this share.", optional=True),
        "held_portfolio": Column(
            "text", "The portfolio whose settings measure it. Blank is the first of `portfolios`.", optional=True
        ),
        "recovery_share": Column(
            "share",
            "For a layer, the share of subject claims that it is expected to recover. It offsets an onerous group's "
            "loss (IFRS 17 B119D). Blank offsets none.",
            optional=True,
            minimum=0,
            maximum=1,
        ),
        "first_accident_year": Column(
            "integer", "Of an adverse development cover. Blank is the earliest.", optional=True, minimum=1900
        ),
        "last_accident_year": Column(
            "integer", "Of the same. Blank is the last that had ended when it began.", optional=True, minimum=1900
        ),
        "paid_before": Column(
            "amount",
            "Of the same, what was paid on those years before it began. Blank takes it from the close of that day.",
            optional=True,
        ),
        "renewed": Column("flag", "False says that no successor is meant to follow it.", default=True),
    },
    key=("treaty_id", "reinsurer"),
    dated_by="start_date",
)

REINSURERS = Input(
    "reinsurers",
    "Each reinsurer's credit rating, which `[reinsurance.non_performance]` turns into an allowance.",
    {
        "reinsurer": Column("text", "The reinsurer, as `treaties` names it."),
        "rating": Column("text", "Its rating."),
        "valuation_date": Column("date", "When it took this rating. Blank is the start.", optional=True),
    },
    key=("reinsurer", "valuation_date"),
    dated_by="valuation_date",
)
