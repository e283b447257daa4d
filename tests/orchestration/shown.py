"""What the UI would show of a book, by Dagster's own rules."""

from contextlib import contextmanager

import dagster as dg
from dagster._core.definitions.data_version import CachingStaleStatusResolver
from dagster._core.loader import LoadingContextForTest
from dagster._core.storage.partition_status_cache import get_and_update_asset_status_cache_value

from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.resources.instance import open_instance
from ifrs17_pipeline.schedules.jobs import book_definitions
from tests.operations.books import MONTHS


class Shown:
    def __init__(self, root, instance):
        self.instance, self.definitions = instance, book_definitions(Book(root))
        self.graph = self.definitions.resolve_asset_graph()
        self.partitions = self.graph.get(dg.AssetKey("published_close")).partitions_def

    def tick(self, sensor, cursor=None):
        context = dg.build_sensor_context(self.instance, cursor)
        return self.definitions.resolve_sensor_def(sensor).evaluate_tick(context)

    def events(self, asset):
        """Every materialization, oldest first."""
        found = self.instance.fetch_materializations(dg.AssetKey.from_user_string(asset), 1000, ascending=True)
        return [record.asset_materialization for record in found.records]

    def latest(self, asset):
        return {event.partition: event for event in self.events(asset)}

    def versions(self, asset):
        return {month: event.tags["dagster/data_version"] for month, event in self.latest(asset).items()}

    def unsynced(self, *assets):
        """The months that Dagster calls stale, of those assets or of all."""
        resolver = CachingStaleStatusResolver(self.instance, self.graph, LoadingContextForTest(self.instance))
        found = {
            key.to_user_string(): [month for month in MONTHS if resolver.get_status(key, month).value == "STALE"]
            for key in [dg.AssetKey(name) for name in assets] or self.graph.materializable_asset_keys
        }
        return {name: months for name, months in found.items() if months}

    def failed(self):
        """The months of each asset that are drawn as failed."""
        found = {}
        for key in self.graph.materializable_asset_keys:
            status = get_and_update_asset_status_cache_value(self.instance, key, self.partitions)
            if status and (months := status.deserialize_failed_partition_subsets(self.partitions).get_partition_keys()):
                found[key.to_user_string()] = list(months)
        return found

    def check(self, asset, name):
        """Each month's result, if it is of that month's latest materialization."""
        key = dg.AssetCheckKey(dg.AssetKey(asset), name)
        log = self.instance.event_log_storage
        current = {info.partition_key for info in log.get_asset_check_partition_info([key]) if info.is_current}
        history = reversed(log.get_asset_check_execution_history(key, 1000))
        return {each.partition: each.evaluation for each in history if each.partition in current}


@contextmanager
def shown(root):
    with open_instance(root) as instance:
        yield Shown(root, instance)


def table_of(markdown):
    """The rows of the table with which some Markdown starts."""
    header, _, *rows = (line[2:-2].replace("\\", "").split(" | ") for line in markdown.split("\n\n")[0].splitlines())
    return [dict(zip(header, row, strict=True)) for row in rows]
