"""The claims that are incurred after a review, at the rate of those that recur (CIA 222159, section 14.4).

A review's claims, less their one-off part, occurred over the months that were covered by then. That rate goes on for
as long as the cover does, in the review's year and the next. A renewal takes over the rate of the treaty before it.
"""

from datetime import date

import polars as pl

from ifrs17_pipeline.claims.cover import ENDS, LINE, MONTH, RUN_OFF, STARTS, Cover, in_force, since
from ifrs17_pipeline.claims.exposure import EARNING, incurred_share
from ifrs17_pipeline.claims.rows import CLAIMS, HELD, YEAR
from ifrs17_pipeline.periods import month_number, month_number_of
from ifrs17_pipeline.problems import described

NAMED, REVIEWED, AMOUNT = pl.col("group_id").is_not_null(), pl.col("reviewed"), pl.col("amount")
YEAR_START = pl.col("year_start")
# A treaty's name without its year.
NAME = pl.col("group_id").str.replace_all(r"\d{2,}|[\W_]", "").str.to_lowercase()


def growth(rolled: pl.DataFrame, series: pl.DataFrame, cover: Cover, day: date) -> tuple[pl.DataFrame, list[str]]:
    """The `amount` incurred since the review of each row of `rolled`, by year and group, and any warnings.

    `own` marks what is added to that row itself. The rest is for years and treaties that `series` has no review of.
    """
    months = _months(rolled, day, cover.lead)
    own = _covered(months, cover).with_columns(own=pl.col("accident_year") == pl.col("basis_year"))
    exposed = (pl.col("incurred") * pl.col("covered")).filter(MONTH <= REVIEWED).sum()
    rates = own.group_by("index").agg(rate=pl.when(exposed > 0).then(pl.col("recurring").first() / exposed))
    renewals = _renewals(rolled, series, cover)
    later = (
        pl.concat([own, _renewed(months, renewals)], how="diagonal_relaxed")
        .filter(MONTH > REVIEWED, pl.col("covered") > 0)
        .join(rates.drop_nulls(), on="index")
        .with_columns(amount=pl.col("rate") * pl.col("incurred") * pl.col("covered"))
    )
    later = _within_gross(_unreviewed(later, series))
    presumed = renewals.filter("presumed").join(later, on=["index", "group_id"], how="semi")
    warnings = [
        *described(presumed, "{group_id} is taken to renew {renews}, and to have its claims of {segment}"),
        *described(later.filter("limited"), "{segment} {accident_year} would cede more than its new gross claims"),
    ]
    key = ["index", "portfolio", *YEAR, "kind", "group_id", "own"]
    return later.group_by(key).agg(AMOUNT.sum()), warnings


def _months(rolled: pl.DataFrame, day: date, lead: int) -> pl.DataFrame:
    """The share of a year's claims `incurred` in each month so far: of the row's own, and of one that began since."""
    year = pl.col("basis_year")
    return (
        rolled.select(
            *("index", *LINE, "segment", "kind", "group_id", "earning_months"),
            basis_year="accident_year",
            reviewed=month_number_of(pl.col("review_date")),
            recurring=pl.col("review_paid") + pl.col("review_unpaid") - pl.col("one_off").fill_null(0),
        )
        .filter(12 * year - lead + 12 + EARNING >= REVIEWED)
        .with_columns(accident_year=pl.int_ranges(year, year + 1 + (12 * year - lead + 12 >= REVIEWED)))
        .explode("accident_year")
        .with_columns(year_start=12 * pl.col("accident_year") - lead)
        .with_columns(
            month=pl.int_ranges(YEAR_START + 1, (YEAR_START + 12 + EARNING).clip(None, month_number(day)) + 1)
        )
        .explode("month")
        .drop_nulls("month")
        .with_columns(incurred=incurred_share(MONTH - YEAR_START) - incurred_share(MONTH - 1 - YEAR_START))
    )


def _covered(months: pl.DataFrame, cover: Cover) -> pl.DataFrame:
    """How much of each month is `covered`: by the row's treaty, by any treaty if it names none, or by the business."""
    began = cover.new_lines.select(*LINE, "began")
    rows = months.join(began, on=LINE, how="left").with_columns(covered=since(pl.col("began")))
    treaties = cover.treaties.drop("side")
    if treaties.is_empty():
        return rows
    named = rows.filter(HELD, NAMED).join(treaties.drop("portfolio").unique("group_id"), on="group_id")
    unnamed = rows.filter(HELD, ~NAMED).join(treaties.drop("group_id"), on="portfolio")
    # Unless the line is new, treaties that are not listed came before those that are.
    unlisted = (1 - since(STARTS.min().over("index"))) * pl.col("began").is_null()
    total = _in_force().sum().over("index", "accident_year", "month")
    parts = [
        named.with_columns(covered=_in_force()),
        unnamed.with_columns(covered=(total + unlisted).clip(upper_bound=1)),
        rows,
    ]
    every = pl.concat([part.select(rows.columns) for part in parts], how="vertical_relaxed")
    return every.unique(["index", "accident_year", "month"], keep="first")


