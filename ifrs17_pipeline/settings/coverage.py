"""How remaining coverage is measured."""

from ifrs17_pipeline.settings.base import Section


class CoveragePolicy(Section):
    discount_coverage_units: bool = False
    """Whether coverage units are discounted when the CSM is released."""
    expense_acquisition: bool = False
    """Whether acquisition cash flows are expensed when paid (IFRS 17 paragraph 59(a))."""


class CoverageSections(Section):
    """Tables of the settings file that concern remaining coverage."""
