"""A programme of treaties applied to the gross business: its premium and recoveries, in all and by their source."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Self

import polars as pl
from polars import col

from ifrs17_pipeline.problems import described
from ifrs17_pipeline.reinsurance.premium import priced, subject_groups
from ifrs17_pipeline.reinsurance.recoveries import Recoveries, recover
from ifrs17_pipeline.reinsurance.reinsurers import rated
from ifrs17_pipeline.reinsurance.subject import parts
from ifrs17_pipeline.reinsurance.terms import each_portfolio
from ifrs17_pipeline.settings import Settings

CEDED = ("ceded_paid", "ceded_unpaid")


@dataclass(frozen=True)
class Cessions:
    terms: pl.DataFrame
    lines: pl.DataFrame
    subject: pl.DataFrame
    """Each treaty's part of each underlying group."""
    recoveries: Recoveries

    @classmethod
    def of(
        cls,
        lines: pl.DataFrame,
        terms: pl.DataFrame,
        premium: pl.DataFrame,
        claims: pl.DataFrame,
        reinsurers: pl.DataFrame,
        close: date,
        settings: Settings,
    ) -> Self:
        subject, recoveries = subject_groups(terms, premium, close), recover(terms, claims)
        lines = priced(lines, subject, recoveries.losses, close)
        return cls(terms, rated(lines, terms, reinsurers, settings), subject, recoveries)

    @cached_property
    def by_treaty(self) -> pl.DataFrame:
        costs = self.lines.group_by("treaty_id").agg(
            col("subject_premium", "limit_used").first(),
            col("premium_earned", "reinstatement_premium").sum(),
            commission=(col("premium_earned") * col("commission")).sum(),
        )
        recovered = self.recoveries.losses.group_by("treaty_id").agg(
            col("layer_incurred", "ceded_paid").sum(),
            deducted=col("deducted_incurred").sum(),
            ceded_unpaid=(col("ceded_incurred") - col("ceded_paid")).sum(),
        )
        claims = self.recoveries.seen.join(recovered, on="treaty_id", how="left")
        figures = self._held(costs.join(claims, on="treaty_id", how="left").fill_null(0.0))
        return figures.join(self.terms.select("treaty_id", "kind", "share", "aggregate_limit"), on="treaty_id")

    @cached_property
    def by_portfolio(self) -> pl.DataFrame:
        key = ["treaty_id", "portfolio"]
        costs = self.by_treaty.select(*key, "group_id", "premium_earned", "commission", "reinstatement_premium")
        return (
            each_portfolio(self.terms)
            .select(key)
            .join(self.subject.group_by(key).agg(col("priced_premium").sum()), on=key, how="left")
            .join(self.recoveries.cells.group_by(key).agg(col(CEDED).sum()), on=key, how="left")
            .fill_null(0.0)
            .rename({"portfolio": "covered_portfolio"})
            .join(costs, on="treaty_id")
            .with_columns(
                col("premium_earned", "commission") * parts(col("priced_premium"), ["treaty_id"]),
                col("reinstatement_premium") * parts(pl.sum_horizontal(CEDED), ["treaty_id"]),
            )
        )

    @cached_property
    def by_segment(self) -> pl.DataFrame:
        cells = self.recoveries.cells.drop_nulls("segment")
        return self._held(cells.group_by("treaty_id", "segment", "accident_year").agg(col(CEDED).sum()))

    @property
    def losses(self) -> pl.DataFrame:
        return self._held(self.recoveries.losses)

    def not_adding_back(self) -> list[str]:
        entries = pl.concat(
            [self.by_treaty.select("treaty_id", *CEDED), self.recoveries.cells.select("treaty_id", -col(CEDED))]
        )
        sums = entries.with_columns(size=pl.sum_horizontal(col(CEDED).abs())).group_by("treaty_id").sum()
        return described(sums.filter(~pl.all_horizontal(col(CEDED).abs() <= 1e-6 + 1e-9 * col("size"))), "{treaty_id}")

    def _held(self, rows: pl.DataFrame) -> pl.DataFrame:
        """With each treaty's group, and the portfolio that holds it."""
        return rows.join(self.terms.select("treaty_id", "portfolio", group_id="treaty_id"), on="treaty_id")
