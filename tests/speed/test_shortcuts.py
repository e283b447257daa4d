"""Each shortcut gives what the plain way gives."""

import hashlib
import os

import dagster as dg
import numpy as np
import polars as pl
import pytest

from ifrs17_pipeline.curves.kernel import TERMS_MONTHS, Curves
from ifrs17_pipeline.engine import tuning
from ifrs17_pipeline.intake import stamps
from ifrs17_pipeline.resources.instance import open_instance
from ifrs17_pipeline.schemas.base import Column, Table
from ifrs17_pipeline.warehouse import files

MONTHS = ["2024-01-01", "2024-02-01", "2024-03-01"]
FIGURES = Table(
    "figures",
    "Made up.",
    {
        "name": Column("text", "Required."),
        "amount": Column("amount", "Required."),
        "extra": Column("amount", "Optional.", optional=True),
        "terms": Column("numbers", "A list."),
    },
)


def nothing() -> None:
    pass


def history(instance):
    """What Dagster can tell of a range run of two assets, without what differs from run to run."""
    monthly = {
        "partitions_def": dg.MonthlyPartitionsDefinition(MONTHS[0]),
        "backfill_policy": dg.BackfillPolicy.single_run(),
        "code_version": "1",
    }
    assets = [dg.asset(name=n, deps=deps, **monthly)(nothing) for n, deps in [("one", []), ("two", ["one"])]]
    tags = {"dagster/asset_partition_range_start": MONTHS[0], "dagster/asset_partition_range_end": MONTHS[-1]}
    run_id = dg.materialize(assets, instance=instance, tags=tags).run_id
    events = [entry.dagster_event for entry in instance.all_logs(run_id) if entry.dagster_event]
    latest = instance.get_latest_materialization_event(dg.AssetKey("two")).asset_materialization
    return (
        sorted((event.event_type_value, str(event.asset_key), str(event.partition)) for event in events),
        instance.get_materialized_partitions(dg.AssetKey("one")),
        (latest.partition, latest.tags["dagster/data_version"]),
    )


def test_the_quicker_event_log_keeps_the_history_that_the_stock_one_does(tmp_path):
    (tmp_path / "stock").mkdir()
    with open_instance(tmp_path) as quicker, dg.DagsterInstance.local_temp(str(tmp_path / "stock")) as stock:
        assert (found := history(quicker)) == history(stock)
    assert found[1] == set(MONTHS)


def test_a_file_that_is_rewritten_with_its_size_and_time_kept_is_hashed_again(tmp_path, monkeypatch):
    monkeypatch.setattr(stamps, "SETTLED_SECONDS", -1)
    (path := tmp_path / "file").write_bytes(b"one")
    before = path.stat()
    assert files.file_hash(path) == hashlib.sha256(b"one").hexdigest()
    while path.stat().st_ctime_ns == before.st_ctime_ns:
        path.write_bytes(b"two")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert files.file_hash(path) == hashlib.sha256(b"two").hexdigest()


@pytest.mark.parametrize(("rows", "engine"), [(10, "in-memory"), (tuning.STREAMED_ROWS + 1, None)])
def test_only_a_small_book_leaves_the_streaming_engine_and_only_while_it_is_computed(rows, engine, monkeypatch):
    monkeypatch.delenv("POLARS_ENGINE_AFFINITY", raising=False)
    with tuning.engine_for(rows):
        assert os.environ.get("POLARS_ENGINE_AFFINITY") == engine
    assert "POLARS_ENGINE_AFFINITY" not in os.environ


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"name": None}, "name is missing"),
        ({"amount": None}, "amount is missing"),
        ({"amount": float("inf")}, "amount is not finite"),
        ({"extra": float("nan")}, "extra is not finite"),
        ({"terms": [1.0, float("nan")]}, "terms is not finite"),
    ],
)
def test_a_missing_or_infinite_value_fails_the_schema(change, fault):
    row = {"name": "a", "amount": 1.0, "extra": None, "terms": [1.0]}
    assert FIGURES.violations(pl.DataFrame([row], FIGURES.dtypes)) == []
    (found,) = FIGURES.violations(pl.DataFrame([row, row | change], FIGURES.dtypes))
    assert fault in found


def test_curves_are_the_same_whatever_the_order_of_their_rows():
    rates = np.array([TERMS_MONTHS / 1e5, TERMS_MONTHS / 2e5])
    table = pl.DataFrame({"curve": np.repeat(["a", "b"], 1200), "term_months": np.tile(TERMS_MONTHS, 2)})
    table = table.with_columns(spot_rate=rates.ravel())
    for rows in (table, table.reverse(), table.sort("curve", -pl.col("term_months"))):
        curves = Curves.of_table(rows)
        assert curves.names == ["a", "b"]
        assert (curves.spot_rates == rates).all()
