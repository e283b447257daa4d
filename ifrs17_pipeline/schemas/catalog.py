"""Everything that the schema modules declare."""

from functools import cache

from ifrs17_pipeline.discovery import declared
from ifrs17_pipeline.schemas.base import Feed, Input, Table, View, ViewPart
from ifrs17_pipeline.schemas.postings import Measurement, Step

PACKAGE = "ifrs17_pipeline.schemas"


@cache
def inputs() -> dict[str, Input]:
    return {spec.name: spec for spec in declared(PACKAGE, Input)}


@cache
def tables() -> dict[str, Table]:
    return {table.name: table for table in declared(PACKAGE, Table)}


@cache
def views() -> dict[View, list[str]]:
    """Each view, with the queries that it unites."""
    parts = declared(PACKAGE, ViewPart)
    return {view: [part.sql for part in parts if part.view is view] for view in declared(PACKAGE, View)}


@cache
def feeds(spec: Input) -> list[Table]:
    return [feed.table for feed in declared(PACKAGE, Feed) if feed.into is spec]


@cache
def measurements() -> list[Measurement]:
    return declared(PACKAGE, Measurement)


@cache
def steps() -> dict[str, Step]:
    posted = [posting.step for measurement in measurements() for posting in measurement.postings]
    found = {*declared(PACKAGE, Step), *posted}
    by_name = {step.name: step for step in sorted(found, key=lambda step: step.name)}
    if len(by_name) != len(found):
        raise ValueError("Two different ledger steps share a name")
    return by_name
