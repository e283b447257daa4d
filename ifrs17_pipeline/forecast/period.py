"""One period of a forecast, and what is known when its inputs are derived."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import polars as pl

from ifrs17_pipeline.claims.patterns.selection import given_patterns
from ifrs17_pipeline.periods import month_number
from ifrs17_pipeline.problems import Problem
from ifrs17_pipeline.schemas.base import Input, Table
from ifrs17_pipeline.schemas.claims.inputs import DEVELOPMENT_FACTORS
from ifrs17_pipeline.schemas.claims.tables import PATTERNS, PAYMENT_PATTERNS
from ifrs17_pipeline.schemas.groups import GROUPS
from ifrs17_pipeline.settings import Settings

Arrivals = dict[Input, pl.DataFrame]
"""Rows of inputs. A column that is left out takes its default."""


@dataclass
class Ahead:
    made_from: date
    """The last real close."""
    last: date
    close: date
    settings: Settings
    scan: Callable[[Input], pl.LazyFrame]
    """An input's rows up to the close, with those that have been derived so far."""
    table: Callable[[Table, date], pl.DataFrame]
    """At the close itself, it is calculated from those same rows."""
    has: Callable[[Input], bool]
    """Whether the book has rows of an input, at whatever date."""
    warnings: list[Problem] = field(default_factory=list)
    gaps: list[Problem] = field(default_factory=list)
    """What would make a forecast misleading."""

    @property
    def months(self) -> int:
        return month_number(self.close) - month_number(self.last)

    @property
    def is_first(self) -> bool:
        return self.last == self.made_from

    def rows(self, spec: Input) -> pl.DataFrame:
        return self.scan(spec).collect()

    def before(self, table: Table) -> pl.DataFrame:
        return self.table(table, self.last)

    def after(self, table: Table) -> pl.DataFrame:
        return self.table(table, self.close)

    @cached_property
    def groups(self) -> pl.DataFrame:
        """Those of the `groups` input, with the planned ones."""
        return self.rows(GROUPS)

    @cached_property
    def patterns(self) -> pl.DataFrame:
        """The last close's payment patterns, and any that are given for segments which had no claims."""
        selected, given = (
            self.before(PAYMENT_PATTERNS),
            given_patterns(*map(self.rows, (PATTERNS, DEVELOPMENT_FACTORS))),
        )
        return stacked(selected, given.join(selected, on=["segment", "side"], how="anti"))


def stacked(*frames: pl.DataFrame) -> pl.DataFrame:
    return pl.concat(frames, how="diagonal_relaxed")
