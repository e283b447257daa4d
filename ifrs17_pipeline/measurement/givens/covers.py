"""Which underlying groups each treaty covers, and what share of their losses it recovers (IFRS 17 B119D and B119E)."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date

import polars as pl
from polars import col

from ifrs17_pipeline.formulas import Rows, Trail, Used
from ifrs17_pipeline.formulas.sources import Record
from ifrs17_pipeline.measurement.margin import ratio
from ifrs17_pipeline.problems import Problem, described, row_problems
from ifrs17_pipeline.schemas.coverage.loss_recovery import PAIR, TRANSITION_RECOVERIES, UNDERLYING_LOSSES
from ifrs17_pipeline.schemas.groups import COVERED_GROUPS, GROUPS, NEW_BUSINESS, PROJECTIONS, each_covered
from ifrs17_pipeline.valuation.groups import HELD, Period


@dataclass(frozen=True)
class Covers:
    """`groups` and `shares` are the inputs `groups` and `covered_groups`, as the close sees them."""

    groups: pl.DataFrame
    shares: pl.DataFrame = field(default_factory=COVERED_GROUPS.empty)
    opening: pl.DataFrame = field(default_factory=TRANSITION_RECOVERIES.empty)
    """The components at the opening date. Without them, a treaty's whole component is shared among its groups."""
    measured_apart: pl.DataFrame = field(default_factory=UNDERLYING_LOSSES.empty)
    """The issued groups that other stages measure: under the variable fee approach, or from their policies."""

    @property
    def pairs(self) -> pl.DataFrame:
        return each_covered(self.groups).select("group_id", underlying_group="covers")


def onerous_pairs(covers: Covers, treaties: pl.DataFrame, measured: list[pl.DataFrame], period: Period) -> pl.DataFrame:
    """Each treaty with each covered group that has or had a loss, and all that `LossRecovery` is given."""
    underlying = pl.concat([covers.measured_apart, *(as_underlying(frame.filter(~HELD)) for frame in measured)])
    pairs = with_shares(covers, treaties, underlying, period.close).with_columns(
        moves=~col("carried") | (period.opening is not None),
        in_time=(col("recognition_date") <= col("underlying_recognition_date")) | col("later_contracts"),
        treaty_is_new="new",
        runs_at_start=col("start") <= col("ends"),
        runs_at_close=col("ends") > period.end,
        estimated_since=(col("underlying_estimate_date") >= col("recognition_date")).fill_null(False),
        interest_share=ratio(period.end - col("underlying_start"), period.end - col("start")).clip(0, 1),
    )
    losses = col("recovery_opening", "underlying_opening_loss", "underlying_new_loss", "underlying_loss_change")
    return _opened(pairs, covers.opening).filter(pl.any_horizontal(losses != 0))


def as_underlying(workings: pl.DataFrame) -> pl.DataFrame:
    """What a treaty needs of any model's workings. Only the general model allocates interest to a loss component."""
    known = workings if "loss_finance" in workings.columns else workings.with_columns(loss_finance=0.0)
    return known.select(col(name).cast(kind) for name, kind in UNDERLYING_LOSSES.dtypes.items())


def _opened(pairs: pl.DataFrame, opening: pl.DataFrame) -> pl.DataFrame:
    """Each pair's opening component. One that was only kept in total is shared by the recoverable losses."""
    loss, share = col("underlying_opening_loss"), col("closing_share")
    weights = (loss * share * col("in_time"), loss * share, loss)
    by_loss = [(weight / weight.sum().over("group_id")).fill_nan(None) for weight in weights]
    totals = opening.group_by("group_id").agg(total=col("recovery_closing").sum())
    kept = (col("recovery_closing").fill_null(0.0) / col("total")).fill_nan(None)
    return (
        pairs.join(opening.select(*PAIR, "recovery_closing"), on=PAIR, how="left", maintain_order="left")
        .join(totals, on="group_id", how="left", maintain_order="left")
        .with_columns(recovery_opening=col("opening_loss") * pl.coalesce(kept, *by_loss, 1 / pl.len().over("group_id")))
    )


