"""How participating contracts are measured."""

from ifrs17_pipeline.settings.base import Section


class ParticipatingPolicy(Section):
    """A portfolio's choices for participating contracts."""


class ParticipatingSections(Section):
    """Tables of the settings file that concern participating contracts."""
