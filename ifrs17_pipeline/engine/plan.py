"""Which closes a run must cover, and publishing them once they are computed."""

from dataclasses import dataclass
from datetime import date

from ifrs17_pipeline.engine.engine import Engine
from ifrs17_pipeline.engine.status import last_due
from ifrs17_pipeline.warehouse.caches.vouchers import vouch
from ifrs17_pipeline.warehouse.database.loading import empty_database
from ifrs17_pipeline.warehouse.warehouse import Warehouse


@dataclass(frozen=True)
class Plan:
    """The closes up to the last one asked for, and those of them that the run must cover."""

    closes: list[date]
    due: list[date]


def plan_run(engine: Engine, last: date | None = None) -> Plan:
    """Computes nothing, so a close that is due may turn out to be unchanged."""
    calendar, warehouse = engine.book.calendar, Warehouse(engine.book.root)
    published, standing = warehouse.manifest().closes, calendar.closes(last_due(engine))
    closes = calendar.closes(last) if last else standing

    def is_current(day: date) -> bool:
        if day in engine.settled or day not in published:
            return day in published and engine.settled[day] == published[day]
        version = warehouse.intact_version(day, published[day])
        computed = (engine.is_computed(stage, day) for stage in engine.stages_at(day))
        return version is not None and all(computed) and version.says_the_same(engine.version(day))

    due = [day for day in closes if not is_current(day)]
    if not due and (published.keys() - {*standing, *closes} or not warehouse.database_is_current()):
        due = closes[-1:]
    if due and not published:
        empty_database()
    return Plan(closes, [day for day in closes if due and due[0] <= day <= due[-1]])


def publish(engine: Engine, last: date) -> None:
    """Publishes a close and the earlier ones that it rests on, all or none. It computes whatever they still lack."""
    calendar = engine.book.calendar
    closes, standing = calendar.closes(last), calendar.closes(last_due(engine))
    versions = [engine.version(day) for day in closes if day not in engine.settled]
    settled = {day: engine.settled[day] for day in closes if day in engine.settled}
    published = Warehouse(engine.book.root).publish(versions, {*standing, *closes}.__contains__, settled)
    vouch(engine.store, engine.fingerprint, {version.day: published[version.day] for version in versions})
