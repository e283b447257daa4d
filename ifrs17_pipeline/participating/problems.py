"""What stops participating contracts from being measured."""

from collections.abc import Iterator
from datetime import date

import polars as pl
from polars import col

from ifrs17_pipeline.measurement.givens.scope import Business, Scope
from ifrs17_pipeline.participating.business import CLASS, VFA, Participating
from ifrs17_pipeline.participating.experience import Values
from ifrs17_pipeline.participating.pool_problems import Found, of_pools
from ifrs17_pipeline.participating.variable_fee import variable_fee_groups
from ifrs17_pipeline.problems import MOST_SHOWN, Problem, row_problems
from ifrs17_pipeline.schemas.participating.inputs import BENEFITS
from ifrs17_pipeline.settings import Settings


def _problems(*found: Found) -> Iterator[Problem]:
    for rows, column, message, fix in found:
        yield from row_problems(rows.head(5 * MOST_SHOWN), message, fix, column)


def of_business(business: Participating, before: Values, close: date) -> Iterator[Problem]:
    return _problems(
        *_of_groups(business), *_of_batches(business), *_of_projections(business), *of_pools(business, before, close)
    )


def _of_groups(business: Participating) -> Iterator[Found]:
    members, transition = business.members, business.settings.calendar.transition_date
    first_terms = business.dividend_classes.group_by("dividend_class").agg(first_terms=col("valuation_date").min())
    dated = members.with_columns(needed=pl.max_horizontal("recognition_date", transition))
    dated = dated.join(first_terms, on="dividend_class", how="left")
    dated = business.settings.with_policy(dated, "late_premiums", "premium_variance")
    for wrong, column, message, fix in [
        (
            ~VFA & (col("late_premiums").cast(pl.String) == "carry") & (col("premium_variance") == "current_service"),
            "portfolio",
            "{group_id} has shared cash flows under the general model, so a late premium that is carried would still "
            "reduce its revenue.",
            'Set premium_variance = "future_service" or late_premiums = "variance" for its portfolio.',
        ),
        (
            col("group_id").is_duplicated(),
            "group_id",
            "{group_id} is in the dividend class {dividend_class}, and in another.",
            "Give all of its rows in inputs/shared_projections the same dividend_class.",
        ),
        (
            col("portfolio").n_unique().over("dividend_class") > 1,
            "portfolio",
            "{group_id} shares the dividend class {dividend_class} with a group of another portfolio.",
            "Keep each class within one portfolio.",
        ),
        (
            (col("model") == "paa") | (col("side") == "held"),
            "portfolio",
            "{group_id} has shared_projections, which only issued groups under vfa or gma can have.",
            "Set its portfolio's model, or move its cash flows to inputs/projections.",
        ),
        (
            col("recognition_date") == transition,
            "recognition_date",
            "{group_id} is recognised on the transition date, so it is neither in force nor new in a period.",
            "If it is new business, recognise it on the next day.",
        ),
        (
            col("first_estimate") > col("needed"),
            "recognition_date",
            "{group_id} has no estimate of its shared cash flows dated on or before {needed}.",
            "Add it to inputs/shared_projections.",
        ),
        (
            (col("first_terms") > col("needed")).fill_null(True),
            "recognition_date",
            "the dividend class of {group_id}, {dividend_class}, has no terms dated on or before {needed}.",
            "Add them to inputs/dividend_classes.",
        ),
    ]:
        yield dated.filter(wrong), column, message, fix


def _of_batches(business: Participating) -> Iterator[Found]:
    if business.shared_new_business.is_empty():
        return
    batches = business.shared_new_business.unique(["group_id", "issue_date"], keep="first", maintain_order=True)
    groups = business.settings.with_policy(business.groups, "model").select(
        "group_id", "model", "recognition_date", "coverage_end"
    )
    issued, terms = col("issue_date"), business.dividend_classes.select("dividend_class", "valuation_date", "block")
    batches = (
        batches.join(groups, on="group_id", how="left")
        .join(business.derecognitions.select("group_id", derecognised="date"), on="group_id", how="left")
        .join(business.estimates.unique("group_id"), on="group_id", how="left")
        .join(
            terms.filter(block="closed").group_by("dividend_class").agg(closed=col("valuation_date").min()),
            "dividend_class",
            "left",
        )
    )
    for wrong, message, fix in [
        (
            (issued <= col("recognition_date")).fill_null(True),
            "contracts join {group_id} on {issue_date}, which is not after its recognition.",
            "Give the first contracts in inputs/shared_projections, and only later ones here.",
        ),
        (
            issued > pl.min_horizontal(col("recognition_date").dt.offset_by("1y"), "coverage_end", "derecognised"),
            "contracts join {group_id} on {issue_date}, after its coverage or over a year after its recognition.",
            "Start a new group for them (IFRS 17 paragraph 22).",
        ),
        (
            ~VFA,
            "{group_id} is not under the variable fee approach, so shared cash flows cannot join it as new contracts.",
            "Include them in its next estimate in inputs/shared_projections, or give them a group of their own.",
        ),
        (
            issued > col("closed"),
            "contracts join {group_id} on {issue_date}, but {dividend_class} is a closed block.",
            "Put the new business in an open block.",
        ),
    ]:
        yield batches.filter(wrong), "issue_date", message, fix


