"""A what-if's inputs: the book's rows, with its own in place of those of the same key."""

from collections.abc import Callable, Collection
from datetime import date
from pathlib import Path
from typing import Literal

import polars as pl

from ifrs17_pipeline.intake.files import list_files
from ifrs17_pipeline.intake.folder import Folder
from ifrs17_pipeline.intake.inputs import ReadFile, Reading
from ifrs17_pipeline.intake.source import Findings
from ifrs17_pipeline.intake.survey import surveyed
from ifrs17_pipeline.problems import Problem
from ifrs17_pipeline.schemas.base import SOURCE, Input
from ifrs17_pipeline.schemas.groups import NEW_BUSINESS, PROJECTIONS
from ifrs17_pipeline.schemas.participating.inputs import SHARED_NEW_BUSINESS, SHARED_PROJECTIONS
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.warehouse import layout

ESTIMATE = ["group_id", "valuation_date"]
ESTIMATES = {PROJECTIONS: NEW_BUSINESS, SHARED_PROJECTIONS: SHARED_NEW_BUSINESS}
"""The inputs whose estimates stay in force until the next, each with the contracts that join them."""
VALUED = pl.col("valuation_date")


class Overlaid(Folder):
    """The two `inputs/` as one, so that the checks between inputs are made on what the what-if closes."""

    def __init__(self, root: Path, settings: Settings, reestimated_on: date | None, read: ReadFile) -> None:
        book_root, own = layout.book_of(root), list_files(root)
        for file in own:
            file.name = f"{layout.WHAT_IFS}/{root.name}/{file.name}"
        self._book, self._own = Folder(book_root, settings, read=read), _Own(root, settings, own)
        self._own.whole = self
        super().__init__(book_root, settings, [*self._book.listed, *own])
        self._reestimated_on = reestimated_on
        self._overlaid: dict[Input, Reading] = {}

    def reading(self, spec: Input) -> Reading:
        if spec not in self._overlaid:
            day = self._reestimated_on if spec in ESTIMATES else None
            self._overlaid[spec] = reestimated(self._replaced, spec, day) if day else self._replaced(spec)
        return self._overlaid[spec]

    def _replaced(self, spec: Input) -> Reading:
        """A copy of the book's own file counts once, as it would beside it."""
        own, books = ({file.sha256 for file in each.files(spec)} for each in (self._own, self._book))
        reading = self._book.reading(spec)
        return reading if own <= books else with_rows(reading, self._own.alone(spec), spec)

    def first_changed(self, spec: Input) -> date | None:
        """The first date whose rows are not the book's. A row with no date is earlier than any."""
        if (mine := self.reading(spec)) is (books := self._book.reading(spec)):
            return None
        return min((day or date.min for day, *_ in {*mine.digest.rows()} ^ {*books.digest.rows()}), default=None)


class _Own(Folder):
    """The what-if's own files. An input that they refer to, such as `groups`, is the book's and theirs together."""

    whole: Folder

    def reading(self, spec: Input) -> Reading:
        return self.whole.reading(spec)

    def alone(self, spec: Input) -> Reading:
        return super().reading(spec)


def with_rows(book: Reading, own: Reading, spec: Input) -> Reading:
    """Only the dates that change are digested again, so every other close keeps its hashes."""
    findings = Findings()
    findings.extend(book.findings)
    findings.extend(own.findings)
    if own.digest.is_empty():
        return Reading(book.parts, findings, book.digest, book.names)
    days, key = set(own.digest["day"]), _replaced_by(spec)
    if key and spec.dated_by and spec.dated_by not in spec.key:
        days |= set(_matching(book.rows, own.rows, key, "semi").select(spec.dated_by).collect().to_series())
    touched = _among(pl.col(spec.dated_by), days) if spec.dated_by else pl.lit(True)
    kept = book.rows.filter(touched)
    if key:
        kept = _matching(kept, own.rows, key, "anti")
    else:
        findings.warnings += _repeats(kept, own.rows, spec)
    changed = surveyed(spec.name, pl.concat([kept, own.rows], how="diagonal"), spec)
    digest = pl.concat([book.digest.filter(~_among(pl.col("day"), days)), changed.survey.digest]).sort("day")
    names = {
        name: pl.concat([each.names[name] for each in (book, own) if name in each.names]).unique()
        for name in {**book.names, **own.names}
    }
    return Reading(pl.concat([book.rows.filter(~touched), changed.rows], how="diagonal"), findings, digest, names)


def reestimated(reading_of: Callable[[Input], Reading], spec: Input, day: date) -> Reading:
    """Makes each older estimate in force again on a date, unchanged, with the contracts that have joined since."""
    if (estimates := reading_of(spec)).digest.is_empty():
        return estimates
    known = estimates.rows.filter(day >= VALUED)
    last = known.group_by("group_id").agg(VALUED.max()).filter(day > VALUED).collect().lazy()
    since = pl.col("issue_date").is_between(VALUED, day, "right")
    joined = reading_of(ESTIMATES[spec]).rows.join(last, on="group_id").filter(since).drop("issue_date")
    amounts = [name for name, column in spec.columns.items() if column.kind == "amount"]
    remade = (
        pl.concat([known.join(last, on=ESTIMATE, how="semi"), joined], how="diagonal")
        .filter(pl.col("period_end") > day)
        .with_columns(valuation_date=day, cause=pl.lit("estimate"))
        .with_columns(pl.col("^dividend_class$").max().over("group_id"))
        .group_by(spec.key)
        .agg(pl.col(amounts).sum(), pl.exclude(*spec.key, *amounts).first())
        .select(*spec.columns, *SOURCE)
    )
    part = surveyed(spec.name, remade.sort(spec.key).collect().lazy(), spec)
    return with_rows(estimates, Reading(part.rows, Findings(), part.survey.digest), spec)


def _replaced_by(spec: Input) -> list[pl.Expr]:
    """An estimate is replaced whole, and other rows by their key. A blank `basis` of claims is gross."""
    whole = {*ESTIMATE, "period_start"} <= set(spec.key)
    key = [name for name in spec.key if not whole or name in (*ESTIMATE, "step")]
    is_basis = "gross" in getattr(spec.columns.get("basis"), "choices", ())
    return [pl.col(name).fill_null("gross") if name == "basis" and is_basis else pl.col(name) for name in key]


def _matching(
    rows: pl.LazyFrame, others: pl.LazyFrame, key: list[pl.Expr], how: Literal["semi", "anti"]
) -> pl.LazyFrame:
    return rows.join(others.select(key).unique(), on=key, how=how, nulls_equal=True, maintain_order="left")


def _among(day: pl.Expr, days: Collection[date | None]) -> pl.Expr:
    return day.is_in(pl.Series(list(days), dtype=pl.Date).implode(), nulls_equal=True)


def _repeats(book: pl.LazyFrame, own: pl.LazyFrame, spec: Input) -> list[Problem]:
    """An input with no key has no row to replace, so an edited copy of the book's file would count twice."""
    same = _matching(own, book, [pl.col(name) for name in spec.columns], "semi").collect()
    fix = f"Rows of {spec.name} add to the book's. Keep only the new ones, and reverse a row with its negative."
    message = f"it repeats a row of the book, as {len(same):,} of its rows do, and both count."
    return [Problem(message, fix, *place) for place in same.select("source_file", "source_row").head(1).rows()]
