"""How the close is run."""

import re
from typing import Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, field_validator, model_validator

from ifrs17_pipeline.settings.base import Section

LOST_AFTER_SECONDS = 30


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
    blocked_after_minutes: int = Field(30, ge=1)
    """How long a run may wait, in Dagster's queue or for its turn, before the alert hooks are called."""

    @field_validator("time_zone")
    @classmethod
    def _is_known(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(f'{name!r} is not a time zone. Give an IANA name, such as "America/Toronto"') from None
        return name


class Cluster(Section):
    broker: str | None = None
    """A Redis broker, such as "redis://127.0.0.1:6379", or "rediss://" for TLS. Giving one spreads the heavy
    stages over its workers."""
    parts: int | None = Field(None, ge=1, le=1024)
    """The most parts into which a stage is split. By default, one for each live worker."""
    lost_after_seconds: int = Field(LOST_AFTER_SECONDS, ge=1)
    """How long a part may go without a live worker before it is sent to another."""

    @field_validator("broker")
    @classmethod
    def _is_redis(cls, address: str | None) -> str | None:
        found = re.fullmatch(r"rediss?://[\w.-]+(?::(\d{1,5}))?(?:/\d+)?", address or "")
        if address is not None and not (found and 0 < int(found[1] or 1) < 65536):
            raise ValueError('write it as "redis://HOST:PORT", with any password in IFRS17_BROKER_PASSWORD instead')
        return address

    @model_validator(mode="after")
    def _is_used(self) -> Self:
        if self.broker is None and (self.parts or self.lost_after_seconds != LOST_AFTER_SECONDS):
            raise ValueError("it has no effect without a broker. Give one, or remove the table")
        return self


class OperationSections(Section):
    """Tables of the settings file that concern running. They change no figure."""

    schedule: Schedule = Schedule()
    """When the close runs unattended."""
    cluster: Cluster = Cluster()
    """Workers that share the close. It needs the optional extra `cluster`."""