def _in_force() -> pl.Expr:
    """A policy year's claims already follow its policies, so a risk-attaching treaty has its share of those."""
    attaching = ((ENDS - RUN_OFF).clip(None, YEAR_START + 12) - STARTS.clip(YEAR_START, None)).clip(0, None) / 12
    by_policies = attaching * (since(STARTS) - since(ENDS))
    return pl.when((EARNING > 0) & (RUN_OFF > 0)).then(by_policies).otherwise(in_force())


def _renewals(rolled: pl.DataFrame, series: pl.DataFrame, cover: Cover) -> pl.DataFrame:
    """The treaties with no review of their own that follow one that was in force at its review.

    A renewal has the same name but for its year. Failing that, a treaty that began since is `presumed` to be one.
    """
    treaties = cover.treaties.with_columns(name=NAME, closes=ENDS - RUN_OFF)
    old = treaties.select("group_id", old_name="name", old_portfolio="own_portfolio", takes_over="closes").unique()
    pairs = (
        rolled.filter(HELD, CLAIMS)
        .join(old, on="group_id")
        .select(
            *("index", "segment", "accident_year", "old_name", "old_portfolio", "takes_over"),
            line="portfolio",
            renews="group_id",
            reviewed=month_number_of(pl.col("review_date")),
        )
        .filter(pl.col("takes_over") >= REVIEWED)
        .join(treaties, how="cross")
    )
    if pairs.is_empty():
        return pairs.with_columns(presumed=False)
    beside_it = (pl.col("portfolio") == pl.col("old_portfolio")) & pl.col("covers").is_null()
    same_name, takers = pl.col("name") == pl.col("old_name"), ["segment", "accident_year", "group_id"]
    pairs = (
        pairs.filter((pl.col("portfolio") == pl.col("line")) | beside_it, pl.col("closes") > pl.col("takes_over"))
        .unique(["index", "group_id"])
        .join(series.drop_nulls("review_date"), on=takers, how="anti")
    )
    unclaimed = ~same_name.any().over("index") & ~same_name.any().over(takers) & (STARTS >= REVIEWED)
    return pairs.filter(same_name | unclaimed).with_columns(presumed=~same_name)


def _renewed(months: pl.DataFrame, renewals: pl.DataFrame) -> pl.DataFrame:
    """The months that each renewal covers. Several that are in force together share them equally."""
    terms = renewals.select("index", "group_id", *(set(renewals.columns) - set(months.columns)))
    covered = pl.col("covered")
    return (
        months.drop("group_id")
        .join(terms, on="index")
        .with_columns(covered=pl.min_horizontal(_in_force(), since(pl.col("takes_over"))))
        .select(
            *months.columns,
            covered=covered / covered.sum().over("index", "accident_year", "month").clip(lower_bound=1),
            own=False,
        )
    )


def _unreviewed(later: pl.DataFrame, series: pl.DataFrame) -> pl.DataFrame:
    """Without the years and treaties that have an estimate of their own, from a review or from records."""
    reviews = series.drop_nulls("review_date").with_columns(pl.col("kind").replace("records", "claims"))
    year, by_treaty = [*YEAR, "kind"], HELD & NAMED
    others = later.filter(~pl.col("own"))
    of_treaties = others.filter(by_treaty).join(reviews, on=[*year, "group_id"], how="anti")
    return pl.concat(
        [
            later.filter("own"),
            of_treaties.join(reviews.filter(~NAMED), on=year, how="anti"),
            others.filter(~by_treaty).join(reviews, on=year, how="anti").with_columns(group_id=pl.lit(None, pl.String)),
        ]
    )


def _within_gross(later: pl.DataFrame) -> pl.DataFrame:
    """No month cedes more than its gross claims, as it would where only those were marked as one-off."""
    month = ["segment", "accident_year", "month"]
    ceded, gross = ((AMOUNT * (CLAIMS & side)).sum().over(month) for side in (HELD, ~HELD))
    has_gross, most = (CLAIMS & ~HELD).any().over(month), gross.clip(lower_bound=0)
    limited = HELD & CLAIMS & has_gross & (ceded > most * (1 + 1e-9))
    return later.with_columns(amount=pl.when(limited).then(AMOUNT * most / ceded).otherwise(AMOUNT), limited=limited)
