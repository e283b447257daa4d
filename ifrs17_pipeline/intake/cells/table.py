"""A table of an input's cells, found in a file and not yet read as values."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import polars as pl

from ifrs17_pipeline.intake.source import Source
from ifrs17_pipeline.intake.text.dates import DateColumn
from ifrs17_pipeline.intake.text.numbers import NumberColumn
from ifrs17_pipeline.settings.inputs import Unit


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
        return filled.select(*spec.columns, "source_file", pl.col("source_row").cast(pl.Int64))

    def number_column(self, name: str) -> NumberColumn:
        unit = self.units.get(name) or self.source.options.units.get(name)
        return NumberColumn(name, self.source.spec.columns[name], unit, self.source.table)

    def date_column(self, name: str) -> DateColumn:
        spec, calendar = self.source.spec, self.source.settings.calendar
        is_valuation = spec.columns[name].kind == "valuation"
        return DateColumn(name, is_valuation, is_valuation or name == spec.dated_by, calendar.year_end_month == 12)
