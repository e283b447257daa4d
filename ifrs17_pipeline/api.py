"""The Python interface, for notebooks and for a team's own Dagster code."""

import tempfile
import warnings
from collections.abc import Sequence
from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb
import polars as pl

from ifrs17_pipeline.assets import stages
from ifrs17_pipeline.assets._forecast import actual_against_expected, prepare
from ifrs17_pipeline.assets._sensitivities import sensitivities_at
from ifrs17_pipeline.assets._staleness import stale_closes
from ifrs17_pipeline.engine import book as files
from ifrs17_pipeline.engine.engine import Engine
from ifrs17_pipeline.engine.what_ifs import folders
from ifrs17_pipeline.periods import month_end, month_number
from ifrs17_pipeline.problems import CloseError, InputError, Problem, nearest, refuse
from ifrs17_pipeline.reports.explain.tree import explain
from ifrs17_pipeline.schemas.curves.tables import CURVE_GAPS, CURVES
from ifrs17_pipeline.settings.base import SETTINGS_FILE
from ifrs17_pipeline.settings.reference import toml
from ifrs17_pipeline.warehouse import layout
from ifrs17_pipeline.warehouse.caches.freshness import database_warning, stale_message
from ifrs17_pipeline.warehouse.query import reading, run_query
from ifrs17_pipeline.warehouse.store import DryStore

if TYPE_CHECKING:
    import dagster as dg

__all__ = ["Book", "CloseError", "InputError", "build_curve", "open_book", "table_in"]

Month = str | date
"""`"2024-12"`, or any date in the month."""


class Book:
    """A book's folder, or one of its what-ifs. Each call reads it as it then is."""

    def __init__(self, path: str | Path, what_if: str | None = None) -> None:
        self._root = files.Book(path if what_if is None else folders.root_of(Path(path), what_if)).root
        self.path, self.what_if = layout.book_of(self._root), folders.name_of(self._root)

    def __repr__(self) -> str:
        return f"Book({str(self.path)!r}{f', what_if={self.what_if!r}' if self.what_if else ''})"

    def what_ifs(self) -> list[str]:
        """The names of the book's what-ifs."""
        return folders.names(self.path)

    def run(self, through: Month | None = None) -> list[date]:
        """Does what `ifrs17 run` does. Returns the closes that got a new version."""
        from ifrs17_pipeline.schedules.backfill import close_through

        outcome = close_through(self._root, _month_end(through) if through else None)
        _warn(outcome.warnings)
        return outcome.plan.due

    def tables(self) -> list[str]:
        """The names of the warehouse's tables."""
        with reading(self._root) as database:
            return [name for (name,) in database.execute("SHOW TABLES").fetchall()]

    def table(self, name: str, month: Month | None = None) -> pl.DataFrame:
        """A table of the warehouse: for one close, or for all."""
        if name not in (known := self.tables()):
            raise InputError(Problem(f"The warehouse has no table {name!r}.", nearest(name, known)))
        if month is None:
            return self.query(f'SELECT * FROM "{name}"')
        of_close = f"WHERE valuation_date = DATE '{(day := _month_end(month))}'"
        if self._rows(f"SELECT * FROM closes {of_close}").is_empty():
            raise InputError(Problem(f"{day:%Y-%m} has not been closed."))
        self._warn_if_stale(day)
        return self._rows(f'SELECT * FROM "{name}" {of_close}')

    def query(self, sql: str) -> pl.DataFrame:
        """The result of one read-only SQL query."""
        rows = self._rows(sql)
        self._warn_if_stale()
        return rows

    def explain(self, month: Month, line: str, group: str | None = None) -> dict[str, Any]:
        """The tree that `ifrs17 explain --format json` prints."""
        tree = explain(self._root, day := _month_end(month), line, group)
        self._warn_if_stale(day)
        return asdict(tree)

    def sensitivities(self, month: Month | None = None) -> pl.DataFrame:
        """What `ifrs17 sensitivities --by-portfolio` prints. By default, at the latest close."""
        found = sensitivities_at(self._root, _month_end(month) if month else None)
        _warn(found.warnings)
        self._warn_if_stale(found.day)
        return found.gross_and_net("portfolio")

    def forecast(self, to: Month, start: Month | None = None) -> "Book":
        """Does what `ifrs17 forecast` does, and opens the forecast. By default it starts from the last close."""
        root, notes = prepare(self._root, _month_end(to), _month_end(start) if start else None)
        _warn(notes)
        (made := Book(self.path, root.name)).run()
        return made

    def variances(self, month: Month | None = None) -> pl.DataFrame:
        """A close beside the forecast made from the one before, by group, line and cause. By default, the latest."""
        found = actual_against_expected(self._root, _month_end(month) if month else None)
        _warn(found.warnings)
        self._warn_if_stale(found.day)
        return found.rows

    def curve(self, name: str, month: Month) -> pl.DataFrame:
        """A curve at any month-end, built from today's inputs and settings. Nothing is stored."""
        book, day = files.Book(self._root), _month_end(month)
        if name not in (known := book.settings.curves_at(day)):
            raise InputError(Problem(f"No curve is named {name!r}.", nearest(name, known)))
        engine = Engine(book, stages(), DryStore(layout.folder(book.root)))
        gaps = engine.table(CURVE_GAPS, day).filter(curve=name)["reason"]
        refuse(Problem(f"The curve {name} cannot be built: {reason}.") for reason in gaps)
        return engine.table(CURVES, day).filter(curve=name).drop("curve")

    def definitions(self) -> "dg.Definitions":
        """The book's Dagster assets, jobs, schedule and sensors, to merge with your own."""
        from ifrs17_pipeline.schedules.jobs import book_definitions

        if self.what_if:
            raise InputError(Problem("A what-if has no Dagster definitions of its own.", "Use the book's."))
        return book_definitions(files.Book(self._root))

    def _rows(self, sql: str) -> pl.DataFrame:
        with reading(self._root) as database:
            try:
                return pl.DataFrame(run_query(database, sql).to_arrow_table())
            except duckdb.Error as error:
                raise InputError(Problem(str(error))) from None

    def _warn_if_stale(self, only: date | None = None) -> None:
        stale = {day: why for day, why in stale_closes(self._root).items() if only in (None, day)}
        _warn([database_warning(self._root) or stale_message(stale)], stacklevel=4)


