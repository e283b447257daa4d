"""The close job as one Dagster run in this process, for a caller that has the turn and has read the book."""

from collections.abc import Sequence
from datetime import date
from uuid import uuid4

import dagster as dg

from ifrs17_pipeline.assets._dagster.graph import Graph
from ifrs17_pipeline.assets._dagster.history import History
from ifrs17_pipeline.assets._dagster.stages import CLOSE_JOB, HISTORY_KEY, publishing_asset, stage_asset
from ifrs17_pipeline.engine.engine import Engine
from ifrs17_pipeline.resources.asset_events import DEFERRED, AssetEvents
from ifrs17_pipeline.resources.instance import open_instance
from ifrs17_pipeline.resources.partitions import partition_key, range_tags
from ifrs17_pipeline.schedules.backfill import stages_due
from ifrs17_pipeline.schedules.runs import COMMAND_LINE, HELD, QUIET, TURN_TAG, WHAT_IF_TAG, fail_killed_in_turn
from ifrs17_pipeline.warehouse.layout import book_of


def run_closes(engine: Engine, days: Sequence[date]) -> None:
    """Its steps are the stages that have something to compute in those months."""
    root = engine.book.root
    # The same keys as the UI has. Listed, they save each step working them out from a cron schedule.
    partitions = dg.StaticPartitionsDefinition([partition_key(day) for day in days])
    is_what_if = root != book_of(root)
    steps = Graph(stages_due(engine, days))
    assets = [stage_asset(stage, steps.earlier_stages(stage), partitions) for stage in steps.stages]
    assets.append(publishing_asset(steps.last_stages, partitions))
    tags = range_tags(days[0], days[-1]) | DEFERRED | COMMAND_LINE | {TURN_TAG: HELD}
    with open_instance(root) as instance:
        fail_killed_in_turn(root, instance)
        engine.run_id = str(uuid4())
        history = None if is_what_if else History(AssetEvents(instance, engine.run_id, CLOSE_JOB), Graph.of(root))
        resources = {"engine": engine, HISTORY_KEY: history}
        definitions = dg.Definitions(assets, jobs=[dg.define_asset_job(CLOSE_JOB, assets)], resources=resources)
        tags |= {WHAT_IF_TAG: root.name} if is_what_if else {}
        definitions.resolve_job_def(CLOSE_JOB).execute_in_process(QUIET, instance, tags=tags, run_id=engine.run_id)
