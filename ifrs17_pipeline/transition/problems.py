"""What stops a group from opening at transition. No balance is assumed, and no stated amount is ignored."""

from collections.abc import Iterator

import polars as pl
from polars import col

from ifrs17_pipeline.measurement.margin import OUTFLOWS
from ifrs17_pipeline.problems import Problem, row_problems
from ifrs17_pipeline.schemas.groups import each_covered
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.transition.routes import ESTIMATED, FAIR_VALUE, FULL, LOADED, REPLAYED, VFA
from ifrs17_pipeline.valuation.groups import GMA, HELD, PAA, in_force_at_transition

UNREPLAYED = ESTIMATED | FAIR_VALUE | LOADED
DEFERS = LOADED & PAA & ~col("expense_acquisition")
NEEDED = {
    "fair_value": (FAIR_VALUE, "opens by the fair value approach"),
    "risk_released": (ESTIMATED, "opens by the modified retrospective approach (IFRS 17 C14)"),
    "past_charges": (ESTIMATED & VFA, "opens by the modified retrospective approach under the VFA (IFRS 17 C17)"),
    "unamortised_acquisition": (DEFERS, "loads its unearned premium"),
    "aoci": (UNREPLAYED & VFA & col("oci"), "must open with the OCI of its underlying items (IFRS 17 C18 and C24)"),
}
USED = {
    "fair_value": (FAIR_VALUE, "the fair value approach, when no balance is loaded"),
    "risk_released": (ESTIMATED, "the modified approach outside the PAA, when no balance is loaded"),
    "units_provided": (ESTIMATED, "the modified approach outside the PAA, when no balance is loaded"),
    "past_charges": (ESTIMATED & VFA, "the modified approach under the VFA, when no balance is loaded"),
    "csm": (LOADED & ~PAA, "the general model and the VFA"),
    "loss_component": (LOADED & (~PAA | HELD), "loaded balances, except that the PAA tests an issued group itself"),
    "unearned_premium": (LOADED & PAA, "the PAA"),
    "unamortised_acquisition": (DEFERS | (~PAA & (LOADED | ESTIMATED)), "loaded or estimated balances that defer it"),
    "aoci": (UNREPLAYED & ~PAA & col("oci"), "the general model and the VFA with oci = true, except in a replay"),
}


def of_statements(
    stated: pl.DataFrame, groups: pl.DataFrame, classes: pl.DataFrame, settings: Settings
) -> Iterator[Problem]:
    """Problems in `transition_groups` itself."""
    transition = settings.calendar.transition_date
    earlier = (col("recognition_date") < transition).fill_null(False)
    message = f"{{group_id}} is not recognised before the transition date, {transition}."
    yield from row_problems(
        stated.filter(~earlier), message, "Remove the row: new business needs no approach.", "group_id"
    )
    stated = stated.filter(earlier)
    for name, (needs, why) in NEEDED.items():
        lacking = stated.filter(needs, col(name).is_null())
        yield from row_problems(lacking, f"{{group_id}} {why}, and has no {name}.", "Give it, even if it is 0.", name)
    for name, (uses, by) in USED.items():
        message = f"{{group_id}} opens from its policies, so it would not use its {name}."
        yield from row_problems(stated.filter("from_policies").drop_nulls(name), message, "Leave the cell blank.", name)
        idle = stated.filter(~col("from_policies"), ~uses.fill_null(False), col(name).is_not_null())
        message = f"{{group_id}} would not use its {name}, which is for groups still in force, and for {by}."
        yield from row_problems(idle, message, "Leave the cell blank.", name)
    for wrong, column, message, fix in [
        (
            ~HELD & (col("csm") < 0),
            "csm",
            "{group_id} is issued, so its CSM cannot be negative.",
            "Load a loss_component.",
        ),
        (
            ~HELD & (col("csm") > 0) & (col("loss_component") > 0),
            "loss_component",
            "{group_id} has both a CSM and a loss component.",
            "An issued group has one or the other.",
        ),
        (
            HELD & LOADED & ~PAA & col("csm").is_null(),
            "csm",
            "{group_id} loads a loss-recovery component, and no CSM.",
            "Give it, even if it is 0.",
        ),
        (
            HELD & (col("loss_component") > 0) & col("covers").is_null(),
            "loss_component",
            "{group_id} has a loss-recovery component, and no underlying group.",
            "Name that group under covers in inputs/groups.",
        ),
        (
            col("locked_in_date") > transition,
            "locked_in_date",
            "{group_id} is locked in on {locked_in_date}, after transition.",
            "Correct the date.",
        ),
        (
            REPLAYED & col("locked_in_date").is_not_null(),
            "locked_in_date",
            "{group_id} is replayed, so it locks in the curve of its recognition.",
            "Leave the cell blank.",
        ),
        (
            GMA & ~FULL & (col("aoci_choice") == "nil") & (col("aoci") != 0),
            "aoci",
            '{group_id} has an AOCI of {aoci:,.2f}, but its portfolio has opening_aoci = "nil".',
            "Remove one of them.",
        ),
    ]:
        yield from row_problems(stated.filter(wrong), message, fix, column)
    yield from _of_companions(
        stated, settings.with_policy(groups, "model").filter(in_force_at_transition(settings)), classes
    )


