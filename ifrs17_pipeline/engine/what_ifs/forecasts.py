"""A forecast as a what-if: the rows up to its last real close, and after it those that are expected."""

import hashlib
import io
from collections.abc import Mapping
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path
from typing import Self

import polars as pl
from pydantic import BaseModel, ValidationError

from ifrs17_pipeline.engine.what_ifs.variation import Variation
from ifrs17_pipeline.intake.files import InputFile
from ifrs17_pipeline.intake.folder import Folder
from ifrs17_pipeline.intake.inputs import Reading
from ifrs17_pipeline.intake.source import Findings
from ifrs17_pipeline.intake.survey import Part, combined, surveyed
from ifrs17_pipeline.problems import InputError, Problem
from ifrs17_pipeline.schemas import catalog
from ifrs17_pipeline.schemas.base import Input
from ifrs17_pipeline.schemas.groups import GROUPS, NEW_BUSINESS, PROJECTIONS
from ifrs17_pipeline.schemas.participating.inputs import SHARED_NEW_BUSINESS, SHARED_PROJECTIONS
from ifrs17_pipeline.warehouse import layout
from ifrs17_pipeline.warehouse.files import write_whole
from ifrs17_pipeline.warehouse.store import is_intact

NAME = "forecast"
KNOWN_AHEAD = ("recognition_date", "start_date", "effective_date", "from_date", "valid_from")
"""Rows with such a date are terms that were agreed beforehand. Other rows are news, which a forecast does not have."""
SOURCE = "the forecast"


def name_for(what_if: str | None) -> str:
    return NAME if what_if in (None, NAME) else f"{NAME}-{what_if}"


class Record(BaseModel):
    """What a forecast was made from, and the hash of the file that holds each input's expected rows."""

    made_from: date
    through: date
    what_if: str
    later_business: bool
    """Whether the book's own contracts with later dates are planned business, and not news."""
    basis: str = ""
    files: dict[str, str] = {}

    @classmethod
    def read(cls, root: Path) -> Self | None:
        try:
            return cls.model_validate_json(layout.forecast_record(root).read_bytes())
        except FileNotFoundError:
            return None
        except ValidationError:
            raise InputError(_remake(root, "is damaged")) from None

    def write(self, root: Path, expected: Mapping[Input, pl.DataFrame]) -> None:
        """The record comes last, so that a kill leaves the earlier forecast whole."""
        record, files = layout.forecast_record(root), {}
        for spec, rows in expected.items():
            rows.write_parquet(buffer := io.BytesIO())
            files[spec.name] = hashlib.sha256(buffer.getvalue()).hexdigest()
            write_whole(_path(root, spec.name, files[spec.name]), buffer.getvalue(), durable=True)
        write_whole(record, self.model_copy(update={"files": files}).model_dump_json(indent=1).encode(), durable=True)
        for path in {*record.parent.glob("*.parquet")} - {_path(root, *item) for item in files.items()}:
            path.unlink()


