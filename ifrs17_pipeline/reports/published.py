"""Which closes the warehouse has, and the settings that made them."""

from collections.abc import Iterable
from datetime import date
from typing import Any

from duckdb import DuckDBPyConnection

from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.problems import InputError, Problem
from ifrs17_pipeline.schemas import catalog
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.settings.book import Policy, Portfolio
from ifrs17_pipeline.settings.entity import CalendarSettings
from ifrs17_pipeline.warehouse.database.definitions import published_tables
from ifrs17_pipeline.warehouse.lineage import CloseVersion
from ifrs17_pipeline.warehouse.warehouse import Warehouse


def published_closes(database: DuckDBPyConnection) -> list[date]:
    return [close for (close,) in database.execute("SELECT valuation_date FROM closes ORDER BY 1").fetchall()]


def offer_every_table(database: DuckDBPyConnection) -> None:
    """An earlier release's database lacks newer tables and columns until the next run. They are read as empty."""
    sql = """SELECT table_name, any_value(database_name), list(column_name) FROM duckdb_columns()
             WHERE database_name = current_database() AND schema_name = 'main' GROUP BY ALL"""
    held = {name: (f'"{owner}".main.{name}', columns) for name, owner, columns in database.execute(sql).fetchall()}
    for shape in [*published_tables(), *catalog.views()]:
        source, present = held.get(shape.name, ("(SELECT NULL::DATE AS valuation_date WHERE false)", []))
        if added := [
            f'NULL::{each.sql_type} AS "{name}"' for name, each in shape.columns.items() if name not in present
        ]:
            database.execute(f"CREATE TEMP VIEW {shape.name} AS SELECT *, {', '.join(added)} FROM {source}")


def settings_as_published(book: Book, database: DuckDBPyConnection, day: date) -> Settings:
    """Refuses a date that is not a published close."""
    closes, version = published_closes(database), Warehouse(book.root).published(day)
    if day not in closes or version is None:
        held = f"The warehouse has {len(closes)}, from {closes[0]:%Y-%m} to {closes[-1]:%Y-%m}. " if closes else ""
        raise InputError(Problem(f"{day:%Y-%m} is not a published close.", f"{held}`ifrs17 run` adds later ones."))
    return settings_of(version, book.settings)


def settings_of(version: CloseVersion, today: Settings) -> Settings:
    """Today's settings, with the currency, calendar and policies of the close: a locked or stale one keeps its own."""

    def table(name: str, keys: Iterable[str]) -> dict[str, Any]:
        return {key: version.settings[f"{name}.{key}"] for key in keys if f"{name}.{key}" in version.settings}

    named = (key.removesuffix(".model") for key in version.settings if key.endswith(".model"))
    portfolios = [name for name in named if name.startswith("portfolios.")]
    then = {
        "entity": today.entity.model_copy(update=table("entity", ["currency"])),
        "calendar": CalendarSettings(**table("calendar", CalendarSettings.model_fields)),
        "defaults": Policy.model_construct(**table("defaults", Policy.model_fields)),
        "portfolios": {
            name.removeprefix("portfolios."): Portfolio.model_construct(**table(name, Policy.model_fields))
            for name in portfolios
        },
    }
    return today.model_copy(update=then)
