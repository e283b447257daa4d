import json
import shutil
import sqlite3
from contextlib import closing

import duckdb
import pytest
import sqlalchemy as sa
from click.testing import CliRunner

from ifrs17_pipeline.cli._validation import examine
from ifrs17_pipeline.cli.fetch import fetch
from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.intake.sources import queries
from ifrs17_pipeline.problems import CloseError, InputError
from ifrs17_pipeline.schedules.turns import fetch_sources
from ifrs17_pipeline.schemas.policies.inputs import RECEIPTS
from tests.postgres import PASSWORD, postgres
from tests.sources.books import ROWS, balances, balances_from_a_file, book_with, contents, fetched_rows
from tests.sources.servers import Relay
from tests.support import Closed, ifrs17, settings_text, sql, write_book

TABLE = (
    "CREATE TABLE reserves (valuation_date DATE, segment TEXT, accident_year INT, paid NUMERIC(18, 2), unpaid FLOAT8);"
    + "".join(f"INSERT INTO reserves VALUES {(str(day), *rest)};" for day, *rest in ROWS.rows())
)
QUERY = "SELECT * FROM reserves WHERE segment LIKE 'a%' AND segment <> ':name';"


def asking(query=QUERY, database="RESERVING_DB"):
    return f"database = {json.dumps(database)}\nquery = {json.dumps(query)}"


def in_sqlite(path, statements=TABLE):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(statements)


@pytest.fixture(scope="module")
def server():
    with postgres() as address:
        import psycopg

        with psycopg.connect(address) as database:
            database.execute(TABLE)
        yield address


@pytest.fixture
def relay(server, monkeypatch):
    with Relay((url := sa.make_url(server)).port) as relay:
        monkeypatch.setenv("RESERVING_DB", url.set(port=relay.port).render_as_string(hide_password=False))
        yield relay


def test_postgresql_gives_the_figures_of_a_file(tmp_path, relay):
    assert fetch_sources(book_with(tmp_path, asking())) == {"claims": True}
    assert balances(Closed(tmp_path, publish=True)) == balances_from_a_file()
    assert fetch_sources(tmp_path) == {"claims": False}
    assert not any(PASSWORD.encode() in path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())


def test_a_connection_lost_half_way_leaves_every_snapshot_as_it_was(tmp_path, relay, monkeypatch):
    monkeypatch.setattr(queries, "BATCH_ROWS", 1000)
    fetch_sources(book_with(tmp_path, asking()))
    many = "SELECT DATE '2021-06-30' AS date, n AS policy_id, 1.5 AS amount FROM generate_series(1, 20000) n"
    book_with(tmp_path, asking(QUERY.replace("a%", "au%")), f"[sources.receipts]\n{asking(many)}")
    before, relay.most_bytes = contents(tmp_path), relay.passed + 300_000
    with pytest.raises(CloseError, match=r"sources.receipts was not fetched, so nothing has changed.*RESERVING_DB"):
        fetch_sources(tmp_path)
    assert contents(tmp_path) == before
    relay.most_bytes = float("inf")
    fetch_sources(tmp_path)
    assert Book(tmp_path).input(RECEIPTS).collect()["amount"].sum() == 20_000 * 1.5


def test_a_wrong_password_is_not_repeated(tmp_path, server, monkeypatch):
    monkeypatch.setenv("RESERVING_DB", server.replace(PASSWORD, "wr0ng-w0rd"))
    verdict = examine(book_with(tmp_path, asking()))
    assert (verdict.status, len(verdict.findings.errors)) == (1, 1)
    assert "authentication failed" in (message := str(verdict.findings.errors[0]))
    assert "wr0ng" not in message


@pytest.mark.parametrize(
    "query", ["WITH gone AS (DELETE FROM reserves RETURNING *) SELECT * FROM gone", "COMMIT; DELETE FROM reserves"]
)
def test_a_query_cannot_change_postgresql(tmp_path, relay, query):
    with pytest.raises(CloseError):
        fetch_sources(book_with(tmp_path, asking(query)))
    assert fetched_rows(book_with(tmp_path, asking())).equals(ROWS)


def test_postgresql_s_types_keep_their_values(tmp_path, relay, monkeypatch):
    monkeypatch.setattr(queries, "BATCH_ROWS", 1)
    query = """
        SELECT * FROM (VALUES
            (TIMESTAMP '2021-06-30 23:30', 12345678901234567890123::NUMERIC, 2::NUMERIC, NULL),
            (TIMESTAMP '2021-07-01 00:30', 7, 1.125, 'premium')
        ) AS t (date, policy_id, amount, flow)
    """
    fetch_sources(write_book(tmp_path, settings_text(rest=f"[sources.receipts]\n{asking(query)}")))
    rows = Book(tmp_path).input(RECEIPTS).collect()
    assert [(str(day), *rest) for day, *rest in rows.select("date", "policy_id", "amount").rows()] == [
        ("2021-06-30", "12345678901234567890123", 2.0),
        ("2021-07-01", "7", 1.125),
    ]


