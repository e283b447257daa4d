"""Locking and reopening closes."""

import shutil
from datetime import UTC, date, datetime
from pathlib import Path

from ifrs17_pipeline.engine.engine import Engine
from ifrs17_pipeline.engine.locking.corrections import holds_transactions
from ifrs17_pipeline.engine.status import statuses
from ifrs17_pipeline.problems import CloseError, InputError, Problem, refuse, some
from ifrs17_pipeline.schemas import catalog
from ifrs17_pipeline.schemas.curves.market import QUOTES_REACH_MONTH_END
from ifrs17_pipeline.warehouse.caches.ingested import UNNOTICED, changed_unnoticed
from ifrs17_pipeline.warehouse.caches.vouchers import withdraw_vouchers
from ifrs17_pipeline.warehouse.files import file_hash, flush, replacing
from ifrs17_pipeline.warehouse.manifest import SignOff
from ifrs17_pipeline.warehouse.store import DamageError, is_intact
from ifrs17_pipeline.warehouse.warehouse import Warehouse


def lock(engine: Engine, day: date, by: str, reason: str, early_quotes: bool = False) -> SignOff:
    """Locks a close and the open ones before it, on which it rests. Each must be what today's files give."""
    warehouse = Warehouse(engine.book.root)
    manifest = warehouse.manifest()
    if held := manifest.locks.get(day):
        raise InputError(Problem(f"{day:%Y-%m} is already locked, by {held.by} on {held.at:%Y-%m-%d}."))
    if day not in manifest.closes:
        raise InputError(Problem(f"{day:%Y-%m} has not been closed.", "`ifrs17 status` lists the closes."))
    if changed := changed_unnoticed(warehouse.folder):
        raise CloseError(f"{changed[0]} {UNNOTICED} Nothing was locked.")
    open_closes = [status for status in statuses(engine) if status.day <= day and status.state != "locked"]
    refuse(
        Problem(f"{s.day:%Y-%m} is {s.state}{s.why and ': '}{s.why}.", "Run the close, and review it, before locking.")
        for s in open_closes
        if s.state != "fresh"
    )
    closes = {status.day: manifest.closes[status.day] for status in open_closes}
    versions = [warehouse.version(*item) for item in closes.items()]
    refuse(
        Problem(f"{version.day:%Y-%m}: {check.detail}", "To lock it on those quotes, add --early-quotes.")
        for version in versions
        for result in version.results
        for check in result.checks
        if check.name == QUOTES_REACH_MONTH_END and not (check.passed or early_quotes)
    )
    flows = [spec for spec in catalog.inputs().values() if holds_transactions(spec)]
    transactions = {spec.name: warehouse.store.put(engine.inputs.transactions(spec, day)) for spec in flows}
    results = {each for version in versions for each in version.object_hashes}
    for content_hash in results | {stored.hash for stored in transactions.values() if stored.rows}:
        if not is_intact(path := warehouse.store.path(content_hash), content_hash):
            withdraw_vouchers(warehouse.store)
            raise DamageError(path)
        flush(path)
    files = engine.book.file_hashes
    for file, sha256 in files.items():
        _keep(engine.book.root / file, warehouse.kept_path(sha256))
    sign_off = SignOff(
        action="lock", closes=closes, by=by, at=datetime.now(UTC), reason=reason, files=files, transactions=transactions
    )
    warehouse.sign(sign_off)
    return sign_off


def reopen(warehouse: Warehouse, day: date, by: str, reason: str, with_later: bool) -> SignOff:
    """Lets a close be restated. The version that was locked, and its kept files, stay for good."""
    manifest = warehouse.manifest()
    if day not in manifest.locks:
        raise InputError(Problem(f"{day:%Y-%m} is not locked.", "`ifrs17 status` lists the closes."))
    closes = {each: manifest.closes[each] for each in manifest.locks if each >= day}
    if len(closes) > 1 and not with_later:
        later = some([f"{each:%Y-%m}" for each in closes][1:])
        raise InputError(
            Problem(f"Later locked closes rest on {day:%Y-%m}: {later}.", "Add --and-later to reopen them.")
        )
    sign_off = SignOff(action="reopen", closes=closes, by=by, at=datetime.now(UTC), reason=reason)
    warehouse.sign(sign_off)
    return sign_off


def restore(warehouse: Warehouse, sign_off: SignOff, target: Path) -> None:
    """Writes the book as it was when it was locked."""
    for file, sha256 in sign_off.files.items():
        if not is_intact(source := warehouse.kept_path(sha256), sha256):
            raise DamageError(source)
        if not (path := (target / file).resolve()).is_relative_to(target.resolve()):
            raise CloseError(f"The lock names {file}, which is outside the book.")
        path.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, path)


def _keep(source: Path, target: Path) -> None:
    if not is_intact(target, target.name):
        with replacing(target, durable=True) as scratch:
            shutil.copyfile(source, scratch)
            if file_hash(scratch) != target.name:
                raise CloseError(f"{source} changed during the locking, so nothing was locked. Try again.")
