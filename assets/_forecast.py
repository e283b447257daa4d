"""Carries a close forward as expected: for a forecast, and to set beside what then happened."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Self

import polars as pl

from ifrs17_pipeline.assets import stages
from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.engine.engine import Engine
from ifrs17_pipeline.engine.what_ifs import folders, forecasts
from ifrs17_pipeline.engine.what_ifs.forecasts import Carried, Record
from ifrs17_pipeline.forecast.arrivals import arrivals
from ifrs17_pipeline.forecast.period import Ahead
from ifrs17_pipeline.forecast.variances import variances
from ifrs17_pipeline.problems import InputError, Problem, refuse
from ifrs17_pipeline.schemas import catalog
from ifrs17_pipeline.schemas.base import Input, Table
from ifrs17_pipeline.schemas.ledger.tables import BALANCES, LINES, MOVEMENTS
from ifrs17_pipeline.valuation.scaling import scaled
from ifrs17_pipeline.warehouse import layout
from ifrs17_pipeline.warehouse.files import write_whole
from ifrs17_pipeline.warehouse.lineage import EMPTY
from ifrs17_pipeline.warehouse.manifest import Manifest, SignOff
from ifrs17_pipeline.warehouse.query import reading
from ifrs17_pipeline.warehouse.store import DryStore, Store
from ifrs17_pipeline.warehouse.tables import upgraded
from ifrs17_pipeline.warehouse.warehouse import Warehouse

SETTINGS = "# `ifrs17 forecast` keeps this what-if. Its expected rows are in the warehouse.\n"
MARKET_INPUTS = ("market", "bonds", "rate_history")
BALANCE_LINES = ("csm", "loss_component", "carrying_amount")


class _Forgetful(Engine):
    def forget(self, spec: Input, after: date) -> None:
        """Drops the later results that an input's new rows may change."""
        changed: set[Input | Table] = {spec}
        for stage in self.stages:
            if changed & {*stage.reads, *stage.needs}:
                changed.update(stage.writes)
        for known in (self._current, self._applies):
            for stage, day in [key for key in known if key[1] > after and key[0].writes[0] in changed]:
                del known[stage, day]


class Unfolding:
    """A book that gains each period's expected rows in turn, with the engine that closes them on demand."""

    def __init__(self, book: Book, carried: Carried, made_from: date, store: Store) -> None:
        self._book, self._carried, self._made_from = book, carried, made_from
        refuse(carried.findings.errors)
        locks: dict[date, SignOff] = {day: lock for day, lock in book.locks().items() if day <= made_from}
        self.engine = _Forgetful(book, stages(), store, locks)
        self.warnings: dict[Problem, None] = {}
        self.gaps: dict[Problem, None] = {}

    @classmethod
    def in_memory(cls, root: Path, made_from: date) -> Self:
        book = Book(root)
        carried = Carried(root, book.folder, made_from, later_business=False)
        book.folder, book.settings = carried, book.settings.forecasting_from(made_from)
        return cls(book, carried, made_from, DryStore(layout.folder(root)))

    def reach(self, day: date) -> None:
        book, last = self._book, self._book.calendar.previous(day) or day

        def scan(spec: Input) -> pl.LazyFrame:
            return scaled(self.engine.inputs.rows(spec, day), book.settings.scales_at(day, spec.name))

        def has(spec: Input) -> bool:
            return book.given_hash(spec) != EMPTY

        ahead = Ahead(self._made_from, last, day, book.settings, scan, self.engine.table, has)
        for spec, rows in arrivals(ahead):
            if problems := spec.violations(rows):
                raise ValueError(f"The rows of {spec.name} that are expected by {day} are unsound: {problems}")
            first = int(self._carried.reading(spec).digest["len"].sum()) + 1
            places = {"source_file": pl.lit(forecasts.SOURCE), "source_row": pl.int_range(first, first + len(rows))}
            self._carried.expect(spec, rows.with_columns(**places))
            book.forget(spec)
            self.engine.forget(spec, last)
        self.warnings |= dict.fromkeys(ahead.warnings)
        self.gaps |= dict.fromkeys(ahead.gaps)


def prepare(
    source: Path,
    through: date,
    made_from: date | None = None,
    on_busy: Callable[[], None] = lambda: None,
    on_close: Callable[[date], None] = lambda day: None,
) -> tuple[Path, list[str]]:
    """Derives and keeps the expected rows of a book or a what-if. Returns the forecast's root, and any warnings."""
    book_root, what_if = layout.book_of(source), folders.name_of(source)
    root = folders.place_of(book_root, forecasts.name_for(what_if))
    _require_free(root, source)
    with Warehouse(book_root).exclusive(on_busy):
        latest = max(Warehouse.existing(book_root).manifest().closes)
        made_from = made_from or latest
        record = Record(
            made_from=made_from, through=through, what_if=what_if or forecasts.NAME, later_business=made_from == latest
        )
        book = Book(root, forecast=record)
        closes = _closes(book, made_from, latest, through)
        record.through = closes[-1]
        forecast = book.variation
        assert isinstance(forecast, forecasts.Forecast)
        record.basis = forecast.basis()
        refuse(book.problems())
        unfolding = Unfolding(book, forecast.folder, made_from, Warehouse(root).store)
        for day in closes:
            unfolding.reach(day)
            refuse(unfolding.gaps)
            on_close(day)
        if not root.exists():
            write_whole(root / "ifrs17.toml", SETTINGS.encode())
        record.write(root, forecast.folder.expected())
    return root, [str(each) for each in [*_unused_quotes(forecast.folder, made_from), *unfolding.warnings]]


