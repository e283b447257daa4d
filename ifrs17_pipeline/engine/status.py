"""Judges each close: missing, fresh, stale or locked. A close is stale only if running it again would change it."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Literal

from ifrs17_pipeline.engine.engine import Engine
from ifrs17_pipeline.engine.stage import CheckError
from ifrs17_pipeline.engine.versions.causes import changed_since
from ifrs17_pipeline.problems import InputError, some
from ifrs17_pipeline.schemas.ledger.journal import JOURNAL_ACCOUNTS
from ifrs17_pipeline.warehouse.caches.notes import read_note, write_note
from ifrs17_pipeline.warehouse.caches.vouchers import vouch
from ifrs17_pipeline.warehouse.lineage import CloseVersion
from ifrs17_pipeline.warehouse.release import code_version
from ifrs17_pipeline.warehouse.store import DryStore
from ifrs17_pipeline.warehouse.tables import same_figures
from ifrs17_pipeline.warehouse.warehouse import Warehouse

LOCK_VERDICTS = "lock_verdicts.jsonl"


@dataclass(frozen=True)
class CloseStatus:
    day: date
    state: Literal["missing", "fresh", "stale", "locked"]
    causes: tuple[str, ...] = ()
    """Why it is stale or, if it is locked, why today's inputs would give other figures."""
    via: date | None = None
    """The stale earlier close from which it opens, if its own inputs have not changed."""

    @property
    def why(self) -> str:
        return f"{f'it rests on {self.via:%Y-%m}: ' if self.via else ''}{some(self.causes, 4, '; ')}"


def last_due(engine: Engine) -> date:
    """The last close that the book should hold: its data's last, or one past that which was asked for or locked."""
    past = Warehouse(engine.book.root).all_published(engine.horizon).values()
    standing = [*(each.day for each in past if each.beyond_data), *engine.locks.closes]
    return engine.book.calendar.closes(max([engine.horizon, *standing]))[-1]


def statuses(engine: Engine) -> list[CloseStatus]:
    """Whatever it must compute to be exact stays in memory."""
    warehouse = Warehouse(engine.book.root)
    dry = Engine(engine.book, engine.stages, DryStore(warehouse.folder))
    listed, due = warehouse.manifest().closes, engine.book.calendar.closes(last_due(dry))
    found: dict[date, CloseStatus] = {}
    for day in sorted({*due, *listed}):
        if day not in listed:
            found[day] = CloseStatus(day, "missing")
        elif day in due and dry.settled.get(day) == listed[day]:
            found[day] = CloseStatus(day, "locked" if day in dry.locks.closes else "fresh")
        elif day in dry.locks.closes:
            found[day] = CloseStatus(day, "stale", ("the book has locked another version of it",))
        elif (version := warehouse.intact_version(day, listed[day])) is None:
            found[day] = CloseStatus(day, "stale", ("its record is damaged",))
        elif day not in due:
            gone = "the data no longer reaches it" if dry.book.calendar.is_close(day) else "it is no longer a close"
            found[day] = CloseStatus(day, "stale", (f"{gone}, so a run withdraws it",))
        else:
            found[day] = _judge(version, dry, found)
    fresh = {day: listed[day] for day in found if found[day].state == "fresh" and day not in dry.settled}
    vouch(warehouse.store, dry.fingerprint, fresh)
    return list(found.values())


def locked_but_changed(engine: Engine) -> Iterator[CloseStatus]:
    """The locked closes whose own inputs or settings have changed so that they would now close to other figures."""
    unlocked = Engine(engine.book, engine.stages, DryStore(engine.store.folder), locks={})
    locks, note = Warehouse(engine.book.root).manifest().locks, engine.store.folder / LOCK_VERDICTS
    keys = {day: f"{lock.closes[day]} {unlocked.fingerprint(day)}" for day, lock in locks.items()}
    differs = {key: verdict for key, verdict in read_note(note).items() if key in keys.values()}
    noted = len(differs)
    for day, lock in locks.items():
        if lock.files == engine.book.file_hashes or differs.get(keys[day]) is False:
            continue
        version = engine.locks.version(day)
        causes = changed_since(version.model_copy(update={"files": lock.files}), unlocked)
        if keys[day] not in differs:
            differs[keys[day]] = bool(causes) and _figures_differ(version, unlocked)
        if differs[keys[day]]:
            write_note(note, differs)
            yield CloseStatus(day, "locked", tuple(causes))
    if len(differs) > noted:
        write_note(note, differs)


def _judge(version: CloseVersion, engine: Engine, earlier: dict[date, CloseStatus]) -> CloseStatus:
    day = version.day
    if other_code := {result.code_version for result in version.results} - {code_version()}:
        return CloseStatus(day, "stale", (f"it was calculated by other code, {min(other_code)}",))
    try:
        if _is_current(version, engine):
            return CloseStatus(day, "fresh")
        failure = []
    except (InputError, CheckError) as error:
        failure = [f"it no longer closes: {error.problems[0]}"]
    read_days = sorted({read.day for result in version.results for read in result.reads if read.day < day})
    bases = [earlier[each] for each in read_days if each in earlier and earlier[each].state == "stale"]
    own = changed_since(version, engine) + failure
    causes = dict.fromkeys([*own, *(cause for base in bases for cause in base.causes)])
    via = bases[-1].day if bases and not own else None
    return CloseStatus(day, "stale", tuple(causes) or ("an earlier close that it rests on was restated",), via)


def _is_current(version: CloseVersion, engine: Engine) -> bool:
    """Stage by stage, so that it computes nothing past the first difference."""
    kept, stages = {result.stage: result for result in version.results}, engine.stages_at(version.day)
    return (
        kept.keys() == {stage.name for stage in stages}
        and all(engine.result(stage, version.day).says_the_same(kept[stage.name]) for stage in stages)
        and engine.version(version.day).says_the_same(version)
    )


def _figures_differ(version: CloseVersion, engine: Engine) -> bool:
    try:
        return next(differing_tables(version, engine), None) is not None
    except (InputError, CheckError):
        return True


def differing_tables(version: CloseVersion, engine: Engine) -> Iterator[str]:
    """The version's tables that the engine does not reproduce. A table that a later release added is not compared."""
    kept = version.tables
    for table in (table for stage in engine.stages for table in stage.writes):
        stored, made = kept.get(table.name), engine.table(table, version.day)
        if stored is not None:
            old = engine.store.get(stored) if stored.rows else table.empty()
            if table is JOURNAL_ACCOUNTS:
                # A movement of mere rounding has an account in one calculation and none in another.
                old, made = old.join(made, table.key, "semi"), made.join(old, table.key, "semi")
            same = same_figures(old, made)
        else:
            same = made.is_empty() or version.results[0].code_version != code_version()
        if not same:
            yield table.name
