"""Where inputs are fetched from."""

import hashlib
import re
from typing import Annotated, Self

from pydantic import AfterValidator, field_validator, model_validator

from ifrs17_pipeline.settings.base import Section

S3 = "s3://"


def _names_a_folder(name: str) -> str:
    if not re.fullmatch(r"[a-z0-9_-]{1,60}", name):
        raise ValueError("a source's name may hold only lower-case letters, digits, _ and -")
    return name


SourceName = Annotated[str, AfterValidator(_names_a_folder)]


class SourceSettings(Section):
    input: str | None = None
    """The input that it gives. By default, the one that has the source's name."""
    query: str | None = None
    """The SQL query whose result is the input's rows."""
    database: str | None = None
    """What the query runs on: the name of the environment variable that holds its address, such as "RESERVING_DB", or
    the path of a SQLite or DuckDB file."""
    may_be_empty: bool = False
    """Whether the query may give no rows. If not, that is an error."""
    location: str | None = None
    """Where its files are, in place of a query: "s3://bucket/folder", or a path. It may be one file, and may hold *."""
    endpoint: str | None = None
    """The address of an S3-compatible store other than Amazon's, such as "https://store.example.com"."""
    region: str | None = None
    """The store's region, such as "ca-central-1"."""

    # No message here repeats a value, since a wrong one may hold a password.
    @field_validator("database")
    @classmethod
    def _is_no_address(cls, text: str) -> str:
        if "://" in text or "=" in text:
            raise ValueError("put the address in an environment variable, and give that variable's name here")
        return text

    @field_validator("location", "endpoint")
    @classmethod
    def _holds_no_secret(cls, text: str) -> str:
        if re.search(r"://([^/]*@|.*\?)", text):
            raise ValueError("give no credentials here. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY instead")
        return text

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        location = self.location or ""
        faults = {
            "give query and database, or else location": not bool(self.query) == bool(self.database) != bool(location),
            "location must be s3://bucket/folder, or a path": "://" in location.removeprefix(S3) or location == S3,
            "endpoint and region are for a location in s3://": (self.endpoint or self.region) and S3 not in location,
            "endpoint must start with https:// or http://": not re.match("https?://.", self.endpoint or "http://x"),
            "may_be_empty is for a query": self.may_be_empty and location,
        }
        if fault := next((message for message, found in faults.items() if found), None):
            raise ValueError(fault)
        return self

    def folder(self, name: str) -> str:
        """Its snapshot's, within `fetched/`. It has a hash of these keys, so no other query's rows pass for it."""
        written = self.model_dump_json(exclude_defaults=True)
        return f"{self.input or name}/{name}@{hashlib.sha256(written.encode()).hexdigest()[:8]}"
