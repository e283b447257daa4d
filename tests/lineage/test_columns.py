"""Column lineage says only what is so. `make lineage` mends a failure of the tests of the traced file."""

import random

import polars as pl
import pytest

from ifrs17_pipeline.assets import stages
from ifrs17_pipeline.engine.stage import stage
from ifrs17_pipeline.lineage import columns
from ifrs17_pipeline.lineage.columns import SETTINGS, column_lineage, traced, upstream_name
from ifrs17_pipeline.schemas import catalog
from ifrs17_pipeline.schemas.base import Column, Table, amounts
from ifrs17_pipeline.schemas.claims.tables import CLAIMS
from tests.lineage.observing import Watched, demo, observed
from tests.lineage.sql import of_view, selected
from tests.operations.books import CLOSES, small_book

SHARES = Table(
    "shares",
    "A table whose names mislead.",
    {"line": Column("text", ""), **amounts(paid="", unpaid="", ultimate="", share="")},
    ("line",),
)


@stage("test", writes=[SHARES], reads=[CLAIMS], sees=())
def shares(close):
    unpaid = pl.col("unpaid")
    return (
        close.rows(CLAIMS)
        .group_by(line="segment")
        .agg(paid=unpaid.sum(), unpaid=1.0, ultimate=(pl.col("paid") + unpaid).sum(), share=unpaid.max() / unpaid.sum())
    )


def sources(table, column):
    return {(e.upstream_table, e.upstream_column) for e in column_lineage(stages()) if e[:2] == (table, column)}


def test_an_experiment_finds_the_columns_used_and_not_those_of_the_same_name(tmp_path):
    found = observed(Watched(small_book(tmp_path), [shares]), shares, last=CLOSES[-1])
    assert {(column, source) for _, column, _, source in found} == {
        ("line", "segment"),
        ("paid", "unpaid"),
        ("ultimate", "paid"),
        ("ultimate", "unpaid"),
        ("share", "unpaid"),
    }


def test_sql_is_followed_through_aliases_stars_and_unions_by_name():
    sql = "SELECT * FROM (SELECT a * b AS x, 1 AS y FROM one WHERE c > 0 UNION ALL BY NAME SELECT x AS y FROM two)"
    schema = {"one": dict.fromkeys("abc", "DOUBLE"), "two": {"x": "DOUBLE"}}
    assert set(selected(sql, "xy", schema)) == {("x", "one", "a"), ("x", "one", "b"), ("y", "two", "x")}


def test_the_ledger_is_traced_to_the_workings_that_post_to_it():
    assert ("movements", "amount") in sources("statements", "amount")
    assert {table for table, _ in sources("movements", "amount")} >= {
        m.workings.name for m in catalog.measurements() if any(post.step for _, post in m.posts)
    }
    assert sources("yield_curves", "term_years") == {("curves", "term_months")}


def test_every_column_has_a_row_and_every_source_exists():
    shapes = [*(table for each in stages() for table in each.writes), *catalog.views()]
    there = {
        (upstream_name(s), name)
        for s in [*shapes, *catalog.inputs().values()]
        for name in [*s.columns, "valuation_date"]
    }
    edges = [edge for edge in column_lineage(stages()) if edge.column]
    assert {edge[:2] for edge in edges} == {(shape.name, name) for shape in shapes for name in shape.columns}
    assert [e for e in edges if e.upstream_table not in (None, SETTINGS) and e[2:4] not in there] == []


def test_what_has_changed_since_it_was_traced_is_not_traced(tmp_path, monkeypatch):
    rows = [
        "header",
        "shares,paid,inputs/claims,unpaid,",
        "shares,unpaid,inputs/claims,gone,",
        "shares,share,curves,spot_rate,",
        "yield_curves,spot_rate,curves,spot_rate,another",
    ]
    (file := tmp_path / "traced.csv").write_text("\n".join(rows))
    monkeypatch.setattr(columns, "TRACED", file)
    evidence = {edge[:2]: edge.evidence for edge in column_lineage([shares])}
    assert evidence["shares", "paid"] == "observed"
    assert (
        evidence["shares", "unpaid"]
        == evidence["shares", "share"]
        == evidence["yield_curves", "spot_rate"]
        == "not_traced"
    )


@pytest.mark.parametrize("view", catalog.views(), ids=lambda view: view.name)
def test_a_views_traced_columns_are_what_its_sql_says(view):
    kept = {
        (e.column, e.upstream_table or "", e.upstream_column or "") for e in traced(stages()) if e.table == view.name
    }
    if not kept:
        pytest.skip("its SQL has changed since `make lineage`, so it is shown as not traced")
    assert kept <= of_view(view)


def test_a_sample_of_each_stages_traced_columns_is_observed_again(tmp_path):
    engine, edges, lost = demo(tmp_path), [edge[:4] for edge in traced(stages())], {}
    for each in stages():
        own = [edge for edge in edges if edge[0] in {table.name for table in each.writes}]
        if own:
            source = random.Random(each.name).choice(own)[2:]
            if gone := {edge for edge in own if edge[2:] == source} - observed(engine, each, {source}):
                lost[each.name] = gone
    assert lost == {}, f"Run: python -m tests.lineage.write {' '.join(lost)}"
