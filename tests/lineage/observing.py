"""Finds what a stage's columns come from by experiment: change one upstream column, and see which of them move."""

import copy
import zlib
from contextlib import suppress
from datetime import date
from functools import reduce

import polars as pl

from ifrs17_pipeline.assets import stages
from ifrs17_pipeline.demo import write_demo
from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.engine.engine import Engine
from ifrs17_pipeline.engine.stage import Close
from ifrs17_pipeline.lineage.columns import upstream_name
from ifrs17_pipeline.schemas import catalog
from ifrs17_pipeline.warehouse import layout
from ifrs17_pipeline.warehouse.store import DryStore

LAST = date(2022, 1, 31)
MARK = "\N{SECTION SIGN}"
# Well above the rounding of a parallel sum, and well below what the change itself does.
NOISE, RELATIVE_NOISE = 1e-8, 1e-10


class Watched(Engine):
    """Keeps each stage's view of each close, so that the stage can be run on it again."""

    def __init__(self, root, of=None):
        super().__init__(Book(root), of or stages(), DryStore(layout.folder(root)))
        self.closes = {}

    def frames(self, stage, close):
        self.closes[stage, close.date] = close
        return super().frames(stage, close)


def demo(root):
    write_demo(root)
    return Watched(root)


def experiments(engine, stage, last=LAST):
    """One for the last close, and one for transition if a table has rows only then."""
    days = [day for day in engine.book.calendar.closes(last) if engine.applies(stage, day)]
    rows = {day: engine.result(stage, day).tables for day in days}
    chosen = {max((day for day in days if rows[day][table.name].rows), default=None) for table in stage.writes}
    return [Experiment(engine.closes[stage, day], stage) for day in sorted(chosen - {None}, reverse=True)]


class Experiment:
    def __init__(self, close, stage):
        self._close, self._stage, self.read = close, stage, {}
        self._usual = self._run(self._noting)
        self._words = {
            word for frame in self._usual.values() for text in frame.select(pl.col(pl.String)) for word in text.unique()
        }

    def candidates(self):
        """Numbers and dates that are not keys, and text that some output could be a copy of."""
        for shape, frames in self.read.items():
            for name, column in shape.columns.items():
                held = [frame[name] for frame in frames if name in frame.columns and frame[name].count()]
                if column.dtype == pl.String:
                    worth_trying = any(self._words & set(values.drop_nulls().unique()) for values in held)
                else:
                    worth_trying = held and name not in shape.key and column.kind not in ("flag", "valuation")
                if worth_trying:
                    yield shape, name

    def worth_trying(self):
        """Most of a wide table's amounts are not used, and changing many at once rules them out together."""
        found = list(self.candidates())
        amounts = [(shape, name) for shape, name in found if shape.columns[name].dtype == pl.Float64]
        yield from (each for each in found if each not in amounts)
        for shape in self.read:
            yield from ((shape, name) for name in self._used(shape, [name for of, name in amounts if of is shape]))

    def _used(self, shape, names):
        if len(names) <= 2:
            return names
        with suppress(Exception):
            made = self._run(lambda read, rows: reduce(_changed, names, rows) if read is shape else rows)
            if not any(_differing(table, self._usual.get(table), frame) for table, frame in made.items()):
                return []
        return self._used(shape, names[: len(names) // 2]) + self._used(shape, names[len(names) // 2 :])

    def moved_by(self, shape, name):
        """The (table, column) pairs that change with that upstream column. None do if the stage refuses the change."""
        try:
            made = self._run(lambda read, rows: _changed(rows, name) if read is shape else rows)
        except Exception:
            return set()
        is_text = shape.columns[name].dtype == pl.String
        return {
            (table.name, column)
            for table, frame in made.items()
            for column in (_marked(frame) if is_text else _differing(table, self._usual.get(table), frame))
            if column not in _calculated(table)
        }

    def _noting(self, shape, rows):
        self.read.setdefault(shape, []).append(rows.lazy().collect())
        return rows

    def _run(self, alter):
        close = copy.copy(self._close)
        close.checks = []
        close.table = lambda table, *more, **named: alter(table, Close.table(close, table, *more, **named))
        close.scan = lambda spec, *more, **named: alter(spec, Close.scan(close, spec, *more, **named))
        output = self._stage.compute(close)
        frames = {self._stage.writes[0]: output} if isinstance(output, pl.DataFrame) else output
        return {table: frame.select(list(table.columns)) for table, frame in frames.items() if len(frame)}


def observed(engine, stage, only=None, last=LAST):
    """(table, column, upstream table, upstream column) for the stage. `only` limits the upstream columns tried."""
    return {
        (*moved, upstream_name(shape), name)
        for experiment in experiments(engine, stage, last)
        for shape, name in (experiment.candidates() if only else experiment.worth_trying())
        if only is None or (upstream_name(shape), name) in only
        for moved in experiment.moved_by(shape, name)
    }


def _changed(rows, name):
    """Each row and column by a different amount, so that a ratio moves too. Derived rows are not the input's."""
    schema, value = rows.collect_schema(), pl.col(name)
    nudge = (pl.int_range(pl.len()) * 7 % 11 + 1 + zlib.crc32(name.encode()) / 2**32) / 1e4
    if schema[name] == pl.String:
        new = value + MARK
    elif schema[name] == pl.Date:
        new = value.dt.offset_by("-1d")
    elif schema[name].is_integer():
        new = value + 1
    else:
        new = value * (1 + nudge) + (0 if schema[name].is_nested() else nudge / 10)
    own = pl.col("derived_from").is_null() if "derived_from" in schema else pl.lit(True)
    return rows.with_columns(pl.when(own).then(new).otherwise(value).alias(name))


def _marked(frame):
    return [text.name for text in frame.select(pl.col(pl.String)) if text.str.contains(MARK, literal=True).any()]


def _differing(table, old, new):
    """Among the rows that both have. Without a key, the rows are compared in order of size."""
    if old is None or (not table.key and len(old) != len(new)):
        return []
    if table.key:
        both = old.join(new, on=table.key, suffix=MARK, nulls_equal=True)
        pairs = {name: (both[name], both[name + MARK]) for name in table.columns if name not in table.key}
    else:
        pairs = {name: (old[name].sort(), new[name].sort()) for name in table.columns}
    return [name for name, pair in pairs.items() if _differ(*pair)]


def _differ(old, new):
    if old.dtype.is_nested() and old.list.len().equals(new.list.len()):
        old, new = old.explode(), new.explode()
    if not (old.dtype.is_float() and new.dtype.is_float()):
        return not old.equals(new)
    return ((old - new).abs().max() or 0) > NOISE + RELATIVE_NOISE * (old.abs().max() or 0)


def _calculated(table):
    """The lines of a model's workings. Their formulas say what they come from directly."""
    models = [model for model in catalog.models() if model.workings is table]
    figures = [item for model in models for variant in model.variants for item in variant.figures().items()]
    return {name for name, _ in figures} - {name for name, figure in figures if figure.calculation is None}
