"""Every table's blocking check can fail."""

from datetime import date

import polars as pl
import pytest
from pandera.config import ValidationDepth, config_context

from ifrs17_pipeline.schemas import catalog


def good_value(column):
    if column.choices:
        return column.choices[0]
    number = next((bound for bound in (column.minimum, column.maximum) if bound is not None), 0)
    by_type = {pl.String: "a", pl.Date: date(2024, 12, 31), pl.Boolean: True, pl.Int64: int(number), pl.List: [0.0]}
    return by_type.get(column.dtype.base_type(), float(number))


def bad_values(column):
    yield from [] if column.optional else [None]
    yield from [float("nan"), float("inf")] if column.dtype == pl.Float64 else []
    yield from ["no such choice"] if column.choices else []
    yield from [int(column.minimum) - 1] if column.minimum is not None else []


@pytest.mark.parametrize("table", catalog.tables().values(), ids=lambda table: table.name)
def test_a_bad_table_is_caught(table):
    good = pl.DataFrame([{name: good_value(column) for name, column in table.columns.items()}], schema=table.dtypes)
    assert table.violations(good) == []
    assert table.violations(good.drop(good.columns[-1]))
    assert bool(table.violations(pl.concat([good, good]))) == bool(table.key)
    one_of_each_kind = {column.kind: (name, column) for name, column in table.columns.items()}
    for name, column in one_of_each_kind.values():
        for value in bad_values(column):
            [violation, *_] = table.violations(good.with_columns(pl.lit(value, column.dtype).alias(name)))
            assert name in violation


@pytest.mark.parametrize("off", [{"validation_enabled": False}, {"validation_depth": ValidationDepth.SCHEMA_ONLY}])
def test_panderas_own_configuration_cannot_switch_a_check_off(off):
    gaps = pl.DataFrame({"curve": ["liquid"], "reason": [None]}, schema=catalog.tables()["curve_gaps"].dtypes)
    with config_context(**off):
        assert catalog.tables()["curve_gaps"].violations(gaps)
