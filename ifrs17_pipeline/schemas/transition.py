"""Transition: what the user states of each group in force, and the balances with which it opens."""

from ifrs17_pipeline.schemas.base import GROUP, SIDE, Column, Input, Table, View, ViewPart
from ifrs17_pipeline.schemas.curves.locked_in import LOCK
from ifrs17_pipeline.schemas.groups import GROUP_ID
from ifrs17_pipeline.schemas.participating.tables import VERDICT

APPROACHES = ("full_retrospective", "modified_retrospective", "fair_value")
APPROACH = Column("choice", "The transition approach (IFRS 17 C3 and C5).", APPROACHES)


def _optional(description: str, minimum: float | None = None) -> Column:
    return Column("amount", description, optional=True, minimum=minimum)


TRANSITION_GROUPS = Input(
    "transition_groups",
    "The transition approach of groups recognised before the transition date, with what that approach needs or with "
    "the balances of an earlier system. Amounts are for remaining coverage, at the transition date.",
    {
        "group_id": GROUP_ID,
        "approach": APPROACH,
        "fair_value": _optional("For the fair value approach: positive for a liability, negative for an asset."),
        "risk_released": _optional("For the modified approach: the risk adjustment released before transition.", 0),
        "units_provided": Column(
            "number", "For the modified approach: coverage units provided before transition.", optional=True, minimum=0
        ),
        "past_charges": _optional(
            "For the modified approach under the VFA: amounts charged to policyholders before transition that are no "
            "longer in the underlying items."
        ),
        "csm": _optional("A CSM to load. For reinsurance held, positive for a net gain and negative for a net cost."),
        "loss_component": _optional("A loss component to load; for reinsurance held, the loss-recovery component.", 0),
        "unearned_premium": _optional("Under the PAA, a balance to load: premiums to date less those earned."),
        "unamortised_acquisition": _optional("A balance to load: acquisition cash flows paid less those amortised."),
        "aoci": _optional("Cumulative finance expense in OCI. Under the VFA, the underlying items' gains in OCI."),
        "locked_in_date": Column("valuation", "The month-end whose market curves the group locks in.", optional=True),
    },
    key=("group_id",),
)

TRANSITION_CURVES = Input(
    "transition_curves",
    "Locked-in curves from an earlier system, or estimated under IFRS 17 C13. They replace those of the market data.",
    {
        "group_id": Column("text", "A group from before transition, as `balances` names it."),
        "purpose": LOCK["purpose"],
        "locked_in_date": Column("valuation", "The month-end at which the curve was set."),
        "term_months": Column("number", "Months from that date.", minimum=0),
        "spot_rate": Column("rate", "Annual effective. Rates are linear between terms, and flat beyond them."),
    },
    key=("group_id", "purpose", "term_months"),
)

OPENING = {
    "value": "Future cash flows on the current curve; under the VFA, the unshared ones.",
    "locked_value": "The same on the locked-in curve.",
    "ra": "The risk adjustment.",
    "csm": "The CSM.",
    "loss": "The loss component; for reinsurance held, the loss-recovery component, which is negative.",
    "unamortised": "Outside the PAA, acquisition cash flows paid less those amortised.",
    "aoci": "Cumulative finance expense in OCI, for remaining coverage.",
    "aoci_offset": "Under the general model, the part of it that is not opening_value − opening_locked_value.",
    "units": "Coverage units provided before transition, where they are known.",
    "received": "Under the PAA, net premiums received; for a stated balance, those that it implies.",
    "earned": "Those earned.",
    "acquisition_paid": "Under the PAA, acquisition cash flows paid, likewise.",
    "amortised": "Those amortised.",
    "overdue_premium": "Outside the PAA, premiums carried as overdue; negative if received early.",
    "overdue_acquisition": "The same for acquisition cash flows.",
    "ra_rate_effect": "Where it is discounted, the risk adjustment on the current curve less its locked-in value.",
    "expensed_cost": "For retroactive reinsurance held, the net cost expensed so far, which is negative.",
}
OPERANDS = {
    "fair_value": _optional("As stated."),
    "fulfilment_cash_flows": _optional("At the transition date, on its current curve, with the risk adjustment."),
    "past_net_inflow": _optional(
        "Modified approach: cash before transition less unpaid claims, with interest on the locked-in curve. Under "
        "the VFA, past charges less claims and expenses, without interest."
    ),
    "initial_risk": _optional("Modified approach: opening_ra + the risk adjustment released before transition."),
    "accretion_rate": Column("number", "Modified approach: interest from recognition to transition.", optional=True),
    "margin": _optional(
        "fair_value − fulfilment_cash_flows; or, by the modified approach, past_net_inflow − opening_locked_value − "
        "initial_risk × (1 + accretion_rate). Under the VFA, the variable fee + past_net_inflow − the risk released."
    ),
    "remaining_share": Column(
        "number", "Modified approach: the share of coverage that remains; for a loss, of the costs.", optional=True
    ),
}

TRANSITION_BALANCES = Table(
    "transition_balances",
    "The balances of remaining coverage with which each group opens, and how they were set. It has rows only at the "
    "transition date. A liability is positive.",
    {
        **GROUP,
        "side": SIDE,
        "approach": APPROACH,
        "source": Column("choice", "Where the balances come from.", ("replay", "estimate", "fair_value", "loaded")),
        **OPERANDS,
        **{f"opening_{name}": Column("amount", text, default=0.0) for name, text in OPENING.items()},
    },
    key=("group_id",),
)

TRANSITION_VERDICTS = Table(
    "transition_verdicts",
    "The eligibility for the variable fee approach of replayed groups, as assessed at their recognition.",
    {"group_id": GROUP["group_id"], **VERDICT},
    key=("group_id",),
    published=False,
)

BY_APPROACH = View(
    "transition_disclosure",
    "The CSM's reconciliation and insurance revenue, by transition approach (IFRS 17 paragraph 114).",
    {
        "portfolio": GROUP["portfolio"],
        "side": SIDE,
        "approach": Column("choice", "`other` is every other contract.", (*APPROACHES[1:], "other")),
        "line": Column("text", "`opening_csm`, a step of the ledger, `closing_csm` or `insurance_revenue`."),
        "amount": Column("amount", "The CSM is positive for a liability, and the period's revenue for income."),
    },
)

CSM_AND_REVENUE = ViewPart(
    BY_APPROACH,
    """WITH closes AS (
           SELECT valuation_date, lag(valuation_date) OVER (ORDER BY valuation_date) AS previous
           FROM (SELECT DISTINCT valuation_date FROM balances)
       ), lines AS (
           SELECT closes.valuation_date, portfolio, group_id, side, 'opening_csm' AS line, csm AS amount
           FROM balances JOIN closes ON balances.valuation_date = previous
           UNION ALL SELECT valuation_date, portfolio, group_id, side, step, amount
           FROM movements WHERE component = 'csm'
           UNION ALL SELECT valuation_date, portfolio, group_id, side, 'closing_csm', csm FROM balances
           UNION ALL SELECT valuation_date, portfolio, group_id, side, line, amount
           FROM statements WHERE line = 'insurance_revenue' AND side = 'issued'
       ), approaches AS (
           SELECT valuation_date, group_id, transition_approach FROM balances
           WHERE transition_approach <> 'full_retrospective'
       )
       SELECT valuation_date, portfolio, side, coalesce(transition_approach, 'other') AS approach, line,
              sum(amount) AS amount
       FROM lines LEFT JOIN approaches USING (valuation_date, group_id)
       GROUP BY ALL""",
)
