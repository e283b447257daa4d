"""What a reader of participating contracts should be warned of, or what stops a close. Each function describes it."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
from polars import col

from ifrs17_pipeline.measurement import warnings
from ifrs17_pipeline.measurement.coverage import Measured
from ifrs17_pipeline.measurement.givens.scope import Scope
from ifrs17_pipeline.participating.business import Participating
from ifrs17_pipeline.participating.experience import Experience
from ifrs17_pipeline.participating.sharing import Shared
from ifrs17_pipeline.problems import described, nearest
from ifrs17_pipeline.settings import Settings

NEW_GROUP_IMBALANCE = 0.05
LARGE_RESERVE = 0.25
FEWEST_SCENARIOS = 100


def unreconciled_pools(experience: Experience) -> list[str]:
    """The tolerance allows for inputs that are rounded to whole units."""
    size = pl.max_horizontal("fair_value", "closing")
    gaps = experience.unexplained().filter(col("gap").abs() > (1e-4 * size).clip(0.02, 2) + 1e-10 * size)
    return described(
        gaps,
        "{dividend_class} opened at {fair_value:,.2f}, took in {cash:,.2f} net, earned {investment_return:,.2f} and "
        "transferred {transfers:,.2f}, but closed at {closing:,.2f}: a gap of {gap:,.2f}",
    )


def unused_classes(business: Participating, close: date) -> list[str]:
    known = set(business.members["dividend_class"])
    given = set(business.underlying_items.filter(col("fair_value") > 0, valuation_date=close)["dividend_class"])
    return [f"{name} has underlying items and no group. {nearest(name, known)[:-1]}" for name in sorted(given - known)]


def imprecise(shared: Shared) -> list[str]:
    """Sampling error matters if it is over a tenth of the cost and a thousandth of the fund."""
    classes, paths = shared.values.classes, shared.closing.market.scenarios
    varied = np.ptp(paths.equity, axis=1).any() or np.ptp(paths.cash, axis=1).any()
    if varied and (count := paths.cash.shape[1]) < FEWEST_SCENARIOS:
        text = f"{{dividend_class}} has {count} scenarios, too few for its standard error to be trusted"
        return described(classes.drop_nulls("standard_error"), text)
    allowed = pl.max_horizontal(0.1 * col("guarantee_cost").abs(), 1e-3 * col("fund").abs(), 0.01)
    rough = classes.filter(col("standard_error") > allowed)
    return described(
        rough, "{dividend_class} costs {guarantee_cost:,.2f} with a standard error of {standard_error:,.2f}"
    )


def unpaid_guarantees(workings: pl.DataFrame) -> list[str]:
    """Revenue with no expense against it. A small amount may just be deaths that were expected and did not happen."""
    classes = workings.group_by("dividend_class").agg(col("guarantee_release", "actual_claims", "fund").sum())
    unpaid = classes.filter(col("guarantee_release") > 0.01 + 1e-3 * col("fund").abs(), actual_claims=0)
    text = "{dividend_class} was expected to pay {guarantee_release:,.2f} under its guarantees, and has no claims"
    return described(unpaid.sort("dividend_class"), text)


def late_estimates(scoped: Scope) -> list[str]:
    """New groups whose unshared cash flows and risk adjustment are missing from their first CSM."""
    given = scoped.estimates.filter(origin="input").group_by("group_id").agg(first=col("valuation_date").min())
    late = scoped.groups.filter("new").join(given, on="group_id").filter(col("first") > col("recognition_date"))
    return described(late, "{group_id} has none of its unshared cash flows dated by its recognition")


def lacking_units(measured: Measured, scoped: Scope) -> list[str]:
    """As under the general model, for the groups whose fund does not stand in for their coverage units."""
    return warnings.lacking_units(replace(measured, gma=measured.gma.filter(~col("by_fund"))), scoped)


def idle_choices(scoped: Scope, settings: Settings) -> list[str]:
    """Also `premium_variance`: `actuals` do not say which premiums are shared, so every variance adjusts the CSM."""
    general = any(policy.model == "gma" for policy in (settings.defaults, *settings.portfolios.values()))
    for_general = general and settings.defaults.premium_variance == "current_service"
    idle = scoped.groups.filter(settings.policy_column("premium_variance") == "current_service", not for_general)
    text = "{portfolio} is under the VFA, so premium_variance has no effect"
    return sorted({*warnings.idle_choices(scoped, settings), *described(idle, text)})


def unbalanced_estimates(shared: Shared) -> list[str]:
    """Estimates that are far from the fund. The pass-through hides the gap, so a wrong one would look right."""
    found = []
    for joined in shared.recognitions:
        new = joined.groups.with_columns(needed=joined.position.needed[:, 0]).filter("joining")
        found += described(
            new.filter(col("needed").abs() > NEW_GROUP_IMBALANCE * col("premium_value")),
            "at the assumed return, the payments of {group_id} differ from its premiums by {needed:,.2f}",
        )
    position, reserve = shared.closing.position, col("stabilisation_reserve")
    classes = shared.values.classes.with_columns(
        premiums=position.by_class(shared.closing.groups["premium_value"].to_numpy())
    )
    large = classes.filter(reserve.abs() > 1 + LARGE_RESERVE * (col("fund").abs() + col("premiums")))
    text = (
        "{dividend_class} has a fund of {fund:,.2f}, which is {stabilisation_reserve:,.2f} from what its estimate needs"
    )
    return found + described(large, text)
