"""How results are presented."""

from typing import Literal

from ifrs17_pipeline.settings.base import Section
from ifrs17_pipeline.settings.journal import JournalLayout

Language = Literal["en", "fr"]


class Reporting(Section):
    language: Language = "en"
    """The language and number format of reports."""
    units: Literal["auto", "ones", "thousands", "millions"] = "auto"
    """What the HTML report rounds to. `auto` chooses by the size of the book."""
    journal_level: Literal["group", "portfolio"] = "group"
    """Whether the journal file has entries for each group, or their sums by portfolio."""
    journal: JournalLayout = JournalLayout()
    """The journal file, in the layout that your general ledger imports."""


class ReportingSections(Section):
    reporting: Reporting = Reporting()
    """How `ifrs17 report` presents a close. No figure in the warehouse depends on it."""
