"""What is probably a mistake in a reinsurance programme, though it can be measured."""

from datetime import date, timedelta

import polars as pl
from polars import col

from ifrs17_pipeline.problems import described
from ifrs17_pipeline.reinsurance.terms import ATTACHING, QUOTA_SHARE, RETROACTIVE, each_portfolio
from ifrs17_pipeline.settings import Settings

MEASURED_BY = ("model", "lic_curve", "oci", "risk_adjustment_method", "risk_adjustment", "non_performance")
CELL = ["segment", "accident_year"]


def without_successor(terms: pl.DataFrame, close: date) -> list[str]:
    """For a year after a treaty ends, the portfolios that no later treaty of its kind has taken over."""
    covered = each_portfolio(terms.filter(~RETROACTIVE))
    ended = covered.filter("renewed", col("end_date").is_between(close - timedelta(366), close, closed="left"))
    later = covered.select("portfolio", "kind", "per", next_start="start_date", next_end="end_date")
    followed = ended.join(later, on=["portfolio", "kind", "per"]).filter(
        col("next_start") > col("start_date"), col("next_end") > col("end_date")
    )
    lapsed = ended.join(followed, on=["treaty_id", "portfolio"], how="anti").sort("portfolio")
    named = lapsed.group_by("treaty_id", "end_date").agg(col("portfolio").str.join(", "))
    return described(named, "{treaty_id} expired on {end_date}, and has no successor for {portfolio}")


def repeated_price(lines: pl.DataFrame) -> list[str]:
    """Reinsurers with different shares and one price, which is then likely to be the whole treaty's."""
    price = pl.coalesce(pl.when(col("premium") > 0).then("premium"), "premium_rate")
    alike = (price.n_unique() == 1) & (col("share").n_unique() > 1)
    repeated = lines.filter(~QUOTA_SHARE).filter(alike.over("treaty_id"))
    return described(repeated, "{treaty_id} pays the same price for different shares")


def without_premium(by_portfolio: pl.DataFrame, lines: pl.DataFrame) -> list[str]:
    """Where a treaty that is priced on premium recovers claims of a portfolio that has earned none."""
    priced = lines.filter(QUOTA_SHARE | (col("premium_rate") > 0))
    free = by_portfolio.join(priced, on="treaty_id", how="semi").filter(
        col("priced_premium") == 0, (col("ceded_paid") + col("ceded_unpaid")).abs() > 0.005
    )
    return described(free, "{group_id} recovers claims of {covered_portfolio}, which has earned no premium under it")


def measured_differently(terms: pl.DataFrame, settings: Settings) -> list[str]:
    """Treaties that take the settings of their first portfolio, where the others have different ones."""
    covered = settings.with_policy(each_portfolio(terms.filter(col("held_portfolio").is_null())), *MEASURED_BY)
    differing = covered.group_by("treaty_id").agg(col("portfolio").first(), col(MEASURED_BY).n_unique())
    keys = differing.unpivot(index=["treaty_id", "portfolio"]).filter(col("value") > 1)
    return described(keys, "{treaty_id} takes {variable} from {portfolio}, and its other portfolios differ")


def split_years(terms: pl.DataFrame, unrecorded: pl.DataFrame, close: date) -> list[str]:
    """Where a treaty's date cuts an accident year that has neither policies nor claim records to cut it by."""
    covered = each_portfolio(terms.filter(~ATTACHING & ~RETROACTIVE))
    edges = covered.select("treaty_id", "portfolio", day=pl.concat_list("start_date", col("end_date") + timedelta(1)))
    inside = edges.explode("day").filter(col("day").dt.ordinal_day() > 1, col("day").dt.year() == close.year)
    cut = inside.filter(col("day") <= close).with_columns(accident_year=col("day").dt.year().cast(pl.Int64))
    years = cut.join(unrecorded.filter(col("incurred").abs() > 0.005), on=["portfolio", "accident_year"], how="semi")
    return described(years, "{treaty_id} takes the {accident_year} claims of {portfolio} in proportion to its days")


def ceded_twice(recoveries: pl.DataFrame, given: pl.DataFrame, settings: Settings) -> list[str]:
    """The actuary's rows that are added to a treaty's, but look like a whole estimate and not an addition."""
    unnamed = given.filter(col("group_id").is_null(), col("basis").is_in(["ceded", "net"]))
    both = [recoveries.join(unnamed.drop("group_id"), on=CELL)]
    if settings.reinsurance.ceded_estimate == "add":
        both.append(recoveries.join(given, on=["group_id", *CELL]))
    whole = pl.concat(both, how="diagonal").filter(
        (col("paid") != 0) | (col("basis") == "net"), col("ceded_paid") + col("ceded_unpaid") != 0
    )
    return described(whole, "{group_id} calculates {segment} {accident_year}, which also has ceded payments in claims")


def beyond_cover(estimates: pl.DataFrame, cessions: pl.DataFrame, gross: pl.DataFrame) -> list[str]:
    """Recoveries above the gross claims, or above a treaty's limit. A layer sees claims that a stale ultimate lacks."""
    amounts = {"booked": (col("booked_paid") + col("booked_unpaid")).sum()}
    above = col("booked") > col("most").clip(lower_bound=0) + 0.005
    ultimates = gross.group_by(CELL).agg(most=(col("paid") + col("unpaid")).sum())
    years = estimates.group_by(CELL).agg(**amounts).join(ultimates, on=CELL, how="left")
    limits = cessions.select("group_id", most=col("share") * col("aggregate_limit"))
    treaties = estimates.group_by("group_id").agg(**amounts).join(limits, on="group_id")
    return [
        *described(years.filter(above), "{segment} {accident_year} cedes {booked:,.2f} of {most:,.2f}"),
        *described(treaties.filter(above), "{group_id} recovers {booked:,.2f}, and its limit is {most:,.2f}"),
    ]


def unrated(lines: pl.DataFrame, settings: Settings) -> list[str]:
    lacking = lines.filter(col("rating").is_null(), bool(settings.reinsurance.non_performance))
    return described(
        lacking.with_columns(col("reinsurer").fill_null("the reinsurer")), "{reinsurer} of {group_id} has none"
    )
