"""Payment patterns from triangles (CIA 222159, section 3.1)."""

import polars as pl

from ifrs17_pipeline.claims.exposure import age_on, incurred_share, with_earning_months
from ifrs17_pipeline.claims.rows import YEAR, has_increments
from ifrs17_pipeline.periods import month_number_of
from ifrs17_pipeline.problems import some
from ifrs17_pipeline.settings import Settings

TRIANGLE = ["segment", "side"]
AGE, STEP = pl.col("age_months"), pl.col("pattern_step_months")
DAY = pl.col("valuation_date")
BY_FACTORS = pl.col("method") == "development_factors"
PART, WHOLE = pl.col("part"), pl.col("whole")
CHOICES = ("pattern_average", "pattern_latest", "pattern_step_months")


def with_extracts(history: pl.DataFrame, rows: pl.LazyFrame, settings: Settings) -> pl.DataFrame:
    """Adds the months that each incremental segment's extract spans. `rows` are those of every segment.

    It starts with the files that hold the segment, and ends with the last payments of any.
    """
    incremental, month = settings.policy_column("paid_amounts") == "incremental", month_number_of(DAY)
    if not has_increments(settings):
        return history.with_columns(extract_start=pl.lit(None, pl.Int64), extract_end=pl.lit(None, pl.Int64))
    if "derived_from" in rows.collect_schema():
        rows = rows.filter(pl.col("derived_from").is_null())
    spans = (
        rows.group_by("source_file", "segment")
        .agg(start=month.min(), end=month.filter(pl.col("unpaid").is_null()).max())
        .with_columns(pl.col("start").min().over("source_file"))
        .group_by("segment")
        .agg(extract_start=pl.col("start").min(), extract_end=pl.col("end").max())
        .join(history.lazy().select("segment", "portfolio").unique("segment"), on="segment", how="left")
        .with_columns(pl.col("portfolio").fill_null(settings.portfolio_of(pl.col("segment"))))
        .collect()
        .filter(incremental)
    )
    return history.join(spans.drop("portfolio").with_columns(pl.col("extract_end").max()), on="segment", how="left")


def observations(history: pl.DataFrame, settings: Settings) -> tuple[pl.DataFrame, list[str]]:
    """Each year's paid amount at each age, as `part` of a `whole`: its ultimate, or its paid amount a step later.

    With them come the holes: the ages at which that amount is unknown.
    """
    cells = with_earning_months(settings.with_policy(history, "pattern_method", *CHOICES), settings)
    cells = cells.with_columns(age_months=age_on(DAY, lead := settings.calendar.accident_lead))
    # The ultimate of a year that is still running covers only the claims incurred so far.
    one_off = pl.col("one_off")
    ultimates = (
        cells.drop_nulls("unpaid")
        .filter(pl.col("age_months") == AGE.max().over(YEAR))
        .select(*YEAR, whole=one_off + (pl.col("paid") + pl.col("unpaid") - one_off) / incurred_share(AGE))
    )
    cells, holes = _completed(_one_step_apart(cells, settings.calendar.year_end_month + lead), cells, lead)
    reserved = ultimates.select(TRIANGLE).unique().with_columns(reserved=True)
    by_ultimates = pl.col("reserved") & (pl.col("pattern_method") == "paid_to_ultimate")
    cells = (
        cells.join(reserved, on=TRIANGLE, how="left")
        .with_columns(method=pl.when(by_ultimates).then("pattern_method").otherwise(pl.lit("development_factors")))
        .select("portfolio", *YEAR, "method", *CHOICES, "age_months", part="paid")
    )
    later = cells.filter(BY_FACTORS).select(*YEAR, age_months=AGE - STEP, whole="part")
    ratios = cells.filter(~BY_FACTORS).join(ultimates.filter(WHOLE > 0), on=YEAR)
    return pl.concat([ratios, cells.join(later, on=[*YEAR, "age_months"])]), holes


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


def _completed(in_step: pl.DataFrame, cells: pl.DataFrame, lead: int) -> tuple[pl.DataFrame, list[str]]:
    """With a cell for each age that an incremental extract spans and has no row for, since nothing was paid.

    Any other age that a year skips is a hole, unless the year was settled or the triangle had not begun.
    """
    start, first, last, phase = 12 * pl.col("accident_year") - lead, pl.col("first"), pl.col("last"), pl.col("phase")
    triangles = in_step.group_by(TRIANGLE).agg(phase.first(), first=month_number_of(DAY).min())
    constants = pl.col("portfolio", "pattern_method", *CHOICES, "extract_start", "extract_end")
    missing = (
        cells.group_by(YEAR)
        .agg(constants.min(), last=AGE.max())
        .join(triangles, on=TRIANGLE)
        .with_columns(last=pl.max_horizontal(last, pl.col("extract_end") - start))
        .with_columns(age_months=pl.int_ranges((phase - 1) % STEP + 1, last + 1, STEP))
        .explode("age_months")
        .filter(pl.col("extract_start").is_not_null() | (start + AGE >= first), AGE.is_not_null())
        .join(in_step, on=[*YEAR, "age_months"], how="anti")
    )
    if missing.is_empty():
        return in_step, []
    before = cells.select(*YEAR, "age_months", "paid", "unpaid").sort("age_months")
    missing = missing.sort("age_months").join_asof(before, on="age_months", by=YEAR, check_sortedness=False)
    nil = (start + AGE >= pl.col("extract_start")).fill_null(False)
    holes = missing.filter(~nil, pl.col("unpaid").ne_missing(0)).group_by(YEAR).agg(AGE.sort())
    named = [
        f"{segment} {year}{' (held)' * (side == 'held')} has no paid amount at {some(ages)} months"
        for segment, side, year, ages in holes.sort(YEAR).rows()
    ]
    filled = missing.filter(nil).with_columns(pl.col("paid").fill_null(0.0))
    return pl.concat([in_step, filled], how="diagonal"), named


def _one_step_apart(cells: pl.DataFrame, year_end_age: int) -> pl.DataFrame:
    """The valuations in step with the accident or financial year-end, whichever has more; or else with the first."""
    day, phase = DAY, pl.col("phase")
    cells = cells.with_columns(phase=AGE % STEP)
    usual = (phase == 0) | (phase == year_end_age % STEP)
    chosen = (
        cells.group_by(*TRIANGLE, "phase", "pattern_step_months")
        .agg(dates=day.n_unique(), first=day.min())
        .sort(-pl.col("dates").cast(pl.Int64) * usual, phase != 0, "first")
        .unique(TRIANGLE, keep="first")
    )
    return cells.join(chosen, on=[*TRIANGLE, "phase"], how="semi")
