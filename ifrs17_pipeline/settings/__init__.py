"""The settings file, `ifrs17.toml`. One module holds each area's keys; `book` joins them."""

from ifrs17_pipeline.settings.book import Policy, Settings

__all__ = ["Policy", "Settings"]
