"""The sensors that start no run: they raise alerts, keep the queue moving, and keep the UI true to the book."""

import json
import time
from contextlib import suppress
from pathlib import Path

import dagster as dg

from ifrs17_pipeline.assets._dagster.graph import PUBLISHED, Graph
from ifrs17_pipeline.assets._dagster.history import History, digest
from ifrs17_pipeline.assets._dagster.inputs import input_states
from ifrs17_pipeline.assets._dagster.warehouse_tables import unrecorded
from ifrs17_pipeline.assets._staleness import stale_closes
from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.problems import InputError
from ifrs17_pipeline.resources.asset_events import AssetEvents
from ifrs17_pipeline.resources.partitions import closes_of
from ifrs17_pipeline.schedules import runs
from ifrs17_pipeline.schedules.alerts import send_alert
from ifrs17_pipeline.schedules.automation import POLL_SECONDS
from ifrs17_pipeline.warehouse.caches.freshness import file_stamps, stale_message
from ifrs17_pipeline.warehouse.warehouse import Warehouse

RUNNING = dg.DefaultSensorStatus.RUNNING
STALENESS_POLL_SECONDS = 10
MOST_SECONDS_ON_VIEWS = 20
WITHDRAWN = "it was withdrawn, since it is no longer a close or the data no longer reaches it"
ENDED = [runs.Status.SUCCESS, runs.Status.FAILURE, runs.Status.CANCELED]
NO_RUN_AHEAD = "another command holds the book, or the daemon is not starting queued runs"


def failure_sensor(root: Path) -> dg.SensorDefinition:
    @dg.run_failure_sensor(default_status=RUNNING)
    def alert_on_failure(context: dg.RunFailureSensorContext) -> None:
        """Calls the alert hooks when a run fails. The command line calls them for its own runs."""
        tags = context.dagster_run.tags
        if not runs.COMMAND_LINE.items() <= tags.items() and runs.WHAT_IF_TAG not in tags:
            for undelivered in send_alert(root, "run_failed", _failure_message(context)):
                context.log.error(undelivered)

    return alert_on_failure


def abandoned_run_sensor(book: Book) -> dg.SensorDefinition:
    @dg.sensor(minimum_interval_seconds=POLL_SECONDS, default_status=RUNNING)
    def abandoned_runs(context: dg.SensorEvaluationContext) -> dg.SkipReason:
        """Marks a killed run as failed, so that it does not hold up the queue. Alerts if a run still waits too long."""
        root, instance = book.root, context.instance
        failed = runs.fail_killed_out_of_turn(root, instance)
        if runs.runs_that_are(runs.HELD, instance):
            with suppress(BlockingIOError), Warehouse(root).exclusive(_give_way):
                failed += runs.fail_killed_in_turn(root, instance)
        if failed:
            return dg.SkipReason(f"Marked {failed} killed runs as failed.")
        if not (blocked := _blocked(instance, book.settings.schedule.blocked_after_minutes)):
            return dg.SkipReason("No run is held up.")
        run_id, message = blocked
        if context.cursor != run_id:
            context.update_cursor(run_id)
            for undelivered in send_alert(root, "queue_blocked", message):
                context.log.error(undelivered)
        return dg.SkipReason(message)

    return abandoned_runs


