"""The expense ledger, its rules and drivers, and the tables from classification to disclosure (CIA 222095)."""

from dataclasses import replace

from ifrs17_pipeline.schemas.base import GROUP, SIDE, Column, Feed, Input, Table
from ifrs17_pipeline.schemas.groups import ACTUALS, PROJECTIONS
from ifrs17_pipeline.settings.expenses import GREY_AREAS

# The categories that have a class without a choice by the entity (sections 3.1, 4.1, 4.2.1.1, 5.1, 5.3 and 5.6).
CATEGORIES = {
    "acquisition": (
        "acquisition",
        "pricing",
        "underwriting",
        "policy_issuance",
        "sales",
        "commissions",
        "acquisition_training",
        "acquisition_overhead",
    ),
    "maintenance": (
        "maintenance",
        "policy_administration",
        "customer_service",
        "recurring_commissions",
        "maintenance_training",
        "maintenance_overhead",
        "reinsurance_administration",
    ),
    "claims_handling": ("claims_handling",),
    "investment": ("underlying_items_management", "investment_return_service"),
    "premium_tax": ("premium_tax",),
    "not_attributable": ("not_attributable", "product_development", "general_training", "abnormal", "out_of_scope"),
}
ALL_CATEGORIES = (*(name for names in CATEGORIES.values() for name in names), *GREY_AREAS)
ATTRIBUTABLE = tuple(name for name in CATEGORIES if name != "not_attributable")

EXPENSE_CLASS = Column("choice", "How IFRS 17 treats it.", tuple(CATEGORIES))
CATEGORY = Column("choice", "The kind of expense, which gives its class.", ALL_CATEGORIES)
BEHAVIOUR = Column("choice", "Whether the cost moves with volume.", ("variable", "fixed"), default="variable")
DRIVER = Column("text", "The measure of volume.")
MONTH = Column("date", "The last day of the month in which it was booked.")
ANY_GROUP = Column("text", "A group of `groups` or of `future_groups`.")

EXPENSES = Input(
    "expenses",
    "The general ledger's expenses. Equal rows can be real, so only a repeated file counts once.",
    {
        "date": Column("date", "When it was booked."),
        "cost_centre": Column("text", "The cost centre."),
        "account": Column("text", "The ledger account.", optional=True),
        "amount": Column("amount", "Positive for a cost; in the currency of its portfolio, or else the entity's."),
        "portfolio": Column("text", "The portfolio, if it belongs to one.", optional=True),
        "group_id": replace(ANY_GROUP, description="The group, if it belongs to one.", optional=True),
        "abnormal": Column("flag", "Whether it is wasted labour or other resources (IFRS 17 B66(e)).", default=False),
    },
    dated_by="date",
    sets_horizon=True,
)

EXPENSE_RULES = Input(
    "expense_rules",
    "How the ledger is classified. The rows of one cost centre, account and date are one rule, whose shares sum to 1.",
    {
        "cost_centre": Column("text", "Blank for any.", optional=True),
        "account": Column("text", "Blank for any.", optional=True),
        "category": CATEGORY,
        "share": Column("share", "The part of the amount that this row takes.", default=1, minimum=0, maximum=1),
        "driver": Column("text", "What allocates it; blank for its class's driver in the settings.", optional=True),
        "behaviour": BEHAVIOUR,
        "portfolio": Column("text", "The only portfolio that bears it, unless the ledger names one.", optional=True),
        "side": replace(
            SIDE,
            description="Who bears it; `issued` unless it is reinsurance administration.",
            default=None,
            optional=True,
        ),
        "effective_date": Column("date", "The rule applies from the month that holds this date.", optional=True),
    },
    key=("cost_centre", "account", "category", "driver", "behaviour", "portfolio", "side", "effective_date"),
    dated_by="effective_date",
)

EXPENSE_DRIVERS = Input(
    "expense_drivers",
    "The volumes that allocate the ledger to groups. A row serves every month of its period.",
    {
        "period_start": Column("date", "The first day of a month."),
        "period_end": Column("valuation", "The last day of that month or of a later one."),
        "driver": DRIVER,
        "group_id": ANY_GROUP,
        "volume": Column("number", "The volume of the whole period, such as policy-years.", minimum=0),
        "normal_capacity": Column("number", "The normal volume; fixed costs need it.", optional=True, minimum=0),
    },
    key=("period_start", "period_end", "driver", "group_id"),
    dated_by="period_start",
)

