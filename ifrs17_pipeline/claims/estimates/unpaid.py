"""Each series' paid and unpaid claims at the close: as given, by chain ladder, or rolled forward from a review."""

from datetime import date

import polars as pl

from ifrs17_pipeline.claims.estimates.position import FROM_INPUT
from ifrs17_pipeline.claims.exposure import EARNING, age_months, incurred_share, pattern_age, with_earning_months
from ifrs17_pipeline.claims.patterns.steps import NEGLIGIBLE_SHARE, YEAR, share_paid
from ifrs17_pipeline.claims.rows import SERIES
from ifrs17_pipeline.periods import month_number, month_number_of
from ifrs17_pipeline.problems import refuse_rows
from ifrs17_pipeline.settings import Settings

CHOICE, ESTIMATE = pl.col("missing_unpaid"), pl.col("estimate")
ROLLS = CHOICE.str.starts_with("roll")
REPORTED, REVIEWED = pl.col("reported_date"), pl.col("review_date")
PAID, REVIEW_UNPAID = pl.col("reported_paid"), pl.col("review_unpaid")
REVIEW_ULTIMATE = pl.col("review_paid") + REVIEW_UNPAID
KIND = [*YEAR, "kind"]

# For each fault that a series can have in place of an estimate: the message and the fix.
FAULTS = {
    "vanished": (
        "has {review_unpaid:,.2f} unpaid on {review_date}, and no estimate at the close of {day}.",
        "Add its row at every close, with an unpaid of 0 once it is settled. Between reviews, see missing_unpaid.",
    ),
    "overdue": (
        "was last reviewed on {review_date}, too long before {day} to roll forward.",
        "Add its new review, with an unpaid of 0 once it is settled, or raise review_months.",
    ),
    "no_paid": (
        "has no paid amount on {day}.",
        "Add it to inputs/paid_claims.",
    ),
    "no_unpaid": (
        "has no unpaid amount for the close of {day}.",
        'Give it in inputs/claims, or set missing_unpaid = "chain_ladder".',
    ),
    "no_factors": (
        "has no development factor to ultimate for a chain-ladder estimate on {day}.",
        "Give its unpaid in inputs/claims, or its factors in inputs/development_factors.",
    ),
}


def estimated(series: pl.DataFrame, patterns: pl.DataFrame, day: date, settings: Settings) -> pl.DataFrame:
    """Adds `paid`, `unpaid` and `estimate`, which says where they come from or names one of `FAULTS`."""
    series = with_earning_months(settings.with_policy(series, "missing_unpaid", "review_months"), settings)
    recent = _is_recent(day, settings)
    is_open, stale = REVIEW_UNPAID != 0, REPORTED.lt(day)
    series = series.with_columns(paid=PAID, unpaid=0.0).with_columns(
        estimate=_first_that_holds(
            ("given", REVIEWED.eq(day)),
            ("rolled_forward", recent & (is_open | (age_months(day) - pl.col("review_months") < 12 + EARNING))),
            ("settled", ~FROM_INPUT | (~is_open & (ROLLS | (REVIEWED == REPORTED)))),
            ("overdue", ROLLS & is_open),
            ("chain_ladder", (CHOICE == "chain_ladder") & ~REVIEWED.eq_missing(REPORTED)),
            ("vanished", is_open & stale),
            ("no_unpaid", pl.lit(True)),
        )
    )
    parts = {name: part for (name,), part in series.partition_by("estimate", as_dict=True).items()}
    if "given" in parts:
        parts["given"] = parts["given"].with_columns(unpaid=REVIEW_UNPAID)
    if "chain_ladder" in parts:
        parts["chain_ladder"] = _chain_ladder(parts["chain_ladder"], patterns, day)
    if "rolled_forward" in parts:
        parts["rolled_forward"] = _rolled_forward(parts["rolled_forward"], patterns, day)
    series = pl.concat([series.clear(), *(part.select(series.columns) for part in parts.values())])
    return _with_new_year(series, patterns, day) if "rolled_forward" in parts else series


