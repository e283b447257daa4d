"""How the close is run."""

from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, field_validator

from ifrs17_pipeline.settings.base import Section


class Schedule(Section):
    monthly: bool = True
    """Whether the Dagster daemon closes the latest period, and writes its reports, each month."""
    day: int = Field(5, ge=1, le=28)
    """The day of the month on which it does."""
    hour: int = Field(6, ge=0, le=23)
    """The hour of that day."""
    time_zone: str = "UTC"
    """The book's time zone, such as "America/Toronto"."""
    watch_inputs: bool = True
    """Whether the daemon also runs the close when an input or this file changes."""
    settle_seconds: int = Field(60, ge=1)
    """How long the files must stay unchanged before they count as completely written."""

    @field_validator("time_zone")
    @classmethod
    def _is_known(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(f'{name!r} is not a time zone. Give an IANA name, such as "America/Toronto"') from None
        return name


class OperationSections(Section):
    """Tables of the settings file that concern running. They change no figure."""

    schedule: Schedule = Schedule()
    """When the close runs unattended."""
