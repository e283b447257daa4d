"""What the expense calculations share: refusing rows, picking the version in force, and naming cash flows."""

from collections.abc import Iterable, Sequence
from datetime import date

import polars as pl

from ifrs17_pipeline.problems import Problem, refuse
from ifrs17_pipeline.settings import Settings

ALWAYS = date(1, 1, 1)
"""The date of a row that gives none."""


def described(rows: pl.DataFrame, template: str) -> list[str]:
    """A sentence for each row, from a template over its columns."""
    return sorted({template.format_map(row) for row in rows.iter_rows(named=True)})


def refuse_rows(rows: pl.DataFrame, template: str, fix: str, column: str | None = None) -> None:
    """Refuses each row, naming its place in its file if it has one. `fix` is a template too."""
    problems = (
        Problem(template.format_map(row), fix.format_map(row), row.get("source_file"), row.get("source_row"), column)
        for row in rows.iter_rows(named=True)
    )
    refuse(sorted(problems, key=lambda problem: (problem.file or "", problem.row or 0, problem.message)))


def stacked(frames: Iterable[pl.DataFrame]) -> pl.DataFrame:
    return pl.concat(frames, how="diagonal_relaxed")


def in_force(wanted: pl.DataFrame, at: str, versions: pl.DataFrame, dated: str, by: Sequence[str]) -> pl.DataFrame:
    """Joins each wanted row to every row of the latest version dated on or before it. Rows with none are left out."""
    dates = versions.select(*by, dated).unique().sort(dated)
    chosen = wanted.sort(at).join_asof(dates, left_on=at, right_on=dated, by=by, check_sortedness=False)
    return chosen.join(versions, on=[*by, dated])


def latest(versions: pl.DataFrame, *by: str) -> pl.DataFrame:
    return versions.filter(pl.col("valuation_date") == pl.col("valuation_date").max().over(by))


def known_groups(groups: pl.DataFrame, future_groups: pl.DataFrame) -> pl.DataFrame:
    """Every group with its portfolio and side. One that is still to be recognised has no dates."""
    future = latest(future_groups, "group_id")
    refuse_rows(
        future.join(groups.select("group_id", "portfolio", "side"), on="group_id", suffix="_recognised").filter(
            (pl.col("portfolio") != pl.col("portfolio_recognised")) | (pl.col("side") == "held")
        ),
        "{group_id} is expected as insurance issued in {portfolio}, but is {side} in {portfolio_recognised}.",
        "Make future_groups and groups agree.",
        "portfolio",
    )
    awaited = future.join(groups, on="group_id", how="anti").select("group_id", "portfolio", side=pl.lit("issued"))
    return stacked([groups.select("group_id", "portfolio", "side", "recognition_date", "coverage_end"), awaited])


def as_cash_flows(expenses: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Gives each class of expense the flow that the models know. Premium tax that is excluded is a lower premium."""
    expense_class, issued = pl.col("expense_class"), pl.col("side") == "issued"
    is_tax = (expense_class == "premium_tax") & issued
    viewed = expenses.with_columns(view=settings.policy_column("premium_tax").cast(pl.String))
    refuse_rows(
        viewed.filter(is_tax, pl.col("view").is_null()).select("portfolio").unique(),
        "{portfolio} bears premium tax and has not chosen how to present it.",
        'Set premium_tax = "excluded" or "acquisition" in [defaults] or [portfolios.{portfolio}].',
    )
    excluded = is_tax & (pl.col("view") == "excluded")
    # Only insurance issued has acquisition cash flows (IFRS 17 appendix A).
    acquires = is_tax | ((expense_class == "acquisition") & issued)
    flow = pl.when(excluded).then(pl.lit("premium")).when(acquires).then(pl.lit("acquisition"))
    return viewed.with_columns(
        flow=flow.otherwise(pl.lit("maintenance")), amount=pl.when(excluded).then(-pl.col("amount")).otherwise("amount")
    ).drop("view")


def as_estimates(rows: pl.DataFrame, dates: pl.DataFrame) -> pl.DataFrame:
    """Gives an estimate that has no rows a nil one, so that it still replaces the estimate before it."""
    nil = dates.join(rows, on=["group_id", "estimate_date"], how="anti").select(
        "group_id",
        "estimate_date",
        flow=pl.lit("acquisition"),
        period_start="estimate_date",
        period_end="estimate_date",
        amount=0.0,
        timing=pl.lit("end"),
        cause=pl.lit("estimate"),
    )
    return stacked([rows, nil]).sort("group_id", "estimate_date", "flow", "period_start", "period_end", "amount")


def estimate_dates(*versions: pl.DataFrame) -> pl.DataFrame:
    """Each date on which any of a group's inputs changes."""
    return pl.concat(rows.select("group_id", estimate_date="valuation_date") for rows in versions).unique()


def restated(dates: pl.DataFrame, estimates: pl.DataFrame, by: Sequence[str] = ("group_id",)) -> pl.DataFrame:
    """The rows in force at each of some dates. They keep their `cause` only on the date when they were new."""
    is_new = pl.col("valuation_date") == pl.col("estimate_date")
    rows = in_force(dates, "estimate_date", estimates, "valuation_date", by)
    return rows.with_columns(cause=pl.when(is_new).then("cause").otherwise(pl.lit("estimate"))).drop("valuation_date")
