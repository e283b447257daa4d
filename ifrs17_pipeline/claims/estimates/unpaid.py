"""Each series' paid and unpaid claims at the close: as given, by chain ladder, or rolled forward from a review."""

from datetime import date

import polars as pl

from ifrs17_pipeline.claims.cover import Cover
from ifrs17_pipeline.claims.estimates.position import (
    CHOICE,
    ESTIMATE,
    PAID,
    PAID_DATE,
    REPORTED,
    REVIEW_UNPAID,
    REVIEWED,
)
from ifrs17_pipeline.claims.estimates.rolling import rolled_forward
from ifrs17_pipeline.claims.exposure import (
    EARNING,
    age_months,
    age_on,
    incurred_share,
    pattern_age,
    with_earning_months,
)
from ifrs17_pipeline.claims.patterns.steps import NEGLIGIBLE_SHARE, share_paid
from ifrs17_pipeline.claims.rows import FROM_INPUT, HELD, SERIES, YEAR
from ifrs17_pipeline.periods import accident_year_of, month_number, month_number_of
from ifrs17_pipeline.problems import described, refuse_rows
from ifrs17_pipeline.settings import Settings

ROLLS = CHOICE.str.starts_with("roll")

# For each problem that a series can have in place of an estimate: the message and the fix.
PROBLEMS = {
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
        "Add it to inputs/paid_claims, as 0 if nothing was paid.",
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


def estimated(
    series: pl.DataFrame, patterns: pl.DataFrame, cover: Cover, day: date, settings: Settings
) -> tuple[pl.DataFrame, list[str]]:
    """Adds `paid`, `unpaid` and `estimate`, which says where they come from or names one of `PROBLEMS`.

    With them come the warnings of rolling forward.
    """
    series = with_earning_months(settings.with_policy(series, "missing_unpaid", "review_months"), settings)
    recent, is_open = is_recent(day, settings), REVIEW_UNPAID != 0
    # A treaty that has had no review and has paid nothing, or that has expired, needs no estimate until the next.
    expired = pl.col("index").is_in(_after_expiry(series.with_row_index(), cover)["index"].implode())
    idle = HELD & ROLLS & REVIEWED.is_null() & (expired | ((PAID == 0) & recent.any().over("segment", "side")))
    series = series.with_row_index().with_columns(
        paid=PAID,
        unpaid=0.0,
        estimate=_first_that_holds(
            ("given", REVIEWED.eq(day)),
            (
                "rolled_forward",
                recent & (is_open | (age_months(day, cover.lead) - pl.col("review_months") < 12 + EARNING)),
            ),
            ("settled", ~FROM_INPUT | idle | (~is_open & (ROLLS | (REVIEWED == REPORTED)))),
            ("overdue", ROLLS & is_open),
            ("chain_ladder", (CHOICE == "chain_ladder") & ~REVIEWED.eq_missing(PAID_DATE)),
            ("vanished", is_open & REPORTED.lt(day)),
            ("no_unpaid", pl.lit(True)),
        ),
    )
    series = series.drop("index").with_columns(unpaid=pl.when(estimate="given").then(REVIEW_UNPAID).otherwise(0.0))
    if len(developing := series.filter(estimate="chain_ladder")):
        developed = _chain_ladder(developing, patterns, day, cover.lead).select(series.columns)
        series = pl.concat([series.remove(estimate="chain_ladder"), developed])
    if (series["estimate"] == "rolled_forward").any():
        return rolled_forward(series, patterns, cover, day)
    return series, []


def is_recent(day: date, settings: Settings) -> pl.Expr:
    """Whether a series has a review that may be rolled forward to a date."""
    rolls = settings.policy_column("missing_unpaid").str.starts_with("roll")
    months = month_number(day) - month_number_of(REVIEWED)
    return (rolls & (months < settings.policy_column("review_months"))).fill_null(False)


def with_history_settled(
    series: pl.DataFrame, rows: pl.DataFrame, transition: date, settings: Settings
) -> pl.DataFrame:
    """Of the history, only a segment's last valuation must carry into the transition date.

    A year that an incremental extract leaves out has paid nothing since, and the chain ladder goes on developing it.
    """
    valued = pl.col("valuation_date")
    last = rows.filter(valued < transition).group_by("segment").agg(last=valued.max())
    developing = pl.col("extract_reaches") & (settings.policy_column("missing_unpaid") == "chain_ladder")
    ended = (pl.col("last") > REPORTED) & ~is_recent(transition, settings) & ~developing
    return _settled(series.join(last, on="segment", how="left"), ended).drop("last")


def uncovered(series: pl.DataFrame, cover: Cover) -> list[str]:
    """Ceded claims of a year that began after their treaty had ended."""
    found = _after_expiry(series, cover).filter((pl.col("paid") != 0) | (pl.col("unpaid") != 0))
    text = "{segment} {accident_year} cedes {paid:,.2f} paid and {unpaid:,.2f} unpaid, but {treaty} covers only "
    return described(found, text + "{recognition_date} to {last_day}")


def refuse_problems(series: pl.DataFrame, sources: pl.DataFrame, day: date) -> None:
    """Refuses each series that has no estimate, naming its last row among the inputs' `sources`."""
    key = ["segment", "accident_year", "group_id", "reported_date"]
    rows = sources.rename({"valuation_date": "reported_date"}).select(*key, "basis", "source_file", "source_row")
    basis = pl.col("basis").fill_null("gross")
    wanted = pl.when(pl.col("kind") == "handling").then(pl.col("kind")).when(side="issued").then(pl.lit("gross"))
    treaty = pl.format(" (ceded to {})", "group_id").fill_null(" (ceded)")
    located = (
        series.join(rows, on=key, how="left", nulls_equal=True)
        .sort(
            (basis == wanted).fill_null(basis.is_in(["ceded", "net"])), "source_row", descending=True, nulls_last=True
        )
        .unique(SERIES, keep="first")
        .with_columns(day=day, ceded=pl.when(HELD).then(treaty).otherwise(pl.lit("")))
    )
    # A handling reserve that the close calculates only repeats the problem of the claims behind it.
    own = located.filter((pl.col("kind") != "handling") | (basis == "handling"))
    located = own if len(own) else located
    for problem, (message, fix) in PROBLEMS.items():
        refuse_rows(located.filter(estimate=problem), "{segment} {accident_year}{ceded} " + message, fix, "unpaid")


def _after_expiry(series: pl.DataFrame, cover: Cover) -> pl.DataFrame:
    """The ceded series of years that began after their `treaty` ended. One that names none has the portfolio's last."""
    ceded = series.filter(HELD, FROM_INPUT)
    treaties = cover.treaties.select("portfolio", "recognition_date", "last_day", treaty="group_id")
    named = ceded.with_columns(treaty="group_id").join(treaties.drop("portfolio").unique(), on="treaty")
    year, last_day = pl.col("accident_year"), pl.col("last_day")
    unnamed = (
        ceded.filter(pl.col("group_id").is_null())
        .join(treaties, on="portfolio")
        .filter(accident_year_of(pl.col("recognition_date"), cover.lead) <= year)
        .filter(last_day == last_day.max().over(*YEAR))
    )
    return pl.concat([named, unnamed], how="diagonal").filter(accident_year_of(last_day, cover.lead) < year)


def _first_that_holds(*cases: tuple[str, pl.Expr]) -> pl.Expr:
    return pl.coalesce(pl.when(holds).then(pl.lit(name)) for name, holds in cases)


def _settled(series: pl.DataFrame, where: pl.Expr) -> pl.DataFrame:
    """Treats the last report as a review that left nothing unpaid."""
    values = {"review_date": REPORTED, "review_paid": PAID, "review_unpaid": pl.lit(0.0)}
    return series.with_columns(pl.when(where).then(new).otherwise(name).alias(name) for name, new in values.items())


def _chain_ladder(series: pl.DataFrame, patterns: pl.DataFrame, day: date, lead: int) -> pl.DataFrame:
    """Paid ÷ the share paid by its age is the whole year's ultimate, of which only the part incurred is a liability."""
    age, source = age_on(PAID_DATE, lead), pl.col("source")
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
            ("chain_ladder", PAID_DATE.eq(day)),
            ("no_paid", is_open),
            ("settled", pl.lit(True)),
        ),
    )
    return _settled(series, ESTIMATE == "settled")
