"""Builds each shape's Pandera schema, and reads its verdict."""

from typing import TYPE_CHECKING

import pandera.polars as pa
import polars as pl
from pandera.errors import SchemaErrors

if TYPE_CHECKING:
    from ifrs17_pipeline.schemas.base import Column, Shape


def pandera_schema(shape: "Shape") -> pa.DataFrameSchema:
    rules = {f"{name} {rule}": test for name, column in shape.columns.items() for rule, test in _rules(name, column)}
    # One check for all the rules, nulls included, since Pandera's cost is per check. `violations` names the failures.
    values = pa.Check(lambda data: data.lazyframe.select(pl.all_horizontal(True, *rules.values())), name="values")
    return pa.DataFrameSchema(
        {name: pa.Column(c.dtype, nullable=True, description=c.description) for name, c in shape.columns.items()},
        checks=[values] if rules else [],
        unique=list(shape.key) or None,
        strict=True,
        name=shape.name,
        description=shape.description,
        metadata={"rules": rules},
    )


def violations(shape: "Shape", frame: pl.DataFrame) -> list[str]:
    try:
        shape.schema.validate(frame, lazy=True)
    except SchemaErrors as errors:
        found = [str(error)[:300] for error in errors.schema_errors if getattr(error.check, "name", "") != "values"]
        return [f"{shape.name}: {text}" for text in found or _broken_rules(shape, frame) or [str(errors)[:300]]]
    return []


def _broken_rules(shape: "Shape", frame: pl.DataFrame) -> list[str]:
    broken = {rule: frame.filter(~test) for rule, test in (shape.schema.metadata or {})["rules"].items()}
    return [
        f"{rule} in {len(rows)} rows, first {rows.row(0, named=True)}" for rule, rows in broken.items() if len(rows)
    ]


def _rules(name: str, column: "Column") -> list[tuple[str, pl.Expr]]:
    value = pl.col(name)
    rules = [] if column.optional else [("is missing", value.is_not_null())]
    if column.dtype == pl.Float64:
        rules.append(("is not finite", value.is_finite()))
    if column.kind == "numbers":
        rules.append(("is not finite", value.list.sum().is_finite()))
    if column.choices:
        rules.append((f"is not one of {', '.join(column.choices)}", value.is_in(column.choices)))
    if column.minimum is not None:
        rules.append((f"is below {column.minimum:g}", value >= column.minimum))
    if column.maximum is not None:
        rules.append((f"is above {column.maximum:g}", value <= column.maximum))
    return [(rule, test.fill_null(True)) for rule, test in rules]
