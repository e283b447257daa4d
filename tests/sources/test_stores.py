import os
from urllib.parse import urlsplit

import polars as pl
import pytest

from ifrs17_pipeline.problems import CloseError, InputError
from ifrs17_pipeline.schedules.turns import fetch_sources
from tests.sources.books import ROWS, as_parquet, balances, balances_from_a_file, book_with, contents, fetched_rows
from tests.sources.servers import BUCKET, CREDENTIALS, KEY, LOOPBACK, REGION, SECRET, Relay, isolate_aws, object_store
from tests.support import Closed

PARTS = {
    f"valuation_date={day}/part-0.parquet": as_parquet(rows.drop("valuation_date"))
    for (day,), rows in ROWS.group_by("valuation_date")
}


@pytest.fixture(scope="module")
def client():
    with object_store() as client:
        yield client


@pytest.fixture
def relay(client, monkeypatch):
    isolate_aws(monkeypatch)
    with Relay(urlsplit(client.meta.endpoint_url).port) as relay:
        yield relay


def put(client, folder, files):
    for name, content in files.items():
        client.put_object(Bucket=BUCKET, Key=f"{folder}/{name}", Body=content)


def at(relay, location, bucket=BUCKET):
    return f'location = "s3://{bucket}/{location}"\nendpoint = "http://{LOOPBACK}:{relay.port}"\nregion = "{REGION}"'


def test_a_store_gives_the_figures_of_a_file(tmp_path, client, relay):
    put(client, "same/claims", PARTS | {"_SUCCESS": b"", ".part-0.parquet.crc": b"x"})
    put(client, "same/claims_old", {"all.csv": ROWS.with_columns(paid=1.0).write_csv().encode()})
    assert fetch_sources(book_with(tmp_path, at(relay, "same/claims"))) == {"claims": True}
    assert balances(Closed(tmp_path, publish=True)) == balances_from_a_file()
    stored = b"".join(path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    assert KEY.encode() not in stored
    assert SECRET.encode() not in stored


def test_a_connection_lost_half_way_loses_nothing_and_only_new_files_are_fetched(tmp_path, client, relay):
    put(client, "lost", PARTS)
    fetch_sources(book_with(tmp_path, at(relay, "lost")))
    added = ROWS.head(1).with_columns(segment=pl.lit("home"))
    put(client, "lost", {"2020/12/home.parquet": as_parquet(added.with_columns(padding=os.urandom(1_000_000)))})
    before, relay.most_bytes = contents(tmp_path), relay.passed + 500_000
    with pytest.raises(CloseError, match=r"sources.claims was not fetched, so nothing has changed.*cut off"):
        fetch_sources(tmp_path)
    assert contents(tmp_path) == before
    relay.most_bytes = float("inf")
    assert fetched_rows(tmp_path).equals(pl.concat([ROWS, added]).sort(pl.all()))
    put(client, "lost", {"README.txt": b"Synthetic."})
    relay.most_bytes = relay.passed + 100_000
    assert [fetch_sources(tmp_path), fetch_sources(tmp_path)] == [{"claims": True}, {"claims": False}]
    client.delete_object(Bucket=BUCKET, Key="lost/2020/12/home.parquet")
    assert fetched_rows(tmp_path).equals(ROWS)


def test_faults_of_a_store_are_named_without_its_credentials(tmp_path, client, relay, monkeypatch):
    def fault(source):
        with pytest.raises((CloseError, InputError)) as raised:
            fetch_sources(book_with(tmp_path, source))
        assert not any(secret in str(raised.value) for secret in (KEY, SECRET, "wr0ng"))
        assert not (tmp_path / "fetched" / "claims").exists()
        return str(raised.value)

    put(client, "faults", PARTS)
    assert "no file of data" in fault(at(relay, "fault"))
    assert "NoSuchBucket" in fault(at(relay, "faults", "pond"))
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "wr0ng")
    assert "Check the credentials" in fault(at(relay, "faults"))
    relay.most_bytes = 0
    assert "The store failed" in fault(at(relay, "faults"))
    for name in CREDENTIALS:
        monkeypatch.delenv(name)
    assert "no credentials" in fault(at(relay, "faults"))


def lake(root, files):
    for name, content in files.items():
        (path := root / "lake" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    return root / "book"


@pytest.mark.parametrize("location", ["../lake", "../lake/", "../lake/*/*.parquet", "../lake/valuation_date=202*"])
def test_a_folder_outside_the_book(tmp_path, location):
    assert fetched_rows(book_with(lake(tmp_path, PARTS), f'location = "{location}"')).equals(ROWS)


def test_a_snapshot_edited_by_hand_is_fetched_again_and_takes_its_source_s_mapping(tmp_path):
    root = lake(tmp_path, {"all.csv": ROWS.rename({"segment": "Line"}).write_csv().encode()})
    book_with(root, 'location = "../lake/all.csv"', '[inputs."claims/claims"]\ncolumns = { segment = "Line" }')
    fetch_sources(root)
    next(root.glob("fetched/claims/*/all.csv")).write_text("edited")
    assert fetched_rows(root).equals(ROWS)


@pytest.mark.parametrize(
    ("name", "message"), [("_delta_log/0.json", "Delta or Iceberg"), ("_temporary/0/part-1.parquet", "still writing")]
)
def test_a_folder_whose_files_are_not_its_rows_is_refused(tmp_path, name, message):
    with pytest.raises((CloseError, InputError), match=message):
        fetch_sources(book_with(lake(tmp_path, PARTS | {name: b"{}"}), 'location = "../lake"'))
