"""When a portfolio's business began, and when each treaty is in force."""

from dataclasses import dataclass
from typing import Self

import polars as pl

from ifrs17_pipeline.claims.rows import HELD
from ifrs17_pipeline.periods import accident_year_of, end_instant, month_number_of, start_instant
from ifrs17_pipeline.schemas.groups import each_covered
from ifrs17_pipeline.valuation.groups import ATTACHING_MONTHS, LENGTH, share_by_time

LINE = ["portfolio", "side"]
MONTH, STARTS, ENDS = pl.col("month"), pl.col("recognised"), pl.col("last_instant")
# For a risk-attaching treaty, the months for which it runs on after the last policy has attached.
RUN_OFF = pl.when(pl.col("risk_attaching") & (LENGTH > ATTACHING_MONTHS)).then(ATTACHING_MONTHS).otherwise(0.0)


@dataclass(frozen=True)
class Cover:
    """The groups that could have a portfolio's claims."""

    groups: pl.DataFrame
    """Each group, once for each `portfolio` and `issue_year` that it serves."""
    new_lines: pl.DataFrame
    """The portfolios and sides that had nothing before their first group: its `first_year`, and when it `began`."""
    lead: int
    """The months by which an accident or issue year starts before January."""

    @classmethod
    def of(cls, groups: pl.DataFrame, derecognitions: pl.DataFrame, series: pl.DataFrame, lead: int) -> Self:
        serving = _serving(groups, derecognitions, lead)
        return cls(serving, _new_lines(serving, series), lead)

    @property
    def treaties(self) -> pl.DataFrame:
        """Each group of reinsurance held, once for each portfolio that it serves."""
        return self.groups.filter(HELD).unique(["group_id", "portfolio"], keep="first", maintain_order=True)


def in_force() -> pl.Expr:
    """How much of a `month` a treaty covers: by days or, if it is risk-attaching, by the policies that it then has."""
    before, after = (share_by_time(instant.clip(STARTS, ENDS)) for instant in (MONTH - 1, MONTH))
    return (after - before) * (LENGTH - RUN_OFF)


def since(instant: pl.Expr) -> pl.Expr:
    """How much of a `month` is after an instant: all of it, if there is none."""
    return (MONTH - instant).clip(0, 1).fill_null(1)


def _serving(groups: pl.DataFrame, derecognitions: pl.DataFrame, lead: int) -> pl.DataFrame:
    """A group of reinsurance held serves its own portfolio, and those of the groups that it covers."""
    recognition = pl.col("recognition_date")
    own = (
        groups.join(derecognitions.select("group_id", "date"), on="group_id", how="left")
        .with_columns(last_day=pl.min_horizontal("coverage_end", "date"), expires=end_instant(pl.col("coverage_end")))
        .select(
            *("group_id", *LINE, "covers", "risk_attaching", "contract_months", "recognition_date", "last_day"),
            "non_performance",
            "expires",
            ends="expires",
            own_portfolio="portfolio",
            issue_year=accident_year_of(recognition, lead),
            first_month=month_number_of(recognition),
            recognised=start_instant(recognition),
            last_instant=end_instant(pl.col("last_day")),
        )
    )
    if own["covers"].null_count() == len(own):
        return own
    covered = own.select("portfolio", "issue_year", covers="group_id")
    covering = (
        each_covered(own.filter(HELD), own["group_id"]).drop("portfolio", "issue_year").join(covered, on="covers")
    )
    rest = own.join(covering, on=["group_id", "portfolio"], how="anti")
    return pl.concat([rest, covering.unique(["group_id", "portfolio", "issue_year"])], how="diagonal")


def _new_lines(serving: pl.DataFrame, series: pl.DataFrame) -> pl.DataFrame:
    first = serving.group_by(LINE).agg(
        pl.col("recognition_date").min(), first_year=pl.col("issue_year").min(), began=STARTS.min()
    )
    if first.is_empty():
        return first
    claimed = pl.col("first_claim_date")
    earlier = (pl.col("accident_year") < pl.col("first_year")) | (claimed < pl.col("recognition_date"))
    new = first.join(series.join(first, on=LINE).filter(claimed.is_not_null(), earlier), on=LINE, how="anti")
    # What is ceded from a new line, to treaties that are not listed, is no older than the line.
    ceded = new.filter(~HELD).with_columns(side=pl.lit("held")).join(first, on=LINE, how="anti")
    return pl.concat([new, ceded])
