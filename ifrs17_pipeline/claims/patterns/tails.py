"""Extends a pattern from a triangle past its last age."""

import polars as pl

from ifrs17_pipeline.claims.patterns.triangles import AGE, BY_FACTORS, STEP, TRIANGLE
from ifrs17_pipeline.settings import Settings

SHARE, TAIL = pl.col("indicated"), pl.col("tail")
LAST_AGE = 1200
LARGEST_TAIL = 10

# With no tail, a triangle is too short if its last age leaves this share unpaid, or its last factor is above this.
MOST_LEFT, LARGEST_LAST_FACTOR = 0.25, 1.05


def with_tails(shares: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Adds each triangle's tail, and a `note` where it needs one and has none.

    Development factors say nothing of what follows their last age, so a tail scales their shares down. Ultimates do,
    so there it only shapes the remainder.
    """
    ends = _ends(shares, settings)
    growth, total = pl.col("growth"), pl.col("total")
    last = pl.when(BY_FACTORS).then(1 / total).otherwise("last")
    tails = _growth(ends).filter(total > 1, total <= LARGEST_TAIL)
    totals = tails.select(*TRIANGLE, "total").unique(TRIANGLE)
    tails = tails.filter(last < 1).with_columns(indicated=last + (1 - last) * (growth - 1) / (total - 1))
    short = pl.when(BY_FACTORS).then(pl.col("factor") > LARGEST_LAST_FACTOR).otherwise(1 - pl.col("last") > MOST_LEFT)
    reason = pl.when(TAIL == "none").then(pl.lit("has no tail")).otherwise(pl.lit("fits no tail"))
    notes = ends.join(totals, on=TRIANGLE, how="anti").filter(short, pl.col("chosen").is_null())
    notes = notes.select(*TRIANGLE, note=pl.format("is still developing at {} months, and {}", AGE, reason))
    body = shares.join(totals, on=TRIANGLE, how="left").with_columns(
        pl.when(BY_FACTORS).then(SHARE / total.fill_null(1)).otherwise(SHARE).alias("indicated")
    )
    extended = pl.concat([body.select(shares.columns), tails.select(shares.columns)])
    return extended.join(notes, on=TRIANGLE, how="left").sort(*TRIANGLE, "age_months")


def _position() -> pl.Expr:
    """Where an age lies on the fitted line: log(factor − 1) falls evenly with its number, or with the log of that."""
    return pl.when(TAIL == "inverse_power").then((AGE / STEP).log()).otherwise(AGE / STEP)


def _ends(shares: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Each triangle's last age, share and factor, with the least-squares line through its factors above 1."""
    tails = {name: str(settings.policy(name).tail) for name in shares["portfolio"].unique()}
    factors = shares.with_columns(
        tail=pl.col("portfolio").replace(tails), factor=(SHARE.shift(-1) / SHARE).over(TRIANGLE)
    )
    x, y = pl.col("x"), pl.col("y")
    slope = ((x - x.mean()) * (y - y.mean())).sum() / ((x - x.mean()) ** 2).sum()
    lines = (
        factors.filter(SHARE > 0, pl.col("factor") > 1.00001)
        .with_columns(x=_position(), y=(pl.col("factor") - 1).log())
        .group_by(TRIANGLE)
        .agg(slope=slope, intercept=y.mean() - slope * x.mean())
        .filter(pl.col("slope") < 0)
    )
    ends = factors.with_columns(pl.col("factor").shift().over(TRIANGLE)).unique(TRIANGLE, keep="last")
    return settings.with_policy(ends.join(lines, on=TRIANGLE, how="left"), "tail_years").with_columns(
        last=SHARE, chosen=TAIL.cast(pl.Float64, strict=False)
    )


def _growth(ends: pl.DataFrame) -> pl.DataFrame:
    """Paid at each age of the tail, as a multiple of that at the triangle's last. A chosen tail is paid evenly."""
    steps = pl.min_horizontal(12 * pl.col("tail_years"), LAST_AGE - AGE) // STEP
    fitted = (1 + (pl.col("intercept") + pl.col("slope") * _position()).exp()).cum_prod().over(TRIANGLE)
    even = 1 + (pl.col("chosen") - 1) * (pl.col("step") + 1) / pl.col("steps")
    return (
        ends.with_columns(steps=steps)
        .filter(TAIL != "none", pl.col("steps") > 0)
        .with_columns(step=pl.int_ranges("steps"))
        .explode("step")
        .with_columns(age_months=AGE + pl.col("step") * STEP)
        .with_columns(growth=pl.coalesce(even, fitted), age_months=AGE + STEP)
        .with_columns(total=pl.col("growth").last().over(TRIANGLE))
    )
