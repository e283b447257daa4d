"""Runs the close job over a range of months, in this process."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from ifrs17_pipeline.assets._staleness import judge
from ifrs17_pipeline.engine.engine import Engine
from ifrs17_pipeline.engine.snapshot import Snapshot
from ifrs17_pipeline.engine.status import locked_but_changed
from ifrs17_pipeline.problems import InputError, Problem
from ifrs17_pipeline.resources.instance import open_instance
from ifrs17_pipeline.resources.partitions import range_tags
from ifrs17_pipeline.schedules.jobs import CLOSE_JOB, close_definitions
from ifrs17_pipeline.schedules.plan import Plan, plan_run
from ifrs17_pipeline.schedules.turns import COMMAND_LINE, HELD, QUIET, TURN_TAG, fail_abandoned_runs, taking_turn
from ifrs17_pipeline.warehouse.freshness import remembered, stale_message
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
    on_busy: Callable[[], None] = lambda: None,
    watching: Callable[[Engine, list[date]], AbstractContextManager[None]] = lambda engine, days: nullcontext(),
) -> Outcome:
    """Waits for its turn, then brings every close up to `last` up to date. By default, all that the data reaches."""
    with taking_turn(root, on_busy) as (book, engine), _opened(book) as warehouse:
        plan, changed = plan_run(engine, last), []
        if not plan.closes or (first and first > plan.closes[-1]):
            calendar = book.settings.calendar
            asked = " to ".join(dict.fromkeys(f"{day:%Y-%m}" for day in (first, last) if day))
            fix = f"The book's closes are {calendar.frequency}, from {calendar.transition_date} to its latest data."
            raise InputError(Problem(f"There is no close in {asked}.", fix))
        if plan.due:
            with watching(engine, plan.due):
                changed = _run_closes(engine, warehouse, plan.due)
        return Outcome(book, Plan(plan.closes, changed), [*_warnings(book, engine), *engine.notices])


@contextmanager
def _opened(book: Snapshot) -> Iterator[Warehouse]:
    """Changed files will probably change the database, so its copy starts before the run is even planned."""
    warehouse = Warehouse(book.root)
    with nullcontext() if remembered(book.root) == {} else warehouse.drafting():
        yield warehouse


def _run_closes(engine: Engine, warehouse: Warehouse, days: list[date]) -> list[date]:
    """One Dagster run over the range, during the caller's turn. Returns the closes that have a new version."""
    before = warehouse.manifest().closes
    with open_instance(engine.book.root) as instance:
        job = close_definitions(engine, warehouse, days).resolve_job_def(CLOSE_JOB)
        fail_abandoned_runs(engine.book.root, instance)
        job.execute_in_process(QUIET, instance, tags=range_tags(days[0], days[-1]) | COMMAND_LINE | {TURN_TAG: HELD})
    return [day for day, version in warehouse.manifest().closes.items() if version != before.get(day)]


def _warnings(book: Snapshot, engine: Engine) -> list[str]:
    """Doubts about the input files, later closes that the run left stale, and changes that a lock kept out."""
    warnings = [str(problem) for problem in book.warnings()]
    if len(warnings) > MOST_INPUT_WARNINGS:
        warnings[MOST_INPUT_WARNINGS:] = ["There are more warnings about the inputs. `ifrs17 validate` lists them."]
    if stale := stale_message({status.day: status.why for status in judge(book) if status.state == "stale"}):
        warnings.append(stale)
    if locked := next(locked_but_changed(engine), None):
        effect = "It keeps its figures, and whatever carries forward falls in the first period that was open."
        warnings.append(f"{locked.day:%Y-%m} is locked, but {locked.why}. {effect}")
    return warnings
