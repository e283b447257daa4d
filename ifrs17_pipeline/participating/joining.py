"""New groups, each valued with the dividend class that it joins (CIA 221039, section 6.1)."""

import polars as pl
from polars import col

from ifrs17_pipeline.participating.experience import Experience
from ifrs17_pipeline.participating.valuation import Markets, Valuation
from ifrs17_pipeline.periods import month_number_of

POOLED = ("guarantee_cost", "future_fees")


def recognitions(experience: Experience, markets: Markets) -> list[Valuation]:
    """For each month in which groups are recognised, their classes as they stood at its start."""
    recognised = month_number_of(col("recognition_date"))
    reserves = experience.classes.with_columns(fund=pl.lit(None, pl.Float64))
    valuations = []
    for month in experience.groups.filter("new").select(recognised).to_series().unique().sort():
        joining = col("new") & (recognised == month)
        groups = experience.groups.filter(recognised <= month, joining.any().over("dividend_class")).with_columns(
            joining=joining, known_on=col("recognition_date").max().over("dividend_class")
        )
        position = experience.business.position(month - 1, groups, reserves)
        valuations.append(Valuation(position, markets(position)))
    return valuations


def handed_over(experience: Experience, joined: list[Valuation], classes: pl.Expr, markets: Markets) -> pl.DataFrame:
    """By group, in some classes: the `POOLED` values that passed from it to the groups that joined later."""
    names = experience.opening.classes.filter(classes)
    parts = [experience.groups.select("group_id", **dict.fromkeys(POOLED, 0.0))]
    for together in joined:
        earlier = together.groups.filter(~col("joining")).join(names, "dividend_class", "semi", maintain_order="left")
        if len(earlier):
            position = together.position.only(earlier)
            alone = Valuation(position, markets(position)).groups
            parts.append(alone.select("group_id", *(col(name) - earlier[name] for name in POOLED)))
    return pl.concat(parts).group_by("group_id", maintain_order=True).sum()
