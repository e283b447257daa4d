"""The loss-recovery component of reinsurance held (IFRS 17 paragraphs 66(c)(ii), 66A, 66B and B119C to B119F).

A treaty has one, which is negative, for each onerous group that it covers. It starts as a share of a loss that arises
once the treaty is recognised, follows the underlying loss component down, never exceeds the share of it that remains
recoverable, and ends with the treaty's coverage.
"""

from collections.abc import Iterator

import polars as pl
from polars import col

from ifrs17_pipeline.formulas import Figure, Given, Line, Model, Rows, Trail, Used, Workings, greatest, ratio, when
from ifrs17_pipeline.formulas.sources import Record
from ifrs17_pipeline.measurement.common import DATES
from ifrs17_pipeline.measurement.givens.covers import Covers, onerous_pairs, share_rows
from ifrs17_pipeline.schemas import catalog
from ifrs17_pipeline.schemas.base import GROUP
from ifrs17_pipeline.schemas.coverage.loss_recovery import PAIR, TRANSITION_RECOVERIES, UNDERLYING_GROUP
from ifrs17_pipeline.schemas.groups import GROUPS
from ifrs17_pipeline.valuation.groups import Period

SUMMED = [
    f"recovery_{name}" for name in ("opening", "new", "release", "change", "final_release", "closing", "interest")
]


def _measured(name: str, description: str, owner: str = "underlying_group") -> Figure:
    """A figure of one of the two groups, from the workings of whichever model measures it."""

    def used(trail: Trail, row: Record) -> Iterator[Used]:
        for table in (model.workings for model in catalog.measurements()):
            if {name, "closing_loss"} <= set(table.columns):
                yield Used(table, trail.table(table).filter(group_id=row[owner]), figures=(name,))

    return Given(description, used, kind="amount" if "loss" in name else "number")


def _at_opening(trail: Trail, row: Record) -> Iterator[Used]:
    table = LOSS_RECOVERIES if trail.opening else TRANSITION_RECOVERIES
    own = trail.table(table, trail.opening).filter(**{name: row[name] for name in PAIR})
    yield Used(table, own, trail.opening, ("recovery_closing",))


def _underlying_dates(trail: Trail, row: Record) -> Iterator[Used]:
    yield from Rows(GROUPS)(trail, {"group_id": row["underlying_group"]})


def _timing(description: str) -> Figure:
    return Given(description, *DATES, _underlying_dates, kind="flag")


