"""The risk adjustment on incurred claims, and its confidence level (IFRS 17 paragraphs 37 and 119)."""

from datetime import date
from statistics import NormalDist

import polars as pl

from ifrs17_pipeline.problems import Problem, refuse
from ifrs17_pipeline.settings import Settings

METHOD, VALUE = pl.col("risk_adjustment_method"), pl.col("value")
SEGMENT = ["segment", "side"]
VARIATION = pl.col("variation")
LOG_SD = (VARIATION**2).log1p().sqrt()


def with_risk_adjustment(
    valued: pl.DataFrame, given: pl.DataFrame, previous: pl.DataFrame, day: date, settings: Settings
) -> pl.DataFrame:
    """Adds `ra` to each valued reserve. `given` holds the close's amounts, `previous` the last `by_segment`."""
    keys = "risk_adjustment_method", "risk_adjustment", "cost_of_capital", "missing_unpaid"
    levels = {policy.confidence_level for policy in [settings.defaults, *settings.portfolios.values()]}
    scores = {level: NormalDist().inv_cdf(level) for level in levels if level}
    rows = settings.with_policy(valued, *keys).with_columns(
        settings.policy_column("capital_ratio").cast(pl.Float64),
        variation=settings.policy_column("claims_variation").cast(pl.Float64),
        z=settings.policy_column("confidence_level").cast(pl.Float64).replace(scores),
    )
    lognormal = settings.claims_risk.distribution == "lognormal"
    margin = (pl.col("z") * LOG_SD - LOG_SD**2 / 2).exp() - 1 if lognormal else pl.col("z") * VARIATION
    # Capital is held against each payment until it is paid, so its discounted cost is rate × value × term.
    cost = pl.col("cost_of_capital") * pl.col("capital_ratio") * pl.col("value_years")
    return rows.with_columns(
        ra=pl.when(METHOD == "share")
        .then(pl.col("risk_adjustment") * VALUE)
        .when(METHOD == "quantile")
        .then(margin.clip(lower_bound=0) * VALUE)
        .when(METHOD == "cost_of_capital")
        .then(cost)
        .otherwise(_amounts(rows, given, previous, day))
    ).select(*valued.columns, "ra", method=METHOD)


def by_segment(adjusted: pl.DataFrame) -> pl.DataFrame:
    return adjusted.group_by("portfolio", *SEGMENT, "method").agg(
        present_value=VALUE.sum(), risk_adjustment=pl.col("ra").sum()
    )


def confidence(segments: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """The confidence level of each portfolio's risk adjustment, and of the entity's, for each side."""
    amounts, value = pl.col("present_value", "risk_adjustment").sum(), pl.col("present_value")
    portfolios = (
        segments.group_by("portfolio", "side")
        .agg(amounts)
        .filter(value != 0)
        .with_columns(variation=settings.policy_column("claims_variation").cast(pl.Float64))
    )
    sd, correlation = VARIATION * value.abs(), settings.claims_risk.correlation
    total_sd = (correlation * sd.sum() ** 2 + (1 - correlation) * (sd**2).sum()).sqrt()
    known = (VARIATION.null_count() == 0) & (value.sum() != 0)
    entity = portfolios.group_by("side").agg(amounts, variation=pl.when(known).then(total_sd / value.sum().abs()))
    rows = pl.concat([portfolios, entity], how="diagonal")
    margin = pl.col("risk_adjustment") / value
    lognormal = settings.claims_risk.distribution == "lognormal"
    z = (margin.log1p() + LOG_SD**2 / 2) / LOG_SD if lognormal else margin / VARIATION
    return rows.with_columns(confidence_level=z.fill_nan(None).map_elements(NormalDist().cdf, pl.Float64))


def _amounts(rows: pl.DataFrame, given: pl.DataFrame, previous: pl.DataFrame, day: date) -> pl.Series:
    """The given amounts, shared by size of present value. Between reviews a segment keeps its last share of value."""
    wanted = rows.with_row_index().filter(METHOD == "amounts", VALUE != 0)
    result = pl.zeros(len(rows), eager=True)
    if wanted.is_empty() and given.is_empty():
        return result
    given, year = given.with_row_index("given"), [*SEGMENT, "accident_year"]
    whole = given.filter(pl.col("accident_year").is_null()).select(*SEGMENT, whole="given", whole_amount="amount")
    last = previous.group_by(SEGMENT).agg(last=pl.col("risk_adjustment").sum() / pl.col("present_value").sum())
    rolls = pl.col("missing_unpaid").str.starts_with("roll") & pl.col("given").is_null().all().over(SEGMENT)
    sign = pl.when(pl.col("side") == "held").then(-1).otherwise(1)
    shared = (
        wanted.join(given.select(*year, "given", "amount"), on=year, how="left")
        .join(whole, on=SEGMENT, how="left")
        .join(last.filter(pl.col("last").is_finite()), on=SEGMENT, how="left")
        .with_columns(given=pl.coalesce("given", "whole"), amount=pl.coalesce("amount", "whole_amount"))
        .with_columns(ra=sign * pl.col("amount") * VALUE.abs() / VALUE.abs().sum().over("given"))
        .with_columns(pl.col("ra").fill_null(pl.when(rolls).then(pl.col("last") * VALUE)))
    )
    missing = shared.filter(pl.col("ra").is_null()).select(SEGMENT).unique().sort(SEGMENT)
    unused = given.join(shared, on="given", how="anti").filter(pl.col("amount") != 0)
    fix = 'It needs unpaid claims, in a portfolio with risk_adjustment_method = "amounts".'
    refuse(
        [
            *(
                Problem(f"{name} ({side}) has no risk adjustment on {day}.", "Add it to inputs/risk_adjustments.")
                for name, side in missing.rows()
            ),
            *(
                Problem(f"nothing of {name} takes this amount.", fix, file, row, "amount")
                for name, file, row in unused.select("segment", "source_file", "source_row").rows()
            ),
        ]
    )
    return result.scatter(shared["index"], shared["ra"])
