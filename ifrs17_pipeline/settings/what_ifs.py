"""What a what-if shifts and scales."""

from ifrs17_pipeline.settings.base import Section


class WhatIfSections(Section):
    pass
