"""A stage of the close, and the view of the book through which it reads."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from inspect import cleandoc

import polars as pl

from ifrs17_pipeline.engine.locking.corrections import Inputs
from ifrs17_pipeline.problems import CloseError, Problem, some
from ifrs17_pipeline.schemas import catalog
from ifrs17_pipeline.schemas.base import Derived, Input, Origin, Table
from ifrs17_pipeline.settings.book import Policy, Settings
from ifrs17_pipeline.settings.watching import watched
from ifrs17_pipeline.valuation.scaling import scaled
from ifrs17_pipeline.warehouse.lineage import EMPTY, CheckResult, Read, Severity

Output = pl.DataFrame | Mapping[Table, pl.DataFrame]

KEEPS_ITS_PLACE = Problem(
    "The close before it is locked, and a group cannot take its locked balances to another portfolio, side, model or "
    "currency.",
    "If one of those has changed, put it back, or reopen the locked closes with `ifrs17 reopen`.",
)


@dataclass(frozen=True)
class Check:
    """Something that should hold at every close. A failed `error` stops the close."""

    name: str
    description: str
    severity: Severity = "error"
    fix: str = ""
    """What to change, when a failure is the inputs' fault and not the engine's."""


def warning(name: str, description: str, fix: str = "") -> Check:
    return Check(name, description, "warning", fix)


SCHEMA = Check("schema", "Every table matches its Pandera schema.")


@dataclass(frozen=True)
class Chosen:
    """What calls for a stage that many books do without: a portfolio's policy, or rows of one of some inputs."""

    by: Callable[[Policy], bool]
    or_given: Sequence[Input] = ()

    def holds(self, settings: Settings, is_given: Callable[[Input], bool]) -> bool:
        policies = (settings.defaults, *settings.portfolios.values())
        return any(map(self.by, policies)) or any(map(is_given, self.or_given))


@dataclass(frozen=True, eq=False)
class Stage:
    """One step of the close. It becomes one Dagster asset."""

    name: str
    description: str
    group: str
    compute: Callable[["Close"], Output]
    writes: tuple[Table, ...]
    """The first is its main table. Extra columns are dropped, and a table that it leaves out is empty."""
    reads: tuple[Input | Table, ...]
    """A stage that lists a table of its own carries it forward from earlier closes."""
    needs: tuple[Input, ...]
    """If any are listed, the stage runs only once one of them has rows. Until then its tables are empty."""
    checks: tuple[Check, ...]
    preview: Callable[[pl.DataFrame], str] | None
    """Markdown for the UI, from the main table, in place of its first rows."""
    derived: tuple[Derived, ...] = ()
    """The tables whose rows it gets with its inputs' own."""
    chosen: Chosen | None = None
    """If set, the stage runs only where that holds. Elsewhere it must have nothing to write."""

    @property
    def carries_forward(self) -> bool:
        return any(table in self.reads for table in self.writes)


def stage(
    group: str,
    *,
    writes: Sequence[Table],
    reads: Sequence[Input | Table],
    needs: Sequence[Input] = (),
    waits_for: Sequence[Input] = (),
    checks: Sequence[Check] = (),
    preview: Callable[[pl.DataFrame], str] | None = None,
    sees: Sequence[Origin] = ("records", "treaties"),
    chosen: Chosen | None = None,
) -> Callable[[Callable[["Close"], Output]], Stage]:
    """Declares a function as a stage. Its name is the asset key and its docstring the description.

    It reads what it `needs`. `waits_for` is the same for inputs that reach it only through other stages.
    `sees` says whose derived rows come with its inputs: a stage on the way to making them must leave them out.
    """

    def declare(compute: Callable[[Close], Output]) -> Stage:
        about = cleandoc(compute.__doc__ or "")
        seen = [rows for rows in catalog.derived() if rows.origin in sees]
        derived = tuple(rows for rows in seen if rows.into in (*reads, *needs))
        upstream = tuple(dict.fromkeys([*reads, *needs, *(rows.table for rows in derived)]))
        stand_ins = [spec for rows in seen if rows.into in (*needs, *waits_for) for spec in rows.needs]
        awaited = tuple(dict.fromkeys([*needs, *waits_for, *stand_ins]))
        every_check = (SCHEMA, *checks)
        name, tables = compute.__name__, tuple(writes)
        return Stage(name, about, group, compute, tables, upstream, awaited, every_check, preview, derived, chosen)

    return declare


