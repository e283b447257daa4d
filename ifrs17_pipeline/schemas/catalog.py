"""Everything that the schema modules and the models declare."""

from collections.abc import Sequence
from functools import cache
from typing import TypeVar

from ifrs17_pipeline.discovery import declared
from ifrs17_pipeline.formulas import Model
from ifrs17_pipeline.schemas.base import Derived, Feed, Input, Table, View, ViewPart
from ifrs17_pipeline.schemas.postings import Step

PACKAGE = "ifrs17_pipeline.schemas"
# A model declares its table and its postings beside its formulas.
WITH_MODELS = ("schemas", "policies", "claims", "reinsurance", "measurement", "expenses", "ledger")
Named = TypeVar("Named", Input, Table, Step)


@cache
def inputs() -> dict[str, Input]:
    return _by_name(declared(PACKAGE, Input))


@cache
def tables() -> dict[str, Table]:
    return _by_name(list(dict.fromkeys([*declared(PACKAGE, Table), *(model.workings for model in models())])))


@cache
def views() -> dict[View, list[str]]:
    """Each view, with the queries that it unites."""
    parts = declared(PACKAGE, ViewPart)
    return {view: [part.sql for part in parts if part.view is view] for view in declared(PACKAGE, View)}


@cache
def feeds(spec: Input) -> list[Table]:
    return [feed.table for feed in declared(PACKAGE, Feed) if feed.into is spec]


@cache
def derived() -> list[Derived]:
    return declared(PACKAGE, Derived)


@cache
def models() -> list[Model]:
    found = (model for package in WITH_MODELS for model in declared(f"ifrs17_pipeline.{package}", Model))
    return list(dict.fromkeys(found))


@cache
def measurements() -> list[Model]:
    """The models that reach the ledger."""
    return [model for model in models() if model.posts]


@cache
def steps() -> dict[str, Step]:
    posted = [post.step for model in models() for _, post in model.posts if post.step]
    return _by_name(sorted({*declared(PACKAGE, Step), *posted}, key=lambda step: step.name))


def _by_name(items: Sequence[Named]) -> dict[str, Named]:
    names = [item.name for item in items]
    if repeated := sorted({name for name in names if names.count(name) > 1}):
        raise ValueError(f"Declared twice: {', '.join(repeated)}")
    return dict(zip(names, items, strict=True))
