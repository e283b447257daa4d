"""The earlier place of `engine.plan`, until its last user has moved."""

from ifrs17_pipeline.engine.plan import Plan

__all__ = ["Plan"]
