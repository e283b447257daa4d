"""The warehouse's one changing record: the version of each close, its earlier versions, and who signed it off."""

from datetime import date, datetime
from pathlib import Path
from typing import Literal, Self

from ifrs17_pipeline.warehouse import layout
from ifrs17_pipeline.warehouse.files import write_whole
from ifrs17_pipeline.warehouse.lineage import Record, Stored


class Publication(Record):
    number: int
    """1 for a close's first version. Clean-up never renumbers."""
    version: str
    at: datetime


class SignOff(Record):
    """One locking or reopening, of one or more closes."""

    action: Literal["lock", "reopen"]
    closes: dict[date, str]
    by: str
    at: datetime
    reason: str
    files: dict[str, str] = {}
    """The settings and input files that a lock kept."""
    transactions: dict[str, Stored] = {}
    """The transactions of each input that the locked closes took in."""


class Manifest(Record):
    format_version: int = layout.FORMAT_VERSION
    closes: dict[date, str] = {}
    history: dict[date, list[Publication]] = {}
    sign_offs: list[SignOff] = []
    database_hash: str = ""
    layout_hash: str = ""
    left_to_book: list[date] = []
    """The closes that a what-if's database leaves out, because its book had published the same versions."""

    @classmethod
    def read(cls, folder: Path) -> Self:
        return cls.model_validate(layout.read_manifest(folder))

    @property
    def in_database(self) -> dict[date, str]:
        return {day: version for day, version in self.closes.items() if day not in self.left_to_book}

    def write(self, folder: Path) -> None:
        data = layout.manifest_bytes(self.model_dump(mode="json"))
        for name in (layout.MANIFEST, layout.MANIFEST_COPY):
            write_whole(folder / name, data, durable=True)

    @property
    def locks(self) -> dict[date, SignOff]:
        """The locks in force. They always run from the transition date, without a gap."""
        latest = {day: sign_off for sign_off in self.sign_offs for day in sign_off.closes}
        return {day: latest[day] for day in sorted(latest) if latest[day].action == "lock"}

    def publishing(self, closes: dict[date, str], at: datetime) -> Self:
        """The manifest with these as its closes."""
        history = dict(self.history)
        for day, version in closes.items():
            if version != self.closes.get(day):
                earlier = history.get(day, [])
                number = earlier[-1].number + 1 if earlier else 1
                history[day] = [*earlier, Publication(number=number, version=version, at=at)]
        return self.model_copy(update={"closes": dict(sorted(closes.items())), "history": history})
