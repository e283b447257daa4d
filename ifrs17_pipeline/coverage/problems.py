"""What stops remaining coverage from being measured, and what its reader should be warned of."""

from collections.abc import Iterator

import polars as pl
from polars import col

from ifrs17_pipeline.coverage.groups import GMA, HELD, PAA, in_force_at_transition
from ifrs17_pipeline.coverage.measurement import Measured
from ifrs17_pipeline.coverage.scope import Business, Scope
from ifrs17_pipeline.problems import Problem
from ifrs17_pipeline.settings import Settings

LENGTH = col("expires") - col("recognised")


def refusals(business: Business, scoped: Scope, settings: Settings) -> Iterator[Problem]:
    yield from _of_groups(business.groups)
    yield from _of_dates(business)
    yield from _of_measured_groups(scoped, settings)
    if scoped.estimates["backwards"].sum():
        backwards = scoped.projections.filter(col("period_end") < col("period_start")).head(100).collect()
        yield from _each(backwards, "period_end", "the period ends on {period_end}, before it starts.", "Correct it.")


def _each(rows: pl.DataFrame, column: str, message: str, fix: str) -> Iterator[Problem]:
    for row in rows.iter_rows(named=True):
        yield Problem(message.format(**row), fix, row.get("source_file"), row.get("source_row"), column)


def _of_groups(groups: pl.DataFrame) -> Iterator[Problem]:
    yield from _each(
        groups.filter(col("coverage_end") < col("recognition_date")),
        "coverage_end",
        "the coverage of {group_id} ends on {coverage_end}, before its recognition on {recognition_date}.",
        "Correct one of the dates.",
    )
    for column in ("covers", "recovery_share"):
        yield from _each(
            groups.filter(~HELD, col(column).is_not_null()),
            column,
            f"{{group_id}} is an issued group, and only reinsurance held has {column}.",
            "Set its side to held, or leave the cell blank.",
        )
    yield from _each(
        groups.filter(HELD, col("covers").is_in(col("group_id").filter(HELD).implode())),
        "covers",
        "{group_id} covers {covers}, which is itself reinsurance held.",
        "Name the issued group whose claims it recovers.",
    )
    yield from _each(
        groups.filter(HELD, col("covers").is_null(), col("recovery_share").is_not_null()),
        "covers",
        "{group_id} has a recovery_share, and no underlying group to apply it to.",
        "Name that group, or leave the share blank.",
    )


def _of_dates(business: Business) -> Iterator[Problem]:
    if business.new_business.is_empty() and business.derecognitions.is_empty():
        return
    dates = business.groups.select("group_id", "recognition_date", "coverage_end")
    joinings = business.new_business.unique(["group_id", "issue_date"], keep="first", maintain_order=True)
    joinings, issued = joinings.join(dates, on="group_id", how="left"), col("issue_date")
    yield from _each(
        joinings.filter((issued <= col("recognition_date")).fill_null(True)),
        "issue_date",
        "contracts join {group_id} on {issue_date}, which is not after its recognition.",
        "Give the first contracts in inputs/projections, and only later ones here.",
    )
    yield from _each(
        joinings.filter(issued > pl.min_horizontal(col("recognition_date").dt.offset_by("1y"), "coverage_end")),
        "issue_date",
        "contracts join {group_id} on {issue_date}, after its coverage or over a year after its recognition.",
        "Start a new group for them (IFRS 17 paragraph 22).",
    )
    ended = business.derecognitions.join(dates, on="group_id", how="left")
    yield from _each(
        ended.filter((col("date") < col("recognition_date")).fill_null(True)),
        "date",
        "{group_id} is derecognised on {date}, before it is recognised.",
        "Correct the date.",
    )
    yield from _each(
        joinings.join(business.derecognitions.select("group_id", "date"), on="group_id").filter(issued > col("date")),
        "issue_date",
        "contracts join {group_id} on {issue_date}, after it is derecognised on {date}.",
        "Start a new group for them.",
    )


def _of_measured_groups(scoped: Scope, settings: Settings) -> Iterator[Problem]:
    groups, transition = scoped.groups, settings.calendar.transition_date
    yield from _each(
        groups.filter(GMA, in_force_at_transition(settings), ~col("carried")),
        "recognition_date",
        f"{{group_id}} is under the general model and in force at transition, {transition}, so its opening CSM "
        "depends on its history.",
        "A CSM is never assumed: move transition_date to before its recognition.",
    )
    has_premiums = col("group_id").is_in(scoped.cash.filter(flow="premium")["group_id"].implode())
    yield from _each(
        groups.filter(GMA, col("recognition_date") >= transition, ~col("estimated_in_time")).filter(
            col("estimate_date").is_not_null() | has_premiums
        ),
        "recognition_date",
        "{group_id} has no estimate dated on or before its recognition, {recognition_date}, from which to set its CSM.",
        "Add that estimate to inputs/projections.",
    )
    yield from _each(
        groups.filter(PAA, "expense_acquisition", _contract_months().fill_null(LENGTH - 12) > 12),
        "coverage_end",
        "{group_id} has contracts that cover more than a year, so it cannot expense its acquisition cash flows.",
        "Set expense_acquisition = false for its portfolio (IFRS 17 paragraph 59(a)).",
    )


