"""Tables that set a book and its what-ifs side by side."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

import polars as pl

from ifrs17_pipeline.engine.versions import comparison
from ifrs17_pipeline.engine.versions.comparison import Side
from ifrs17_pipeline.engine.what_ifs.folders import name_of
from ifrs17_pipeline.periods import month_end, month_number
from ifrs17_pipeline.problems import InputError, Problem
from ifrs17_pipeline.schemas.ledger.tables import BALANCES, STATEMENTS
from ifrs17_pipeline.warehouse.warehouse import Warehouse

OPENING = {
    "opening equity": -pl.col("carrying_amount"),
    "opening CSM": pl.col("csm"),
    "opening loss component": pl.col("loss_component"),
    "opening AOCI": pl.col("aoci"),
}
YEARLY = {"profit": "profit", "insurance_finance_oci": "OCI"}
LABELS = pl.Schema({"figure": pl.String(), "portfolio": pl.String(), "year": pl.String()})


def by_line(old_root: Path, new_root: Path, day: date | None = None) -> pl.DataFrame:
    """The entity's income for the year to date, and its balances. By default, at the latest close that both have."""
    old, new = Warehouse.existing(old_root), Warehouse.existing(new_root)
    day = day or comparison.latest_in_common(old, new)
    return comparison.by_line(comparison.changes(Side.of(old, day), Side.of(new, day), year_to_date=True))


def transitions(roots: Sequence[Path], through: date | None = None) -> pl.DataFrame:
    """A column for each root: its opening balances by portfolio, its income by year and its closing equity.

    All end at one close, by default the last that every what-if has. The book is left out if it lacks that close.
    A row with no portfolio is the entity's, and a figure from before a column's transition is null.
    """
    warehouses = [Warehouse(root) for root in roots]
    what_ifs = [each for each in warehouses if name_of(each.root)]
    closes = [Warehouse.existing(each.root).manifest().closes for each in what_ifs or warehouses]
    last = min(max((day for day in each if day <= (through or day)), default=date.min) for each in closes)
    columns = [_column(each, last) for each in warehouses if each in what_ifs or last in each.manifest().closes]
    figures = pl.Enum([*OPENING, *YEARLY.values(), "closing equity"])
    table = pl.concat(columns).pivot("column", index=LABELS.names(), values="amount")
    return table.sort(pl.col("figure").cast(figures), "portfolio", "year", nulls_last=True)


def _column(warehouse: Warehouse, last: date) -> pl.DataFrame:
    if not (closes := [day for day in warehouse.manifest().closes if day <= last]):
        raise InputError(Problem(f"{warehouse.root} has no close that early.", "Compare at a later month."))
    first, final = Side.of(warehouse, closes[0]), Side.of(warehouse, closes[-1])
    by_portfolio = first.table(BALANCES).group_by("portfolio").agg(**{n: e.sum() for n, e in OPENING.items()})
    opening = pl.concat([by_portfolio, by_portfolio.sum()]).unpivot(
        index="portfolio", variable_name="figure", value_name="amount"
    )
    parts = [opening, final.table(BALANCES).select(figure=pl.lit("closing equity"), amount=-pl.sum("carrying_amount"))]
    year_end, start = first.version.settings["calendar.year_end_month"], closes[0]
    for day in (day for day in closes[1:] if day.month == year_end or day == closes[-1]):
        lines = Side.of(warehouse, day).table(STATEMENTS).filter(pl.col("line").is_in(list(YEARLY)))
        income = lines.group_by(figure=pl.col("line").replace(YEARLY)).agg(amount=pl.sum("year_to_date"))
        parts.append(income.with_columns(year=pl.lit(_year(start, day, year_end))))
        start = day
    name = name_of(warehouse.root) or f"book, {closes[0]}"
    return pl.concat([LABELS.to_frame(), *parts], how="diagonal").with_columns(column=pl.lit(name))


def _year(opening: date, close: date, year_end_month: int) -> str:
    """A financial year is named for its end. Part of one has a row of its own, so that unlike periods never meet."""
    year, first = close.year + (close.month > year_end_month), month_end(month_number(opening) + 1)
    return (
        str(year) if month_number(close) - month_number(opening) == 12 else f"{year} ({first:%Y-%m} to {close:%Y-%m})"
    )
