"""Lets a team's own Dagster assets load the published tables as Polars frames."""

import dagster as dg
import polars as pl

from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.problems import nearest
from ifrs17_pipeline.resources.partitions import closes_of
from ifrs17_pipeline.schemas import catalog
from ifrs17_pipeline.warehouse.query import reading

PUBLISHED_CLOSE = "published_close"
TABLES_KEY = "ifrs17_tables"


def table_in(name: str) -> dg.AssetIn:
    """An asset's input: a table of the warehouse, for the asset's own months, or for all if it has no partitions."""
    known = [
        *(table.name for table in catalog.tables().values() if table.published),
        *(v.name for v in catalog.views()),
    ]
    if name not in known:
        raise ValueError(f"The warehouse has no table {name!r}. {nearest(name, known)}")
    return dg.AssetIn(PUBLISHED_CLOSE, input_manager_key=TABLES_KEY, metadata={"table": name})


def table_loader(book: Book) -> dg.InputManagerDefinition:
    @dg.input_manager(description="Loads a published table as a Polars frame.")
    def load(context: dg.InputContext) -> pl.DataFrame:
        days = closes_of(context.asset_partition_keys, book.calendar)
        sql = f'SELECT * FROM "{context.definition_metadata["table"]}" WHERE list_contains(?::DATE[], valuation_date)'
        with reading(book.root) as database:
            return pl.DataFrame(database.sql(sql, params=[days]).to_arrow_table())

    return load
