"""How a what-if differs from its book, from when, and what is wrong with that."""

import hashlib
from collections.abc import Iterator
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path

import polars as pl

from ifrs17_pipeline.engine.what_ifs.overrides import Keys, keys_of, settings_from
from ifrs17_pipeline.engine.what_ifs.rows import Overlaid
from ifrs17_pipeline.intake.inputs import ReadFile
from ifrs17_pipeline.intake.source import Findings
from ifrs17_pipeline.intake.text.encoding import decode
from ifrs17_pipeline.problems import InputError, Problem, some
from ifrs17_pipeline.schemas import catalog
from ifrs17_pipeline.schemas.base import Input
from ifrs17_pipeline.schemas.claims.tables import CLAIMS, PAID_CLAIMS
from ifrs17_pipeline.schemas.groups import GROUPS, PROJECTIONS
from ifrs17_pipeline.schemas.transition import TRANSITION_GROUPS
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.settings.base import SETTINGS_FILE
from ifrs17_pipeline.settings.parsing import as_written
from ifrs17_pipeline.settings.what_ifs import Scale
from ifrs17_pipeline.valuation.scaling import IN_FORCE, Target
from ifrs17_pipeline.warehouse import layout
from ifrs17_pipeline.warehouse.manifest import Manifest

TRANSITION_DATE = ("calendar", "transition_date")