def _of_projections(business: Participating) -> Iterator[Found]:
    linked = business.dividend_classes.filter(sharing="unit_linked")["dividend_class"]
    unit_linked, flow = CLASS.is_in(linked.implode()), col("flow")
    known = CLASS.is_in(business.dividend_classes["dividend_class"].implode())
    varies = pl.when(unit_linked).then(flow.is_in(BENEFITS)).otherwise(flow == "dividend")
    tests = [
        (col("period_end") < col("period_start"), "period_end", "the period ends before it starts.", "Correct it."),
        (
            unit_linked & (flow == "dividend"),
            "flow",
            "{group_id} is unit-linked, so it pays no dividends.",
            "Give the payment as a benefit, or set its class's sharing to dividends.",
        ),
        (
            known & ~varies & (col("minimum") != 0),
            "minimum",
            "a {flow} of {group_id} does not vary with the fund, so it has no minimum.",
            "Leave the cell blank.",
        ),
        (
            varies & (col("amount") < 0),
            "amount",
            "a {flow} of {group_id} is negative.",
            "Give it as a positive amount.",
        ),
    ]
    rows = business.shared_rows.filter(pl.any_horizontal(wrong for wrong, *_ in tests)).head(1000).collect()
    return ((rows.filter(wrong), column, message, fix) for wrong, column, message, fix in tests if len(rows))


def rates_on_shared_premiums(
    business: Participating, commissions: pl.DataFrame, tax_rates: pl.DataFrame
) -> Iterator[Problem]:
    """Such a rate is paid on every premium but projected on unshared ones only, so the liability would be short."""
    rated = [
        (commissions.join(business.members.select("group_id"), on="group_id"), "commission"),
        (tax_rates.filter(col("rate") > 0).join(business.members.select("portfolio", "group_id"), "portfolio"), "tax"),
    ]
    if not any(len(rows) for rows, _ in rated):
        return
    coming = col("period_end") > business.settings.calendar.transition_date
    paying = business.shared_rows.filter(coming, col("amount") != 0, flow="premium").select("group_id").collect()
    for rows, cost in rated:
        yield from row_problems(
            rows.join(paying, on="group_id", how="semi"),
            f"{{group_id}} has shared premiums, on which this {cost} cannot be projected.",
            "Remove the row and give the amounts: in inputs/projections and inputs/actuals if the entity bears them, "
            "or as an expense in inputs/shared_projections if the pool does.",
            "rate",
        )


def unmeasurable(
    business: Business, valued: pl.DataFrame, opened: pl.DataFrame, settings: Settings
) -> Iterator[Problem]:
    """Groups of `vfa` portfolios that lack shared values or, if they were in force at transition, opening balances."""
    groups, transition = variable_fee_groups(business.groups, settings), settings.calendar.transition_date
    return _problems(
        (
            groups.filter(side="held"),
            "side",
            "{group_id} is reinsurance held, which cannot use the variable fee approach (IFRS 17 B109).",
            "Move it to a portfolio under the general model.",
        ),
        (
            groups.filter(col("coverage_end") > transition, side="issued").join(valued, on="group_id", how="anti"),
            "group_id",
            "{group_id} is under the variable fee approach, but has no shared cash flows.",
            "Add them to inputs/shared_projections, dated on or before its recognition.",
        ),
        (
            groups.filter(col("recognition_date") <= transition)
            .join(valued, on="group_id", how="semi")
            .join(opened, on="group_id", how="anti"),
            "recognition_date",
            f"{{group_id}} is under the variable fee approach and in force at transition, {transition}, so its opening "
            "CSM depends on its history.",
            "A CSM is never assumed: give its approach or its opening balances in inputs/transition_groups.",
        ),
    )


def backward_periods(scoped: Scope) -> Iterator[Problem]:
    if scoped.estimates["backwards"].sum():
        rows = scoped.projections.filter(col("period_end") < col("period_start")).head(100).collect()
        yield from _problems((rows, "period_end", "the period ends before it starts.", "Correct it."))
