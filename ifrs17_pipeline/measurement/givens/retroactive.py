"""Which treaties cover claims incurred before they were bought, and what they took over (IFRS 17 65A and B5)."""

from collections.abc import Iterator, Sequence
from datetime import date

import polars as pl
from polars import col

from ifrs17_pipeline.formulas import Rows, Traced, Trail, Used
from ifrs17_pipeline.periods import Calendar
from ifrs17_pipeline.problems import described
from ifrs17_pipeline.schemas.catalog import tables
from ifrs17_pipeline.schemas.coverage.tables import RETROACTIVE_COVERS
from ifrs17_pipeline.schemas.groups import GROUPS
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.valuation.groups import HELD

VALUE = ("paid_to_date", "closing_basis_value", "closing_ra")
RECOVERIES = ["claims", "risk_adjustment"]


def with_ceded_claims(groups: pl.DataFrame, claims: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """The held groups with the totals of their rows of `claims_ifie`, and whether any are of earlier or later years."""
    held = groups.filter(HELD).with_columns(year=col("recognition_date").dt.year())
    earlier = col("accident_year") < col("year")
    totals = (
        claims.filter((col("paid_to_date") != 0) | (col("unpaid") != 0))
        .join(held.select("group_id", "year"), on="group_id")
        .group_by("group_id")
        .agg(
            value=pl.sum_horizontal(VALUE).sum(),
            paid=col("paid_to_date").sum(),
            unpaid=col("unpaid").sum(),
            earlier=earlier.any(),
            later=(~earlier).any(),
        )
    )
    # A policy of an earlier underwriting year can have a later accident.
    telling = (settings.policy_column("year_basis") == "accident") & col("retroactive").is_null()
    in_book = col("recognition_date") >= settings.calendar.transition_date
    return held.join(totals, on="group_id").with_columns(col("earlier") & telling & in_book)


def covers(groups: pl.DataFrame, ceded: pl.DataFrame, previous: pl.DataFrame, day: date) -> pl.DataFrame:
    """The table `retroactive_covers`. What a treaty took over is fixed at the first close that has its claims."""
    was = col("group_id").is_in(previous["group_id"].implode())
    only_earlier = (col("earlier") & ~col("later")).fill_null(False)
    return (
        groups.filter(HELD)
        .join(ceded.select("group_id", "value", "paid", "unpaid", "earlier", "later"), on="group_id", how="left")
        .filter(pl.coalesce("retroactive", was | only_earlier))
        .join(previous.select("group_id", "taken_on", "taken_over"), on="group_id", how="left")
        .with_columns(
            col("paid", "unpaid").fill_null(0.0),
            taken_on=pl.coalesce("taken_on", pl.when(col("value").is_not_null()).then(day)),
            taken_over=pl.coalesce("taken_over", "value"),
        )
        .select(list(RETROACTIVE_COVERS.columns))
    )


def openings(calendar: Calendar, close: date) -> Iterator[date]:
    """The closes whose periods, end to end, come before this one's."""
    if opening := calendar.opening(close):
        yield opening
        yield from openings(calendar, opening)


def with_released_cost(covers: pl.DataFrame, newly: pl.DataFrame, earlier: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """Adds the net cost that the `earlier` workings released, of treaties that are `newly` known to be retroactive."""
    if not earlier:
        return covers
    releases = pl.concat(workings.select("group_id", "csm_release") for workings in earlier)
    released = releases.join(newly, on="group_id", how="semi").group_by("group_id")
    return covers.join(released.agg(released_cost=col("csm_release").sum().clip(None, 0)), on="group_id", how="left")


def unmarked(ceded: pl.DataFrame, retroactive: pl.DataFrame, day: date) -> list[str]:
    """Treaties whose `retroactive` is blank and had to be guessed. `ceded` has those that are being measured."""
    blank = ceded.filter("earlier").join(retroactive.select("group_id", "taken_on"), on="group_id", how="left")
    mixed, text = blank.filter("later", col("coverage_end") > day), "{group_id} recovers claims from before {year}"
    return [
        *described(blank.filter(taken_on=day), f"{text}, so it is taken to be retroactive"),
        *described(mixed, f"{text} and later ones, but a group is measured as wholly retroactive or not at all"),
    ]


def without_reserved_recoveries(projections: pl.LazyFrame, retroactive: pl.DataFrame) -> pl.LazyFrame:
    """Recoveries that are in `claims` are an asset already, so any that are projected as well count for nothing."""
    if (reserved := retroactive.drop_nulls("taken_on")["group_id"]).is_empty():
        return projections
    twice = col("group_id").is_in(reserved.implode()) & col("flow").is_in(RECOVERIES)
    return projections.with_columns(amount=pl.when(twice).then(0.0).otherwise("amount"))


def with_settlement(groups: pl.DataFrame, closing: pl.DataFrame, opening: pl.DataFrame, is_first: bool) -> pl.DataFrame:
    """The groups with `retroactive`, and the figures of their ceded claims that the models are given.

    A balance that is stated at transition already allows for what was taken over and settled by then.
    """
    if closing.is_empty():
        return groups.with_columns(retroactive=False)
    before = opening.select("group_id", taken_before="taken_over", paid_before="paid")
    own = closing.join(before, on="group_id", how="left").with_columns(col(pl.Float64).fill_null(0.0))
    unstated, opened = (col("taken_on") > col("stated_on")).fill_null(True), col("stated_on").is_null() | (not is_first)
    figures = {
        "taken_over": col("taken_over") * unstated,
        "newly_taken_over": (col("taken_over") - col("taken_before")) * unstated,
        "claims_recovered": (col("paid_before") - col("paid")) * opened,
        "claims_to_recover": -col("unpaid"),
        "released_cost": pl.coalesce("^released_cost$", 0.0),
    }
    settled = own.join(groups.select("group_id", "stated_on"), on="group_id").select("group_id", **figures)
    return groups.join(settled, on="group_id", how="left", maintain_order="left").with_columns(
        retroactive=col("taken_over").is_not_null()
    )


def csm_release(workings: pl.DataFrame, recoveries: pl.DataFrame) -> pl.DataFrame:
    """Each deferred gain, spread over the years as its recoveries are expected: their `amount` by `term_months`."""
    gains = workings.filter("retroactive", col("closing_csm") != 0)
    return (
        recoveries.join(gains.select("portfolio", "group_id", "side", "closing_csm"), on="group_id")
        .group_by("portfolio", "group_id", "side", years_ahead=(col("term_months") / 12).ceil().cast(int).clip(1))
        .agg(col("amount").sum(), col("closing_csm").first())
        .with_columns(amount=col("closing_csm") * col("amount") / col("amount").sum().over("group_id"))
        .drop("closing_csm")
    )


def _used(trail: Trail, used: Used) -> Iterator[Used]:
    claims = tables()["claims_ifie"]
    for row in used.rows.iter_rows(named=True):
        yield from Rows(GROUPS)(trail, row)
        if "taken_over" not in used.figures or len(used.figures) > 1:
            yield from Rows(claims, ("paid_to_date", "unpaid"))(trail, row)
        if row["taken_on"] and "taken_over" in (used.figures or ["taken_over"]):
            yield Used(
                claims, trail.table(claims, row["taken_on"]).filter(group_id=row["group_id"]), row["taken_on"], VALUE
            )


TRACED = Traced(RETROACTIVE_COVERS, _used)
