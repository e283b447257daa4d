"""How treaties are applied."""

from ifrs17_pipeline.settings.base import Section


class ReinsuranceSections(Section):
    pass


class ReinsurancePolicy(Section):
    pass
