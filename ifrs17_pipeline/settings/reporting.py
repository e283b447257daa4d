"""How results are presented."""

from ifrs17_pipeline.settings.base import Section


class ReportingSections(Section):
    """Tables of the settings file that concern disclosures and the journal."""
