"""What policies and receipts are reduced to."""

from ifrs17_pipeline.schemas.base import GROUP, Column, Derived, Table, amounts
from ifrs17_pipeline.schemas.claims.inputs import CLAIM_DRIVERS
from ifrs17_pipeline.schemas.claims.tables import ACCIDENT_YEAR
from ifrs17_pipeline.schemas.coverage.tables import MeasuredApart
from ifrs17_pipeline.schemas.groups import ACTUALS, GROUPS
from ifrs17_pipeline.schemas.policies.inputs import POLICIES, PROFITABILITY, RECEIPTS

PREMIUM_POSITIONS = Table(
    "premium_positions",
    "The premium and acquisition costs of each group that comes from policies. Totals are since the group began.",
    {
        **GROUP,
        **amounts(
            written="The premium of the rows that are both booked and effective.",
            earned="The part of it for the days up to the close.",
            unearned="The part for later days.",
            received="Premium received.",
            receivable="written − received; negative for cash in advance.",
            acquisition="The acquisition costs of the written rows.",
            acquisition_paid="Acquisition costs paid.",
            deferred_acquisition="The part of `acquisition` for days after the close; nil if it is expensed.",
            bound="The premium of the rows that are booked and not yet effective.",
            bound_acquisition="Their acquisition costs.",
        ),
    },
    key=("group_id",),
)

POLICY_GROUPS = Table(
    "policy_groups",
    "The groups that policies form. Their remaining coverage is in `policy_workings`.",
    {
        **GROUP,
        "issue_year": Column("integer", "The year in which its first term starts."),
        "profitability": PROFITABILITY,
        "recognition_date": Column("date", "The start of its first term; null until one has begun.", optional=True),
        "coverage_end": Column("date", "The last day that its policies cover.", optional=True),
        "contract_months": Column("number", "The length of its longest term.", optional=True),
    },
    key=("group_id",),
)

EARNED_BY_DAY = Table(
    "earned_by_day",
    "The premium that each day earns. Days after the close hold what is unearned.",
    {
        **GROUP,
        "day": Column("date", "The day covered."),
        **amounts(premium="Of the rows written.", bound="Of the rows that are booked and not yet effective."),
    },
    key=("group_id", "day"),
    published=False,
)

EARNED_BY_TERM = Table(
    "earned_by_term",
    "Written premium by the day on which its terms start and the year that it covers.",
    {
        **GROUP,
        "term_start": Column("date", "The first day of the terms."),
        "accident_year": ACCIDENT_YEAR,
        **amounts(earned="For the year's days up to the close.", unearned="For its days after the close."),
    },
    key=("group_id", "term_start", "accident_year"),
    published=False,
)

UNMATCHED_RECEIPTS = Table(
    "unmatched_receipts",
    "Receipts whose policy the close does not see.",
    {
        "portfolio": Column("text", "The portfolio that takes them; null if they wait for the policy.", optional=True),
        "year": Column("integer", "The year in which they moved."),
        "flow": RECEIPTS.columns["flow"],
        "rows": Column("integer", "How many there are."),
        "amount": Column("amount", "Their total."),
    },
    key=("portfolio", "year", "flow"),
)

DERIVED_GROUPS = Table(
    "groups_from_policies",
    "The groups of policies that have begun and that `groups` does not list.",
    {name: GROUPS.columns[name] for name in (*GROUP, "recognition_date", "coverage_end", "contract_months")},
    key=("group_id",),
    published=False,
)

POLICY_CASH = Table(
    "policy_cash",
    "The period's cash on those groups, on which premium tax, commissions and expense drivers work.",
    {name: ACTUALS.columns[name] for name in ("date", "group_id", "flow", "amount")},
    key=("date", "group_id", "flow"),
    published=False,
)

POLICY_WEIGHTS = Table(
    "policy_weights",
    "Written premium, by which the groups of one year share claims that come as a summary.",
    {
        "estimate_date": Column("date", "The close."),
        **{name: CLAIM_DRIVERS.columns[name] for name in ("group_id", "weight")},
    },
    key=("group_id",),
    published=False,
)

POLICIES_MAKE_GROUPS = Derived(DERIVED_GROUPS, GROUPS, "records", (POLICIES,), cumulative=True)
POLICIES_MAKE_ACTUALS = Derived(POLICY_CASH, ACTUALS, "records", (POLICIES,))
POLICIES_MAKE_DRIVERS = Derived(POLICY_WEIGHTS, CLAIM_DRIVERS, "records", (POLICIES,))
MEASURED_FROM_POLICIES = MeasuredApart(POLICY_GROUPS)