CLASSIFIED_EXPENSES = Table(
    "classified_expenses",
    "The ledger since the previous close, by month and split into classes.",
    {
        "month": MONTH,
        **{name: EXPENSES.columns[name] for name in ("cost_centre", "account", "portfolio", "group_id")},
        "side": SIDE,
        "category": CATEGORY,
        "expense_class": EXPENSE_CLASS,
        "driver": replace(DRIVER, optional=True),
        "behaviour": BEHAVIOUR,
        "amount": Column("amount", "In whole cents."),
    },
    key=("month", "cost_centre", "account", "portfolio", "group_id", "side", "category", "driver", "behaviour"),
)

ALLOCATED_EXPENSES = Table(
    "allocated_expenses",
    "The ledger since the previous close, by group. What no group bears is in a group whose name ends `unallocated`.",
    {
        **GROUP,
        "side": SIDE,
        "month": MONTH,
        "category": CATEGORY,
        "expense_class": EXPENSE_CLASS,
        "driver": replace(DRIVER, description="Blank if the ledger names the group.", optional=True),
        "behaviour": BEHAVIOUR,
        "idle_capacity": Column("flag", "Whether it is fixed cost that the month's volume did not absorb."),
        "volume": Column("number", "The group's volume for one month.", optional=True),
        "amount": Column("amount", "In whole cents."),
    },
    key=("group_id", "month", "category", "expense_class", "driver", "behaviour", "idle_capacity"),
)

UNIT_COST_STUDY = Table(
    "unit_cost_study",
    "Allocated expenses for each unit of their driver, over the last 12 months.",
    {
        "portfolio": GROUP["portfolio"],
        "side": SIDE,
        "expense_class": EXPENSE_CLASS,
        "driver": DRIVER,
        "behaviour": BEHAVIOUR,
        "amount": Column("amount", "Allocated by the driver."),
        "volume": Column("number", "The driver's volume within those months, in the periods that have costs."),
        "unit_cost": Column("number", "amount ÷ volume."),
    },
    key=("portfolio", "side", "expense_class", "driver", "behaviour"),
)

EXPENSE_DISCLOSURE = Table(
    "expense_disclosure",
    "The appointed actuary's disclosure (CIA 222095, section 6), for the year to date, in the entity's currency.",
    {
        "total_expenses": Column(
            "amount", "Line 1: the ledger, expenses in `actuals`, and those calculated from rates."
        ),
        "out_of_scope": Column("amount", "Line 2: expenses under IFRS 9, IFRS 15 and other standards."),
        "in_scope": Column("amount", "Line 3: line 1 less line 2."),
        "directly_attributable": Column("amount", "Line 4."),
        "attributable_share": Column("number", "Line 5: line 4 ÷ line 3.", optional=True),
        "from_ledger": Column("amount", "The part of line 1 that is in the `expenses` input."),
    },
)

EXPENSE_GREY_AREAS = Table(
    "expense_grey_areas",
    "The entity's view of each grey area, with its reason (CIA 222095, section 6).",
    {
        "category": CATEGORY,
        "treatment": EXPENSE_CLASS,
        "rationale": Column("text", "Why."),
        "amount": Column("amount", "For the year to date, in the entity's currency."),
    },
    key=("category",),
)

FED_CLASS = {"expense_class": replace(EXPENSE_CLASS, description="Blank if it is not an expense.", optional=True)}
FED_ACTUALS = {**{name: ACTUALS.columns[name] for name in ("date", "group_id", "flow", "amount")}, **FED_CLASS}
FED_PROJECTIONS = {
    "estimate_date": PROJECTIONS.columns["valuation_date"],
    **{name: column for name, column in PROJECTIONS.columns.items() if name != "valuation_date"},
    **FED_CLASS,
}

EXPENSE_ACTUALS = Table("expense_actuals", "Allocated expenses to date, as cash.", FED_ACTUALS, published=False)
ALLOCATIONS_JOIN_ACTUALS = Feed(EXPENSE_ACTUALS, ACTUALS)
