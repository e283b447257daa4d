"""What stops remaining coverage from being measured."""

from collections.abc import Iterator

import polars as pl
from polars import col

from ifrs17_pipeline.measurement.givens.scope import Business, Scope
from ifrs17_pipeline.problems import Problem, row_problems
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.valuation.groups import CONTRACT_MONTHS, GMA, HELD, LENGTH, PAA, in_force_at_transition


def problems(business: Business, scoped: Scope, settings: Settings) -> Iterator[Problem]:
    yield from _of_groups(business.groups)
    yield from _of_dates(business)
    yield from _after_derecognition(business)
    yield from _of_measured_groups(scoped, settings)
    if scoped.estimates["backwards"].sum():
        backwards = scoped.projections.filter(col("period_end") < col("period_start")).head(100).collect()
        yield from row_problems(
            backwards, "the period ends on {period_end}, before it starts.", "Correct it.", "period_end"
        )


def _of_groups(groups: pl.DataFrame) -> Iterator[Problem]:
    yield from row_problems(
        groups.filter(col("coverage_end") < col("recognition_date")),
        "the coverage of {group_id} ends on {coverage_end}, before its recognition on {recognition_date}.",
        "Correct one of the dates.",
        "coverage_end",
    )
    for column in ("covers", "recovery_share"):
        yield from row_problems(
            groups.filter(~HELD, col(column).is_not_null()),
            f"{{group_id}} is an issued group, and only reinsurance held has {column}.",
            "Set its side to held, or leave the cell blank.",
            column,
        )
    yield from row_problems(
        groups.filter(~HELD, "retroactive"),
        "{group_id} is an issued group, and only reinsurance held can be retroactive.",
        "Set its side to held, or leave the cell blank.",
        "retroactive",
    )
    yield from row_problems(
        groups.filter(HELD, col("covers").is_null(), col("recovery_share").is_not_null()),
        "{group_id} has a recovery_share, and no underlying group to apply it to.",
        "Name that group, or leave the share blank.",
        "covers",
    )


def _of_dates(business: Business) -> Iterator[Problem]:
    if business.new_business.is_empty() and business.derecognitions.is_empty():
        return
    dates = business.groups.select("group_id", "recognition_date", "coverage_end")
    joinings = business.new_business.unique(["group_id", "issue_date"], keep="first", maintain_order=True)
    joinings, issued = joinings.join(dates, on="group_id", how="left"), col("issue_date")
    yield from row_problems(
        joinings.filter((issued <= col("recognition_date")).fill_null(True)),
        "contracts join {group_id} on {issue_date}, which is not after its recognition.",
        "Give the first contracts in inputs/projections, and only later ones here.",
        "issue_date",
    )
    yield from row_problems(
        joinings.filter(issued > pl.min_horizontal(col("recognition_date").dt.offset_by("1y"), "coverage_end")),
        "contracts join {group_id} on {issue_date}, after its coverage or over a year after its recognition.",
        "Start a new group for them (IFRS 17 paragraph 22).",
        "issue_date",
    )
    ended = business.derecognitions.join(dates, on="group_id", how="left")
    yield from row_problems(
        ended.filter((col("date") < col("recognition_date")).fill_null(True)),
        "{group_id} is derecognised on {date}, before it is recognised.",
        "Correct the date.",
        "date",
    )
    yield from row_problems(
        joinings.join(business.derecognitions.select("group_id", "date"), on="group_id").filter(issued > col("date")),
        "contracts join {group_id} on {issue_date}, after it is derecognised on {date}.",
        "Start a new group for them.",
        "issue_date",
    )


def _after_derecognition(business: Business) -> Iterator[Problem]:
    if business.derecognitions.is_empty():
        return
    ended = business.derecognitions.lazy().select("group_id", "date")
    later = (
        business.projections.filter(origin="input").join(ended, "group_id").filter(col("valuation_date") > col("date"))
    )
    yield from row_problems(
        later.unique(["group_id", "valuation_date"], keep="first", maintain_order=True).collect(),
        "{group_id} has an estimate dated {valuation_date}, after it is derecognised on {date}.",
        "Remove the estimate, or correct the date in inputs/derecognitions.",
        "valuation_date",
    )


def _of_measured_groups(scoped: Scope, settings: Settings) -> Iterator[Problem]:
    groups, transition = scoped.groups, settings.calendar.transition_date
    yield from row_problems(
        groups.filter(GMA, in_force_at_transition(settings), ~col("carried")),
        f"{{group_id}} is under the general model and in force at transition, {transition}, so its opening CSM "
        "depends on its history.",
        "A CSM is never assumed: give its approach or its opening balances in inputs/transition_groups.",
        "recognition_date",
    )
    has_premiums = col("group_id").is_in(scoped.cash.filter(flow="premium")["group_id"].implode())
    yield from row_problems(
        groups.filter(GMA, col("recognition_date") >= transition, ~col("estimated_in_time")).filter(
            col("estimate_date").is_not_null() | has_premiums
        ),
        "{group_id} has no estimate dated on or before its recognition, {recognition_date}, from which to set its CSM.",
        "Add that estimate to inputs/projections.",
        "recognition_date",
    )
    yield from row_problems(
        groups.filter(PAA, "expense_acquisition", CONTRACT_MONTHS.fill_null(LENGTH - 12) > 12),
        "{group_id} has contracts that cover more than a year, so it cannot expense its acquisition cash flows.",
        "Set expense_acquisition = false for its portfolio (IFRS 17 paragraph 59(a)).",
        "coverage_end",
    )