class Carried(Folder):
    """It hides the book's news from after the last real close. A what-if's own rows stay, whatever their dates."""

    def __init__(self, root: Path, known: Folder, made_from: date, later_business: bool) -> None:
        super().__init__(root, known.settings, known.listed)
        self._known, self._made_from, self._later_business = known, made_from, later_business
        self._standing: dict[Input, Reading] = {}
        self._expected: dict[Input, list[Part]] = {}

    def files(self, spec: Input) -> list[InputFile]:
        return self._known.files(spec)

    @cached_property
    def findings(self) -> Findings:
        return self._known.findings

    def reading(self, spec: Input) -> Reading:
        if spec not in self._readings:
            own, parts = self.standing(spec), self._expected.get(spec, [])
            digest = combined([own.digest, *(part.survey.digest for part in parts)])
            self._readings[spec] = Reading([*own.parts, *parts], own.findings, digest, own.names)
        return self._readings[spec]

    def standing(self, spec: Input) -> Reading:
        """Without the expected rows."""
        if spec not in self._standing:
            self._standing[spec] = self._without_news(spec, self._known.reading(spec))
        return self._standing[spec]

    def expect(self, spec: Input, rows: pl.DataFrame) -> None:
        self._expected.setdefault(spec, []).append(surveyed(SOURCE, rows.lazy(), spec))
        self._readings.pop(spec, None)

    def expected(self) -> dict[Input, pl.DataFrame]:
        return {spec: pl.concat(part.rows for part in parts).collect() for spec, parts in self._expected.items()}

    def basis(self, settings: object) -> str:
        """A hash of all that the expected rows are derived from."""
        rows = [
            (spec.name, self.standing(spec).digest.filter(pl.col("len") > 0).fill_null(0).rows())
            for spec in catalog.inputs().values()
        ]
        return hashlib.sha256(repr((settings, [each for each in rows if each[1]])).encode()).hexdigest()

    def _without_news(self, spec: Input, whole: Reading) -> Reading:
        digest = whole.digest.filter((pl.col("day") <= self._made_from).fill_null(True))
        if spec.dated_by in (None, *KNOWN_AHEAD) or len(digest) == len(whole.digest):
            return whole
        stays = pl.col("source_file").str.starts_with(f"{layout.WHAT_IFS}/")
        if self._later_business and spec in (NEW_BUSINESS, SHARED_NEW_BUSINESS):
            return whole
        if self._later_business and spec in (PROJECTIONS, SHARED_PROJECTIONS):
            groups = self._known.reading(GROUPS).rows.filter(pl.col("recognition_date") > self._made_from).collect()
            recognised = dict(groups.select("group_id", "recognition_date").rows())
            day = pl.col("group_id").replace_strict(recognised, default=date.min, return_dtype=pl.Date)
            stays |= pl.col("valuation_date") <= day if recognised else False
        earlier = Reading(whole.between(spec, None, self._made_from), whole.findings, digest)
        later = whole.between(spec, self._made_from, date.max).filter(pl.col(str(spec.dated_by)).is_not_null(), stays)
        kept = surveyed(spec.name, later, spec)
        # An input that has only news is still one that the book gives, which the earlier closes have seen.
        given = digest.clear(1).with_columns(pl.exclude("day").fill_null(0), day=self._made_from)
        digest = combined([digest, kept.survey.digest, given])
        return Reading([*earlier.parts, kept], whole.findings, digest, whole.names)


class Forecast:
    """It stands in for a `Variation`: that of its own folder, or of the what-if that it carries forward."""

    def __init__(self, root: Path, record: Record, varied: Variation) -> None:
        self._root, self.record, self._varied = root, record, varied
        self.keys, self.what_if = varied.keys, varied.what_if
        self.settings = varied.settings.forecasting_from(record.made_from)
        file = layout.forecast_record(root).relative_to(layout.book_of(root)).as_posix()
        digest = hashlib.sha256(record.model_dump_json(indent=1).encode()).hexdigest()
        self.settings_hash = varied.settings_hash | {file: digest}

    @cached_property
    def folder(self) -> Carried:
        carried = Carried(self._root, self._varied.folder, self.record.made_from, self.record.later_business)
        for name, sha256 in self.record.files.items():
            if not is_intact(path := _path(self._root, name, sha256), sha256):
                raise InputError(_remake(self._root, "is damaged"))
            carried.expect(catalog.inputs()[name], pl.read_parquet(path.read_bytes()))
        return carried

    @property
    def first_change(self) -> date:
        return min(self._varied.first_change, self.record.made_from + timedelta(1))

    def basis(self) -> str:
        chosen = self.settings.affecting(self.record.through), self.settings.forecast, self.what_if
        return self.folder.basis(chosen)

    def findings(self, last_close: date) -> Findings:
        """Its expected rows follow from the last real close, so they must not outlive a change to that."""
        if self.basis() != self.record.basis:
            why = f"was made from the close of {self.record.made_from:%Y-%m}, whose inputs or settings have changed"
            return Findings(errors=[_remake(self._root, why)])
        # A what-if that starts within the forecast has no real rows to be judged on.
        is_later = (self.what_if.start or date.min) > self.record.made_from
        return Findings() if self.record.what_if == NAME or is_later else self._varied.findings(last_close)


def _path(root: Path, name: str, sha256: str) -> Path:
    return layout.forecast_record(root).with_name(f"{name}-{sha256[:12]}.parquet")


def _remake(root: Path, why: str) -> Problem:
    return Problem(f"The what-if {root.name} {why}.", "Make it again with `ifrs17 forecast`.")