class Close:
    """What a stage sees of one date. Every read is recorded with its hash: that is both lineage and staleness."""

    def __init__(
        self, stage: Stage, day: date, inputs: Inputs, fetch: Callable[[Table, date], tuple[pl.DataFrame, str]]
    ) -> None:
        book = inputs.book
        self.date = day
        self.used_settings = {"calendar"}
        self.settings = watched(book.settings, self.used_settings)
        self.calendar = book.calendar
        self.previous = book.calendar.previous(day)
        self.opening = book.calendar.opening(day)
        """Where measurement starts: the previous close or the last year-end, by the basis. None at transition."""
        self.reads: dict[Read, None] = {}
        self.checks: list[CheckResult] = []
        self._stage, self._inputs, self._fetch = stage, inputs, fetch

    def all_reads(self) -> list[Read]:
        """The settings that have been used, and then the inputs and tables in the order read."""
        keys = tuple(sorted(self.used_settings))
        settings_hash = self._inputs.book.setting_hashes.of(keys)
        return [Read(kind="settings", name="settings", day=self.date, keys=keys, hash=settings_hash), *self.reads]

    def scan(self, spec: Input, after: date | None = None) -> pl.LazyFrame:
        """An input's rows dated up to the close. `after` leaves out older ones, so that they cannot make it stale."""
        self.rows_hash(spec, self.date, after)
        own = self.scaled(spec, self._inputs.rows(spec, self.date, after))
        derived = [part for rows in self._stage.derived if rows.into is spec for part in self._derived(rows, after)]
        return pl.concat([own, *derived], how="diagonal_relaxed") if derived else own

    def rows(self, spec: Input, after: date | None = None) -> pl.DataFrame:
        return self.scan(spec, after).collect()

    def rows_hash(self, spec: Input, through: date, after: date | None = None) -> str:
        """A hash of an input's own rows up to a date, before any scaling. It is recorded as reading them."""
        self._require(spec, through)
        found = self._inputs.rows_hash(spec, through, after)
        self.reads[Read(kind="input", name=spec.name, day=through, after=after, hash=found)] = None
        return found

    def scaled(self, shape: Input | Table, rows: pl.LazyFrame) -> pl.LazyFrame:
        """Rows of an input or a table, multiplied as a what-if asks."""
        return scaled(rows, self.settings.scales_at(self.date, shape.name))

    def is_given(self, spec: Input) -> bool:
        """Whether the book has rows of an input, at whatever date."""
        self._require(spec, self.date)
        answer = self._inputs.book.given_hash(spec)
        self.reads[Read(kind="given", name=spec.name, day=self.date, hash=answer)] = None
        return answer != EMPTY

    def later(self, spec: Input) -> pl.LazyFrame:
        """An input's rows dated after the close. They are not recorded, so they may only decide whether to refuse."""
        self._require(spec, self.date)
        return self._inputs.book.rows(spec, date.max, self.date)

    def table(self, table: Table, at: date | None = None) -> pl.DataFrame:
        """A table of this close or an earlier one. Curves may be asked for at any earlier month-end."""
        day = at or self.date
        self._require(table, day)
        frame, content_hash = self._fetch(table, day)
        self.reads[Read(kind="table", name=table.name, day=day, hash=content_hash)] = None
        return frame

    def earlier(self, table: Table, at: date | None) -> pl.DataFrame:
        """A table at `previous` or `opening`. Before transition there is none, so it is empty."""
        return table.empty() if at is None else self.table(table, at)

    def check(self, check: Check, failures: Iterable[str]) -> None:
        """Records a check, which passes if there are no failures."""
        if check not in self._stage.checks:
            raise ValueError(f"{self._stage.name} does not declare the check {check.name}")
        found = list(failures)
        detail = f"{some(found, separator='; ')}. {check.fix}".strip() if found else check.description
        self.checks.append(CheckResult(name=check.name, passed=not found, severity=check.severity, detail=detail))

    def _derived(self, derived: Derived, after: date | None) -> list[pl.LazyFrame]:
        """A derived table's rows, in the shape of its input."""
        spec, table = derived.into, derived.table
        if all(self._inputs.rows_hash(source, self.date) == EMPTY for source in derived.needs):
            self.table(table)  # Recorded, so that the first rows make this result stale.
            return []
        closes = [day for day in self.calendar.closes(self.date) if after is None or day > after]
        frames = [self.table(table, day) for day in ([self.date] if derived.cumulative else closes)]
        rows = pl.concat([table.empty(), *frames]).lazy().rename({"estimate_date": "valuation_date"}, strict=False)
        given = rows.collect_schema()
        filled = {name: pl.lit(column.default, column.dtype) for name, column in spec.columns.items()}
        filled |= {"source_file": pl.lit(f"the table {table.name}"), "source_row": pl.lit(None, pl.Int64)}
        filled["derived_from"] = pl.lit(derived.origin)
        rows = rows.with_columns(**{name: value for name, value in filled.items() if name not in given}).select(*filled)
        # A treaty's rows follow from the gross ones, which are scaled already.
        rows = self.scaled(spec, rows) if derived.origin == "records" else rows
        return [rows.filter((pl.col(spec.dated_by) > after).fill_null(True)) if after and spec.dated_by else rows]

    def _require(self, upstream: Input | Table, day: date) -> None:
        """Keeps the graph that Dagster shows true."""
        if upstream not in self._stage.reads:
            raise ValueError(f"{self._stage.name} does not declare that it reads {upstream.name}")
        if day > self.date:
            raise ValueError(f"{self._stage.name} at {self.date} may not read {upstream.name} at {day}")


class CheckError(CloseError):
    """A blocking check failed, so the result was not kept."""

    def __init__(self, stage: Stage, close: Close, after_lock: bool) -> None:
        self.stage, self.day, self.checks = stage, close.date, close.checks
        failed = [check for check in close.checks if not check.passed and check.severity == "error"]
        self.problems = [Problem(f"{close.date}: {stage.name} fails its {c.name} check: {c.detail}") for c in failed]
        fixes = {check.name: check.fix for check in stage.checks}
        self.blames_input = all(fixes[check.name] for check in failed)
        if after_lock and not self.blames_input:
            self.problems.append(KEEPS_ITS_PLACE)
        super().__init__("\n".join(map(str, self.problems)))
