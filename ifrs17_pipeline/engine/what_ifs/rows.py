"""A what-if's inputs: the book's rows, with its own in place of those of the same key."""

from collections.abc import Collection
from datetime import date
from pathlib import Path
from typing import Literal

import polars as pl

from ifrs17_pipeline.intake.files import list_files
from ifrs17_pipeline.intake.folder import Folder
from ifrs17_pipeline.intake.inputs import Reading
from ifrs17_pipeline.intake.source import Findings
from ifrs17_pipeline.intake.survey import surveyed
from ifrs17_pipeline.problems import Problem
from ifrs17_pipeline.schemas.base import Input
from ifrs17_pipeline.schemas.groups import NEW_BUSINESS, PROJECTIONS
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.warehouse import layout

ESTIMATE = ["group_id", "valuation_date"]
VALUED = pl.col("valuation_date")


class Overlaid(Folder):
    """The two `inputs/` as one, so that the checks between inputs are made on what the what-if closes."""

    def __init__(self, root: Path, settings: Settings, reestimated_on: date | None) -> None:
        book_root, own = layout.book_of(root), list_files(root)
        for file in own:
            file.name = f"{layout.WHAT_IFS}/{root.name}/{file.name}"
        self._book, self._own = Folder(book_root, settings), _Own(root, settings, own)
        self._own.whole = self
        super().__init__(book_root, settings, [*self._book.listed, *own])
        self._reestimated_on = reestimated_on
        self._overlaid: dict[Input, Reading] = {}

    def reading(self, spec: Input) -> Reading:
        if spec not in self._overlaid:
            reading, own = self._book.reading(spec), {file.sha256 for file in self._own.files(spec)}
            # A copy of one of the book's files counts once, as it would beside it.
            if own and not own <= {file.sha256 for file in self._book.files(spec)}:
                reading = with_rows(reading, self._own.alone(spec), spec)
            if spec is PROJECTIONS and self._reestimated_on:
                reading = reestimated(reading, self.reading(NEW_BUSINESS), self._reestimated_on)
            self._overlaid[spec] = reading
        return self._overlaid[spec]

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
        return Reading(book.rows, findings, book.digest, book.names)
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


def reestimated(projections: Reading, new_business: Reading, day: date) -> Reading:
    """Makes each older estimate in force again on a date, unchanged, with the contracts that have joined since."""
    known = projections.rows.filter(day >= VALUED)
    last = known.group_by("group_id").agg(VALUED.max()).filter(day > VALUED).collect().lazy()
    joined = new_business.rows.join(last, on="group_id").filter(pl.col("issue_date").is_between(VALUED, day, "right"))
    rows = pl.concat([known.join(last, on=ESTIMATE, how="semi"), joined.drop("issue_date")], how="diagonal")
    remade = (
        rows.filter(pl.col("period_end") > day)
        .with_columns(valuation_date=day)
        .group_by(PROJECTIONS.key)
        .agg(pl.col("amount").sum(), pl.col("source_file", "source_row").first(), cause=pl.lit("estimate"))
    )
    part = surveyed(PROJECTIONS.name, remade.collect().lazy(), PROJECTIONS)
    return with_rows(projections, Reading(part.rows, Findings(), part.survey.digest), PROJECTIONS)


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
