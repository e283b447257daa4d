"""Builds each shape's Pandera schema, and reads its verdict."""

from functools import cache
from typing import TYPE_CHECKING

import numpy as np
import pandera.polars as pa
import polars as pl
from pandera.config import ValidationDepth, config_context
from pandera.errors import SchemaErrors

if TYPE_CHECKING:
    from ifrs17_pipeline.schemas.base import Column, Shape

MISSING, NOT_FINITE = "is missing", "is not finite"


def pandera_schema(shape: "Shape") -> pa.DataFrameSchema:
    return pa.DataFrameSchema(
        {name: pa.Column(c.dtype, nullable=True, description=c.description) for name, c in shape.columns.items()},
        checks=_values_schema(shape).checks,
        unique=list(shape.key) or None,
        strict=True,
        name=shape.name,
        description=shape.description,
    )


def violations(shape: "Shape", frame: pl.DataFrame) -> list[str]:
    """Pandera's cost is per column and per check, so it judges the columns only if they are not as declared."""
    # A team may have switched Pandera off for its own code, by environment variable.
    with config_context(validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA):
        found = [] if frame.schema == shape.dtypes else _column_violations(shape, frame.schema)
        found = found or _value_violations(shape, frame)
    return [f"{shape.name}: {text}" for text in found]


def _column_violations(shape: "Shape", columns: pl.Schema) -> list[str]:
    try:
        shape.schema.validate(pl.DataFrame(schema=columns), lazy=True)
    except SchemaErrors as errors:
        found = [str(error)[:300] for error in errors.schema_errors if getattr(error.check, "name", "") != "values"]
        return found or [str(errors)[:300]]
    return []


def _value_violations(shape: "Shape", frame: pl.DataFrame) -> list[str]:
    try:
        _values_schema(shape).validate(frame, lazy=True)
    except SchemaErrors as errors:
        broken = {rule: rows for rule, test in _shape_rules(shape).items() if len(rows := frame.filter(~test))}
        found = [f"{rule} in {len(rows)} rows, first {rows.row(0, named=True)}" for rule, rows in broken.items()]
        return found or [str(errors)[:300]]
    return []


@cache
def _values_schema(shape: "Shape") -> pa.DataFrameSchema:
    """One check for all the rules, nulls and the key included."""
    others = [test for rule, test in _shape_rules(shape).items() if not rule.endswith((MISSING, NOT_FINITE))]
    required = [name for name, column in shape.columns.items() if not column.optional]
    figures = [name for name, column in shape.columns.items() if column.dtype == pl.Float64]

    def holds(data: pa.PolarsData) -> bool:
        # A query costs more for each rule than for a small table's rows, so the two commonest rules do without one.
        frame = data.lazyframe.collect(engine="in-memory")
        return (
            not any(frame[name].has_nulls() for name in required)
            and all(np.isfinite(_present(frame[name]).to_numpy()).all() for name in figures)
            and (not others or frame.select(pl.all_horizontal(others).all()).item())
        )

    return pa.DataFrameSchema(checks=pa.Check(holds, name="values"))


def _present(values: pl.Series) -> pl.Series:
    return values.drop_nulls() if values.has_nulls() else values


def _shape_rules(shape: "Shape") -> dict[str, pl.Expr]:
    rules = {f"{name} {rule}": test for name, column in shape.columns.items() for rule, test in _rules(name, column)}
    unique = {f"the key {', '.join(shape.key)} is not unique": pl.struct(shape.key).is_unique()} if shape.key else {}
    return rules | unique


def _rules(name: str, column: "Column") -> list[tuple[str, pl.Expr]]:
    value = pl.col(name)
    rules = [] if column.optional else [(MISSING, value.is_not_null())]
    if column.dtype == pl.Float64:
        rules.append((NOT_FINITE, value.is_finite()))
    if column.kind == "numbers":
        rules.append((f"{NOT_FINITE} throughout", value.list.sum().is_finite()))
    if column.choices:
        rules.append((f"is not one of {', '.join(column.choices)}", value.is_in(column.choices)))
    if column.minimum is not None:
        rules.append((f"is below {column.minimum:g}", value >= column.minimum))
    if column.maximum is not None:
        rules.append((f"is above {column.maximum:g}", value <= column.maximum))
    return [(rule, test.fill_null(True)) for rule, test in rules]
