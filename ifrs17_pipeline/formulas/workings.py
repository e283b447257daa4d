"""A model's workings: its figures in order, and the table, the calculation and the postings that follow from them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property
from graphlib import TopologicalSorter
from typing import ClassVar

import polars as pl

from ifrs17_pipeline.formulas.figures import Basis, Figure, Given, Post, Posts
from ifrs17_pipeline.formulas.sources import Record, Used
from ifrs17_pipeline.formulas.terms import named_in
from ifrs17_pipeline.schemas.base import GROUP, SIDE, Column, Table
from ifrs17_pipeline.settings import Settings


class Workings:
    """Figures, as attributes. A subclass adds its own, and replaces those that differ by giving them the same name."""

    applies_to: ClassVar[Mapping[str, str | bool]] = {}
    """Where several share a table, the values that mark its rows, such as `{"side": "held"}`."""

    @classmethod
    @cache
    def figures(cls) -> dict[str, Figure]:
        """Every figure, in the order of reading, with the present values that stand inside formulas."""
        declared: dict[str, Figure] = {}
        for owner in reversed(cls.__mro__):
            for name, figure in vars(owner).items():
                if isinstance(figure, Figure):
                    declared[name] = figure.in_place_of(declared[name]) if name in declared else figure
        figures: dict[str, Figure] = {}
        for name, figure in declared.items():
            for operand in operands(figure):
                inline = operand.basis is not None and not hasattr(operand, "_owner")
                if operand.name not in declared and not inline:
                    raise TypeError(f"{cls.__name__}.{name} needs {operand.name or 'a figure with no name'}")
                if operand.name not in declared:
                    figures.setdefault(operand.name, operand)
                elif inline and declared[operand.name].basis is not operand.basis:
                    raise TypeError(f"{cls.__name__}.{operand.name} is not the present value of that name")
            if figure.carries and figure.carries not in declared:
                raise TypeError(f"{cls.__name__}.{name} carries {figure.carries}, which it does not have")
            figures[name] = figure
        return figures

    @classmethod
    def calculate(cls, frame: pl.DataFrame, settings: Settings | None = None) -> pl.DataFrame:
        """The frame with every figure. It brings the given and carried ones, the valuation's columns, and either
        the settings' or a `portfolio`."""
        chosen = [name for name, figure in cls.figures().items() if figure.is_setting and name not in frame.columns]
        rows = (settings.with_policy(frame, *chosen) if settings else frame).lazy()
        for step in cls._steps():
            rows = rows.with_columns(step)
        # The steps are in their best order already, and planning them takes longer than a small book does.
        return rows.collect(optimizations=pl.QueryOptFlags.none())

    @classmethod
    @cache
    def _steps(cls) -> list[list[pl.Expr]]:
        return [[_typed(cls.figures()[name]) for name in names] for names in in_order(cls.figures())]


def operands(figure: Figure) -> list[Figure]:
    found = [] if figure.calculation is None else named_in(figure.calculation)
    return list({operand.name: operand for operand in found if isinstance(operand, Figure)}.values())


def in_order(figures: Mapping[str, Figure]) -> list[Sequence[str]]:
    """The figures in steps, each of which needs only those before it."""
    order = TopologicalSorter({name: [operand.name for operand in operands(f)] for name, f in figures.items()})
    order.prepare()
    steps: list[Sequence[str]] = []
    while ready := order.get_ready():
        steps.append(ready)
        order.done(*ready)
    return steps


def _typed(figure: Figure) -> pl.Expr:
    dtype = Column(figure.kind or "amount", "").dtype
    typed = figure.expression.cast(dtype)
    # A product can be −0.0, which would print with its sign.
    return (typed + 0.0 if dtype.is_float() else typed).alias(figure.name)


