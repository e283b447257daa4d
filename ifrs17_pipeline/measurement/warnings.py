"""What a reader of remaining coverage should be warned of. Each function describes what it finds."""

import polars as pl
from polars import col

from ifrs17_pipeline.measurement.coverage import Measured
from ifrs17_pipeline.measurement.givens.overdue import SMALLEST_LISTED, Arrears
from ifrs17_pipeline.measurement.givens.scope import Scope
from ifrs17_pipeline.periods import month_number
from ifrs17_pipeline.problems import described
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.settings.coverage import CoveragePolicy
from ifrs17_pipeline.valuation.groups import CONTRACT_MONTHS, LENGTH, PAA, in_force_at_transition

MODELS_USING = {
    "expense_acquisition": {"paa"},
    "financing_adjustment": {"paa"},
    "discount_coverage_units": {"gma", "vfa"},
    "premium_variance": {"gma", "vfa"},
}


def unestimated(scoped: Scope, settings: Settings) -> list[str]:
    """Groups whose coverage is running with no estimate behind it."""
    running = col("ends") > month_number(scoped.period.opening or scoped.period.close)
    late = col("estimate_date").is_not_null() & ~col("estimated_in_time") & ~in_force_at_transition(settings)
    return [
        *described(scoped.idle.filter(running), "{group_id} has no projections or actuals, so it earns nothing"),
        *described(scoped.groups.filter(running, col("estimate_date").is_null()), "{group_id} has no estimate"),
        *described(scoped.groups.filter("new", late), "{group_id} has none dated by its recognition"),
    ]


def unopened(measured: Measured, scoped: Scope, settings: Settings) -> list[str]:
    """PAA groups in force at transition whose premiums from before it seem to be missing."""
    if scoped.period.opening:
        return []
    unpaid = measured.paa.filter("new", in_force_at_transition(settings), col("actual_premium") == 0)
    return described(unpaid, "{group_id} has received no premium since {recognition_date}")


def overdue(aged: pl.DataFrame) -> list[str]:
    totals = aged.group_by("group_id", "flow").agg(col("amount").sum(), col("due_date").min())
    return described(totals, "{group_id} has {flow} of {amount:,.2f} overdue, the oldest since {due_date}")


def beyond_estimate(arrears: Arrears) -> list[str]:
    """Cash that the estimate cannot have had in mind, though it is taken to settle what is still projected."""
    beyond = arrears.balances.filter(col("later") > 0, col("excess") >= SMALLEST_LISTED)
    text = (
        "{group_id} has {flow} of {excess:,.2f} beyond its whole estimate, so the {later:,.2f} to come counts as paid"
    )
    return described(beyond, text)


def onerous_by_variance(measured: Measured) -> list[str]:
    """Groups that would have no loss component if the period's premiums had arrived as expected."""
    missing = col("expected_premium") + col("prepaid_premium") - col("actual_premium")
    missed = [
        measured.gma.with_columns(
            missing=-col("extra_premium"), effect=col("premium_experience") - col("extra_premium")
        ),
        measured.paa.with_columns(missing=missing, effect=missing * (1 - col("earned_share"))),
    ]
    alone = col("closing_loss").is_between(0, col("effect") * (1 + 1e-9), closed="right")
    text = "{group_id} has a loss of {closing_loss:,.2f} only because premiums of {missing:,.2f} did not arrive"
    return [found for frame in missed for found in described(frame.filter(alone, late_premiums="variance"), text)]


def earned_early(measured: Measured, scoped: Scope) -> list[str]:
    """Groups whose batches all expire well before their coverage does, once it is too late for another to join."""
    last_joining = pl.min_horizontal(col("expires") - col("contract_months"), col("recognised") + 12)
    early = measured.paa.filter(
        col("earned_by") < col("ends") - 1, last_joining < scoped.period.end, col("ends") > col("start")
    )
    text = (
        "{group_id} covers to {coverage_end}, but is fully earned {contract_months:g} months after its last batch joins"
    )
    return described(early, text)


def early_cash(scoped: Scope) -> list[str]:
    """Claims and expenses dated before their group's recognition. Premiums often are."""
    early = scoped.cash.filter("early", col("flow") != "premium")
    return described(early, "{group_id} has {flow} of {amount:,.2f} on {date}, which counts at its recognition")


def lacking_units(measured: Measured, scoped: Scope) -> list[str]:
    """Groups whose pattern of service is not what their estimates seem to intend."""
    running = (col("ends") > scoped.period.end) & ~col("retroactive")
    latest = scoped.estimates.filter(col("until").is_infinite())
    given = col("group_id").is_in(latest.drop_nulls("first_unit_day")["group_id"].implode())
    by_time = measured.gma.filter(running, ~col("has_units"), ~col("risk_attaching"), col("closing_csm") != 0)
    dropped = ~given & (col("units_provided") != 0)
    all_nil = (col("closing_units") == 0) & (col("units_remaining") == 0)
    spent = pl.concat(
        frame.filter(running, "has_units", dropped | all_nil).select("group_id")
        for frame in (measured.gma, measured.paa)
    )
    return [
        *described(by_time, "{group_id} has none, so its CSM is released by time"),
        *described(spent, "{group_id} has none in its latest estimate, so all of its coverage counts as provided"),
    ]


def unproven_annual(scoped: Scope) -> list[str]:
    """Groups that expense acquisition cash flows, and whose contracts may cover more than a year."""
    unproven = scoped.groups.filter(PAA, "new", "expense_acquisition", CONTRACT_MONTHS.is_null(), LENGTH > 12)
    return described(unproven, "{group_id} covers {recognition_date} to {coverage_end}")


def on_both_routes(scoped: Scope, reserves: pl.DataFrame) -> list[str]:
    """Groups with claims in `actuals` that also have paid or unpaid claims in the `claims` input.

    A treaty that the close applies has its settlements there, and they are counted once.
    """
    applied = scoped.groups.filter(pl.coalesce("^derived_from$", pl.lit("")) == "treaties")
    reserved = reserves.filter((col("paid") != 0) | (col("unpaid") != 0))
    paid = scoped.cash.filter("given", flow="claims").join(reserved, on="group_id", how="semi")
    return paid.join(applied, on="group_id", how="anti")["group_id"].unique().sort().to_list()


def restated(measured: Measured) -> list[str]:
    """Groups whose opening estimate no longer has the value that the opening close gave it."""
    size = 1 + col("opening_outflows").abs() + col("opening_locked_value").abs()
    changed = measured.gma.filter(col("correction").abs() + col("ra_correction").abs() > 1e-9 * size)
    return described(changed, "{group_id} has changed by {correction:,.2f}, and its risk by {ra_correction:,.2f}")


def negative_units(measured: Measured) -> list[str]:
    negative = pl.min_horizontal("expected_coverage_units", "remaining_coverage_units") < 0
    text = "{group_id} has negative coverage units"
    return [found for frame in (measured.gma, measured.paa) for found in described(frame.filter(negative), text)]


def idle_choices(scoped: Scope, settings: Settings) -> list[str]:
    """Choices that a portfolio's model has no use for, unless they are defaults that another model may use."""
    models = {policy.model for policy in (settings.defaults, *settings.portfolios.values())}
    return [
        f"{portfolio} is under the {policy.model.upper()}, so {key} has no effect"
        for portfolio in scoped.groups["portfolio"].unique().sort()
        for key, users in MODELS_USING.items()
        if (policy := settings.policy(portfolio)).model not in users
        and getattr(policy, key) != CoveragePolicy.model_fields[key].default
        and (getattr(policy, key) != getattr(settings.defaults, key) or not models & users)
    ]