def with_shares(covers: Covers, treaties: pl.DataFrame, underlying: pl.DataFrame, close: date) -> pl.DataFrame:
    """A row for each treaty and group that it covers, with the group's columns as `underlying_NAME`.

    `new_share` is the share that it recovers of a loss at recognition, and `closing_share` of one at the close.
    """
    recognised = col("underlying_group").is_in(covers.groups["group_id"].implode())
    named = underlying.rename(lambda name: "underlying_group" if name == "group_id" else f"underlying_{name}")
    pairs = (
        covers.pairs.with_columns(awaits_groups=~recognised.all().over("group_id"))
        .join(treaties, on="group_id")
        .join(named, on="underlying_group")
        .sort(PAIR)
    )
    began = pl.max_horizontal("start_date", "underlying_recognition_date")
    at_close = _in_force(pairs, covers.shares, pl.lit(close))
    return pairs.with_columns(
        later_contracts=at_close["later_contracts"].fill_null(False),
        new_share=_share(pairs, covers.shares, began, "base_claims"),
        closing_share=_share(pairs, covers.shares, pl.lit(close), "remaining_claims"),
        share_from_claims=at_close["recovery_share"].is_null(),
    )


def _in_force(pairs: pl.DataFrame, shares: pl.DataFrame, day: pl.Expr) -> pl.DataFrame:
    """The pairs with the shares that are stated for a day. The first row also serves the time before it."""
    since = col("from_date").fill_null(date.min)
    rows = pairs.select(*PAIR, day=day).join(shares, on=PAIR)
    rows = rows.filter((since <= col("day")) | (since == since.min().over(PAIR))).sort(since).unique(PAIR, keep="last")
    stated = rows.select(*PAIR, "covered_share", "later_contracts", own="recovery_share")
    return pairs.join(stated, on=PAIR, how="left", maintain_order="left").with_columns(
        col("covered_share").fill_null(1.0), recovery_share=pl.coalesce("own", "recovery_share")
    )


def _share(pairs: pl.DataFrame, shares: pl.DataFrame, day: pl.Expr, claims: str) -> pl.Series:
    """Where no share is stated, the recoveries that the stated ones leave are spread over the other groups' claims."""
    stated = col("recovery_share") * (1 - col("non_performance"))
    covered = col("covered_share") * col(f"underlying_{claims}")
    left = -col(claims) - (stated * covered).sum().over("group_id")
    derived = ratio(left, covered.filter(stated.is_null()).sum().over("group_id")).clip(0, 1)
    return _in_force(pairs, shares, day).select(col("covered_share") * pl.coalesce(stated, derived)).to_series()


def share_rows(trail: Trail, row: Record) -> Iterator[Used]:
    """The input rows on which a pair's shares rest."""
    for shape in (GROUPS, COVERED_GROUPS):
        yield from Rows(shape)(trail, {"group_id": row["group_id"]})
    if row["share_from_claims"]:
        covered = Covers(trail.scan(GROUPS).collect()).pairs.filter(group_id=row["group_id"])["underlying_group"]
        for shape in (PROJECTIONS, NEW_BUSINESS):
            yield from Rows(shape, where={"group_id": (row["group_id"], *covered), "flow": "claims"})(trail, {})


def problems(covers: Covers) -> Iterator[Problem]:
    groups = covers.groups
    yield from row_problems(
        each_covered(groups).filter(HELD, col("covers").is_in(groups.filter(HELD)["group_id"].implode())),
        "{group_id} covers {covers}, which is itself reinsurance held.",
        "Name the issued groups whose claims it recovers.",
        "covers",
    )
    yield from row_problems(
        covers.shares.join(groups, on="group_id", how="semi").join(covers.pairs, on=PAIR, how="anti"),
        "{group_id} has a share of {underlying_group}, which it does not cover.",
        "Add {underlying_group} to its covers in inputs/groups, or remove the row.",
        "underlying_group",
    )


def unknown_shares(recoveries: pl.DataFrame) -> list[str]:
    """Treaties that cover an onerous group, and whose projected claims do not show how much of it they recover."""
    if recoveries.is_empty():
        return []
    unstated = recoveries.filter("share_from_claims", col("underlying_closing_loss") > 0, col("units_remaining") != 0)
    text = "{group_id} covers the onerous {underlying_group}, and "
    return [
        *described(unstated.filter(base_claims=0), text + "projects no recoveries"),
        *described(
            unstated.filter("awaits_groups", col("base_claims") != 0),
            text + "a group that is not yet recognised, whose recoveries would overstate its share",
        ),
    ]
