"""Brings a book up to date, in this process."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from ifrs17_pipeline.assets._staleness import judge
from ifrs17_pipeline.engine.engine import Engine
from ifrs17_pipeline.engine.plan import Plan, plan_run
from ifrs17_pipeline.engine.snapshot import Snapshot
from ifrs17_pipeline.engine.stage import Stage
from ifrs17_pipeline.engine.status import locked_but_changed
from ifrs17_pipeline.problems import InputError, Problem
from ifrs17_pipeline.schedules.turns import taking_turn
from ifrs17_pipeline.warehouse.caches.freshness import stale_message
from ifrs17_pipeline.warehouse.warehouse import Warehouse

MOST_INPUT_WARNINGS = 10


@dataclass(frozen=True)
class Outcome:
    book: Snapshot
    plan: Plan
    """Its `due` are the closes that got a new version."""
    warnings: list[str]


def close_through(
    root: Path,
    last: date | None = None,
    *,
    first: date | None = None,
    fetch: bool = True,
    on_busy: Callable[[], None] = lambda: None,
    watching: Callable[[Engine, list[date]], AbstractContextManager[None]] = lambda engine, days: nullcontext(),
) -> Outcome:
    """Waits for its turn, then brings every close up to `last` up to date. By default, all that the data reaches."""
    with taking_turn(root, on_busy, fetch) as (book, engine):
        plan, changed = plan_run(engine, last), []
        if not plan.closes or (first and first > plan.closes[-1]):
            calendar = book.settings.calendar
            asked = " to ".join(dict.fromkeys(f"{day:%Y-%m}" for day in (first, last) if day))
            fix = f"The book's closes are {calendar.frequency}, from {calendar.transition_date} to its latest data."
            raise InputError(Problem(f"There is no close in {asked}.", fix))
        if plan.due:
            # Imported here: a run with nothing to do should not wait for Dagster.
            from ifrs17_pipeline.schedules.in_process import run_closes

            before = (warehouse := Warehouse(book.root)).manifest().closes
            with watching(engine, plan.due):
                run_closes(engine, plan.due)
            changed = [day for day, version in warehouse.manifest().closes.items() if version != before.get(day)]
        return Outcome(book, Plan(plan.closes, changed), [*_warnings(book, engine), *engine.notices])


def stages_due(engine: Engine, days: Sequence[date]) -> list[Stage]:
    """The stages that have something to compute in those closes."""
    return [s for s in engine.stages if any(engine.applies(s, day) and not engine.is_computed(s, day) for day in days)]


def _warnings(book: Snapshot, engine: Engine) -> list[str]:
    """Warnings about the input files, later closes that the run left stale, and changes that a lock kept out."""
    warnings = [str(problem) for problem in book.warnings()]
    if len(warnings) > MOST_INPUT_WARNINGS:
        warnings[MOST_INPUT_WARNINGS:] = ["There are more warnings about the inputs. `ifrs17 validate` lists them."]
    if stale := stale_message({status.day: status.why for status in judge(book) if status.state == "stale"}):
        warnings.append(stale)
    if locked := next(locked_but_changed(engine), None):
        effect = "It keeps its figures, and whatever carries forward falls in the first period that was open."
        warnings.append(f"{locked.day:%Y-%m} is locked, but {locked.why}. {effect}")
    return warnings
