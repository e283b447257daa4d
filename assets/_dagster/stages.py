"""Makes each stage a month-partitioned Dagster asset, and another that publishes the close."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from typing import Any, cast

import dagster as dg

from ifrs17_pipeline.assets._dagster.history import Entry, History
from ifrs17_pipeline.engine.engine import Engine
from ifrs17_pipeline.engine.failures import explained
from ifrs17_pipeline.engine.plan import publish
from ifrs17_pipeline.engine.stage import CheckError, Stage
from ifrs17_pipeline.problems import InputError, Problem
from ifrs17_pipeline.resources.io_manager import PUBLISHED_CLOSE
from ifrs17_pipeline.resources.partitions import closes_of
from ifrs17_pipeline.warehouse.lineage import Result
from ifrs17_pipeline.warehouse.warehouse import Warehouse

Partitions = dg.PartitionsDefinition[str]
CLOSE_JOB = "close"
HISTORY_KEY = "ifrs17_history"
"""The resource that records each month. It is None in a what-if's run, whose figures are not the book's."""


def stage_asset(
    stage: Stage, upstream: Sequence[dg.AssetKey], partitions: Partitions, **shown: Any
) -> dg.AssetsDefinition:
    """`shown` is what only the UI needs: the description, the metadata and the checks."""

    @dg.asset(  # type: ignore[untyped-decorator]
        name=stage.name,
        group_name=stage.group,
        deps=upstream,
        partitions_def=partitions,
        backfill_policy=dg.BackfillPolicy.single_run(),
        required_resource_keys={"engine", HISTORY_KEY},
        **shown,
    )
    def asset(context: dg.AssetExecutionContext):  # type: ignore[no-untyped-def]  # noqa: ANN202
        engine, history = _resources(context)
        days = closes_of(context.partition_keys, engine.book.calendar)
        entries: list[Entry] = []

        def describe(result: Result) -> None:
            entries.extend(history.of_result(stage, result, engine.store) if history else ())

        try:
            engine.results(stage, days, describe)
        except Exception as error:
            if history:
                # A full disk fails the history too, which must not hide the error.
                with suppress(Exception):
                    history.add(entries, stage.name)
                    _add_failures(history, engine, stage, days, error)
            raise
        yield from _outputs(context)
        if history:
            history.add(entries, stage.name)

    return cast(dg.AssetsDefinition, asset)


def publishing_asset(upstream: Sequence[dg.AssetKey], partitions: Partitions, **shown: Any) -> dg.AssetsDefinition:
    @dg.asset(  # type: ignore[untyped-decorator]
        name=PUBLISHED_CLOSE,
        group_name="warehouse",
        deps=upstream,
        partitions_def=partitions,
        backfill_policy=dg.BackfillPolicy.single_run(),
        required_resource_keys={"engine", HISTORY_KEY},
        **shown,
    )
    def asset(context: dg.AssetExecutionContext):  # type: ignore[no-untyped-def]  # noqa: ANN202
        """Publishes the close, and the earlier ones that it rests on, to warehouse/ifrs17.duckdb: all or nothing."""
        engine, history = _resources(context)
        warehouse, days = Warehouse(engine.book.root), closes_of(context.partition_keys, engine.book.calendar)
        try:
            if days:
                publish(engine, days[-1])
        except Exception as error:
            if history:
                with suppress(Exception):
                    history.add_failure(PUBLISHED_CLOSE, days[-1], explained(error)[0], (), PUBLISHED_CLOSE)
            raise
        yield from _outputs(context)
        if history and days:
            closes = {day: version for day, version in warehouse.manifest().closes.items() if day <= days[-1]}
            history.add_closes(warehouse, closes, PUBLISHED_CLOSE)
            history.add_staleness(closes, {}, PUBLISHED_CLOSE)

    return cast(dg.AssetsDefinition, asset)


def _outputs(context: dg.AssetExecutionContext) -> Iterator[dg.Output[None] | dg.MaterializeResult[None]]:
    """A run that does not defer to its steps reports every month alike at these. The history then replaces that."""
    yield dg.MaterializeResult()
    for spec in context.assets_def.check_specs:
        yield dg.Output(None, spec.get_python_identifier())


def _resources(context: dg.AssetExecutionContext) -> tuple[Engine, History | None]:
    return context.resources.engine, getattr(context.resources, HISTORY_KEY)


def _add_failures(history: History, engine: Engine, stage: Stage, days: Sequence[date], error: Exception) -> None:
    """Each problem goes to the first month that has it: the later ones fail only because they rest on that."""
    if isinstance(error, CheckError):
        own = engine.book.calendar.is_close(error.day)
        name, day, checks = (error.stage.name, error.day, error.checks) if own else (stage.name, days[0], [])
        history.add_failure(name, day, str(error), checks, stage.name)
        return
    seen: set[Problem] = set()
    for day in (day for day in days if engine.applies(stage, day)):
        try:
            engine.result(stage, day)
        except InputError as refusal:
            if new := [problem for problem in refusal.problems if problem not in seen]:
                history.add_failure(stage.name, day, str(InputError(new)), (), stage.name)
                seen.update(new)
        except Exception:
            history.add_failure(stage.name, day, explained(error)[0], (), stage.name)
            return
