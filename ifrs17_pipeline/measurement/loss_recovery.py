"""The loss-recovery component of reinsurance held (IFRS 17 paragraphs 66(c)(ii), 66A, 66B and B119C to B119F)."""

import polars as pl
from polars import col

from ifrs17_pipeline.measurement.margin import ratio
from ifrs17_pipeline.valuation.groups import HELD, Period

MOVEMENTS = ("new", "release", "change", "final_release", "closing", "time_share")
NO_RECOVERY = {f"recovery_{name}": pl.lit(0.0) for name in MOVEMENTS} | {"recovery_final_release": col("opening_loss")}
LOSSES = ("opening_loss", "new_loss", "loss_finance", "loss_release", "loss_change", "closing_loss")
FACTS = ("recognition_date", "estimate_date", "start", "base_claims", "remaining_claims")


def underlying(measured: list[pl.DataFrame]) -> pl.DataFrame:
    """The issued groups that are or were onerous, with `underlying_` before each name."""
    issued = [
        frame.filter(~HELD, pl.any_horizontal(col("opening_loss", "new_loss", "loss_change") != 0)).select(
            "group_id", *FACTS, *(name if name in frame.columns else pl.lit(0.0).alias(name) for name in LOSSES)
        )
        for frame in measured
    ]
    return pl.concat(issued).rename(lambda name: f"underlying_{name}")


def recovered_share(measure: str) -> pl.Expr:
    """The share of the underlying claims that a treaty is expected to recover."""
    stated = col("recovery_share") * (1 - col("non_performance"))
    return pl.coalesce(stated, ratio(-col(f"{measure}_claims"), col(f"underlying_{measure}_claims")).clip(0, 1))


def as_opened(groups: pl.LazyFrame) -> pl.LazyFrame:
    """At transition, a treaty that has opening balances keeps its component as it is."""
    kept = dict.fromkeys(NO_RECOVERY, pl.lit(0.0)) | {"recovery_closing": col("opening_loss")}
    return groups.with_columns(pl.when("carried").then(kept[name]).otherwise(name).alias(name) for name in kept)


def with_recoveries(groups: pl.LazyFrame, onerous: pl.DataFrame, period: Period) -> pl.LazyFrame:
    """The groups with the movements of each treaty's component, which is negative.

    It starts as a share of a loss that arises once the treaty is recognised, follows the underlying loss component
    down, never exceeds the share of it that remains recoverable, and ends with the treaty's coverage.
    """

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
    later = ~col("new") | in_time | (under("estimate_date") >= col("recognition_date"))
    carried = col("opening_loss") + col("recovery_new") - col("recovery_release")
    changed = carried + col("recovery_change")
    return (
        groups.join(onerous.lazy(), left_on="covers", right_on="underlying_group_id", how="left")
        .with_columns(
            recovery_new=pl.when(new_loss >= 0)
            .then(-new_loss * recovered_share("base") - opened_loss * recovered_share("remaining"))
            .otherwise(col("opening_loss") * ratio(new_loss, under("opening_loss"))),
            recovery_time_share=ratio(period.end - under("start"), period.end - col("start")).clip(0, 1),
        )
        .with_columns(
            recovery_release=(col("opening_loss") + col("recovery_new")) * (1 - ratio(before_changes, at_start))
        )
        .with_columns(
            recovery_change=pl.when(under("loss_change") > 0)
            .then(-under("loss_change") * recovered_share("remaining") * (later & running))
            .otherwise(carried * ratio(under("loss_change"), before_changes))
        )
        .with_columns(
            recovery_closing=running * pl.max_horizontal(changed, -under("closing_loss") * recovered_share("remaining"))
        )
        .with_columns(recovery_final_release=changed - col("recovery_closing"))
        .with_columns(
            pl.when(under("start").is_not_null()).then(name).otherwise(none).alias(name)
            for name, none in NO_RECOVERY.items()
        )
    )