def _require_free(root: Path, source: Path) -> None:
    if source != root and Record.read(source):
        raise InputError(Problem(f"{source.name} is a forecast already.", "Name the what-if that it carries forward."))
    own = [path for path in root.rglob("*") if path.is_file() and path.read_bytes() != SETTINGS.encode()]
    if own and root.name != forecasts.NAME:
        fix = f"Move them to {layout.WHAT_IFS}/{source.name}, or rename that folder."
        raise InputError(Problem(f"The forecast would be the what-if {root.name}, which has files of its own.", fix))


def _closes(book: Book, made_from: date, latest: date, through: date) -> list[date]:
    if made_from > latest or not book.calendar.is_close(made_from):
        fix = f"Start from a close up to {latest:%Y-%m}, the last that has been run."
        raise InputError(Problem(f"{made_from:%Y-%m} has not been closed.", fix))
    if not (closes := [day for day in book.calendar.closes(through) if day > made_from]):
        fix = f"The book's closes are {book.settings.calendar.frequency}. Give a later month."
        raise InputError(Problem(f"There is no close after {made_from:%Y-%m} and up to {through:%Y-%m}.", fix))
    return closes


def _unused_quotes(carried: Carried, made_from: date) -> list[Problem]:
    later = [n for n in MARKET_INPUTS if (carried.standing(catalog.inputs()[n]).digest["day"] > made_from).any()]
    fix = 'Its curves come from that close: move them with what_if.rate_shift, or forecast.curves = "forward".'
    return [Problem(f"The forecast does not use the rows of {name} after {made_from}.", fix) for name in later]


@dataclass(frozen=True)
class Comparison:
    day: date
    rows: pl.DataFrame
    """By group, `line` and `cause`: what was `expected`, the `actual` amount and the `difference`."""
    warnings: list[str]


def actual_against_expected(root: Path, day: date | None = None) -> Comparison:
    """A published close beside the forecast made from the one before. Nothing is stored."""
    book, warehouse = Book(root), Warehouse.existing(root)
    day = day or max(warehouse.manifest().closes)
    if (version := warehouse.published(day)) is None:
        raise InputError(Problem(f"{day:%Y-%m} has not been closed."))
    if (previous := book.calendar.previous(day)) is None:
        raise InputError(Problem(f"{day:%Y-%m} is the transition date, so nothing was expected of it."))
    if isinstance(book.variation, forecasts.Forecast):
        raise InputError(Problem(f"{root.name} is a forecast, so it has no actual figures.", "Use the book's."))
    unfolding = Unfolding.in_memory(root, previous)
    unfolding.reach(day)

    def published(table: Table) -> pl.DataFrame:
        stored = version.tables.get(table.name)
        return upgraded(table, warehouse.store.get(stored)) if stored and stored.rows else table.empty()

    expected, opening = unfolding.engine.table(MOVEMENTS, day), unfolding.engine.table(BALANCES, previous)
    notes = [str(each) for each in [*unfolding.gaps, *unfolding.warnings]]
    return Comparison(day, variances(published(MOVEMENTS), expected, opening), notes)


def outlook(root: Path) -> pl.DataFrame | None:
    """The published forecast of a book or a what-if, by financial year: each `line` of the statements, and balances.

    A year's `months` are those that it covers, of which `forecast_months` are not yet closed. None if there is none.
    """
    place = layout.book_of(root) / layout.WHAT_IFS / forecasts.name_for(folders.name_of(root))
    place = root if layout.forecast_record(root).exists() else place
    if (
        not place.is_dir()
        or not layout.forecast_record(place).exists()
        or not Manifest.read(layout.folder(place)).closes
    ):
        return None
    calendar, amount = Book(place).calendar, pl.col("amount")
    with reading(place) as database:
        dates = dict(database.execute("SELECT valuation_date, made_from FROM forecast_closes").fetchall())
        sql = f"""SELECT valuation_date, line, sum(year_to_date) AS amount FROM statements GROUP BY ALL
                  UNION ALL SELECT valuation_date, line, sum(amount) FROM balances
                  UNPIVOT (amount FOR line IN ({", ".join(BALANCE_LINES)})) GROUP BY ALL"""
        figures = pl.DataFrame(database.sql(sql).to_arrow_table())

    def months(day: date, since: date) -> int:
        return 12 * (day.year - since.year) + day.month - since.month

    years = [
        (day, months(day, start), months(day, max(start, dates[day])), dates[day])
        for day, start in sorted((day, calendar.year_start(day) or day) for day in dates)
        if day == max(dates) or day.month == calendar.year_end_month
    ]
    if not years:
        return None
    lines = pl.DataFrame({"line": [*LINES, *BALANCE_LINES]})
    grid = pl.DataFrame(years, ["year_end", "months", "forecast_months", "made_from"], orient="row").join(
        lines, how="cross"
    )
    figures = figures.rename({"valuation_date": "year_end"})
    return grid.join(figures, on=["year_end", "line"], how="left", maintain_order="left").with_columns(
        amount.fill_null(0.0)
    )