def _of_companions(stated: pl.DataFrame, in_force: pl.DataFrame, classes: pl.DataFrame) -> Iterator[Problem]:
    routes = in_force.select("group_id", "model").join(stated.drop("model"), on="group_id", how="left")
    without_history = routes.filter(~REPLAYED.fill_null(False), ~PAA | col("source").is_not_null())["group_id"]
    yield from row_problems(
        each_covered(stated, in_force["group_id"]).filter(REPLAYED, col("covers").is_in(without_history.implode())),
        "{group_id} is replayed, but a group that it covers, {covers}, is not.",
        "Replay both, or load the treaty's balances, or give it another approach.",
        "approach",
    )
    yield from row_problems(
        each_covered(stated, in_force["group_id"]).filter(
            col("source").is_not_null(),
            col("loss_component").is_null(),
            col("covers").is_in(in_force.filter("from_policies")["group_id"].implode()),
        ),
        "{group_id} covers {covers}, which opens from its policies, so its loss-recovery component cannot be set here.",
        "Load the treaty's balances with a loss_component, even if it is 0. Under the PAA, you may remove its row.",
        "loss_component",
    )
    members = routes.join(classes, on="group_id").drop_nulls("approach")
    yield from row_problems(
        members.filter(pl.struct("approach", REPLAYED).n_unique().over("dividend_class") > 1),
        "{group_id} does not open in the same way as the rest of its dividend class, {dividend_class}.",
        "A class shares its experience, so give its groups one approach, and replay all of them or none.",
        "approach",
    )


def of_balances(opened: pl.DataFrame) -> Iterator[Problem]:
    """Problems that show once the groups are valued."""
    estimated = col("estimate_date").is_not_null()
    measurable = estimated | ~GMA
    holds = PAA | (col("opening_csm") != 0)
    spent = pl.all_horizontal(col(f"remaining_{flow}") == 0 for flow in (*OUTFLOWS, "risk_adjustment"))
    for wrong, column, message, fix in [
        (~measurable, "group_id", "{group_id} has no estimate dated by transition.", "Add it to inputs/projections."),
        (
            measurable & holds & (col("units_remaining") == 0),
            "group_id",
            "{group_id} has no coverage left over which to release its balance.",
            "Give its remaining coverage_units in inputs/projections, and check that it is not derecognised.",
        ),
        (
            GMA & estimated & ~HELD & spent & (col("loss_component") > 0),
            "loss_component",
            "{group_id} has no claims or expenses left over which to release its loss component.",
            "Add them to inputs/projections.",
        ),
        (
            ESTIMATED & GMA & ~col("has_premiums"),
            "approach",
            "{group_id} has no premium before transition, and its CSM is estimated from its cash (IFRS 17 C12).",
            "Add its cash since recognition to inputs/actuals, with a premium of 0 if there was none.",
        ),
        (
            ESTIMATED & col("has_units") & col("units_provided").is_null(),
            "units_provided",
            "{group_id} has coverage units, and those provided before transition are not given (IFRS 17 C15).",
            "Give them.",
        ),
        (
            ESTIMATED & ~col("has_units") & col("units_provided").is_not_null(),
            "units_provided",
            "{group_id} has no coverage units in its estimate to compare with those provided.",
            "Add them to inputs/projections, or leave the cell blank to release by time.",
        ),
    ]:
        yield from row_problems(opened.filter(wrong), message, fix, column)


def of_replayed_curves(loaded: pl.DataFrame, stated: pl.DataFrame) -> Iterator[Problem]:
    curves = loaded.filter(purpose="lrc").unique("group_id", keep="first", maintain_order=True)
    yield from row_problems(
        curves.join(stated.filter(REPLAYED), on="group_id", how="semi"),
        "{group_id} is replayed, so it locks in the curve of its recognition.",
        "Remove its lrc rows, or load its CSM in inputs/transition_groups.",
        "group_id",
    )


def of_curves(
    loaded: pl.DataFrame, stated: pl.DataFrame, groups: pl.DataFrame, settings: Settings
) -> Iterator[Problem]:
    """Problems in `transition_curves`."""
    transition, day = settings.calendar.transition_date, col("locked_in_date")
    dates = loaded.unique(["group_id", "purpose", "locked_in_date"], keep="first", maintain_order=True)
    new = groups.filter(col("recognition_date") >= transition)["group_id"]
    dated = stated.drop_nulls("locked_in_date").select("group_id", stated_date=day)
    for wrong, message, fix in [
        (day > transition, "{group_id} is locked in on {locked_in_date}, after transition.", "Correct the date."),
        (pl.len().over("group_id", "purpose") > 1, "the {purpose} curve of {group_id} has several dates.", "Give one."),
        (
            col("group_id").is_in(new.implode()),
            "{group_id} is not recognised before transition, so it locks in the book's own curves.",
            "Remove its rows.",
        ),
        (
            day != col("stated_date"),
            "{group_id} is locked in on {locked_in_date} here, and on {stated_date} in inputs/transition_groups.",
            "Give one date.",
        ),
    ]:
        yield from row_problems(
            dates.join(dated, on="group_id", how="left").filter(wrong), message, fix, "locked_in_date"
        )
