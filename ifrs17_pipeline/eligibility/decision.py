"""The decision tree for PAA eligibility (IFRS 17 paragraphs 53, 54, 69 and 70; CIA 222091)."""

from typing import NamedTuple

import polars as pl
from polars import col

from ifrs17_pipeline.schemas.coverage.eligibility import BASE
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.valuation.groups import HELD

ROUNDING = 1e-6
SHORT = col("coverage_months") <= 12
VARIABLE = col("variability").eq_missing("significant")
SMALL = (col("annual_revenue") <= col("small_revenue")).fill_null(False)
UNDECIDED = ~(SHORT | col("onerous") | VARIABLE | SMALL)
"""The groups that only a comparison can decide."""


class Branch(NamedTuple):
    applies: pl.Expr
    verdict: str
    test: str | None
    reason: pl.Expr


def has_threshold(settings: Settings) -> pl.Expr:
    return col("threshold").is_not_null() | (settings.eligibility.relative_threshold is not None)


def with_similar(groups: pl.DataFrame, earlier: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """The latest group of the portfolio that passed a comparison of its own and is like this one (section 8).

    Its difference, scaled by revenue, must also be within this group's threshold.
    """
    limits = settings.eligibility

    def near(name: str, tolerance: float) -> pl.Expr:
        return (col(name) - col(f"{name}_then")).abs() <= tolerance + ROUNDING

    scaled = col("difference").abs() * col("annual_revenue") / col("annual_revenue_then")
    passed = earlier.filter(verdict="eligible", test="comparison")
    similar = (
        groups.filter(UNDECIDED, ~col("given"), has_threshold(settings), settings.policy_column("reuse_eligibility"))
        .join(passed, on=["portfolio", "side"], suffix="_then")
        .filter(
            col("coverage_months") <= col("coverage_months_then"),
            near("loss_ratio", limits.similar_loss_ratio),
            near("inception_rate", limits.similar_rate),
            near("lag_months", limits.similar_lag_months),
            (scaled <= col("threshold")) | (col("threshold").is_null() & col("threshold_then").is_null()),
        )
        .sort("assessed_at", "group_id_then")
        .group_by("group_id")
        .agg(similar_to=col("group_id_then").last(), scaled_difference=scaled.last())
    )
    return groups.join(similar, on="group_id", how="left")


def comparisons(figures: pl.DataFrame, groups: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """A difference is material if it breaches both the relative threshold and the amount (section 4.2)."""
    relative = pl.lit(settings.eligibility.relative_threshold, pl.Float64) * col("gma").abs()
    return (
        figures.join(groups.select("portfolio", "group_id", "threshold"), on="group_id")
        .with_columns(difference=col("paa") - col("gma"), allowed=pl.max_horizontal("threshold", relative))
        .with_columns(material=col("difference").abs() > col("allowed") + ROUNDING)
        .sort("group_id", "scenario", "reporting_date")
    )


def verdicts(groups: pl.DataFrame, compared: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Each group with the first branch that applies to it."""
    branches = _branches(settings)

    def first(values: list[pl.Expr]) -> pl.Expr:
        chosen = pl.lit(None, pl.String)
        for branch, value in reversed(list(zip(branches, values, strict=True))):
            chosen = pl.when(branch.applies).then(value).otherwise(chosen)
        return chosen

    paragraph, part = pl.when(HELD).then(69).otherwise(53), pl.when(SHORT).then(pl.lit("b")).otherwise(pl.lit("a"))
    return (
        groups.join(_deciding(compared), on="group_id", how="left")
        .with_columns(
            verdict=first([pl.lit(branch.verdict) for branch in branches]),
            test=first([pl.lit(branch.test, pl.String) for branch in branches]),
            reason=first([branch.reason for branch in branches]),
        )
        .with_columns(criterion=pl.when(verdict="eligible").then(pl.format("{}({})", paragraph, part)))
    )


def _deciding(compared: pl.DataFrame) -> pl.DataFrame:
    """The worst material difference of the base case, or else of a shock, or else the largest of all."""
    base, material, size = col("scenario") == BASE, col("material").fill_null(False), col("difference").abs()
    return (
        compared.with_columns(has_base=base.any().over("group_id"), shocked=(~base).any().over("group_id"))
        .sort(material & base, material, size.round(6), base, descending=True, maintain_order=True)
        .unique("group_id", keep="first")
        .drop("portfolio", "threshold")
    )


def _branches(settings: Settings) -> list[Branch]:
    months = col("coverage_months").round(2).cast(pl.String).str.strip_suffix(".0")
    base, material = col("scenario") == BASE, col("material")
    gap = pl.format(
        "the PAA gives {} and the general model {} at {} in the scenario {}: a difference of {}, against {} allowed",
        *map(_amount, ("paa", "gma")),
        "reporting_date",
        "scenario",
        *map(_amount, ("difference", "allowed")),
    )
    small = pl.format("Its annual revenue of {} is within {}.", _amount("annual_revenue"), _amount("small_revenue"))
    similar = pl.format(
        "It is like {}, whose difference at this size is {}.", "similar_to", _amount("scaled_difference")
    )
    judged = pl.when("shocked").then(pl.lit("")).otherwise(pl.lit(" Its variability is judged insignificant."))
    tested = ~material & col("has_base") & (col("shocked") | col("variability").is_not_null())
    spans = pl.when(coverage_source="dates").then(pl.format("It spans {} months and has no contract_months", months))
    long = spans.otherwise(pl.format("It covers {} months", months))
    return [
        Branch(SHORT, "eligible", "coverage_period", pl.format("No contract covers more than {} months.", months)),
        Branch(col("onerous"), "eligible", "onerous", pl.lit("It is onerous, so both models hold its cash flows.")),
        Branch(VARIABLE, "ineligible", "variability", pl.lit("Its variability is judged significant.")),
        Branch(SMALL, "eligible", "small_group", small),
        Branch(col("similar_to").is_not_null(), "eligible", "similar_group", similar),
        Branch(material & base, "ineligible", "comparison", pl.format("As expected, {}.", gap)),
        Branch(material, "ineligible", "variability", pl.format("Under a shock, {}.", gap)),
        Branch(tested, "eligible", "comparison", pl.format("At the widest, {}.{}", gap, judged)),
        Branch(pl.lit(value=True), "not_assessed", None, pl.format("{}, and {}.", long, _lacking(settings))),
    ]


def _lacking(settings: Settings) -> pl.Expr:
    unshared = (
        "no materiality is set under [eligibility]"
        if settings.eligibility.materiality is None
        else "its share of materiality needs projected claims, or annual_revenue and loss_ratio in eligibility_facts"
    )
    return (
        pl.when(~has_threshold(settings))
        .then(pl.lit(unshared))
        .when(~col("has_base"))
        .then(pl.lit("its eligibility_figures have no base scenario"))
        .when(col("has_base"))
        .then(pl.lit("its variability needs a shock, or a judgement in eligibility_facts"))
        .when(~col("projected"))
        .then(pl.lit("it needs projected premiums and claims from its inception, or eligibility_figures"))
        .otherwise(pl.format("the market data lacks its curve {}", "lrc_curve"))
    )


def _amount(name: str) -> pl.Expr:
    """With two decimals and separators of thousands."""
    digits = col(name).abs().round(2).cast(pl.Decimal(38, 2), strict=False).cast(pl.String).fill_null("?")
    grouped = digits.str.reverse().str.replace_all(r"(\d{3})", "$1,").str.strip_suffix(",").str.reverse()
    return pl.when(col(name).round(2) < 0).then("-" + grouped).otherwise(grouped)