class Variation:
    def __init__(self, root: Path, book_keys: Keys, book_settings: Settings, read: ReadFile) -> None:
        self.root, self._book_settings, self._read_books = root, book_settings, read
        self.file = f"{layout.WHAT_IFS}/{root.name}/{SETTINGS_FILE}"
        data = self._read()
        self.settings_hash = {} if data is None else {self.file: hashlib.sha256(data).hexdigest()}
        self._own_keys = keys_of(as_written(decode(data, self.file, "Save it as UTF-8."), self.file)) if data else {}
        self.keys = book_keys | self._own_keys
        self.settings, self.what_if = settings_from(self.keys, self.file)

    @cached_property
    def folder(self) -> Overlaid:
        return Overlaid(
            self.root, self.settings, self.what_if.start if self.what_if.reestimate else None, self._read_books
        )

    @cached_property
    def first_change(self) -> date:
        """The book's locks hold before this date: `from` if it is given, or else the first that anything reaches."""
        mine, books = self.settings, self._book_settings
        if (mine.calendar, mine.entity.currency) != (books.calendar, books.entity.currency):
            return date.min
        if self.what_if.start:
            return self.what_if.start
        dated = [change.effective for each in (mine, books) for c in each.curves.values() for change in c.changes]
        days = [day for day in (mine.calendar.transition_date, *dated) if mine.affecting(day) != books.affecting(day)]
        return min([*days, *self._changed_inputs.values(), date.max])

    def findings(self, last_close: date) -> Findings:
        """A what-if must change something. A part of it that changes nothing is warned of."""
        what_if, start = self.what_if, self.what_if.start
        late = start is not None and start > last_close
        idle = {scale.target: why for scale in what_if.scales_of(None) if (why := self._why_idle(scale))}
        acts = what_if.rate_shift or what_if.ultimate_rate_shift or len(idle) < len(what_if.scales_of(None))
        reasons = [f"what_if.from is {start}, after the last close, {last_close}."] if late else list(idle.values())
        found = Findings(warnings=[Problem(reason, file=self.file) for reason in reasons])
        other_settings = self.settings.model_dump() != self._book_settings.model_dump()
        # A backfill may be asked for the book's own date, among others.
        if not ((acts and not late) or other_settings or self._changed_inputs or TRANSITION_DATE in self._own_keys):
            place = self.file.removesuffix(SETTINGS_FILE)
            fix = f"Give a setting in {self.file}, or rows in {place}inputs/, that differ from the book's."
            message = " ".join([f"The what-if {self.root.name!r} changes nothing.", *reasons])
            return Findings(errors=[Problem(message, fix)])
        found.warnings += [
            *self._over_locks(),
            *self._stated_at_another_date(),
            *([] if late else self._older_estimates()),
        ]
        return found

    @cached_property
    def _changed_inputs(self) -> dict[Input, date]:
        return {spec: day for spec in catalog.inputs().values() if (day := self.folder.first_changed(spec))}

    def _why_idle(self, scale: Scale) -> str | None:
        if scale.target in IN_FORCE or not isinstance(spec := (target := Target.named(scale.target)).shape, Input):
            return None
        records = [
            each for rows in catalog.derived() if (rows.into, rows.origin) == (spec, "records") for each in rows.needs
        ]
        since = self.folder.reading(spec).between(spec, scale.start and scale.start - timedelta(1), date.max)
        rows = since.filter(target.rows(scale.start), pl.col(target.column) != 0)
        if any(map(self.folder.files, records)) or len(rows.head(1).collect()):
            return None
        dated = f" that are dated {scale.start} or later" if scale.start else ""
        return f"what_if.scale names {scale.target}, but {spec.name} has no such figures{dated}."

    def _older_estimates(self) -> Iterator[Problem]:
        """A scale reaches only rows dated from `from`, and an older estimate may still be in force then."""
        start, calendar = self.what_if.start, self.settings.calendar.dates
        if start is None or start <= calendar.transition:
            return
        first = next(day for day in calendar.closes(date(start.year + 1, 12, 31)) if day >= start)
        if self.what_if.scales_of(PROJECTIONS.name):
            running = self.folder.reading(GROUPS).rows.filter(pl.col("coverage_end") > first)
            known = self.folder.reading(PROJECTIONS).rows.filter(pl.col("valuation_date") <= first)
            older = (
                known.group_by("group_id").agg(pl.col("valuation_date").max()).filter(pl.col("valuation_date") < start)
            )
            if groups := sorted(older.join(running, on="group_id").select("group_id").collect().to_series()):
                message = f"the estimates in force at {first} of {some(groups, 3)} are older, so they are not scaled."
                yield Problem(message, "To scale them from that date, set what_if.reestimate = true.", self.file)
        reviewed, paid = ({*self.folder.reading(spec).digest["day"]} for spec in (CLAIMS, PAID_CLAIMS))
        if self.what_if.scale.get("claims.unpaid", 1) != 1 and (reviewed or paid) and first not in reviewed:
            fix = "To scale unpaid claims however they are estimated, name claim_reserves.unpaid."
            yield Problem(f"claims has no row at {first}, so that close is not scaled.", fix, self.file)

    def _over_locks(self) -> Iterator[Problem]:
        locks = Manifest.read(layout.folder(layout.book_of(self.root))).locks
        if reopened := [day for day in locks if day >= self.first_change]:
            yield Problem(
                f"The what-if recalculates the locked closes from {reopened[0]:%Y-%m}, on today's inputs.",
                "The book keeps its own. `ifrs17 diff` shows any change that is not the what-if's as a cause apart.",
            )

    def _stated_at_another_date(self) -> Iterator[Problem]:
        """`transition_groups` has no date, so its amounts would pass for those of any transition date."""
        mine, books = (each.calendar.transition_date for each in (self.settings, self._book_settings))
        figures = [name for name, column in TRANSITION_GROUPS.columns.items() if column.kind in ("amount", "number")]
        stated = self.folder.reading(TRANSITION_GROUPS).rows.filter(
            pl.any_horizontal(pl.col(figures).is_not_null()), ~pl.col("source_file").str.starts_with(layout.WHAT_IFS)
        )
        if mine != books and (groups := sorted(stated.select("group_id").collect().to_series())):
            yield Problem(
                f"the amounts that transition_groups states for {some(groups, 3)} are those of {books}, and they open "
                f"the what-if at {mine}.",
                f"Give that date's in {self.file.removesuffix(SETTINGS_FILE)}inputs/transition_groups.csv.",
            )

    def _read(self) -> bytes | None:
        """A what-if may have inputs alone."""
        try:
            return (self.root / SETTINGS_FILE).read_bytes()
        except FileNotFoundError:
            return None
        except OSError as error:
            fix = "Check that it is a file that you may read."
            raise InputError(Problem(f"it cannot be read: {error.strerror}.", fix, self.file)) from None
