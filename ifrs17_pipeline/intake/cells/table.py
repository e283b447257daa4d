"""A table of an input's cells, found in a file and not yet read as values."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction

import polars as pl

from ifrs17_pipeline.intake.cells.mapping import REVERSED
from ifrs17_pipeline.intake.source import Source
from ifrs17_pipeline.intake.text.dates import DateColumn
from ifrs17_pipeline.intake.text.numbers import NumberColumn
from ifrs17_pipeline.settings.inputs import Unit

SCALED_DECIMALS = 8


@dataclass(frozen=True)
class Cells:
    """Columns named as the input's, with `source_row`. Each holds text, or numbers or dates stored as such."""

    source: Source
    frame: pl.LazyFrame
    separator: str | None = None
    units: Mapping[str, Unit] = field(default_factory=dict)
    in_memory: bool = True

    def rows(self, conversions: Mapping[str, pl.Expr]) -> pl.LazyFrame:
        """The rows with every column of the input, and where each came from."""
        spec, stored = self.source.spec, self.frame.collect_schema()
        absent = {name: pl.lit(c.default, c.dtype) for name, c in spec.columns.items() if name not in stored}
        filled = self.frame.with_columns(**absent, **conversions, source_file=pl.lit(self.source.name))
        if self.adjusted:
            filled = filled.with_columns(self._adjusted(name) for name in self.adjusted)
        return filled.select(*spec.columns, "source_file", pl.col("source_row").cast(pl.Int64))

    @property
    def adjusted(self) -> list[str]:
        """The amounts whose sign or scale the settings change."""
        options, columns = self.source.options, self.source.spec.columns
        amounts = (name for name, column in columns.items() if column.kind == "amount")
        return [name for name in amounts if options.credits or name in options.reverse_sign or name in options.scale]

    def _adjusted(self, name: str) -> pl.Expr:
        options, value = self.source.options, pl.col(name)
        if name in options.scale:
            # As a fraction, so that 12345 cents are the very same number as 123.45.
            factor = Fraction(repr(options.scale[name]))
            value = (value * float(factor.numerator) / float(factor.denominator)).round(SCALED_DECIMALS)
        if name in options.reverse_sign or options.credits:
            value = pl.when(REVERSED).then(0.0 - value).otherwise(value)
        return value.alias(name)

    def number_column(self, name: str) -> NumberColumn:
        column = self.source.spec.columns[name]
        # The bounds of an adjusted amount are checked once it is adjusted.
        column = replace(column, minimum=None, maximum=None) if name in self.adjusted else column
        unit = self.units.get(name) or self.source.options.units.get(name)
        return NumberColumn(name, column, unit, self.source.table)

    def date_column(self, name: str) -> DateColumn:
        spec, calendar = self.source.spec, self.source.settings.calendar
        is_valuation = spec.columns[name].kind == "valuation"
        return DateColumn(name, is_valuation, is_valuation or name == spec.dated_by, calendar.year_end_month == 12)
