"""How the close is run."""

from ifrs17_pipeline.settings.base import Section


class OperationSections(Section):
    """Tables of the settings file that concern running. They change no figure."""
