"""How input files are read."""

from ifrs17_pipeline.settings.base import Section


class InputSections(Section):
    """Tables of the settings file that concern reading. They reach a result only through the rows read."""
