"""Whatever is done to a book between runs, its database ends as a close from nothing would leave it."""

import os
import re
import shutil
import tempfile
from datetime import date
from pathlib import Path

import polars as pl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from ifrs17_pipeline.assets import stages
from ifrs17_pipeline.assets._staleness import judge
from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.engine.engine import Engine
from ifrs17_pipeline.engine.locking.verification import check_hashes
from ifrs17_pipeline.engine.snapshot import Snapshot
from ifrs17_pipeline.engine.versions.cleaning import clean
from ifrs17_pipeline.intake import files, stamps, survey
from ifrs17_pipeline.problems import CloseError
from ifrs17_pipeline.schedules.backfill import stages_due
from ifrs17_pipeline.schemas.policies.inputs import CLAIM_TRANSACTIONS
from ifrs17_pipeline.warehouse.caches import freshness, ingested
from ifrs17_pipeline.warehouse.query import reading
from ifrs17_pipeline.warehouse.store import RecomputingStore
from ifrs17_pipeline.warehouse.tables import same_figures
from ifrs17_pipeline.warehouse.warehouse import Warehouse
from tests.cluster.books import CLOSES, mixed_book
from tests.operations.books import bring_up_to_date, edit, lock, small_book, states
from tests.support import settings_text, sql, write_book

AMOUNTS = {"claims": "unpaid", "market": "rate", "projections": "amount", "actuals": "amount"}
SETTINGS = [
    ("oci = true", "oci = false"),
    ("risk_adjustment = 0.05", "risk_adjustment = 0.07"),
    ("[portfolios.life]\n", "[portfolios.life]\ndiscount_coverage_units = true\n"),
    ("[portfolios.treaties]", '[portfolios.home]\nunwinding = "spot"\n[portfolios.treaties]'),
    ('"quarterly"', '"quarterly"\nbasis = "period"'),
]


