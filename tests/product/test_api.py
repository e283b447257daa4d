"""The public Python interface."""

import shutil
from datetime import date

import pytest

import ifrs17_pipeline as ifrs17
from tests.ledger.books import BULLET_PATTERN, bullet_claims
from tests.support import Closed, flat_market, settings_text, write_book


@pytest.fixture(scope="module")
def closed(tmp_path_factory):
    root = tmp_path_factory.mktemp("closed")
    market = flat_market(0.05, "2020-12-31", "2022-12-31", 12)
    settings = settings_text(defaults='timing = "end"')
    write_book(root, settings, market=market, claims=bullet_claims(), patterns=BULLET_PATTERN)
    return Closed(root, publish=True).root


@pytest.fixture
def book(closed, tmp_path):
    return ifrs17.open_book(shutil.copytree(closed, tmp_path / "book"))


def test_the_public_names_are_declared():
    assert ifrs17.__all__ == ["Book", "CloseError", "InputError", "build_curve", "open_book", "table_in"]
    assert all(callable(getattr(ifrs17, name)) for name in ifrs17.__all__)


def test_tables_come_as_frames_and_warn_when_stale(book):
    assert book.table("balances", date(2021, 12, 1))["lic_pv"].sum() == pytest.approx(1000 / 1.05)
    assert book.table("ifie")["total"].sum() == pytest.approx(1000 - 1000 / 1.05**2)
    claims = book.path / "inputs/claims.csv"
    claims.write_text(claims.read_text().replace("2021-12-31,auto,2020,0,1000", "2021-12-31,auto,2020,0,1100"))
    with pytest.warns(UserWarning, match="2021-12"):
        assert book.table("balances", "2021-12")["lic_undiscounted"].sum() == 1000


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda book: book.table("balance"), "Did you mean 'balances'"),
        (lambda book: book.table("balances", "2021-06"), "2021-06 has not been closed"),
        (lambda book: book.table("balances", "June"), "is not a month"),
        (lambda book: book.query("DROP TABLE balances"), "only reads"),
        (lambda book: book.curve("liquid", "2021-12"), "provincial has no quotes"),
    ],
)
def test_a_bad_call_raises_an_input_error(book, call, message):
    with pytest.raises(ifrs17.InputError, match=message):
        call(book)
