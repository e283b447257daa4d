"""How expenses are classified and allocated."""

from typing import Literal, Self, get_args

from pydantic import Field, model_validator

from ifrs17_pipeline.problems import nearest
from ifrs17_pipeline.settings.base import Section

AllocatedClass = Literal["acquisition", "maintenance", "claims_handling", "investment"]

# What CIA 222095 leaves to the entity (section 4.2, and the notes to 4.1), with the treatments that it may choose.
GREY_AREAS = {
    "investment_management": ("investment", "not_attributable"),
    "asset_liability_management": ("investment", "maintenance", "not_attributable"),
    "risk_management": ("maintenance", "not_attributable"),
    "corporate_governance": ("maintenance", "not_attributable"),
    "regulatory_reporting": ("maintenance", "not_attributable"),
    "shareholder_relations": ("maintenance", "not_attributable"),
    "generic_marketing": ("acquisition", "not_attributable"),
    "conferences": ("acquisition", "not_attributable"),
    "market_research": ("acquisition", "not_attributable"),
    "contingent_commissions": ("acquisition", "maintenance"),
}


class ExpensePolicy(Section):
    """A portfolio's choices for expenses."""

    premium_tax: Literal["excluded", "acquisition"] | None = None
    """Whether premium tax is `excluded` from revenue and service expense, or is an `acquisition` cash flow and so in
    both (CIA 222095, section 5.6). A portfolio that bears premium tax must choose."""
    combine_expense_sources: bool = False
    """Whether a group may take one kind of expense from two sources, such as `actuals` and the expense ledger. Set it
    once you know that they do not overlap."""


class GreyArea(Section):
    treatment: Literal[AllocatedClass, "not_attributable"]
    """The class that the entity gives it."""
    rationale: str = Field(min_length=1)
    """Why, for the appointed actuary's report."""


class ExpenseSettings(Section):
    drivers: dict[str, str] = {}
    """The driver of each class, for rules that name none, such as `{ maintenance = "policies" }`."""
    grey_areas: dict[str, GreyArea] = {}
    """The entity's view of a category that may or may not be directly attributable, such as `generic_marketing`."""

    @model_validator(mode="after")
    def _names_exist(self) -> Self:
        classes = (*get_args(AllocatedClass), "premium_tax")
        for name in self.drivers:
            if name not in classes:
                raise ValueError(f"drivers names {name!r}, which is not a class. {nearest(name, classes)}")
        for name, area in self.grey_areas.items():
            if name not in GREY_AREAS:
                raise ValueError(f"{name!r} is not a grey area. {nearest(name, GREY_AREAS)}")
            if area.treatment not in GREY_AREAS[name]:
                raise ValueError(f"{name} cannot be {area.treatment}. Use one of: {', '.join(GREY_AREAS[name])}")
        return self


class ExpenseSections(Section):
    """Tables of the settings file that concern expenses."""

    expenses: ExpenseSettings = ExpenseSettings()
    """How the expense ledger is classified and allocated."""
