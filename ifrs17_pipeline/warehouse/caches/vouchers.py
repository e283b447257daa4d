"""Which version of a close its inputs were last found to give, so that an unchanged close need not be judged again."""

import hashlib
import os
from collections.abc import Callable, Mapping
from datetime import date
from typing import Any

from ifrs17_pipeline.intake.stamps import stamp
from ifrs17_pipeline.warehouse import layout
from ifrs17_pipeline.warehouse.caches.notes import read_note, write_note
from ifrs17_pipeline.warehouse.store import Store
from ifrs17_pipeline.warehouse.versions import read_version, version_path

VOUCHERS = "vouchers.jsonl"

Fingerprint = Callable[[date], str]
"""A hash of all that a close could depend on."""


def vouched(store: Store, fingerprint: Fingerprint) -> dict[date, str]:
    """The version of each close whose fingerprint is as it was, and whose stored files nothing has touched since.

    A what-if takes its book's word wherever the fingerprints agree.
    """
    found: dict[date, str] = {}
    for folder in dict.fromkeys([store.shared, store.folder]):
        for text, voucher in read_note(folder / VOUCHERS).items():
            day = date.fromisoformat(text)
            is_alike = day not in found and voucher["fingerprint"] == fingerprint(day)
            if is_alike and voucher["stamps"] == _stamps(store, day, voucher):
                found[day] = voucher["version"]
    return found


def vouch(store: Store, fingerprint: Fingerprint, versions: Mapping[date, str]) -> None:
    """Notes that these are what the fingerprints give. A version with a damaged table gets no voucher."""
    vouchers = {}
    for day, version_id in versions.items():
        version = read_version(store.folder, day, version_id)
        if all(map(store.holds, version.all_results)):
            objects = sorted(version.object_hashes)
            voucher = {"fingerprint": fingerprint(day), "version": version_id, "objects": objects}
            vouchers[day.isoformat()] = voucher | {"stamps": _stamps(store, day, voucher)}
    if vouchers:
        write_note(store.folder / VOUCHERS, read_note(store.folder / VOUCHERS) | vouchers)


def withdraw_vouchers(store: Store) -> None:
    """Makes the next run judge every close. A failing disk can damage a file and leave its stamp."""
    for path in [store.shared / VOUCHERS, *store.shared.glob(f"{layout.WHAT_IFS}/*/{VOUCHERS}")]:
        write_note(path, {})


def _stamps(store: Store, day: date, voucher: Mapping[str, Any]) -> str:
    # Paths are slow to build, and a long history has thousands of tables.
    objects = f"{store.shared}{os.sep}objects{os.sep}"
    tables = (f"{objects}{each[:2]}{os.sep}{each}.parquet" for each in voucher["objects"])
    stamps = [stamp(version_path(store.folder, day, voucher["version"])), *map(stamp, tables)]
    return hashlib.sha256(repr(stamps).encode()).hexdigest()
