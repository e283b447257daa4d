"""An export is whole or absent, and replaces only what an export of the same book made."""

import json
from datetime import date

import polars as pl
import pytest
import sqlalchemy as sa
from click.testing import CliRunner

from ifrs17_pipeline.cli.export import export
from ifrs17_pipeline.cli.query import query
from ifrs17_pipeline.databases import transaction
from ifrs17_pipeline.export import database as exporting
from ifrs17_pipeline.export.selection import Selection
from ifrs17_pipeline.problems import CloseError, InputError
from tests.postgres import PASSWORD, free_port, postgres

VALUES = [1000, 1050, 1102.5]
FEW = ["--table", "balances", "--table", "journal", "--table", "statements"]


def exported(book, *options):
    return CliRunner().invoke(export, [str(book), *map(str, options)], catch_exceptions=False)


def ask(sql):
    with transaction("TARGET", "") as connection:
        result = connection.execute(sa.text(sql))
        return [value for (value,) in result] if result.returns_rows else None


@pytest.fixture(scope="module")
def server():
    with postgres() as address:
        yield address


@pytest.fixture(params=["sqlite", "postgresql"])
def target(request, tmp_path, monkeypatch):
    if request.param == "sqlite":
        monkeypatch.setenv("TARGET", f"sqlite:///{tmp_path / 'out.db'}")
    else:
        monkeypatch.setenv("TARGET", request.getfixturevalue("server"))
        ask("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
    return request.param


def test_parquet_has_the_tables_and_drops_what_the_next_export_lacks(book, tmp_path):
    exported(book, "--out", tmp_path)
    assert pl.read_parquet(tmp_path / "balances.parquet").sort("valuation_date")["lic_pv"].to_list() == pytest.approx(
        VALUES
    )
    exported(book, "--out", tmp_path, "--table", "balances", "--from", "2022-12")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["_export.json", "balances.parquet"]
    assert list(json.loads((tmp_path / "_export.json").read_text())["closes"]) == ["2022-12-31"]


def test_a_failure_half_way_leaves_the_last_parquet_export(book, tmp_path, monkeypatch):
    exported(book, "--out", tmp_path, *FEW)
    before, rows = {path.name: path.read_bytes() for path in tmp_path.iterdir()}, Selection.rows
    monkeypatch.setattr(Selection, "rows", lambda self, table: 1 / 0 if table == "statements" else rows(self, table))
    with pytest.raises(ZeroDivisionError):
        exported(book, "--out", tmp_path, *FEW, "--from", "2022-12")
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_database_gets_every_table_and_a_month_replaces_only_itself(book, target):
    exported(book, "--database", "TARGET")
    ask("CREATE VIEW own AS SELECT valuation_date, lic_pv FROM balances")
    ask("UPDATE balances SET lic_pv = 7")
    ask("ALTER TABLE balances DROP COLUMN aoci")
    exported(book, "--database", "TARGET", *FEW, "--from", "2021-12", "--to", "2021-12")
    assert ask("SELECT lic_pv FROM own ORDER BY valuation_date") == pytest.approx([7, 1050, 7])
    assert ask("SELECT aoci FROM balances ORDER BY valuation_date") == [None, 0, None]
    assert ask("SELECT sum(debit) FROM journal WHERE account_code = '6100'") == [50 + 52.5]


def test_a_lost_connection_changes_nothing(book, target, monkeypatch):
    exported(book, "--database", "TARGET", "--table", "balances")
    ask("UPDATE balances SET lic_pv = 7")
    prepare = exporting._prepare

    def lost(connection, table, owned):
        if table.name == "statements" and target == "postgresql":
            ask(
                "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity "
                "WHERE pid <> pg_backend_pid() AND datname = 'postgres'"
            )
        elif table.name == "statements":
            connection.connection.dbapi_connection.close()
        prepare(connection, table, owned)

    monkeypatch.setattr(exporting, "_prepare", lost)
    with pytest.raises(CloseError, match="as it was before the export"):
        exported(book, "--database", "TARGET", *FEW)
    assert ask("SELECT lic_pv FROM balances") == [7, 7, 7]
    with pytest.raises(CloseError, match="journal"):
        ask("SELECT 1 FROM journal")


def test_what_is_not_this_books_export_is_never_replaced(book, target, tmp_path):
    ask("CREATE TABLE journal (own INT)")
    with pytest.raises(InputError, match="table journal that no export made"):
        exported(book, "--database", "TARGET", *FEW)
    exported(book, "--database", "TARGET", "--table", "balances")
    ask("UPDATE ifrs17_export SET source = 'Another Insurer'")
    with pytest.raises(InputError, match="export of Another Insurer"):
        exported(book, "--database", "TARGET", "--table", "balances")
    (tmp_path / "balances.parquet").write_text("mine")
    with pytest.raises(InputError, match="not written by an export"):
        exported(book, "--out", tmp_path)


def test_a_schemas_name_stays_text(book, server, monkeypatch):
    monkeypatch.setenv("TARGET", server)
    for _ in range(2):
        exported(book, "--database", "TARGET", "--schema", 'a"; :b 100%', "--table", "balances")
    assert ask(
        "SELECT table_schema FROM information_schema.tables WHERE table_schema LIKE 'a%' AND table_name = 'balances'"
    ) == ['a"; :b 100%']


@pytest.mark.parametrize(
    ("address", "options", "message"),
    [
        ("", ["--database", "TARGET"], "TARGET is not set"),
        (PASSWORD, ["--database", "TARGET"], "does not hold a database's address"),
        ("", ["--database", f"postgresql://a:{PASSWORD}@127.0.0.1/b"], "name of the environment variable"),
        (f"postgresql://a:{PASSWORD}@127.0.0.1:PORT/b", ["--database", "TARGET"], "Connection refused"),
        (f"mysql://a:{PASSWORD}@127.0.0.1/b", ["--database", "TARGET"], "could be left half done"),
        ("", ["--database", "TARGET", "--table", "balance"], "Did you mean 'balances'"),
        ("", ["--database", "TARGET", "--from", "2030-01"], "No published close"),
    ],
)
def test_a_refusal_says_why_and_keeps_the_password_to_itself(book, monkeypatch, address, options, message):
    monkeypatch.setenv("TARGET", address.replace("PORT", str(free_port())))
    with pytest.raises((InputError, CloseError), match=message) as refused:
        exported(book, *options)
    assert PASSWORD not in str(refused.value)


def test_a_query_can_guard_text_from_a_spreadsheet(book):
    sql = f"SELECT group_id AS \"@id\", -round(lic_pv) FROM balances WHERE valuation_date = '{date(2020, 12, 31)}'"
    done = CliRunner().invoke(query, [str(book), sql, "--format", "csv", "--guard-formulas"], catch_exceptions=False)
    assert done.stdout.startswith("'@id,")
    assert done.stdout.splitlines()[1] == "'=g,-1000.0"