class LossRecovery(Workings):
    recovery_opening = Given("The component at the opening date.", _at_opening)
    underlying_opening_loss = _measured("opening_loss", "The underlying loss component at the opening date.")
    has_opened = Given("Whether there is an opening date, as there is after transition.", kind="flag")
    moves = Given("False at transition for a treaty that has opening balances, which stay as they are.", kind="flag")

    # The share that is recovered, of the covered part only (B119D and B119E)
    share_from_claims = Given("Whether no share is stated, so that projected claims give it.", kind="flag")
    new_share = Given("The share that it recovers of a loss at recognition.", share_rows, kind="number")
    closing_share = Given("The share that it recovers of a loss at the close.", share_rows, kind="number")

    # A loss on new underlying contracts, if the treaty was bought by then (paragraph 66A and B119C)
    in_time = _timing("Whether the treaty was recognised no later than the contracts that it covers.")
    treaty_is_new = _timing("Whether the period measures the treaty from its recognition.")
    runs_at_start = _timing("Whether its coverage had not ended when the period began.")
    underlying_new_loss = _measured("new_loss", "The loss that new underlying contracts add, or reverse.")
    covered_new_loss = Line(
        when(runs_at_start & (in_time | (~treaty_is_new & underlying_opening_loss.ne(0))), underlying_new_loss),
        "That loss, if the treaty was there for it.",
        "B119C",
    )
    transition_loss = Line(
        when(in_time & ~has_opened, underlying_opening_loss), "A loss component that was set at transition.", "C16A"
    )
    recovery_new = Line(
        when(
            moves,
            when(
                covered_new_loss >= 0,
                -covered_new_loss * new_share - transition_loss * closing_share,
                recovery_opening * ratio(covered_new_loss, underlying_opening_loss),
            ),
        ),
        "The recovery of those losses, or the component's share of a reversal.",
        "66A and B119D",
    )
    accretion_rate = _measured("accretion_rate", "The treaty's locked-in interest for the period.", "group_id")
    interest_share = Given(
        "The share of the treaty's period that is after the underlying group's start.",
        *DATES,
        _underlying_dates,
        kind="number",
    )
    recovery_interest = Line(
        recovery_new * ((1 + accretion_rate) ** interest_share - 1), "Interest on the CSM that it adjusts.", "66(b)"
    )

    # It runs off with the underlying loss component (B119F)
    underlying_loss_finance = _measured("loss_finance", "The underlying loss component's interest.")
    underlying_loss_release = _measured("loss_release", "Its release for the period's service.")
    underlying_at_start = Line(underlying_opening_loss + underlying_new_loss, "It, with new contracts.")
    underlying_before_changes = Line(
        underlying_at_start + underlying_loss_finance - underlying_loss_release, "It, before changes."
    )
    recovery_release = Line(
        when(moves, (recovery_opening + recovery_new) * (1 - ratio(underlying_before_changes, underlying_at_start))),
        "The part of the component that the period's service used.",
        "B119F",
    )
    recovery_before_changes = Line(recovery_opening + recovery_new - recovery_release, "The component before changes.")

    # Later losses, and reversals (paragraph 66(c)(ii))
    underlying_loss_change = _measured("loss_change", "Later losses of the underlying group, or their reversal.")
    estimated_since = _timing("Whether its latest estimate is dated on or after the treaty's recognition.")
    runs_at_close = _timing("Whether the treaty's coverage goes on after the close.")
    recovery_change = Line(
        when(
            moves,
            when(
                underlying_loss_change > 0,
                when(
                    runs_at_close & (in_time | ~treaty_is_new | estimated_since),
                    -underlying_loss_change * closing_share,
                ),
                recovery_before_changes * ratio(underlying_loss_change, underlying_before_changes),
            ),
        ),
        "The recovery of a loss that was estimated while the treaty ran, or the component's share of a reversal.",
        "66(c)(ii)",
    )

    # It cannot exceed the part of the underlying loss component that will be recovered (B119F)
    underlying_closing_loss = _measured("closing_loss", "The underlying loss component at the close.")
    recovery_closing = Line(
        when(
            moves,
            when(
                runs_at_close,
                greatest(recovery_before_changes + recovery_change, -underlying_closing_loss * closing_share),
            ),
            recovery_opening,
        ),
        "The component at the close.",
        "66B and B119F",
    )
    recovery_final_release = Line(
        recovery_before_changes + recovery_change - recovery_closing, "What that limit takes off it.", "B119F"
    )


LOSS_RECOVERY = Model(
    "loss_recoveries",
    "Each treaty's loss-recovery component, which is negative, for each onerous group that it covers.",
    LossRecovery,
    identity=GROUP | {"underlying_group": UNDERLYING_GROUP},
    key=PAIR,
)
LOSS_RECOVERIES = LOSS_RECOVERY.workings


def recoveries(treaties: pl.DataFrame, measured: list[pl.DataFrame], covers: Covers, period: Period) -> pl.DataFrame:
    """The rows of `loss_recoveries`. `measured` has each model's workings, of which only the issued groups count."""
    if treaties.is_empty() or covers.groups["covers"].is_null().all():
        return LOSS_RECOVERIES.empty()
    return LOSS_RECOVERY.calculate(onerous_pairs(covers, treaties, measured, period))


def with_components(groups: pl.DataFrame, recoveries: pl.DataFrame, period: Period) -> pl.LazyFrame:
    """The groups with each treaty's movements, summed over its underlying groups, as `recovery_NAME`.

    What it opened with for groups that it does not cover any more is released, except at transition.
    """
    totals = (recoveries if len(recoveries) else LOSS_RECOVERIES.empty()).group_by("group_id").agg(col(SUMMED).sum())
    summed = groups.join(totals, "group_id", "left", maintain_order="left").with_columns(col(SUMMED).fill_null(0.0))
    rest = col("recovery_final_release" if period.opening else "recovery_closing")
    return summed.with_columns(rest + (col("opening_loss") - col("recovery_opening"))).lazy()