def open_book(path: str | Path, what_if: str | None = None) -> Book:
    """Opens a book's folder, or one of its what-ifs, and checks its settings."""
    return Book(path, what_if)


def build_curve(quotes: pl.DataFrame, month: Month, name: str = "risk_free", **parameters: Any) -> pl.DataFrame:
    """A curve from quotes alone, with no book.

    `quotes` has the columns of the `market` input. `parameters` are keys of `[curves.NAME]`.
    """
    day = _month_end(month)
    settings = {"entity": {"name": name}, "calendar": {"transition_date": day}, "curves": {name: parameters}}
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        (root / "inputs").mkdir()
        (root / SETTINGS_FILE).write_text(
            "".join(f"{key} = {toml(value)}\n" for key, value in settings.items()), "utf-8"
        )
        quotes.write_parquet(root / "inputs" / "market.parquet")
        return Book(root).curve(name, day)


def table_in(name: str) -> "dg.AssetIn":
    """An input for a Dagster asset of your own: a table of the warehouse, as a Polars frame."""
    from ifrs17_pipeline.resources import io_manager

    return io_manager.table_in(name)


def _month_end(month: Month) -> date:
    try:
        return month_end(month_number(month if isinstance(month, date) else date.fromisoformat(f"{month}-01"[:10])))
    except ValueError:
        raise InputError(Problem(f"{month!r} is not a month.", "Write it as 2024-12.")) from None


def _warn(messages: Sequence[str | None], stacklevel: int = 3) -> None:
    for message in filter(None, messages):
        warnings.warn(message, stacklevel=stacklevel)
