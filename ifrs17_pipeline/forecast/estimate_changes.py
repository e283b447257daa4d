"""The analysis of change for remaining coverage: the period is measured again after each step of its new estimates."""

from collections.abc import Callable, Iterator
from datetime import date

import polars as pl
from polars import col

from ifrs17_pipeline.ledger.movements import GROUP, period_movements
from ifrs17_pipeline.ledger.statements import LINE_ENTRIES
from ifrs17_pipeline.measurement.coverage import Measured
from ifrs17_pipeline.measurement.models import GENERAL_MODEL, PREMIUM_ALLOCATION
from ifrs17_pipeline.problems import described, refuse_rows
from ifrs17_pipeline.schemas.forecast import ESTIMATE_CHANGES, OTHER_STEP

ESTIMATE, DAY, ORDER = ["group_id", "valuation_date"], col("valuation_date"), col("order")
EFFECTS = [name for name in ESTIMATE_CHANGES.columns if name.endswith("_change")]
ROUNDING = 1e-9


def revisions(projections: pl.LazyFrame, groups: pl.DataFrame, previous: date) -> pl.DataFrame:
    """The period's estimates that replace an earlier one, after their group's recognition."""
    given = projections.filter(origin="input").select(ESTIMATE).unique().collect().join(groups, on="group_id")
    later = (previous < DAY) & (col("recognition_date") < DAY) & (DAY.min().over("group_id") < DAY)
    return given.filter(later).select(ESTIMATE)


def refuse_ambiguous(steps: pl.DataFrame) -> None:
    named = steps.unique([*ESTIMATE, "step", "order"], keep="first", maintain_order=True)
    for wrong, column, message, fix in [
        (col("step") == OTHER_STEP, "step", "the step `other` is the one to `projections`.", "Name this one apart."),
        (
            pl.struct(*ESTIMATE, "step").is_duplicated() | pl.struct(*ESTIMATE, "order").is_duplicated(),
            "order",
            "the steps of {group_id} on {valuation_date} have no clear order at {step!r}.",
            "Give each step one order, and no two the same.",
        ),
        (col("period_end") < col("period_start"), "period_end", "the period ends before it starts.", "Correct it."),
    ]:
        refuse_rows((steps if column == "period_end" else named).filter(wrong), message, fix, column)


def unused(steps: pl.DataFrame, revised: pl.DataFrame) -> list[str]:
    astray = steps.select(ESTIMATE).unique().join(revised, on=ESTIMATE, how="anti")
    return described(astray, "{group_id} has steps on {valuation_date} that lead to no new estimate")


def partial(steps: pl.DataFrame, projections: pl.LazyFrame) -> list[str]:
    """A step that gives only the flows that it changes would drop the others, and `other` would bring them back."""
    given = projections.filter(col("amount") != 0, origin="input").select(*ESTIMATE, "flow").unique().collect()
    wanted = steps.select(*ESTIMATE, "step").unique().join(given, on=ESTIMATE)
    lacking = wanted.join(steps, on=[*ESTIMATE, "step", "flow"], how="anti").filter(col("flow") != "coverage_units")
    return described(lacking, "the step {step!r} of {group_id} has no {flow}")


def changes(
    projections: pl.LazyFrame, steps: pl.DataFrame, revised: pl.DataFrame, measured: Callable[[pl.LazyFrame], Measured]
) -> pl.DataFrame:
    """Each step's effects are the difference between two measurements, so they add up to those of all the steps."""
    rows, before = [], None
    for place, (step, estimates) in enumerate(_states(projections, steps.join(revised, ESTIMATE, "semi"), revised)):
        after = _figures(measured(estimates))
        if before is not None:
            moved = pl.concat([after, before.with_columns(-col(EFFECTS))]).group_by(GROUP).sum()
            rows.append(moved.with_columns(step=pl.lit(step), order=place))
        before = after
    return (
        pl.concat(rows)
        .filter(pl.any_horizontal(col(EFFECTS).abs() > ROUNDING))
        .group_by(*GROUP, "step")
        .agg(col(EFFECTS).sum(), ORDER.max())
        .with_columns(ORDER.rank("dense").over("group_id"))
    )


def _states(
    projections: pl.LazyFrame, steps: pl.DataFrame, revised: pl.DataFrame
) -> Iterator[tuple[str, pl.LazyFrame]]:
    """The estimates before the period's revisions, after each step, and as they are.

    Coverage units that a step leaves out are those of the estimate that it leads to.
    """

    def without(held_back: pl.DataFrame) -> pl.LazyFrame:
        return projections.join(held_back.lazy(), on=ESTIMATE, how="anti", maintain_order="left")

    yield "", without(revised)
    for (day,), own in steps.sort(DAY).group_by(DAY, maintain_order=True):
        pending = revised.filter(day <= DAY)
        if len(pending) < len(revised):
            yield OTHER_STEP, without(pending)
        for order, step in own.select("order", "step").unique().sort("order", "step").rows():
            reached = own.filter((order > ORDER) | ((order == ORDER) & (col("step") <= step)))
            rows = reached.filter(ORDER.max().over("group_id") == ORDER).with_columns(origin=pl.lit("input"))
            unitless = rows.group_by(ESTIMATE).agg(has=(col("flow") == "coverage_units").any()).filter(~col("has"))
            units = projections.filter(flow="coverage_units", origin="input").join(unitless.lazy(), ESTIMATE, "semi")
            yield step, pl.concat([without(pending), rows.lazy(), units], how="diagonal_relaxed")
    yield OTHER_STEP, projections


def _figures(measured: Measured) -> pl.DataFrame:
    """What each of `EFFECTS` is a change in."""
    ledger = period_movements({GENERAL_MODEL: measured.gma, PREMIUM_ALLOCATION: measured.paa}, {})
    outflows = pl.sum_horizontal("remaining_claims", "remaining_maintenance", "projected_acquisition")
    parts = [
        measured.gma.select(
            *GROUP,
            pv_change=col("estimate_change") + col("financial_change"),
            ra_change=col("ra_change") + col("ra_financial_change"),
            csm_change="csm_before_release",
            csm_release_change="csm_release",
        ),
        measured.paa.select(
            *GROUP, pv_change=outflows - col("projected_premium"), ra_change="remaining_risk_adjustment"
        ),
        ledger.filter(LINE_ENTRIES["profit"]).select(*GROUP, profit_change=-col("amount")),
    ]
    return pl.concat(parts, how="diagonal").group_by(GROUP).agg(col(EFFECTS).sum())
