"""Payment patterns from triangles (CIA 222159, section 3.1)."""

import polars as pl

from ifrs17_pipeline.claims.exposure import incurred_share, with_earning_months
from ifrs17_pipeline.claims.patterns.steps import YEAR
from ifrs17_pipeline.periods import month_number_of
from ifrs17_pipeline.settings import Settings

TRIANGLE = ["segment", "side"]
AGE, STEP = pl.col("age_months"), pl.col("pattern_step_months")
BY_FACTORS = pl.col("method") == "development_factors"
PART, WHOLE = pl.col("part"), pl.col("whole")
CHOICES = ("pattern_average", "pattern_latest", "pattern_step_months")


def observations(history: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Each year's paid amount at each age, as `part` of a `whole`: its ultimate, or its paid amount a step later."""
    cells = with_earning_months(settings.with_policy(history, "pattern_method", *CHOICES), settings).with_columns(
        age_months=month_number_of(pl.col("valuation_date")) - 12 * pl.col("accident_year")
    )
    # The ultimate of a year that is still running covers only the claims incurred so far.
    ultimates = (
        cells.drop_nulls("unpaid")
        .filter(pl.col("age_months") == AGE.max().over(YEAR))
        .select(*YEAR, whole=(pl.col("paid") + pl.col("unpaid")) / incurred_share(AGE))
    )
    reserved = ultimates.select(TRIANGLE).unique().with_columns(reserved=True)
    by_ultimates = pl.col("reserved") & (pl.col("pattern_method") == "paid_to_ultimate")
    cells = (
        _one_step_apart(cells, settings.calendar.year_end_month)
        .join(reserved, on=TRIANGLE, how="left")
        .with_columns(method=pl.when(by_ultimates).then("pattern_method").otherwise(pl.lit("development_factors")))
        .select("portfolio", *YEAR, "method", *CHOICES, "age_months", part="paid")
    )
    later = cells.filter(BY_FACTORS).select(*YEAR, age_months=AGE - STEP, whole="part")
    ratios = cells.filter(~BY_FACTORS).join(ultimates.filter(WHOLE > 0), on=YEAR)
    return pl.concat([ratios, cells.join(later, on=[*YEAR, "age_months"])])


def indicated(observed: pl.DataFrame) -> pl.DataFrame:
    """Each triangle's share paid by age, before any tail. One that gives no pattern has no rows."""
    recency = pl.col("accident_year").rank("dense", descending=True).over(*TRIANGLE, "age_months")
    volume = pl.when(WHOLE.sum() > 0).then(PART.sum() / WHOLE.sum())
    mean_factor = (WHOLE / PART).filter(PART != 0).mean()
    simple = pl.when(BY_FACTORS.first()).then((1 / mean_factor).fill_null(volume)).otherwise((PART / WHOLE).mean())
    ratios = (
        observed.filter((recency <= pl.col("pattern_latest").cast(pl.Int64)).fill_null(True))
        .group_by(*TRIANGLE, "age_months")
        .agg(
            pl.col("portfolio", "method", "pattern_step_months").min(),
            indicated=pl.when(pl.col("pattern_average").first() == "simple").then(simple).otherwise(volume),
        )
        .filter(pl.col("indicated").is_finite())
        .sort(*TRIANGLE, "age_months")
    )
    shares = pl.concat([ratios.filter(~BY_FACTORS), _chained(ratios.filter(BY_FACTORS))])
    return shares.filter(pl.col("indicated").max().over(TRIANGLE) > 0).sort(*TRIANGLE, "age_months")


def _chained(ratios: pl.DataFrame) -> pl.DataFrame:
    """From the reciprocals of development factors to shares of the last age. They must form an unbroken chain."""
    links = ratios.filter(pl.col("indicated") >= 0).filter((AGE.diff() == STEP).all().over(TRIANGLE))
    ends = links.unique(TRIANGLE, keep="last").with_columns(age_months=AGE + STEP, indicated=1.0)
    return pl.concat([links.with_columns(pl.col("indicated").cum_prod(reverse=True).over(TRIANGLE)), ends])


def _one_step_apart(cells: pl.DataFrame, year_end_month: int) -> pl.DataFrame:
    """The valuations in step with December or the financial year-end, whichever has more; or else with the first."""
    day, phase = pl.col("valuation_date"), pl.col("phase")
    cells = cells.with_columns(phase=AGE % STEP)
    usual = (phase == 0) | (phase == year_end_month % STEP)
    chosen = (
        cells.group_by(*TRIANGLE, "phase", "pattern_step_months")
        .agg(dates=day.n_unique(), first=day.min())
        .sort(-pl.col("dates").cast(pl.Int64) * usual, phase != 0, "first")
        .unique(TRIANGLE, keep="first")
    )
    return cells.join(chosen, on=[*TRIANGLE, "phase"], how="semi")
