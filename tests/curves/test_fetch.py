"""`ifrs17 market fetch`, against a server on the loopback address."""

import math
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import pytest
from click.testing import CliRunner

from ifrs17_pipeline.cli.market import market
from ifrs17_pipeline.engine import market_fetch
from ifrs17_pipeline.problems import CloseError
from tests.curves.books import by_month, flat
from tests.support import Closed, settings_text, write_book

HEADER = "Date, ZC025YR, ZC100YR, ZC3000YR, \n"
DECEMBER = HEADER + "2020-12-30, 0.0010, 0.0020, 0.0120, \n2020-12-31, -0.0011, 0.0021, 0.0121, \n"
HOLIDAY = "2021-01-01, na, na, na, \n"
JANUARY = "2021-01-04, 0.0012, 0.0022, 0.0122, \n"


def reply(body, status=200, length=None):
    def send(handler):
        handler.send_response(status)
        if length:
            handler.send_header("Content-Length", str(length))
        handler.end_headers()
        handler.wfile.write(body.encode())

    return send


def silence(handler):
    handler.server.finished.wait(30)


def trickle(handler):
    reply(DECEMBER)(handler)
    with suppress(OSError):
        while not handler.server.finished.wait(0.05):
            handler.wfile.write(b"\n")


class Bank(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(urlsplit(self.path))
        self.server.replies.pop(0)(self)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def bank(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(market_fetch, "FIRST_PAUSE_SECONDS", 0)
    with ThreadingHTTPServer(("127.0.0.1", 0), Bank) as server:
        server.asked, server.finished = [], threading.Event()
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.finished.set()
        server.shutdown()


@pytest.fixture
def book(tmp_path):
    return write_book(tmp_path, settings_text())


def fetch(bank, book, *replies, flags=("--timeout", "30")):
    bank.replies = list(replies)
    address = ["--base-url", f"http://127.0.0.1:{bank.server_port}", "--retries", str(max(len(replies) - 1, 0))]
    return CliRunner().invoke(market, ["fetch", str(book), *address, "--to", "2021-01-31", *flags])


def stored(book):
    return {path.name: path.read_text() for path in (book / "inputs").rglob("*") if path.is_file()}


def test_a_download_is_stored_as_published_and_closes(bank, book):
    assert "Stored 2 days" in fetch(bank, book, reply(DECEMBER + HOLIDAY)).output
    assert stored(book) == {"bank_of_canada_2020-12-30_2020-12-31.csv": DECEMBER}
    assert bank.asked[0].path == "/stats/results/csv"
    assert bank.asked[0].query == (
        "lookupPage=lookup_yield_curve.php&startRange=1986-01-01&searchRange=&dFrom=2020-12-24&dTo=2021-01-31"
    )
    assert by_month(Closed(book))[12] == pytest.approx(math.expm1(0.0021))


def test_fetching_again_stores_only_new_days(bank, book):
    fetch(bank, book, reply(DECEMBER))
    assert "No new curves" in fetch(bank, book, reply(DECEMBER), flags=["--from", "2020-12-01"]).output
    fetch(bank, book, reply(DECEMBER + HOLIDAY + JANUARY))
    assert parse_qs(bank.asked[-1].query)["dFrom"] == ["2021-01-01"]
    assert sorted(stored(book).values()) == [DECEMBER, HEADER + JANUARY]


def test_a_day_that_the_book_has_from_elsewhere_is_left_alone(bank, book):
    write_book(book, settings_text(), market=flat(0.03))
    assert "2020-12-30 to 2020-12-30" in fetch(bank, book, reply(DECEMBER), flags=["--from", "2020-12-01"]).output


def test_a_failure_is_retried(bank, book):
    assert fetch(bank, book, reply("", 503), reply("<html>Back soon</html>"), reply(DECEMBER)).exit_code == 0
    assert list(stored(book).values()) == [DECEMBER]


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (reply("<html><body>Down for maintenance</body></html>\n"), "maintenance page"),
        (reply(""), "maintenance page"),
        (reply(DECEMBER, 500), "status 500"),
        (reply(DECEMBER, length=len(DECEMBER) + 40), "cut off"),
        (reply(DECEMBER[:-4]), "cut off"),
        (reply(DECEMBER[:-10]), "cut off"),
        (reply(DECEMBER + "<p>Error</p>\n"), "line 4"),
        (reply(DECEMBER.replace("0.0121", "1.21")), "line 3"),
        (reply(DECEMBER + JANUARY.replace("2021-01-04", "2020-12-31")), "two curves"),
    ],
)
def test_a_bad_reply_stores_nothing(bank, book, bad, message):
    failure = fetch(bank, book, bad, bad).exception
    assert isinstance(failure, CloseError)
    assert message in str(failure)
    assert (len(bank.asked), stored(book)) == (2, {})


@pytest.mark.parametrize("slow", [silence, trickle])
def test_a_slow_server_is_given_up_on(bank, book, slow):
    assert "in time" in str(fetch(bank, book, slow, flags=["--timeout", "0.3"]).exception)
    assert stored(book) == {}


def test_dates_in_the_wrong_order_are_a_usage_error(bank, book):
    assert (fetch(bank, book, flags=["--from", "2021-03-01"]).exit_code, bank.asked) == (2, [])
