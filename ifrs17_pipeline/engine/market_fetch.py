"""Downloads the Bank of Canada's zero-coupon curves into a book. A reply is stored only if all of it is sound."""

import re
import time
from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl
import requests
import urllib3

from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.intake.layouts.bank_of_canada import ZERO_COUPON_TERM
from ifrs17_pipeline.problems import CloseError
from ifrs17_pipeline.schemas.curves.market import MARKET
from ifrs17_pipeline.warehouse.files import write_whole

PATH = "/stats/results/csv"
QUERY = {"lookupPage": "lookup_yield_curve.php", "startRange": "1986-01-01", "searchRange": ""}
RATE = re.compile(r"na|-?0?\.\d+|0", re.IGNORECASE)
MOST_BYTES = 100_000_000
FIRST_PAUSE_SECONDS = 1.0


class ReplyError(Exception):
    """The reply is not a whole download."""


@dataclass(frozen=True)
class Download:
    header: str
    lines: dict[date, str]
    """Each day that has a curve, as the Bank wrote it."""


@dataclass(frozen=True)
class Source:
    base_url: str
    timeout_seconds: float
    retries: int

    def download(self, first: date, last: date) -> Download:
        for attempt in range(self.retries + 1):
            time.sleep(FIRST_PAUSE_SECONDS * (2**attempt - 1))
            try:
                return parse(self._reply(first, last))
            except (ReplyError, requests.RequestException, urllib3.exceptions.HTTPError) as error:
                failure = error
        raise CloseError(
            f"Nothing was stored: the download failed {self.retries + 1} times, last because {_why(failure)}. "
            "Try later, or save the Bank's file in inputs/market yourself."
        )

    def _reply(self, first: date, last: date) -> str:
        query = QUERY | {"dFrom": str(first), "dTo": str(last)}
        deadline, body = time.monotonic() + self.timeout_seconds, bytearray()
        with requests.get(self.base_url.rstrip("/") + PATH, query, timeout=self.timeout_seconds, stream=True) as reply:
            if reply.status_code != requests.codes.ok:
                raise ReplyError(f"the server answered with status {reply.status_code}")
            # The timeout of `requests` is for each wait, which a reply that trickles never reaches.
            while part := reply.raw.read1(65536, decode_content=True):
                body += part
                if time.monotonic() > deadline or len(body) > MOST_BYTES:
                    raise ReplyError("the reply did not end in time")
        return body.decode("utf-8-sig", errors="replace")


def fetch(book: Book, source: Source, first: date | None, last: date) -> tuple[str | None, list[date]]:
    """Stores the days that the book lacks, and returns the new file's path within the book, if any, and those days."""
    index = book.settings.market.about("bank_of_canada_.csv").get("index", "risk_free")
    held = set(book.input(MARKET).filter(pl.col("index") == index).select("date").unique().collect()["date"])
    if first is None:
        needed = book.calendar.transition - timedelta(book.settings.market.base_max_age_days)
        first = max(held) + timedelta(1) if held and min(held) <= book.calendar.transition else needed
    if first > last:
        return None, []
    download = source.download(first, last)
    if not (days := sorted(day for day in download.lines if first <= day <= last and day not in held)):
        return None, []
    file = f"inputs/market/bank_of_canada_{days[0]}_{days[-1]}.csv"
    if (book.root / file).exists():
        raise CloseError(f"Nothing was stored: {file} exists but lacks days that it should hold. Remove it first.")
    text = "\n".join([download.header, *(download.lines[day] for day in days), ""])
    write_whole(book.root / file, text.encode(), durable=True)
    return file, days


def parse(text: str) -> Download:
    header, *lines = [line for line in text.splitlines() if line.strip()] or [""]
    name, *terms = _cells(header)
    if name.casefold() != "date" or not terms or not all(map(ZERO_COUPON_TERM.fullmatch, terms)):
        raise ReplyError("the reply is not a table of yield curves, and may be a maintenance page")
    if not text.rstrip(" ").endswith(("\n", ",")):
        raise ReplyError("the reply was cut off")
    curves: dict[date, str] = {}
    for number, line in enumerate(lines, 2):
        day, *rates = _cells(line)
        if len(rates) != len(terms) or not all(map(RATE.fullmatch, rates)):
            raise ReplyError(f"line {number} of the reply is cut off, or has something other than rates")
        if any(rate.casefold() != "na" for rate in rates) and curves.setdefault(_date(day, number), line) != line:
            raise ReplyError(f"the reply has two curves for {day}")
    return Download(header, curves)


def _cells(line: str) -> list[str]:
    return [cell.strip() for cell in line.strip().removesuffix(",").split(",")]


def _date(text: str, line: int) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise ReplyError(f"line {line} of the reply has no date") from None


def _why(error: Exception) -> str:
    if isinstance(error, requests.Timeout | urllib3.exceptions.TimeoutError):
        return "the server did not answer in time"
    if isinstance(error, urllib3.exceptions.ProtocolError):
        return "the reply was cut off"
    return str(error) if isinstance(error, ReplyError) else f"the connection failed ({error})"
