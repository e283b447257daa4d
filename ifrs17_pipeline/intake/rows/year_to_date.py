"""Amounts for the year to date, as a trial balance has them, turned into each period's own."""

import re
from datetime import date

import polars as pl

from ifrs17_pipeline.intake.source import Findings
from ifrs17_pipeline.intake.survey import Part, surveyed
from ifrs17_pipeline.intake.text.business_days import as_month_end
from ifrs17_pipeline.periods import Calendar, is_month_end, month_end, month_number, month_number_of
from ifrs17_pipeline.problems import Problem, row_problems, some
from ifrs17_pipeline.schemas.base import Input

DECIMALS = 6
MOST_NAMED = 5


def by_period(parts: list[Part], spec: Input, calendar: Calendar, omits_nil: bool, findings: Findings) -> Part:
    """Each row less that of the date before it in the financial year. Rows that differ only in amount are added up."""
    dated = str(spec.dated_by)
    day, amounts = pl.col(dated), [name for name, column in spec.columns.items() if column.kind == "amount"]
    series = [name for name in spec.columns if name not in (dated, *amounts)]
    rows = pl.concat(part.rows for part in parts).collect()
    rows = rows.with_columns(day.replace({each: as_month_end(each) for each in rows[dated].unique()}))
    findings.errors += _misdated(rows, dated, calendar) + _given_twice(rows, dated, series)
    # Sorted, so that the sum does not depend on the order of the rows.
    balances = rows.group_by(dated, *series).agg(
        *(pl.when(pl.col(name).count() > 0).then(pl.col(name).sort().sum()) for name in amounts),
        pl.col("source_file", "source_row").first(),
    )
    balances = balances.with_columns(_year=(month_number_of(day) - 1 - calendar.year_end_month) // 12)
    dates = balances.select(dated, "_year").unique().sort(dated).with_columns(_next=day.shift(-1).over("_year"))
    moved = pl.any_horizontal(pl.col(amounts) != 0)
    vanished = (
        balances.filter(moved)
        .join(dates.drop_nulls("_next"), on=[dated, "_year"])
        .with_columns(pl.col("_next").alias(dated))
        .join(balances, on=[dated, *series], how="anti", nulls_equal=True)
    )
    if not omits_nil:
        fix = (
            "Add it, with 0 if it was reversed. If the extract leaves out nil balances, set omits_nil = true under "
            f"[inputs.{spec.name}]."
        )
        message = f"this year-to-date amount has no row on {{{dated}}}, the next date."
        findings.errors += row_problems(vanished, message, fix)[:MOST_NAMED]
    balances = pl.concat([balances, vanished.drop("_next").with_columns(pl.col(amounts) * 0)])
    before = pl.col(amounts).forward_fill().shift().over("_year", *series).fill_null(0)
    flows = balances.sort(dated, *series).with_columns((pl.col(amounts) - before).round(DECIMALS))
    # A date on which nothing moved keeps its rows, so that the data still reaches it.
    flows = flows.filter(moved | ~moved.any().over(dated))
    return surveyed(parts[0].name, flows.select(rows.columns).lazy(), spec)


def _misdated(rows: pl.DataFrame, dated: str, calendar: Calendar) -> list[Problem]:
    """A close with no balances would have nothing, and the next would have both periods' amounts."""
    days: list[date] = rows[dated].unique().sort().to_list()
    if within := [day for day in days if not is_month_end(day)]:
        first = rows.filter(pl.col(dated) == within[0]).head(1)
        message = f"{within[0]} is not the end of a month, as the date of a year-to-date amount must be."
        return row_problems(first, message, "Give the period's last day, or its month as 2024-12.", dated)
    before = month_number(days[0]) - 1
    year_start = month_end(before - (before - calendar.year_end_month) % 12)
    needed = [day for day in calendar.closes(days[-1]) if day > year_start]
    if calendar.transition.month == calendar.year_end_month or days[-1] <= calendar.transition:
        needed = [day for day in needed if day > calendar.transition]
    if not (absent := [day for day in needed if day not in days]):
        return []
    after = rows.filter(pl.col(dated) > absent[0]).sort(dated)["source_file"][0]
    message = f"the year-to-date amounts of {some([f'{day:%Y-%m}' for day in absent])} are missing."
    return [Problem(message, "Every close needs its own, even if they are nil or unchanged.", after)]


def _given_twice(rows: pl.DataFrame, dated: str, series: list[str]) -> list[Problem]:
    """A draft and a final trial balance must not be added up. The parts of one partitioned dataset may be."""
    deliveries = {file: re.sub(r"/[^/]*=.*/.*|/part-[^/]*$", "", file) for file in rows["source_file"].unique()}
    delivery = pl.col("source_file").replace(deliveries)
    marked = rows.with_columns(_first=delivery.first().over(dated, *series))
    again = marked.filter(delivery != pl.col("_first")).unique("source_file", keep="first")
    message = f"{{_first}} also has this year-to-date amount on {{{dated}}}."
    return row_problems(again, message, "Remove the one that is out of date.")[:MOST_NAMED]