def test_sqlite_and_duckdb_give_the_rows_of_a_file(tmp_path, monkeypatch):
    in_sqlite(tmp_path / "a #1.db")
    with duckdb.connect(tmp_path / "b.duckdb") as database:
        database.execute(TABLE)
    monkeypatch.setenv("RESERVING_DB", f"duckdb:///{tmp_path}/b.duckdb")
    for name in ("a #1.db", "b.duckdb", "RESERVING_DB"):
        assert fetched_rows(book_with(tmp_path, asking(database=name))).equals(ROWS)
        with pytest.raises((CloseError, InputError), match=r"readonly|one SELECT"):
            fetch_sources(book_with(tmp_path, asking("DELETE FROM reserves RETURNING *", name)))
    assert len(list(tmp_path.glob("fetched/claims/*"))) == 1


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (asking(database="absent.db"), "absent.db cannot be opened"),
        (asking(database="ifrs17.toml"), "ifrs17.toml failed"),
        (asking("SELECT * FROM reserve", "a.db"), "no such table"),
        (asking("SELECT * FROM reserves WHERE 0", "a.db"), "gave no rows.*may_be_empty"),
        (asking("SELECT *, paid FROM reserves", "a.db"), "two columns named 'paid'"),
        (asking("SELECT 1", "NOT_SET_ANYWHERE"), "NOT_SET_ANYWHERE is not set"),
        (asking(database="postgresql://me:hunter2@127.0.0.1/db"), "environment variable"),
        ('location = "s3://me:hunter2@lake/claims"', "no credentials here"),
        ('query = "SELECT 1"', "give query and database"),
        (asking(database="a.db") + '\ninput = "claim"', "Did you mean 'claims'"),
    ],
)
def test_a_source_that_fails_is_an_error_and_never_an_empty_input(tmp_path, source, message):
    in_sqlite(tmp_path / "a.db")
    before = contents(book_with(tmp_path, source))
    with pytest.raises((CloseError, InputError), match=message) as raised:
        fetch_sources(tmp_path)
    assert "hunter2" not in str(raised.value)
    assert contents(tmp_path) == before


def test_a_query_may_be_allowed_no_rows(tmp_path):
    in_sqlite(tmp_path / "a.db")
    source = asking("SELECT * FROM reserves WHERE 0", "a.db") + "\nmay_be_empty = true"
    assert fetched_rows(book_with(tmp_path, source)).is_empty()


def test_text_among_sqlite_s_numbers_is_refused_at_its_row(tmp_path):
    in_sqlite(tmp_path / "a.db", TABLE + "UPDATE reserves SET paid = 'tbc' WHERE accident_year = 2021")
    with pytest.raises(InputError, match="row 3, column paid: 'tbc' is not a number"):
        fetched_rows(book_with(tmp_path, asking(database="a.db")))


def test_a_snapshot_stands_only_for_the_source_as_it_was_written(tmp_path):
    in_sqlite(tmp_path / "a.db")
    assert "has not been fetched" in str(Book(book_with(tmp_path, asking(database="a.db"))).problems())
    assert CliRunner().invoke(fetch, [str(tmp_path)]).output == "claims: fetched\n"
    assert "has not been fetched" in str(Book(book_with(tmp_path, asking("SELECT 1", "a.db"))).problems())
    assert "no longer here" in str(Book(write_book(tmp_path, settings_text())).problems())
    assert (fetch_sources(tmp_path), Book(tmp_path).problems()) == ({}, [])


def test_validate_reads_the_source_as_it_is_and_writes_nothing(tmp_path):
    in_sqlite(tmp_path / "a.db")
    fetch_sources(book_with(tmp_path, asking(database="a.db")))
    in_sqlite(tmp_path / "a.db", "DELETE FROM reserves WHERE accident_year = 2021")
    before, verdict = contents(tmp_path), examine(tmp_path)
    assert (verdict.status, verdict.rows["claims"], contents(tmp_path)) == (0, 2, before)


@pytest.mark.process
def test_a_run_fetches_and_its_lock_outlives_the_source(tmp_path):
    in_sqlite(tmp_path / "a.db")
    book_with(tmp_path, asking(database="a.db"))
    for command in (
        ["run"],
        ["lock", "--month", "2021-12", "--by", "tests"],
        ["report", "--month", "2021-12", "--out", tmp_path / "report"],
    ):
        assert (done := ifrs17(command[0], tmp_path, *command[1:])).returncode == 0, done.stderr
    assert sql(tmp_path, "SELECT sum(lic_undiscounted) FROM balances WHERE valuation_date = '2021-12-31'") == [
        (pytest.approx(250.5 + 690),)
    ]
    (tmp_path / "a.db").unlink()
    shutil.rmtree(tmp_path / "fetched" / "claims")
    assert (done := ifrs17("verify", tmp_path)).returncode == 0, done.stderr
