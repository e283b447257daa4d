"""What only a large book meets gives what a small one does."""

import shutil
from datetime import date, timedelta
from itertools import groupby

import duckdb
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ifrs17_pipeline.curves import comparison
from ifrs17_pipeline.intake import survey
from ifrs17_pipeline.parallel import runs
from ifrs17_pipeline.schemas.base import Column, Input
from ifrs17_pipeline.warehouse.database import loading
from tests.support import Closed, flat_market, settings_text, sql, write_book

CASH = Input(
    "cash",
    "Made up.",
    {"day": Column("date", "When."), "name": Column("text", "Whose."), "amount": Column("amount", "How much.")},
    key=("day", "name"),
    dated_by="day",
)
ROWS = st.lists(st.tuples(st.integers(0, 4), st.sampled_from(["a", "b", "c", None])), min_size=1, max_size=40)


@given(ROWS)
def test_runs_are_those_of_equal_neighbours(rows):
    heads, lengths = runs(pl.DataFrame(rows, {"number": pl.Int64, "name": pl.String}, orient="row"))
    assert list(zip(heads.rows(), lengths, strict=True)) == [(row, len(list(run))) for row, run in groupby(rows)]


@given(ROWS)
def test_a_survey_in_batches_finds_what_one_pass_does(rows):
    rows = [(date(2021, 1, 1) + timedelta(days), name, 1.0) for days, name in rows]
    frame = pl.DataFrame(rows, CASH.dtypes, orient="row")
    whole = survey.surveyed("file", frame.lazy(), CASH).survey
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(survey, "BATCH_ROWS", 7)
        patch.setattr(survey, "FEW_ROWS", 2)
        found = survey.surveyed("file", frame.lazy(), CASH).survey
    assert found.digest.equals(whole.digest)
    assert len(found.repeated) == sum(rows.count(row) > 1 for row in set(rows))
    assert {name: set(values) for name, values in found.distinct.items()} == {
        name: set(frame[name]) for name in ("day", "name")
    }


def test_lists_of_cash_flows_are_summed_across_slices(monkeypatch):
    monkeypatch.setattr(comparison, "LISTS_AT_ONCE", 2)
    lists = {
        "portfolio": ["life", "life", "auto", "life"],
        "group_id": ["A", "treaty", "B", "C"],
        "term_months": [[1.0, 2.0], [1.0], [], [2.0]],
        "amount": [[10.0, 20.0], [-5.0], [], [3.0]],
    }
    totals = comparison.by_term(pl.DataFrame(lists), held=pl.Series(["treaty"]))
    assert sorted(totals.rows()) == [("life", 1, "held", -5), ("life", 1, "issued", 10), ("life", 2, "issued", 23)]


def test_many_lists_are_published_whole_in_a_file_that_stands_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(loading, "_has_many_lists", lambda table, _: table.name == "coverage_cash_flows")
    root = write_book(
        tmp_path / "the actuary's book",
        settings_text(defaults='model = "gma"'),
        market=flat_market(0, "2020-12-31", "2022-12-31", 12),
        groups="group_id,portfolio,recognition_date,coverage_end\nG,life,2021-01-01,2023-12-31\n",
        projections="valuation_date,group_id,flow,period_start,period_end,amount,timing\n"
        + "".join(f"2021-01-01,G,claims,{year}-01-01,{year}-12-31,{year},end\n" for year in (2022, 2023)),
    )
    for last in ("2021-12-31", "2022-12-31"):
        Closed(root, last, publish=True)
    shutil.move(root, moved := tmp_path / "moved")
    assert sql(moved, "SELECT amounts FROM coverage_cash_flows ORDER BY valuation_date") == [([2022, 2023],), ([2023],)]
    shutil.copyfile(moved / "warehouse" / "ifrs17.duckdb", renamed := tmp_path / "december.duckdb")
    with duckdb.connect(renamed, read_only=True) as copy:
        assert copy.sql("SELECT sum(amount) FROM discounted_cash_flows").fetchall() == [(2022 + 2023 + 2023,)]
