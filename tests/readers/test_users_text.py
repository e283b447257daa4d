"""`ifrs17 query` only reads, and a name from an input stays text wherever it is shown."""

import json

import polars as pl
import pytest
from click.testing import CliRunner

from ifrs17_pipeline.assets._previews import preview
from ifrs17_pipeline.cli.query import query
from ifrs17_pipeline.problems import InputError
from tests.support import Closed, flat_market, settings_text, write_book

NAME = "a'; DROP TABLE balances; -- \x1b[31m ../<b>[x](y)|`z`"


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    claims = [{"valuation_date": "2020-12-31", "segment": NAME, "accident_year": 2020, "paid": 1, "unpaid": 9}]
    market = flat_market(0.03, "2020-12-31", "2020-12-31")
    folder = write_book(tmp_path_factory.mktemp("book"), settings_text(), claims=claims, market=market)
    return Closed(folder, publish=True).root


def ask(root, sql, *flags):
    return CliRunner().invoke(query, [str(root), sql, *flags], color=True)


def contents(root):
    return {path: path.read_bytes() for path in root.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "sql",
    [
        "DELETE FROM balances",
        "CREATE TABLE mine AS SELECT 1",
        "SELECT 1; DROP TABLE balances",
        "COPY balances TO '{root}/out.csv'",
        "EXPORT DATABASE '{root}/out'",
        "ATTACH '{root}/other.duckdb'",
        "SELECT * FROM read_csv('{root}/inputs/claims.csv')",
        "SELECT * FROM query('COPY balances TO ''{root}/out.csv''')",
    ],
)
def test_a_query_cannot_write_or_reach_a_file(root, sql):
    before = contents(root)
    assert isinstance(ask(root, sql.format(root=root)).exception, InputError)
    assert contents(root) == before


def test_a_name_comes_back_whole_and_cannot_drive_the_terminal(root):
    sql = "SELECT DISTINCT portfolio FROM balances"
    assert json.loads(ask(root, sql, "--format", "json").stdout) == [{"portfolio": NAME}]
    assert NAME.replace("\x1b", "\\x1b") in ask(root, sql).stdout


def test_a_name_is_not_markup_in_a_preview():
    row = preview(pl.DataFrame({"segment": ["<b>[x](y)|`z`\n# t"]})).splitlines()[-1]
    assert row == r"| \<b\>\[x\]\(y\)\|\`z\` \# t |"
