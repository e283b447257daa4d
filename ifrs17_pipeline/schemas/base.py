"""How a column, an input and a table are declared."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import polars as pl

if TYPE_CHECKING:
    import pandera.polars as pa

Kind = Literal["text", "choice", "amount", "number", "rate", "share", "integer", "date", "valuation", "flag", "numbers"]

# The kind says how a cell is read as well as how it is stored: a `rate` takes % and bp and refuses a bare 1 or
# more, a `share` takes % and may reach 1, an `amount` is money, and a `valuation` is a date that ends a month.
TYPES: dict[Kind, tuple[pl.DataType, str]] = {
    "text": (pl.String(), "VARCHAR"),
    "choice": (pl.String(), "VARCHAR"),
    "amount": (pl.Float64(), "DOUBLE"),
    "number": (pl.Float64(), "DOUBLE"),
    "rate": (pl.Float64(), "DOUBLE"),
    "share": (pl.Float64(), "DOUBLE"),
    "integer": (pl.Int64(), "BIGINT"),
    "date": (pl.Date(), "DATE"),
    "valuation": (pl.Date(), "DATE"),
    "flag": (pl.Boolean(), "BOOLEAN"),
    "numbers": (pl.List(pl.Float64), "DOUBLE[]"),
}


@dataclass(frozen=True)
class Column:
    kind: Kind
    description: str
    choices: tuple[str, ...] = ()
    optional: bool = False
    """It may be null; in an input, it may also be left out."""
    default: Any = None
    """In an input, what a blank or absent cell means."""
    minimum: float | None = None
    maximum: float | None = None
    refers_to: str | None = None
    """In an input, the input whose column of the same meaning must hold the value, as `groups.group_id`."""
    in_workings: bool = False
    """It is a figure of a model's workings, so it is blank in a close whose release did not keep it."""

    @property
    def dtype(self) -> pl.DataType:
        return TYPES[self.kind][0]

    @property
    def sql_type(self) -> str:
        return TYPES[self.kind][1]

    @property
    def required(self) -> bool:
        return not self.optional and self.default is None


@dataclass(frozen=True, eq=False)
class Shape:
    """Named columns, and the key that no two rows share."""

    name: str
    description: str
    columns: Mapping[str, Column]
    key: tuple[str, ...] = ()

    @cached_property
    def dtypes(self) -> pl.Schema:
        return pl.Schema({name: column.dtype for name, column in self.columns.items()})

    def empty(self) -> pl.DataFrame:
        return self._empty.clone()

    @cached_property
    def _empty(self) -> pl.DataFrame:
        return pl.DataFrame(schema=self.dtypes)

    @cached_property
    def schema(self) -> "pa.DataFrameSchema":
        # Imported here: commands that only read results should not wait for Pandera.
        from ifrs17_pipeline.schemas._validation import pandera_schema

        return pandera_schema(self)

    def violations(self, frame: pl.DataFrame) -> list[str]:
        """How the frame breaks the Pandera schema. It takes an eager frame: Pandera skips a lazy one's values."""
        from ifrs17_pipeline.schemas._validation import violations

        return violations(self, frame)


@dataclass(frozen=True, eq=False)
class Input(Shape):
    """A file or folder of `inputs/`. Its rows come with `source_file` and `source_row`, for messages."""

    dated_by: str | None = None
    """The column that hides a row from earlier closes. A row with no date is seen by all."""
    sets_horizon: bool = False
    """Whether `ifrs17 run` goes on to this input's latest date."""
    in_sequence: bool = False
    """Whether the order of one date's rows matters. For any other input, reordering makes no result stale."""


@dataclass(frozen=True, eq=False)
class Table(Shape):
    """What a stage produces for one date. The warehouse adds `valuation_date`."""

    published: bool = True
    """Whether it is offered in `ifrs17.duckdb`, or only passed between stages."""


@dataclass(frozen=True, eq=False)
class View(Shape):
    """A table of the warehouse that is the union of the `ViewPart` queries declared for it."""


@dataclass(frozen=True, eq=False)
class ViewPart:
    view: View
    sql: str = field(repr=False)


@dataclass(frozen=True, eq=False)
class Feed:
    """A stage's table whose rows join an input's, as allocated expenses join `actuals`.

    The table has the input's columns and, at each close, every row dated up to it. The warehouse keeps the name
    `valuation_date` for the close, so the table calls an input's column of that name `estimate_date`.
    """

    table: Table
    into: Input


Origin = Literal["records", "treaties"]


@dataclass(frozen=True, eq=False)
class Derived:
    """A stage's table whose rows stand in for rows that a user would give, as policies stand in for `groups`.

    Later stages get them with the input's own rows, and need not know. The table has the input's required columns,
    calls an input's `valuation_date` `estimate_date`, and may have `source_file` and `source_row` for messages.
    """

    table: Table
    into: Input
    origin: Origin
    needs: tuple[Input, ...]
    """The inputs without which it has no rows. A stage that needs `into` also runs once one of them has rows."""
    cumulative: bool = False
    """Whether each close's table has every row so far. If not, it has those dated since the previous close."""


def amounts(**descriptions: str) -> dict[str, Column]:
    return {name: Column("amount", text) for name, text in descriptions.items()}


VALUATION_DATE = Column("date", "The close.")
SOURCE = pl.Schema({"source_file": pl.String(), "source_row": pl.Int64()})
GROUP = {
    "portfolio": Column("text", "The portfolio."),
    "group_id": Column("text", "The group of contracts."),
}
SIDE = Column("choice", "Insurance issued or reinsurance held.", ("issued", "held"), default="issued")