class Model:
    """A table of workings. A row takes the last variant that applies to it, so the first is for all the rest.

    Workings that reach the ledger run from the close's opening date, and may have several rows a group.
    """

    def __init__(
        self,
        name: str,
        description: str,
        *variants: type[Workings],
        identity: Mapping[str, Column] = GROUP | {"side": SIDE},
        key: tuple[str, ...] = ("group_id",),
        published: bool = True,
    ) -> None:
        self._gather(variants)
        columns = {**identity, **{figure: self._column(figure) for figure in self.figures}}
        self.workings = Table(name, description, columns, key, published)

    def _gather(self, variants: Sequence[type[Workings]]) -> None:
        self.variants = variants
        self.figures: dict[str, Figure] = {}
        for variant in variants:
            self.figures |= {name: f for name, f in variant.figures().items() if name not in self.figures}
        self.posts: list[tuple[str, Post]] = [(name, post) for name, f in self.figures.items() for post in f.ledger]

    @cached_property
    def bases(self) -> list[Basis]:
        """The bases of its present values."""
        return list({f.basis: None for variant in self.variants for f in variant.figures().values() if f.basis})

    def variant_of(self, row: Record) -> type[Workings]:
        applying = (v for v in self.variants[:0:-1] if all(row[name] == mark for name, mark in v.applies_to.items()))
        return next(applying, self.variants[0])

    def calculate(self, frame: pl.DataFrame, settings: Settings | None = None) -> pl.DataFrame:
        """Each row by its variant, in the frame's order."""
        if len(self.variants) == 1:
            return self.variants[0].calculate(frame, settings)
        parts = self._by_variant(frame.with_row_index("_row"))
        calculated = [self.padded(variant.calculate(rows, settings), variant) for variant, rows in parts]
        return pl.concat(calculated, how="diagonal_relaxed").sort("_row").drop("_row")

    def padded(self, calculated: pl.DataFrame, variant: type[Workings]) -> pl.DataFrame:
        """With the figures that only other variants have: nil if they are posted, and otherwise blank."""
        others = {
            name: figure
            for name, figure in self.figures.items()
            if name not in variant.figures() and (figure.ledger or name not in calculated.columns or not figure.basis)
        }
        dtypes = self.workings.dtypes
        return calculated.with_columns(
            **{name: pl.lit(0.0 if figure.ledger else None, dtypes[name]) for name, figure in others.items()}
        )

    def completed(self, stored: pl.DataFrame) -> pl.DataFrame:
        """Workings from an earlier release, with the lines that it did not keep, where they follow from the rest."""
        required = (name for name, column in self.workings.columns.items() if not column.optional)
        if not any(stored.get_column(name).has_nulls() for name in required):
            return stored
        parts = []
        for variant, rows in self._by_variant(stored):
            figures = variant.figures()
            for name in (name for step in in_order(figures) for name in step):
                needed = (figures[operand.name] for operand in operands(figures[name]))
                known = all(operand.optional or not rows[operand.name].has_nulls() for operand in needed)
                if figures[name].calculation is not None and rows[name].has_nulls() and known:
                    rows = rows.with_columns(pl.col(name).fill_null(_typed(figures[name])))
            parts.append(self.padded(rows, variant))
        return pl.concat(parts)

    def _by_variant(self, frame: pl.DataFrame) -> list[tuple[type[Workings], pl.DataFrame]]:
        parts = []
        for variant in self.variants[:0:-1]:
            if len(rows := frame.filter(**variant.applies_to)):
                parts.append((variant, rows))
                frame = frame.remove(**variant.applies_to)
        return [(self.variants[0], frame), *parts] if len(frame) or not parts else parts

    def _column(self, name: str) -> Column:
        """Its description has each variant's own formula."""
        first, having = self.figures[name], [v for v in self.variants if name in v.figures()]
        words: list[str] = []
        said: set[str] = set()
        for variant in having:
            figure = variant.figures()[name]
            if list(figure.ledger) != list(first.ledger):
                raise TypeError(f"{variant.__name__}.{name} is posted differently from the figure that it replaces")
            if figure.column.description not in said:
                own = figure.column.description.removeprefix(first.description if said else "").strip()
                marks = " and ".join(f"{column} is {str(mark).lower()}" for column, mark in variant.applies_to.items())
                words.append(f"Where {marks}: {own or 'given.'}" if marks else own)
                said.add(figure.column.description)
        blank = any(v.figures()[name].optional for v in having) or (
            len(having) < len(self.variants) and not first.ledger
        )
        return replace(first.column, description=" ".join(words), optional=blank)


class Entries(Model):
    """The entries of a table that an ordinary function fills. Its lines are worked out when they are needed."""

    def __init__(self, table: Table, workings: type[Workings]) -> None:
        self._gather([workings])
        self.workings = table

    def completed(self, stored: pl.DataFrame) -> pl.DataFrame:
        return self.calculate(stored)


def Stored(table: Table, name: str, posts: Posts = None) -> Figure:
    """A column of the table of some `Entries`."""
    column = table.columns[name]
    return Given(
        column.description,
        lambda _, row: [Used(table, row_of(table, row), figures=(name,))],
        kind=column.kind,
        posts=posts,
    )


def row_of(table: Table, row: Record) -> pl.DataFrame:
    return pl.DataFrame([{name: row[name] for name in table.columns}], table.dtypes)
