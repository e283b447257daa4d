"""Each reinsurer's part of a treaty, and the allowance that its rating calls for (IFRS 17 paragraph 63)."""

import polars as pl
from polars import col

from ifrs17_pipeline.periods import latest
from ifrs17_pipeline.problems import refuse_rows
from ifrs17_pipeline.reinsurance.subject import parts
from ifrs17_pipeline.settings import Settings


def rated(lines: pl.DataFrame, terms: pl.DataFrame, reinsurers: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """The priced lines with their rating and shares. One with no rating takes its portfolio's `non_performance`."""
    rates = settings.reinsurance.non_performance
    ratings = latest(reinsurers, "reinsurer").join(lines, on="reinsurer", how="semi")
    refuse_rows(
        ratings.filter(~col("rating").is_in(list(rates))),
        "{reinsurer} is rated {rating!r}, and [reinsurance.non_performance] has no such rating.",
        "Add it to ifrs17.toml with its share, which may be 0.0.",
        "rating",
    )
    by_rating = col("rating").replace_strict(rates, default=None, return_dtype=pl.Float64)
    restoring = col("reinstatement_premium")
    return (
        lines.join(terms.select("treaty_id", "portfolio"), on="treaty_id")
        .join(ratings.select("reinsurer", "rating"), on="reinsurer", how="left")
        .with_columns(
            group_id="treaty_id",
            non_performance_rate=pl.coalesce(by_rating, settings.policy_column("non_performance")),
            claims_share=parts(col("share"), ["treaty_id"]),
            premium_share=parts(col("premium_earned") * (1 - col("commission")), ["treaty_id"]),
        )
        .with_columns(reinstatement_excess=restoring - col("claims_share") * restoring.sum().over("treaty_id"))
    )
