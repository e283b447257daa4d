"""`ifrs17.duckdb` as other programs find it, and how it grows."""

import struct
import sys

import duckdb
import pytest

import ifrs17_pipeline
from ifrs17_pipeline.warehouse.database import file
from ifrs17_pipeline.warehouse.query import reading
from ifrs17_pipeline.warehouse.warehouse import Warehouse
from tests.operations.books import bring_up_to_date, edit, figures
from tests.support import flat_market, month_ends, settings_text, sql, write_book

LAST_RESERVE = "SELECT sum(lic_undiscounted) FROM balances WHERE valuation_date = DATE '2022-06-30'"


def test_every_table_and_column_has_a_comment(undisturbed):
    listed = """SELECT table_name, comment FROM duckdb_tables() WHERE schema_name = 'main'
        UNION ALL SELECT view_name, comment FROM duckdb_views() WHERE NOT internal
        UNION ALL SELECT table_name || '.' || column_name, comment FROM duckdb_columns()
        WHERE NOT internal AND schema_name = 'main'"""
    comments = dict(sql(undisturbed[0], listed))
    assert {"balances", "balances.csm", "discounted_cash_flows.present_value", "column_lineage"} <= comments.keys()
    assert [name for name, comment in comments.items() if not comment] == []


def test_column_lineage_is_a_table(undisturbed):
    sources = "SELECT upstream_column FROM column_lineage WHERE (table_name, column_name, upstream_table) = (?, ?, ?)"
    assert ("amounts",) in sql(undisturbed[0], sources, "discounted_cash_flows", "amount", "coverage_cash_flows")


def test_the_file_is_in_the_storage_format_of_duckdb_1_2(undisturbed):
    """DuckDB's header holds the number of its storage format, which is 65 from release 1.2."""
    header = (undisturbed[0] / "warehouse" / "ifrs17.duckdb").read_bytes()[8:20]
    assert struct.unpack("<4sQ", header) == (b"DUCK", 65)


def test_a_book_gives_the_new_figures_while_older_connections_are_open(closed):
    book = ifrs17_pipeline.open_book(closed)
    with duckdb.connect(Warehouse(closed).database, read_only=True) as notebook, reading(closed) as earlier:
        edit(closed, "claims", "500,500", "500,550")
        bring_up_to_date(closed)
        assert book.query(LAST_RESERVE).item() == 550
        assert [each.sql(LAST_RESERVE).fetchall() for each in (notebook, earlier)] == [[(500,)]] * 2


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux keeps a spare database")
def test_a_spare_database_is_brought_up_to_date_unless_someone_has_it_open(closed, monkeypatch):
    monkeypatch.setattr(file, "SPARED_BYTES", 0)
    database, inodes = Warehouse(closed).database, []

    def restate(old, new):
        edit(closed, "claims", f"500,{old}", f"500,{new}")
        bring_up_to_date(closed)
        inodes.append(database.stat().st_ino)
        assert Warehouse(closed).file.has_hash(Warehouse(closed).manifest().database_hash, trusting=False)

    for reserve in (500, 501, 502):
        restate(reserve, reserve + 1)
    assert inodes[0] == inodes[2] != inodes[1]
    with reading(closed) as analyst:
        restate(503, 504)
        restate(504, 505)
        assert inodes[4] != inodes[2]
        assert analyst.sql(LAST_RESERVE).fetchall() == [(503,)]
    updated = figures(closed)
    database.unlink()
    bring_up_to_date(closed)
    assert figures(closed) == updated


def test_a_feed_stores_each_row_once_however_many_closes_hold_it(tmp_path):
    """Each quarter's expense feeds one more row to `actuals`. Stored whole, the tables would have 1 + 2 + 3 rows."""
    closes = month_ends("2021-03-31", "2021-09-30", 3)
    write_book(
        tmp_path,
        settings_text(frequency="quarterly"),
        market=flat_market(0, "2020-12-31", "2021-12-31"),
        groups="group_id,portfolio,recognition_date,coverage_end\nG,home,2021-01-01,2021-12-31\n",
        actuals="date,group_id,flow,amount\n2021-01-01,G,premium,900\n",
        expenses=[{"date": day, "cost_centre": "Sales", "amount": day.month, "group_id": "G"} for day in closes],
    )
    bring_up_to_date(tmp_path, closes[-1])
    warehouse = Warehouse(tmp_path)
    tables = [warehouse.published(day).tables["expense_actuals"] for day in closes]
    assert [warehouse.store.get(each)["amount"].to_list() for each in tables] == [[3], [3, 6], [3, 6, 9]]
    assert sum(len(warehouse.store.piece(piece)) for piece in {p for each in tables for p in each.pieces}) == 3
