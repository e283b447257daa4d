"""New contracts, valued with the dividend class that they join (CIA 221039, section 6.1)."""

from dataclasses import replace

import polars as pl
from polars import col

from ifrs17_pipeline.participating.estimates import joined_since
from ifrs17_pipeline.participating.experience import Experience
from ifrs17_pipeline.participating.fund.valuation import Markets, Valuation
from ifrs17_pipeline.periods import month_number_of

POOLED = ("guarantee_cost", "future_fees")


def recognitions(experience: Experience, markets: Markets) -> list[Valuation]:
    """For each month in which contracts are recognised, their classes as they stood at its start.

    Contracts that join an open cohort stand as a group of their own here. `cohort` is the group that they are in.
    """
    recognised, batches = month_number_of(col("recognition_date")), _batches(experience)
    groups = pl.concat([experience.groups, _as_groups(batches, experience.groups)])
    reserves = experience.classes.with_columns(fund=pl.lit(None, pl.Float64))
    valuations = []
    for month in groups.filter("new").select(recognised).to_series().unique().sort():
        joining, is_batch = col("new") & (recognised == month), col("cohort") != col("group_id")
        present = groups.filter(pl.when(is_batch).then(joining).otherwise(recognised <= month))
        # An estimate from the day of a batch's issue already includes it.
        eve = col("recognition_date").filter(is_batch).min().over("cohort").dt.offset_by("-1d")
        present = present.filter(joining.any().over("dividend_class")).with_columns(
            joining=joining, known_on=pl.min_horizontal(col("recognition_date").max().over("dividend_class"), eve)
        )
        position = experience.business.position(month - 1, present, reserves)
        position = replace(position, flows=pl.concat([position.flows, joined_since(batches, present)]))
        valuations.append(Valuation(position, markets(position)))
    return valuations


def _batches(experience: Experience) -> pl.DataFrame:
    """The period's rows of `shared_new_business`. Those of one group and month have one name."""
    cohorts = experience.groups.select("group_id", "known_on")
    rows = experience.business.shared_new_business.join(cohorts, "group_id").filter(col("issue_date") > col("known_on"))
    name = pl.format("{} (contracts of {})", "group_id", col("issue_date").dt.strftime("%B %Y"))
    return rows.drop("known_on").with_columns(cohort="group_id", group_id=name)


def _as_groups(batches: pl.DataFrame, groups: pl.DataFrame) -> pl.DataFrame:
    issued = batches.group_by("cohort", "group_id").agg(recognition_date=col("issue_date").min()).sort("group_id")
    joined = issued.join(groups.drop("group_id", "recognition_date"), "cohort", maintain_order="left")
    return joined.with_columns(new=True).select(groups.columns)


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