def staleness_sensor(book: Book, graph: Graph) -> dg.SensorDefinition:
    @dg.sensor(minimum_interval_seconds=STALENESS_POLL_SECONDS, default_status=RUNNING)
    def stale_months(context: dg.SensorEvaluationContext) -> dg.SkipReason:
        """Marks the months that `ifrs17 status` calls stale, and describes the views of newly published closes."""
        instance, warehouse, started = context.instance, Warehouse(book.root), time.monotonic()
        if instance.get_runs(dg.RunsFilter(statuses=[runs.Status.QUEUED, *runs.UNDER_WAY]), limit=1):
            return dg.SkipReason("A run is under way.")
        if not (closes := warehouse.manifest().closes):
            return dg.SkipReason("Nothing has been closed.")
        history, stale = History(AssetEvents(instance), graph), stale_closes(book.root)
        # The run's own graph is the book's as it stands, so one that was loaded before an input came must not undo it.
        if Graph.of(book.root).stages == graph.stages:
            history.add_closes(warehouse, closes.keys() - stale.keys())
        shown = closes_of((month for key, month in history.latest if key == PUBLISHED), book.calendar)
        withdrawn = {day: WITHDRAWN for day in shown if day not in closes}
        history.add_staleness(dict.fromkeys(withdrawn, "") | closes, withdrawn | stale)
        for entries in unrecorded(history, book.root):
            history.add(entries)
            if time.monotonic() - started > MOST_SECONDS_ON_VIEWS:
                break
        return dg.SkipReason(stale_message(stale) or "Every published close is up to date.")

    return stale_months


def input_check_sensor(book: Book, graph: Graph) -> dg.SensorDefinition:
    @dg.sensor(minimum_interval_seconds=STALENESS_POLL_SECONDS, default_status=RUNNING)
    def input_problems(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        """Reads the files whenever they change, and shows each input's rows and problems on its asset."""
        seen, files = json.loads(context.cursor or "{}"), digest(sorted(file_stamps(book.root).items()))
        if seen.get("") == files:
            return dg.SensorResult(skip_reason="No file has changed.")
        try:
            states = input_states(book.root, graph)
        except InputError as error:
            return dg.SensorResult(skip_reason=str(error))
        now = {state.key.path[-1]: digest(state) for state in states}
        changed = [s for s in states if seen.get(name := s.key.path[-1], None if s.files else now[name]) != now[name]]
        events = [event for state in changed for event in state.events()]
        return dg.SensorResult(asset_events=events, cursor=json.dumps(now | {"": files}))

    return input_problems


def _give_way() -> None:
    raise BlockingIOError


def _blocked(instance: dg.DagsterInstance, minutes: int) -> tuple[str, str] | None:
    """The run that has waited longest, if that is too long, and what to say of it."""
    waiting = [*instance.get_run_records(dg.RunsFilter(statuses=[runs.Status.QUEUED]))]
    waiting += runs.runs_that_are(runs.WAITING, instance)
    # A run of a backfill or a sensor can stand behind others that are moving, so the wait counts from the last to end.
    ended = instance.get_run_records(dg.RunsFilter(statuses=ENDED), limit=1, order_by="update_timestamp")
    first = min(waiting, key=lambda record: record.create_timestamp, default=None)
    if first is None:
        return None
    since = max([first.create_timestamp, *(record.update_timestamp for record in ended)])
    if (waited := int(time.time() - since.timestamp()) // 60) < minutes:
        return None
    run_id = first.dagster_run.run_id
    ahead = [run.run_id for run in instance.get_runs(dg.RunsFilter(statuses=runs.UNDER_WAY)) if run.run_id != run_id]
    cause = f"run {ahead[-1]} has not ended. If it is stuck, terminate it in the UI" if ahead else NO_RUN_AHEAD
    return run_id, f"Run {run_id} has waited {waited} minutes: {cause}."


def _failure_message(context: dg.RunFailureSensorContext) -> str:
    """The innermost error of the first failure: Dagster's own wrappers say only where it was."""
    kinds = {dg.DagsterEventType.STEP_FAILURE, dg.DagsterEventType.RESOURCE_INIT_FAILURE}
    for entry in context.instance.all_logs(context.dagster_run.run_id, of_type=kinds):
        error = getattr(entry.get_dagster_event().event_specific_data, "error", None)
        while error and error.cause:
            error = error.cause
        if error:
            return str(error.message).removeprefix("ifrs17_pipeline.problems.").strip()
    return context.failure_event.message or "The run failed."
