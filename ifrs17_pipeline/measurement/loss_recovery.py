"""The loss-recovery component of reinsurance held (IFRS 17 paragraphs 66(c)(ii), 66A, 66B and B119C to B119F)."""

import polars as pl
from polars import col

from ifrs17_pipeline.measurement.covers import Covers, with_shares
from ifrs17_pipeline.measurement.margin import ratio
from ifrs17_pipeline.schemas.loss_recovery import LOSS_RECOVERIES, PAIR, UNDERLYING_LOSSES
from ifrs17_pipeline.valuation.groups import HELD, Period

__all__ = ["LOSS_RECOVERIES", "recoveries", "with_components"]

SUMMED = ("new", "release", "change", "final_release", "closing", "interest")


def recoveries(groups: pl.DataFrame, measured: list[pl.DataFrame], covers: Covers, period: Period) -> pl.DataFrame:
    """The rows of `loss_recoveries`. `measured` has each model's workings, of which only the issued groups count.

    A component starts as a share of a loss that arises once the treaty is recognised, follows the underlying loss
    component down, never exceeds the share of it that remains recoverable, and ends with the treaty's coverage.
    """
    treaties = groups.filter(HELD)
    if treaties.is_empty() or covers.groups["covers"].is_null().all():
        return pl.DataFrame()
    pairs = _opened(with_shares(covers, treaties, _underlying(measured, covers), period.close), covers.opening)
    onerous = pl.any_horizontal(col("recovery_opening", "^underlying_(opening_loss|new_loss|loss_change)$") != 0)
    if (pairs := pairs.filter(onerous)).is_empty():
        return pairs

    def under(name: str) -> pl.Expr:
        return col(f"underlying_{name}")

    in_time = col("recognition_date") <= under("recognition_date")
    new_loss = under("new_loss") * (
        (in_time | (~col("new") & (under("opening_loss") != 0))) & (col("start") <= col("ends"))
    )
    # A treaty that opens from its cash recovers its share of a loss component that was set at transition.
    opened_loss = under("opening_loss") * in_time * (period.opening is None)
    at_start = under("opening_loss") + under("new_loss")
    before_changes = at_start + under("loss_finance") - under("loss_release")
    running = col("ends") > period.end
    # A treaty recovers nothing of a loss that was estimated before it was recognised.
    later = ~col("new") | in_time | (under("estimate_date") >= col("recognition_date")).fill_null(False)
    carried = col("recovery_opening") + col("recovery_new") - col("recovery_release")
    changed = carried + col("recovery_change")
    time_share = ratio(period.end - under("start"), period.end - col("start")).clip(0, 1)
    kept = {f"recovery_{name}": pl.lit(0.0) for name in SUMMED} | {"recovery_closing": col("recovery_opening")}
    return (
        pairs.lazy()
        .with_columns(
            recovery_new=pl.when(new_loss >= 0)
            .then(-new_loss * col("new_share") - opened_loss * col("closing_share"))
            .otherwise(col("recovery_opening") * ratio(new_loss, under("opening_loss"))),
        )
        .with_columns(
            recovery_release=(col("recovery_opening") + col("recovery_new")) * (1 - ratio(before_changes, at_start)),
            recovery_interest=col("recovery_new") * ((1 + col("accretion_rate")) ** time_share - 1),
        )
        .with_columns(
            recovery_change=pl.when(under("loss_change") > 0)
            .then(-under("loss_change") * col("closing_share") * (later & running))
            .otherwise(carried * ratio(under("loss_change"), before_changes))
        )
        .with_columns(
            recovery_closing=running * pl.max_horizontal(changed, -under("closing_loss") * col("closing_share"))
        )
        .with_columns(recovery_final_release=changed - col("recovery_closing"))
        .with_columns(
            pl.when(col("carried") & (period.opening is None)).then(value).otherwise(name).alias(name)
            for name, value in kept.items()
        )
        .with_columns(col(pl.Float64) + 0.0)
        .collect()
    )


def _underlying(measured: list[pl.DataFrame], covers: Covers) -> pl.DataFrame:
    """Under the PAA a loss component has no finance expense."""
    issued = [frame.filter(~HELD).with_columns(loss_finance=pl.coalesce("^loss_finance$", 0.0)) for frame in measured]
    own = (frame.select(col(name).cast(kind) for name, kind in UNDERLYING_LOSSES.dtypes.items()) for frame in issued)
    return pl.concat([covers.variable_fee, *own])


def _opened(pairs: pl.DataFrame, opening: pl.DataFrame) -> pl.DataFrame:
    """Each pair's opening component. One that was only kept in total is shared by the underlying losses."""
    loss, in_time = col("underlying_opening_loss"), col("recognition_date") <= col("underlying_recognition_date")
    weights = (loss * col("closing_share") * in_time, loss * col("closing_share"), loss, loss * 0 + 1)
    share = pl.coalesce((weight / weight.sum().over("group_id")).fill_nan(None) for weight in weights)
    totals = opening.group_by("group_id").agg(total=col("recovery_closing").sum())
    kept = (col("recovery_closing").fill_null(0.0) / col("total")).fill_nan(None)
    return (
        pairs.join(opening.select(*PAIR, "recovery_closing"), on=PAIR, how="left", maintain_order="left")
        .join(totals, on="group_id", how="left", maintain_order="left")
        .with_columns(recovery_opening=col("opening_loss") * pl.coalesce(kept, share))
    )


def with_components(groups: pl.DataFrame, recoveries: pl.DataFrame, period: Period) -> pl.LazyFrame:
    """The groups with each treaty's movements, summed over its underlying groups, as `recovery_NAME`.

    What it opened with for groups that it does not cover any more is released, except at transition.
    """
    names = [f"recovery_{name}" for name in ("opening", *SUMMED)]
    if recoveries.is_empty():
        summed = groups.lazy().with_columns(pl.lit(0.0).alias(name) for name in names)
    else:
        totals = recoveries.lazy().group_by("group_id").agg(col(names).sum())
        summed = groups.lazy().join(totals, "group_id", "left", maintain_order="left")
    rest = col("recovery_final_release" if period.opening else "recovery_closing")
    uncovered = col("opening_loss") - col("recovery_opening")
    return summed.with_columns(col(names).fill_null(0.0)).with_columns(rest + uncovered).collect().lazy()
