"""The reports of a published close, as an asset."""

import dagster as dg

from ifrs17_pipeline.assets._staleness import stale_warning
from ifrs17_pipeline.engine.engine import Engine
from ifrs17_pipeline.resources.io_manager import PUBLISHED_CLOSE
from ifrs17_pipeline.resources.partitions import closes_of, partition_key

REPORTS = "reports"


def report_asset(partitions: dg.TimeWindowPartitionsDefinition) -> dg.AssetsDefinition:
    @dg.asset(
        name=REPORTS,
        group_name="warehouse",
        deps=[PUBLISHED_CLOSE],
        partitions_def=partitions,
        backfill_policy=dg.BackfillPolicy.single_run(),
        kinds={"excel"},
    )
    def asset(context: dg.AssetExecutionContext, engine: dg.ResourceParam[Engine]):  # type: ignore[no-untyped-def]  # noqa: ANN202
        """Writes each close's HTML report, Excel workbook and journal to reports/YYYY-MM in the book."""
        # Imported here: a run that writes no report should not wait for the libraries that draw one.
        from ifrs17_pipeline.reports.files import usual_folder, write_reports

        book, written = engine.book, []
        for day in closes_of(context.partition_keys, book.calendar):
            folder, stale = usual_folder(book.root, day), stale_warning(book.root, day)
            paths = write_reports(book, day, folder, stale_warning=stale, recalculate=True)
            files = {path.suffix.lstrip("."): dg.MetadataValue.path(path) for path in paths}
            written.append(dg.AssetMaterialization(REPORTS, metadata=files, partition=partition_key(day)))
        yield dg.MaterializeResult()
        yield from written

    return asset
