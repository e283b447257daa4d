"""Groups of contracts, their projections and their cash."""

from collections.abc import Container

import polars as pl

from ifrs17_pipeline.schemas.base import SIDE, Column, Input

CASH_FLOWS = ("premium", "claims", "maintenance", "acquisition", "investment_component")
FLOWS = (*CASH_FLOWS, "risk_adjustment", "coverage_units")
GROUP_ID = Column("text", "A group of the `groups` input.", refers_to="groups.group_id")

GROUPS = Input(
    "groups",
    "Groups of contracts.",
    {
        "group_id": Column("text", "The group's name."),
        "portfolio": Column("text", "Its portfolio."),
        "recognition_date": Column("date", "When it is first recognised."),
        "coverage_end": Column("date", "The last day of its coverage."),
        "side": SIDE,
        "covers": Column(
            "text",
            "For reinsurance held, the underlying groups, with `;` between their names.",
            optional=True,
            refers_to="groups.group_id",
        ),
        "recovery_share": Column(
            "share",
            "For reinsurance held, the share of the underlying groups' claims that it recovers. Blank takes the ratio "
            "of its projected claims to theirs.",
            optional=True,
            minimum=0,
            maximum=1,
        ),
        "non_performance": Column(
            "share",
            "For reinsurance held, the share of recoveries that will not be paid. Blank takes the portfolio's setting.",
            optional=True,
            minimum=0,
            maximum=1,
        ),
        "contract_months": Column(
            "number",
            "The coverage period of the group's contracts, or the longest; for a risk-attaching treaty, of the "
            "policies that attach to it (12 if blank). Under the PAA with no coverage units, each batch of contracts "
            "is earned over it.",
            optional=True,
            minimum=0,
        ),
        "risk_attaching": Column(
            "flag", "Whether it is a treaty that covers each policy written in its term to expiry.", default=False
        ),
        "retroactive": Column(
            "flag",
            "Whether it is reinsurance held of claims incurred before it was bought. Blank is true if its first "
            "recoveries in `claims` are all of accident years before its recognition.",
            optional=True,
        ),
    },
    key=("group_id",),
    dated_by="recognition_date",
)

COVERED_GROUPS = Input(
    "covered_groups",
    "How much of each underlying group a group of reinsurance held covers, where that differs between them.",
    {
        "group_id": Column("text", "The group of reinsurance held.", refers_to="groups.group_id"),
        "underlying_group": Column("text", "One of the groups that it `covers`.", refers_to="groups.group_id"),
        "from_date": Column("date", "The row holds from then until the next. Blank is the start.", optional=True),
        "covered_share": Column(
            "share",
            "The part of the underlying group's remaining coverage that is covered (IFRS 17 B119E).",
            default=1,
            minimum=0,
            maximum=1,
        ),
        "recovery_share": Column(
            "share",
            "The share of that part's claims that is recovered (B119D). Blank takes the one in `groups`.",
            optional=True,
            minimum=0,
            maximum=1,
        ),
        "later_contracts": Column(
            "flag",
            "Whether the covered part is all of contracts that joined the group after the treaty began (B119C).",
            default=False,
        ),
    },
    key=("group_id", "underlying_group", "from_date"),
    dated_by="from_date",
)

PROJECTED = {
    "group_id": GROUP_ID,
    "flow": Column("choice", "What is projected.", FLOWS),
    "period_start": Column("date", "The first day of the period."),
    "period_end": Column("date", "Its last day."),
    "amount": Column("amount", "Positive in its natural direction."),
    "timing": Column("choice", "When in the period.", ("start", "mid", "end", "uniform"), default="mid"),
}

PROJECTIONS = Input(
    "projections",
    "Expected cash flows of remaining coverage. A group's rows of one valuation date are one estimate.",
    {
        "valuation_date": Column("date", "The date of the estimate."),
        **PROJECTED,
        "cause": Column("choice", "Why the estimate changed.", ("estimate", "financial"), default="estimate"),
    },
    key=("valuation_date", "group_id", "flow", "period_start", "period_end", "timing"),
    dated_by="valuation_date",
    sets_horizon=True,
)

ACTUALS = Input(
    "actuals",
    "Cash that moved. Equal rows can be real, so only a repeated file counts once.",
    {
        "date": Column("date", "When it moved."),
        "group_id": GROUP_ID,
        "flow": Column("choice", "What it was.", (*CASH_FLOWS, "non_attributable")),
        "amount": Column("amount", "Positive in its natural direction."),
        "reinsurer": Column("text", "For a treaty placed with several, the one who paid or was paid.", optional=True),
    },
    dated_by="date",
    sets_horizon=True,
)

NEW_BUSINESS = Input(
    "new_business",
    "Expected cash flows of contracts that join a group after its recognition. They add to the estimate in force, "
    "until a `projections` estimate dated on or after that day, which must include them, replaces both.",
    {"issue_date": Column("date", "When the contracts join the group."), **PROJECTED},
    key=("issue_date", "group_id", "flow", "period_start", "period_end", "timing"),
    dated_by="issue_date",
    sets_horizon=True,
)

DERECOGNITIONS = Input(
    "derecognitions",
    "Groups whose remaining coverage is cancelled, commuted or transferred (IFRS 17 paragraph 74).",
    {"date": Column("date", "The last day on which the entity bears the risk."), "group_id": GROUP_ID},
    key=("group_id",),
    dated_by="date",
)


def names_in(cell: str, known: Container[str]) -> list[str]:
    """The names of a list with `;` between them. A known name that holds a semicolon itself stays whole."""
    pieces, names = cell.split(";"), []
    while pieces:
        count = next((n for n in range(len(pieces), 1, -1) if ";".join(pieces[:n]).strip() in known), 1)
        names.append(";".join(pieces[:count]).strip())
        del pieces[:count]
    return list(dict.fromkeys(filter(None, names)))


def each_covered(groups: pl.DataFrame, known: pl.Series | None = None) -> pl.DataFrame:
    """The groups that have `covers`, once for each name in it. `known` is every `group_id`, if these are only some."""
    treaties, names = groups.drop_nulls("covers"), groups["group_id"] if known is None else known
    whole = set(names.filter(names.str.contains(";", literal=True)))
    lists = pl.Series([names_in(cell, whole) for cell in treaties["covers"]], dtype=pl.List(pl.String))
    return treaties.with_columns(covers=lists).explode("covers").drop_nulls("covers")