@pytest.fixture(autouse=True, scope="module")
def stamps_are_trusted_at_once():
    """Otherwise every file of a test is too new to be trusted, and is hashed again."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stamps, "SETTLED_SECONDS", 0)
        yield


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    root = mixed_book(tmp_path_factory.mktemp("original"), '[transition]\nlocked_in = "transition_date"')
    bring_up_to_date(root)
    return root


def file_of(root, name):
    return min([*root.glob(f"inputs/{name}.csv"), *root.glob(f"inputs/{name}/*.csv")])


def same_size(root, name):
    """One digit of its last amount changes, and the file keeps its size and its time of writing."""
    path = file_of(root, name)
    status, lines = path.stat(), [line.split(",") for line in path.read_text().splitlines()]
    at = lines[0].index(AMOUNTS[name])
    lines[-1][at] = re.sub(r"\d$", lambda digit: str((int(digit[0]) + 1) % 10), lines[-1][at])
    path.write_text("".join(",".join(line) + "\n" for line in lines))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert path.stat().st_size == status.st_size


def scaled(root, name):
    rows = pl.read_csv(path := file_of(root, name))
    amount, every_other = pl.col(AMOUNTS[name]), pl.int_range(pl.len()) % 2
    rows.with_columns((amount * (1 + every_other / 8)).round(5)).write_csv(path)


def refiled(root, name):
    """The same rows, backwards and in two files."""
    rows = pl.read_csv(path := file_of(root, name)).reverse()
    path.unlink()
    (folder := root / "inputs" / name).mkdir(exist_ok=True)
    for half in filter(len, (rows[: len(rows) // 2], rows[len(rows) // 2 :])):
        half.write_csv(folder / f"{len(half)}-{half.hash_rows().sum()}.csv")


def set_or_unset(root, number):
    text, (old, new) = (root / "ifrs17.toml").read_text(), SETTINGS[number]
    edit(root, "ifrs17.toml", *((new, old) if new in text else (old, new)))


def ran(root, closes):
    bring_up_to_date(root, CLOSES[closes])


def cleaned(root, keep):
    clean(Warehouse(root), keep, dry_run=False)


def lost(root, cache):
    shutil.rmtree(root / "warehouse" / cache, ignore_errors=True)


STEPS = st.one_of(
    st.tuples(st.sampled_from([same_size, scaled, refiled]), st.sampled_from(list(AMOUNTS))),
    st.tuples(st.just(set_or_unset), st.integers(0, len(SETTINGS) - 1)),
    st.tuples(st.just(ran), st.integers(0, len(CLOSES) - 1)),
    st.tuples(st.just(cleaned), st.integers(0, 1)),
    st.tuples(st.just(lost), st.sampled_from(["results", "ingested"])),
)


def unlike_a_fresh_close(root, folder):
    """The database's tables, and checks, that are not what the book's files give with no warehouse beside them."""
    fresh = shutil.copytree(root, folder / "fresh", ignore=shutil.ignore_patterns("warehouse"))
    engine = Engine(Book(fresh), stages(), RecomputingStore(fresh / "warehouse"))
    results = [result for day in CLOSES for result in engine.version(day).results]
    checks = sorted((each.day, each.stage, check.name, check.passed) for each in results for check in each.checks)
    unlike = ["checks"] * (sorted(sql(root, "SELECT valuation_date, asset, name, passed FROM checks")) != checks)
    with reading(root) as database:
        for table in (table for stage in stages() for table in stage.writes if table.published):
            made = [rows.with_columns(valuation_date=day) for day in CLOSES if len(rows := engine.table(table, day))]
            held = database.table(table.name)
            if not same_figures(pl.DataFrame(held.to_arrow_table()), pl.concat(made)) if made else len(held):
                unlike.append(table.name)
    return unlike


@settings(max_examples=3)
@given(steps=st.lists(STEPS, min_size=4, max_size=6))
@example(steps=[(ran, 2), (same_size, "claims"), (same_size, "projections"), (ran, 1), (same_size, "market")])
@example(steps=[(set_or_unset, 1), (ran, 2), (cleaned, 0), (set_or_unset, 1), (ran, 1), (refiled, "claims")])
def test_after_any_edits_an_incremental_run_equals_a_fresh_one(steps, original):
    with tempfile.TemporaryDirectory() as folder:
        root = shutil.copytree(original, Path(folder, "book"))
        for step, argument in steps:
            step(root, argument)
        before = Warehouse(root).manifest().closes
        foretold = {status.day for status in judge(Snapshot(root)) if status.state == "fresh"}
        bring_up_to_date(root)
        assert unlike_a_fresh_close(root, Path(folder)) == []
        assert foretold == {day for day, version in Warehouse(root).manifest().closes.items() if version == before[day]}


def test_a_file_is_read_once_until_it_changes_and_clean_removes_what_no_version_needs(original, tmp_path, monkeypatch):
    root, read, read_file = shutil.copytree(original, tmp_path / "book"), [], ingested.read_file
    monkeypatch.setattr(ingested, "read_file", lambda file, source: read.append(file.name) or read_file(file, source))
    for _ in range(3):
        same_size(root, "market")
        Snapshot(root).keep()
    assert read == ["inputs/market.csv"] * 3
    needed = {*Book(original).file_hashes.values(), *Book(root).file_hashes.values()}
    assert len({path.name for path in root.glob("warehouse/ingested/*/")} - needed) == 2
    cleaned(root, 0)
    assert {path.name for path in root.glob("warehouse/ingested/*/")} < needed
    assert Book(root).problems() == []
    assert len(read) == 3


@pytest.mark.parametrize("command", ["lock", "verify"])
def test_lock_and_verify_hash_a_file_that_changed_without_a_sign(command, tmp_path, monkeypatch):
    """As on a failing disk, or a file system that keeps no time of change."""
    for module in (files, ingested, freshness):
        monkeypatch.setattr(module, "stamp", lambda path: stamps.stamp(path)[:3])
    root, first = small_book(tmp_path), date(2021, 6, 30)
    (claims := root / "inputs/claims.csv").write_text("".join(claims.read_text().splitlines(keepends=True)[:2]))
    bring_up_to_date(root)
    same_size(root, "claims")
    assert states(root) == ["fresh"]
    if command == "lock":
        with pytest.raises(CloseError, match=r"claims\.csv has changed although"):
            lock(root, first)
    else:
        assert check_hashes(Warehouse(root))[1] == [f"inputs/claims.csv {ingested.UNNOTICED}"]
    assert states(root) == ["stale"]
    bring_up_to_date(root)
    assert sql(root, "SELECT sum(lic_undiscounted) FROM balances") == [(901,)]


def test_the_order_of_a_days_claim_transactions_is_part_of_their_hash(tmp_path, monkeypatch):
    """The last balance of a day is the claim's reserve. How the rows are cut into files and batches is no matter."""
    header = "claim_id,segment,accident_date,booked_date,paid,case_reserve\n"
    a, b, c, other = (f"1,motor,2021-01-01,2021-02-0{day},0,{n}\n" for day, n in [(1, 5), (1, 6), (1, 7), (2, 8)])

    def hashed(*parts):
        root = write_book(Path(tempfile.mkdtemp(dir=tmp_path)), settings_text())
        (folder := root / "inputs" / "claim_transactions").mkdir()
        for number, rows in enumerate(parts):
            (folder / f"{number}.csv").write_text(header + rows)
        return Book(root).rows_hash(CLAIM_TRANSACTIONS, date.max)

    whole = hashed(a + b + c + other)
    assert whole == hashed(a + other + b + c) == hashed(a, other + b + c) == hashed(a + b, c + other)
    assert whole not in (hashed(a + c + b + other), hashed(c + other, a + b))
    monkeypatch.setattr(survey, "BATCH_ROWS", 2)
    assert whole == hashed(a + other + b + c)


def test_only_the_stages_that_a_book_chooses_run(original, tmp_path):
    def running(root):
        return {stage.name for stage in Engine(Book(root), stages(), Warehouse(root).store).stages_at(CLOSES[-1])}

    chosen = {stage.name for stage in stages() if stage.chosen}
    assert running(original) & chosen == {"paa_eligibility"}
    root = shutil.copytree(original, tmp_path / "book")
    edit(
        root,
        "ifrs17.toml",
        "[portfolios.life]",
        '[portfolios.units]\nmodel = "vfa"\ncurrent_claims = "none"\n[portfolios.life]',
    )
    assert running(root) & chosen == {"paa_eligibility", "variable_fee_approach"}
    bring_up_to_date(root)
    lock(root, CLOSES[1])
    edit(root, "ifrs17.toml", '"vfa"', '"gma"')
    assert "variable_fee_approach" in running(root), "It may have balances to carry from the locked close"


def test_a_life_portfolios_setting_recomputes_nothing_upstream_of_its_measurement(original, tmp_path):
    root = shutil.copytree(original, tmp_path / "book")
    edit(root, "ifrs17.toml", "[portfolios.life]\n", "[portfolios.life]\ndiscount_coverage_units = true\n")
    due = stages_due(Engine(Book(root), stages(), Warehouse(root).store), CLOSES)
    downstream = {"remaining_coverage"}
    for stage in stages():
        written = {table for each in stages() if each.name in downstream for table in each.writes}
        downstream |= {stage.name} if written & set(stage.reads) else set()
    assert {"remaining_coverage"} <= {stage.name for stage in due} <= downstream
    assert not downstream & {"curves", "locked_in_curves", "claim_reserves", "discounted_cash_flows"}