def _contract_months() -> pl.Expr:
    return pl.when("risk_attaching").then(LENGTH).otherwise("contract_months")


def _described(rows: pl.DataFrame, text: str) -> list[str]:
    return [text.format(**row) for row in rows.iter_rows(named=True)]


def unestimated(scoped: Scope, settings: Settings) -> list[str]:
    """Groups whose coverage is running with no estimate behind it."""
    running = col("ends") > col("start")
    late = col("estimate_date").is_not_null() & ~col("estimated_in_time") & ~in_force_at_transition(settings)
    return [
        *_described(scoped.idle.filter(running), "{group_id} has no projections or actuals, so it earns nothing"),
        *_described(scoped.groups.filter(running, col("estimate_date").is_null()), "{group_id} has no estimate"),
        *_described(scoped.groups.filter("new", late), "{group_id} has none dated by its recognition"),
    ]


def unopened(measured: Measured, scoped: Scope, settings: Settings) -> list[str]:
    """PAA groups in force at transition whose premiums from before it seem to be missing."""
    if scoped.period.opening:
        return []
    unpaid = measured.paa.filter(in_force_at_transition(settings), col("actual_premium") == 0)
    return _described(unpaid, "{group_id} has received no premium since {recognition_date}")


def early_cash(scoped: Scope) -> list[str]:
    """Claims and expenses dated before their group's recognition. Premiums often are."""
    early = scoped.cash.filter("early", col("flow") != "premium")
    return _described(early, "{group_id} has {flow} of {amount:,.2f} on {date}, which counts at its recognition")


def lacking_units(measured: Measured, scoped: Scope) -> list[str]:
    """Groups whose pattern of service is not what their estimates seem to intend."""
    running = col("ends") > scoped.period.end
    latest = scoped.estimates.filter(col("until").is_infinite())
    given = col("group_id").is_in(latest.drop_nulls("first_unit_day")["group_id"].implode())
    by_time = measured.gma.filter(running, ~col("has_units"), ~col("risk_attaching"), col("closing_csm") != 0)
    dropped = pl.concat(
        frame.filter(running, "has_units", ~given, col("units_provided") != 0).select("group_id")
        for frame in (measured.gma, measured.paa)
    )
    return [
        *_described(by_time, "{group_id} has none, so its CSM is released by time"),
        *_described(dropped, "{group_id} has none in its latest estimate, so all of its coverage counts as provided"),
    ]


def unproven_annual(scoped: Scope) -> list[str]:
    """Groups that expense acquisition cash flows, and whose contracts may cover more than a year."""
    unproven = scoped.groups.filter(PAA, "new", "expense_acquisition", _contract_months().is_null(), LENGTH > 12)
    return _described(unproven, "{group_id} covers {recognition_date} to {coverage_end}")


def unknown_recoveries(measured: Measured, business: Business) -> list[str]:
    """Treaties whose loss-recovery component cannot be measured."""
    if business.groups["covers"].is_null().all():
        return []
    both = pl.concat(
        frame.select("group_id", "covers", "recovery_share", "base_claims", "closing_loss", "units_remaining")
        for frame in (measured.gma, measured.paa)
    )
    onerous = col("covers").is_in(col("group_id").filter(col("closing_loss") > 0).implode())
    unknown = both.filter(
        onerous, col("recovery_share").is_null(), col("base_claims") == 0, col("units_remaining") != 0
    )
    return _described(unknown, "{group_id} covers the onerous {covers}, and projects no recoveries")


def on_both_routes(scoped: Scope, reserves: pl.DataFrame) -> list[str]:
    """Groups with claims in `actuals` that also have paid or unpaid claims in the `claims` input."""
    reserved = reserves.filter((col("paid") != 0) | (col("unpaid") != 0))
    paid = scoped.cash.filter("given", flow="claims").join(reserved, on="group_id", how="semi")
    return paid["group_id"].unique().sort().to_list()


def restated(measured: Measured) -> list[str]:
    """Groups whose opening estimate no longer has the value that the opening close gave it."""
    size = 1 + col("opening_outflows").abs() + col("opening_locked_value").abs()
    changed = measured.gma.filter(col("correction").abs() + col("ra_correction").abs() > 1e-9 * size)
    return _described(changed, "{group_id} has changed by {correction:,.2f}, and its risk by {ra_correction:,.2f}")