def with_history_settled(
    series: pl.DataFrame, rows: pl.DataFrame, transition: date, settings: Settings
) -> pl.DataFrame:
    """Of the history, only a segment's last valuation must carry into the transition date."""
    valued = pl.col("valuation_date")
    last = rows.filter(valued < transition).group_by("segment").agg(last=valued.max())
    ended = (pl.col("last") > REPORTED) & ~_is_recent(transition, settings)
    return _settled(series.join(last, on="segment", how="left"), ended).drop("last")


def refuse_faults(series: pl.DataFrame, sources: pl.LazyFrame, day: date) -> None:
    """Refuses each series that has no estimate, naming its last row among the inputs' `sources`."""
    faulty = series.filter(ESTIMATE.is_in(list(FAULTS)))
    if faulty.is_empty():
        return
    key = ["segment", "accident_year", "group_id", "reported_date"]
    rows = sources.rename({"valuation_date": "reported_date"}).select(*key, "basis", "source_file", "source_row")
    basis = pl.col("basis").fill_null("gross")
    wanted = pl.when(pl.col("kind") == "handling").then(pl.col("kind")).when(side="issued").then(pl.lit("gross"))
    located = (
        faulty.join(rows.collect(), on=key, how="left", nulls_equal=True)
        .sort(
            (basis == wanted).fill_null(basis.is_in(["ceded", "net"])), "source_row", descending=True, nulls_last=True
        )
        .unique(SERIES, keep="first")
        .with_columns(day=day)
    )
    # A handling reserve that the close calculates only repeats the fault of the claims behind it.
    own = located.filter((pl.col("kind") != "handling") | (basis == "handling"))
    located = own if len(own) else located
    for fault, (message, fix) in FAULTS.items():
        refuse_rows(located.filter(estimate=fault), "{segment} {accident_year} " + message, fix, "unpaid")


def _first_that_holds(*cases: tuple[str, pl.Expr]) -> pl.Expr:
    return pl.coalesce(pl.when(holds).then(pl.lit(name)) for name, holds in cases)


def _is_recent(day: date, settings: Settings) -> pl.Expr:
    """Whether a series has a review that may be rolled forward to a date."""
    rolls = settings.policy_column("missing_unpaid").str.starts_with("roll")
    months = month_number(day) - month_number_of(REVIEWED)
    return (rolls & (months < settings.policy_column("review_months"))).fill_null(False)


def _age(day: pl.Expr) -> pl.Expr:
    return month_number_of(day) - 12 * pl.col("accident_year")


def _settled(series: pl.DataFrame, where: pl.Expr) -> pl.DataFrame:
    """Treats the last report as a review that left nothing unpaid."""
    values = {"review_date": REPORTED, "review_paid": PAID, "review_unpaid": pl.lit(0.0)}
    return series.with_columns(pl.when(where).then(new).otherwise(name).alias(name) for name, new in values.items())


def _chain_ladder(series: pl.DataFrame, patterns: pl.DataFrame, day: date) -> pl.DataFrame:
    """Paid ÷ the share paid by its age is the whole year's ultimate, of which only the part incurred is a liability."""
    age, source = _age(REPORTED), pl.col("source")
    general = patterns.filter(pl.col("accident_year").is_null())
    own = general.group_by("segment", "side").agg(source.first(), first_age=pl.col("age_months").min())
    series = series.join(own, on=["segment", "side"], how="left")
    # Before a pattern's first age, a straight line from 0 would overstate what is paid, so the year's age is shifted.
    early = age < pl.col("first_age")
    share = share_paid(series, patterns, pl.when(early).then(pattern_age(age)).otherwise(age), "indicated")
    incurred = pl.when(early).then(1.0).otherwise(incurred_share(age))
    unpaid = PAID * (incurred / pl.col("share") - 1)
    groundless = pl.col("segment").is_in(general.filter(source == "fallback")["segment"].implode())
    groundless = (source == "fallback") | ((source == "underlying") & groundless) | (pl.col("share") <= 0)
    is_open = unpaid.abs() > NEGLIGIBLE_SHARE * PAID.abs()
    series = series.with_columns(share=share).with_columns(
        unpaid=pl.when(is_open).then(unpaid).otherwise(0.0),
        estimate=_first_that_holds(
            ("no_factors", groundless),
            ("chain_ladder", REPORTED.eq(day)),
            ("no_paid", is_open),
            ("settled", pl.lit(True)),
        ),
    )
    return _settled(series, ESTIMATE == "settled")


