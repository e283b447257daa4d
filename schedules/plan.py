"""Which closes a run must cover."""

from dataclasses import dataclass
from datetime import date

from ifrs17_pipeline.engine.engine import Engine
from ifrs17_pipeline.engine.status import last_due
from ifrs17_pipeline.warehouse.warehouse import Warehouse


@dataclass(frozen=True)
class Plan:
    """The closes up to the last one asked for, and those of them that the run must cover."""

    closes: list[date]
    due: list[date]


def plan_run(engine: Engine, last: date | None = None) -> Plan:
    """Computes nothing, so a close that is due may turn out to be unchanged."""
    calendar, warehouse = engine.book.calendar, Warehouse(engine.book.root)
    published = warehouse.all_published()
    standing = calendar.closes(last_due(engine, published.values()))
    closes = calendar.closes(last) if last else standing

    def is_current(day: date) -> bool:
        if day in engine.pins.versions:
            return True
        computed = day in published and all(engine.is_computed(stage, day) for stage in engine.stages_at(day))
        return computed and published[day].says_the_same(engine.version(day))

    due = [day for day in closes if not is_current(day)]
    withdrawn = warehouse.manifest().closes.keys() - {*standing, *closes}
    if not due and (withdrawn or not warehouse.database_is_current()):
        due = closes[-1:]
    return Plan(closes, [day for day in closes if due and due[0] <= day <= due[-1]])
