"""The stages of the close. Each module is thin: read upstream, call a calculation, return its tables and checks."""

from functools import cache
from graphlib import TopologicalSorter

from ifrs17_pipeline.discovery import declared
from ifrs17_pipeline.engine.stage import Stage


@cache
def stages() -> list[Stage]:
    """Every stage, each after those that it reads."""
    found = declared(__name__, Stage)
    upstream = {
        stage: [other for other in found if other is not stage and set(other.writes) & set(stage.reads)]
        for stage in found
    }
    return list(TopologicalSorter(upstream).static_order())
