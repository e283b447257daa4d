"""Contracts whose modification derecognises them and recognises new ones (IFRS 17 paragraphs 72 and 77)."""

from collections.abc import Iterable, Iterator
from datetime import date

import polars as pl
from polars import col

from ifrs17_pipeline.formulas import Traced, Trail, Used
from ifrs17_pipeline.measurement.givens.scope import Business
from ifrs17_pipeline.problems import Problem, row_problems
from ifrs17_pipeline.schemas.coverage.tables import MODIFICATION_TRANSFERS, MODIFICATIONS
from ifrs17_pipeline.settings import Settings

SIDES = {"transfer_out": "original_group", "transfer_in": "new_group"}


def transfers(modifications: pl.DataFrame) -> pl.DataFrame:
    """What the original group gives up for the new contracts, and the new group is taken to have received."""
    amount = col("equivalent_premium") - col("additional_premium")
    rows = [
        modifications.select("date", group_id=group, flow=pl.lit(flow), amount=amount) for flow, group in SIDES.items()
    ]
    return pl.concat(rows).group_by("date", "group_id", "flow").sum()


def before_transition(modifications: pl.DataFrame, transition: date) -> Iterable[Problem]:
    return row_problems(
        modifications.filter(col("date") <= transition),
        "the modification of {original_group} on {date} is not after transition.",
        "Remove it, and give both groups' opening balances in inputs/transition_groups.",
        "date",
    )


def problems(modifications: pl.DataFrame, business: Business, settings: Settings) -> Iterator[Problem]:
    """A transfer is right only beside the changes in cash flows that it pays for."""
    if modifications.is_empty():
        return
    measurable = (settings.policy_column("model") != "vfa") & ~col("group_id").is_in(business.measured_apart)
    groups = business.groups.select(
        "group_id", "side", "recognition_date", currency=settings.currency_column(), measurable=measurable
    )
    rows = modifications
    for prefix in ("original", "new"):
        own = groups.rename({"group_id": "group"}).select(pl.all().name.prefix(f"{prefix}_"))
        rows = rows.join(own, on=f"{prefix}_group", how="left")

    def among(group: str, days: pl.DataFrame, day: pl.Expr) -> pl.Expr:
        return pl.struct(group_id=group, day=day).is_in(days.unique().to_struct().implode())

    day = col("date")
    estimated = business.projections.filter(col("group_id").is_in(rows["original_group"].implode()), origin="input")
    estimates = rows.select("date", group_id="original_group").join(
        estimated.select("group_id", "valuation_date").unique().collect(), on="group_id"
    )
    that_month = estimates.filter(col("valuation_date").is_between(day, day.dt.month_end()))
    ended = pl.concat(frame.select("group_id", day=day) for frame in (business.derecognitions, that_month))
    joined = among("new_group", business.new_business.select("group_id", day="issue_date"), day)
    for fault, column, message, fix in [
        (
            (col("original_group") == col("new_group"))
            | (col("original_side") != col("new_side"))
            | (col("original_currency") != col("new_currency")),
            "new_group",
            "{new_group} cannot take the contracts of {original_group}.",
            "Name another group of the same side and currency.",
        ),
        (
            ~col("original_measurable") | ~col("new_measurable"),
            "new_group",
            "{original_group} or {new_group} is under the variable fee approach, or is measured from its records.",
            "Remove the row, and give equivalent_premium less additional_premium as a refund in one and a premium in "
            "the other.",
        ),
        (
            ~among("original_group", ended, day),
            "original_group",
            "contracts leave {original_group} on {date}, but their cash flows do not.",
            "Derecognise the group on that date, or give it an estimate without them by the end of that month.",
        ),
        (
            col("new_recognition_date").ne_missing(day) & ~joined,
            "new_group",
            "contracts enter {new_group} on {date}, but their cash flows do not.",
            "Recognise the group on that date, or give them in inputs/new_business with that issue_date.",
        ),
    ]:
        yield from row_problems(rows.filter(fault), message, fix, column)


def _used(trail: Trail, used: Used) -> Iterator[Used]:
    for flow, group in SIDES.items():
        own = used.rows.filter(flow=flow).select("date", col("group_id").alias(group))
        yield Used(MODIFICATIONS, trail.scan(MODIFICATIONS).collect().join(own, on=own.columns, how="semi"))


TRACED = Traced(MODIFICATION_TRANSFERS, _used)
