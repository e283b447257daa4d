"""What each treaty recovers, worked out on paid and on incurred amounts, in inuring order."""

from dataclasses import dataclass

import polars as pl
from polars import col

from ifrs17_pipeline.problems import refuse_rows
from ifrs17_pipeline.reinsurance.terms import ATTACHING, EXCESS, QUOTA_SHARE, RETROACTIVE, subject_to

BASES = ("paid", "incurred")
LOSS = ["treaty_id", "claim_id", "claim_date", "event"]
CELL = ["treaty_id", "portfolio", "segment", "accident_year"]
LAYER_TERMS = ("kind", "share", "retention", "limit", "aggregate_deductible", "aggregate_limit", "paid_before")
UNPAID = col("incurred") - col("paid")


@dataclass(frozen=True)
class Recoveries:
    seen: pl.DataFrame
    """Each treaty's `subject_paid` and `subject_incurred` claims."""
    losses: pl.DataFrame
    """Each claim, event or total that a treaty's layer applies to, from its amount to the recovery."""
    cells: pl.DataFrame
    """The same recoveries as `ceded_paid` and `ceded_unpaid`, by the portfolio, segment and year of their claims."""


def recover(terms: pl.DataFrame, claims: pl.DataFrame) -> Recoveries:
    """`claims` has the columns `subject.CLAIMS`. Each order of treaties sees what the lower orders have left of it."""
    left, seen, losses, cells = claims.with_row_index("row"), [], [], []
    for _, level in terms.sort("order").group_by("order", maintain_order=True):
        subject = subject_to(level, left).filter(~EXCESS | col("recorded"))
        seen.append(subject.group_by("treaty_id").agg(col(BASES).sum().name.prefix("subject_")))
        rows = _in_losses(subject)
        losses.append(_through_layer(_losses(rows)))
        parts = _shared_out(rows, losses[-1])
        cells.append(parts.group_by(CELL).agg(col("ceded_paid", "ceded_unpaid").sum()))
        left = _net_of(left, parts)
    return Recoveries(pl.concat(seen), pl.concat(losses), pl.concat(cells).sort(CELL))


def layer(amount: pl.Expr, retention: pl.Expr, limit: pl.Expr) -> pl.Expr:
    """The part of an amount between the retention and the retention + the limit. A blank limit is none."""
    return pl.min_horizontal((amount - retention).clip(lower_bound=0), limit)


def _in_losses(rows: pl.DataFrame) -> pl.DataFrame:
    """Keeps the `claim_id` or the `event` by which the treaty adds claims up, and neither if it adds them all.

    Two segments may each number their own claims, so one number is one claim only on one `claim_date`.
    """
    by_event = EXCESS & (col("per") == "event") & col("event").is_not_null()
    alone = pl.when(EXCESS & ~by_event)
    named = rows.with_columns(
        event=pl.when(by_event).then("event"), claim_id=alone.then("claim_id"), claim_date=alone.then("accident_date")
    )
    return named.filter(~EXCESS | col("event").is_not_null() | col("claim_id").is_not_null())


def _losses(rows: pl.DataFrame) -> pl.DataFrame:
    start, day = col("start_date"), pl.when(ATTACHING).then("term_start").otherwise("accident_date")
    before_anniversary = (
        100 * day.dt.month().cast(int) + day.dt.day() < 100 * start.dt.month().cast(int) + start.dt.day()
    )
    return (
        rows.with_columns(treaty_year=day.dt.year() - start.dt.year() + 1 - before_anniversary)
        .group_by(LOSS)
        .agg(
            col(LAYER_TERMS).first(),
            col("accident_date", "treaty_year").min(),
            col(BASES).sum(),
            open=UNPAID.clip(lower_bound=0).sum(),
        )
        .sort("treaty_id", "accident_date", "event", "claim_id")
    )


def _through_layer(losses: pl.DataFrame) -> pl.DataFrame:
    """The deductible, and then the aggregate limit, are used up in order of accident date."""
    attaches = col("retention") + pl.when(RETROACTIVE).then("paid_before").otherwise(0.0)

    def used(amount: pl.Expr, room: str, *by: str) -> pl.Expr:
        earlier = (amount.cum_sum() - amount).over(by)
        return pl.when(col(room).is_null()).then(amount).otherwise((col(room) - earlier).clip(0, amount) + 0.0)

    for basis in BASES:
        in_layer, deducted = col(f"layer_{basis}"), col(f"deducted_{basis}")
        whole = pl.when(QUOTA_SHARE).then(basis).otherwise(layer(col(basis), attaches, col("limit")))
        losses = (
            losses.with_columns(whole.alias(f"layer_{basis}"))
            .with_columns(
                used(in_layer.clip(0), "aggregate_deductible", "treaty_id", "treaty_year").alias(f"deducted_{basis}")
            )
            .with_columns(used(in_layer - deducted, "aggregate_limit", "treaty_id").alias(f"covered_{basis}"))
            .with_columns((col("share") * col(f"covered_{basis}")).alias(f"ceded_{basis}"))
        )
    return losses.filter(~EXCESS | (col("layer_paid") > 0) | (col("layer_incurred") > 0))


def _shared_out(rows: pl.DataFrame, losses: pl.DataFrame) -> pl.DataFrame:
    """A loss's recovery goes to its claims by their amounts, as the treaties of higher order see it.

    A layer on whole years is recovered as they are paid, so what it has still to recover follows what is unpaid.
    """

    def rate(basis: str) -> pl.Expr:
        ceded = col(f"ceded_{basis}")
        return pl.when(QUOTA_SHARE).then("share").when(ceded != 0).then(ceded / col(basis)).otherwise(0.0)

    rates = losses.select(
        *LOSS,
        paid_rate=rate("paid"),
        incurred_rate=rate("incurred"),
        open_rate=pl.when(~QUOTA_SHARE, ~EXCESS, col("open") > 0).then(
            (col("ceded_incurred") - col("ceded_paid")) / col("open")
        ),
    )
    return (
        rows.join(rates, on=LOSS, nulls_equal=True)
        .with_columns((col(basis) * col(f"{basis}_rate")).alias(f"ceded_{basis}") for basis in BASES)
        .with_columns(
            ceded_unpaid=pl.coalesce(
                UNPAID.clip(lower_bound=0) * col("open_rate"), col("ceded_incurred") - col("ceded_paid")
            )
        )
    )


def _net_of(claims: pl.DataFrame, parts: pl.DataFrame) -> pl.DataFrame:
    rates = parts.group_by("row").agg(col("paid_rate", "incurred_rate").sum())
    if len(excessive := rates.filter(pl.max_horizontal("paid_rate", "incurred_rate") > 1 + 1e-9)):
        _refuse_excess(parts.join(excessive, on="row", how="semi").filter(col("incurred_rate") + col("paid_rate") > 0))
    net = (col(basis) * (1 - col(f"{basis}_rate").fill_null(0.0)) for basis in BASES)
    return claims.join(rates, on="row", how="left").with_columns(net).select(claims.columns)


def _refuse_excess(parts: pl.DataFrame) -> None:
    ceded = parts.group_by("row").agg(
        col("portfolio", "accident_year").first(),
        treaties=col("treaty_id").sort().str.join(" and "),
        rate=pl.max_horizontal(col("paid_rate").sum(), col("incurred_rate").sum()),
    )
    refuse_rows(
        ceded.group_by("treaties", "portfolio", "accident_year").agg(col("rate").max()),
        "{treaties} together cede {rate:.1%} of some {accident_year} claims of {portfolio}, which is above 100%.",
        "In inputs/treaties, give the one that sees claims net of the other a higher order.",
    )
