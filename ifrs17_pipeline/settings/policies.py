"""How policy and claim records are read and earned."""

from ifrs17_pipeline.settings.base import Section


class PolicyRecordSections(Section):
    pass


class PolicyRecordPolicy(Section):
    pass
