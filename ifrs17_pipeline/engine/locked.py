"""The earlier name of `locks`, until its last importers have moved."""

from ifrs17_pipeline.engine.locks import Locks as Pins

__all__ = ["Pins"]
