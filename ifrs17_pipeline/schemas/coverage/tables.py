"""Remaining coverage: initial recognition, the CSM's future release, and the cash flows behind the liability."""

import math
from dataclasses import dataclass

from ifrs17_pipeline.schemas.base import GROUP, SIDE, Column, Input, Table, View, ViewPart
from ifrs17_pipeline.schemas.cash_flows import DISCOUNTED_CASH_FLOWS
from ifrs17_pipeline.schemas.groups import CASH_FLOWS


@dataclass(frozen=True, eq=False)
class MeasuredApart:
    """A table of groups whose remaining coverage another stage measures, from their records and not from estimates."""

    table: Table


INITIAL_RECOGNITION = View(
    "initial_recognition",
    "Each group as it was recognised, at its first close (IFRS 17 paragraph 107). Inflows and outflows are "
    "positive for either side: for reinsurance held, the premiums are the outflows.",
    {
        **GROUP,
        "side": SIDE,
        "model": Column("choice", "The measurement model.", ("paa", "gma", "vfa")),
        "curve_date": Column("date", "The date of the curve; null where nothing needed discounting.", optional=True),
        "pv_inflows": Column("amount", "The present value of what the entity receives."),
        "pv_outflows": Column("amount", "The present value of what it pays."),
        "pv_acquisition": Column("amount", "The acquisition cash flows among them; negative for reinsurance held."),
        "risk_adjustment": Column("amount", "Negative for reinsurance held."),
        "csm": Column("amount", "Nil under the PAA. For reinsurance held, positive for a net gain."),
        "loss": Column(
            "amount", "The loss on an onerous group; under the general model, also the net cost of retroactive cover."
        ),
        "loss_recovery": Column("amount", "The loss-recovery component of reinsurance held, which is negative."),
    },
)

NEW_GROUPS = Table(
    "new_groups",
    "The rows of `initial_recognition` for the PAA and the general model.",
    INITIAL_RECOGNITION.columns,
    key=("group_id",),
)

RECOGNISED_GROUPS = ViewPart(INITIAL_RECOGNITION, "SELECT * FROM new_groups")

EXPECTED_CSM_RELEASE = Table(
    "expected_csm_release",
    "When the closing CSM is expected to be released, without future interest (IFRS 17 paragraph 109).",
    {
        **GROUP,
        "side": SIDE,
        "years_ahead": Column("integer", "1 for the 12 months after the close, and so on.", minimum=1),
        "amount": Column("amount", "A group's amounts add up to its CSM."),
    },
    key=("group_id", "years_ahead"),
)

MODIFICATIONS = Input(
    "modifications",
    "Contracts whose terms changed so much that they are derecognised, and recognised anew (IFRS 17 paragraph 72).",
    {
        "date": Column("date", "When the terms changed."),
        "original_group": Column("text", "The group that they leave.", refers_to="groups.group_id"),
        "new_group": Column("text", "The group that takes the modified contracts.", refers_to="groups.group_id"),
        "equivalent_premium": Column(
            "amount", "What the entity would have charged on that date for contracts with the new terms.", minimum=0
        ),
        "additional_premium": Column(
            "amount", "What it did charge for the change, which is among the new group's own premiums.", default=0
        ),
    },
    key=("date", "original_group", "new_group"),
    dated_by="date",
)

MODIFICATION_TRANSFERS = Table(
    "modification_transfers",
    "The premium that has passed between groups with modified contracts, up to the close (IFRS 17 paragraph 77).",
    {
        "date": MODIFICATIONS.columns["date"],
        "group_id": GROUP["group_id"],
        "flow": Column("choice", "Whether the group gave it up or took it.", ("transfer_out", "transfer_in")),
        "amount": Column("amount", "equivalent_premium − additional_premium."),
    },
    key=("date", "group_id", "flow"),
)

RETROACTIVE_COVERS = Table(
    "retroactive_covers",
    "Reinsurance held of claims incurred before it was bought (IFRS 17 paragraph 65A). Recoveries are negative.",
    {
        **GROUP,
        "taken_on": Column("date", "The first close at which `claims` had its recoveries.", optional=True),
        "taken_over": Column("amount", "Their value then, paid or unpaid, with the risk adjustment.", optional=True),
        "paid": Column("amount", "Recovered by the close."),
        "unpaid": Column("amount", "Still to be recovered, undiscounted."),
    },
    key=("group_id",),
)

AGE_BANDS = {"0 to 30 days": 30, "31 to 60 days": 60, "61 to 90 days": 90, "over 90 days": math.inf}

OVERDUE_CASH = Table(
    "overdue_cash",
    'What has fallen due and has not been paid, for groups with `late_premiums = "carry"`.',
    {
        **GROUP,
        "side": SIDE,
        "flow": Column("choice", "What is overdue.", ("premium", "acquisition")),
        "due_date": Column("date", "When the estimate had it falling due."),
        "days_overdue": Column("integer", "Days from then to the close.", minimum=0),
        "age": Column("choice", "The same as a band.", tuple(AGE_BANDS)),
        "amount": Column("amount", "Positive in its natural direction.", minimum=0),
    },
    key=("group_id", "flow", "due_date"),
)

COVERAGE_ESTIMATES = Table(
    "coverage_estimates",
    "Each estimate of `projections` up to the close, with what must be known to tell whether its rows are needed.",
    {
        "group_id": GROUP["group_id"],
        "origin": Column("text", "Always `input`. Other stages add estimates of their own."),
        "estimate_date": Column("date", "Its `valuation_date`."),
        "backwards": Column("integer", "Its rows whose period ends before it starts."),
        "last_day": Column("date", "The end of its last period."),
        "first_due_day": Column("date", "Where its premiums and acquisition cash flows start.", optional=True),
        "first_unit_day": Column("date", "Where its coverage units start.", optional=True),
        "last_claim_day": Column("date", "Where its claims end.", optional=True),
        "last_cost_day": Column("date", "Where its claims, maintenance and risk adjustment end.", optional=True),
        "only_expenses": Column("flag", "Whether it has only acquisition and maintenance cash flows."),
        "financial_flows": Column("integer", "A bit for each flow that has rows with a financial cause."),
        "other_flows": Column("integer", "A bit for each flow that has rows with another."),
        "rows_hash": Column("text", "A hash of all the input's rows up to the close."),
    },
    key=("estimate_date", "group_id"),
    published=False,
)

COVERAGE_CASH_FLOWS = Table(
    "coverage_cash_flows",
    "The future cash flows of groups under the general model, in lists. `discounted_cash_flows` has a row for each.",
    {
        **GROUP,
        "flow": Column("choice", "The kind of cash flow.", CASH_FLOWS),
        "terms_months": Column("numbers", "Months from the close to each payment."),
        "amounts": Column("numbers", "Undiscounted; positive when the entity pays."),
        "discount_factors": Column("numbers", "On the current curve."),
    },
)

COVERAGE_FLOWS = ViewPart(
    DISCOUNTED_CASH_FLOWS,
    """SELECT *, 'lrc' AS liability, NULL::BIGINT AS accident_year, amount * discount_factor AS present_value
       FROM (
           SELECT valuation_date, portfolio, group_id, flow, unnest(terms_months) AS term_months,
                  unnest(amounts) AS amount, unnest(discount_factors) AS discount_factor
           FROM coverage_cash_flows
       )""",
)
