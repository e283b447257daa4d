"""How eligibility for the premium allocation approach is tested."""

from ifrs17_pipeline.settings.base import Section


class EligibilityPolicy(Section):
    """A portfolio's choices for PAA eligibility."""


class EligibilitySections(Section):
    """Tables of the settings file that concern PAA eligibility."""