def _rolled_forward(series: pl.DataFrame, patterns: pl.DataFrame, day: date) -> pl.DataFrame:
    """The review's ultimate stands, grown by the claims incurred since. What has not been paid of it is unpaid."""
    then, now = _age(REVIEWED), age_months(day)
    left = [1 - share_paid(series, patterns, pattern_age(age)) for age in (then, now)]
    series = series.with_columns(before=left[0], after=left[1], growth=incurred_share(now) / incurred_share(then))
    before, growth, actual = pl.col("before"), pl.col("growth"), REPORTED.eq(day)
    still_unpaid = pl.when(before > NEGLIGIBLE_SHARE).then((pl.col("after") / before).clip(0, 1)).otherwise(1.0)
    expected, ultimate = REVIEW_UNPAID * growth * still_unpaid, REVIEW_ULTIMATE * growth
    # Payments beyond the review's ultimate are a loss, and not a negative reserve.
    remainder = pl.when(REVIEW_UNPAID < 0).then(ultimate - PAID).otherwise((ultimate - PAID).clip(lower_bound=0))
    run_off = (REVIEW_UNPAID == 0) & (growth == 1)
    return series.with_columns(
        paid=pl.when(actual | run_off | ~FROM_INPUT).then(PAID).otherwise(ultimate - expected),
        unpaid=pl.when(run_off).then(0.0).when(actual).then(remainder).otherwise(expected),
        estimate=_first_that_holds(
            ("no_paid", (CHOICE == "roll_actual") & ~actual & ~run_off & FROM_INPUT), ("rolled_forward", pl.lit(True))
        ),
    )


def _with_new_year(series: pl.DataFrame, patterns: pl.DataFrame, day: date) -> pl.DataFrame:
    """A year that began after the last review incurs claims at the rate of the year before, until it is reviewed."""
    year, age = pl.col("accident_year"), age_months(day)
    this_year = series.filter(year == day.year)
    reported = this_year.group_by(KIND).agg(actual=PAID.sum(), current=(REPORTED.eq(day)).all())
    new = (
        series.filter(ESTIMATE == "rolled_forward", year == day.year - 1, REVIEWED.dt.year() < day.year)
        .with_columns(ultimate=REVIEW_ULTIMATE / incurred_share(_age(REVIEWED)), accident_year=year + 1)
        .group_by(KIND)
        .agg(pl.col("ultimate").sum(), pl.col("portfolio", "missing_unpaid", "earning_months").min())
        .join(this_year.drop_nulls("review_date"), on=KIND, how="anti")
        .join(reported, on=KIND, how="left")
        .with_columns(pl.col("ultimate") * incurred_share(age))
    )
    ultimate, actual = pl.col("ultimate"), pl.col("actual")
    expected = ultimate * share_paid(new, patterns, pattern_age(age))
    lacks_paid = ~pl.col("current").fill_null(CHOICE != "roll_actual") & FROM_INPUT
    new = new.with_columns(
        paid=pl.when(actual.is_null() & FROM_INPUT).then(expected).otherwise(0.0),
        unpaid=(ultimate - actual.fill_null(expected)).clip(lower_bound=0),
        estimate=_first_that_holds(("no_paid", lacks_paid), ("new_year", pl.lit(True))),
    )
    covered = series.join(new, on=KIND, how="semi").with_columns(estimate=pl.lit("rolled_forward"))
    return pl.concat([series.join(new, on=KIND, how="anti"), covered, new], how="diagonal")
