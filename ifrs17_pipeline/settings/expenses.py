"""How expenses are classified and allocated."""

from ifrs17_pipeline.settings.base import Section


class ExpensePolicy(Section):
    """A portfolio's choices for expenses."""


class ExpenseSections(Section):
    """Tables of the settings file that concern expenses."""
