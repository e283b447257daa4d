"""Treaties that need more detail than the book has."""

from datetime import date, timedelta

import polars as pl
from polars import col

from ifrs17_pipeline.problems import Problem, refuse_rows, row_problems
from ifrs17_pipeline.reinsurance.subject import YEAR
from ifrs17_pipeline.reinsurance.terms import (
    ATTACHING,
    EXCESS,
    GENERAL,
    QUOTA_SHARE,
    RETROACTIVE,
    each_portfolio,
    subject_to,
)
from ifrs17_pipeline.settings import Settings


def lacking_claims(terms: pl.DataFrame, claims: pl.DataFrame, has_records: bool) -> list[Problem]:
    """An excess of loss cannot see claims that are known only in total."""
    excess = terms.filter(EXCESS)
    fix = "Give them in inputs/claim_transactions. Or give the treaty in groups, and its recoveries in claims."
    needs = "treaty {treaty_id!r} is an excess of loss, so it needs claim records, and "
    if not has_records:
        return row_problems(excess, needs + "the book has none.", fix, "kind")
    years = subject_to(excess, claims.filter(~col("recorded"))).group_by("treaty_id", *YEAR).agg(col("paid").sum())
    lacking = years.filter(col("paid").abs() > 0.01).sort(YEAR).unique("treaty_id", keep="first")
    return row_problems(
        lacking.join(excess.select("treaty_id", "source_file", "source_row"), on="treaty_id"),
        needs + "{portfolio} has payments for {accident_year} that are known only in total.",
        fix,
        "kind",
    )


def lacking_policies(terms: pl.DataFrame, recorded: pl.DataFrame, premium: pl.DataFrame) -> list[Problem]:
    """Risk attaching needs to know when a claim's policy began, and a layer needs that for each claim."""
    attaching = each_portfolio(terms.filter(ATTACHING))
    loose = recorded.filter(col("term_start").is_null()).join(attaching, on="portfolio")
    loose = loose.filter(col("accident_date") >= col("start_date")).sort("accident_date")
    attached = subject_to(terms.filter(ATTACHING), premium).select("treaty_id", *YEAR)
    alone = (col("per") == "claim") | col("event").is_null()
    piercing = loose.filter(EXCESS, alone, col("incurred") > col("retention"))
    return [
        *row_problems(
            loose.join(premium, on=YEAR, how="anti").unique("treaty_id", keep="first"),
            "treaty {treaty_id!r} is risk attaching, and the {accident_year} claims of {portfolio} have no policies.",
            "Give them in inputs/policies, and each claim's policy_id.",
            "basis",
        ),
        *row_problems(
            piercing.join(attached, on=["treaty_id", *YEAR], how="semi").head(100),
            "treaty {treaty_id!r} is risk attaching, and claim {claim_id!r} would pierce it but has no policy.",
            "Give its policy_id in inputs/claim_transactions.",
            "basis",
        ),
    ]


def split_cohorts(
    terms: pl.DataFrame, unrecorded: pl.DataFrame, groups: pl.DataFrame, close: date, settings: Settings
) -> list[Problem]:
    """Without policies a group attaches whole, so a treaty's dates must not cut the time in which it was written."""
    named = groups.select("portfolio", "group_id", "coverage_end", "contract_months", term_start="recognition_date")
    unnamed = unrecorded.join(groups, on="group_id", how="anti").select("portfolio", "group_id", "term_start").unique()
    months = col("contract_months").fill_null(settings.policy_column("policy_term_months")).ceil().cast(pl.Int64)
    last_written = pl.min_horizontal(
        (col("coverage_end") + timedelta(1)).dt.offset_by(pl.format("-{}mo", months)),
        pl.date(col("term_start").dt.year(), 12, 31),
    )
    cohorts = pl.concat([named, unnamed], how="diagonal").with_columns(last_written=last_written)
    edges = each_portfolio(terms.filter(ATTACHING)).with_columns(
        day=pl.concat_list("start_date", col("end_date") + timedelta(1))
    )
    cut = edges.explode("day").join(cohorts, on="portfolio")
    return row_problems(
        cut.filter(col("day") <= close, col("day").is_between("term_start", "last_written", closed="right")),
        "treaty {treaty_id!r} is risk attaching, so it needs policy records to tell which contracts of {group_id} "
        "began before {day}.",
        "Give them in inputs/policies, or split the group at that day. If its contracts all began together, give its "
        "contract_months.",
        "basis",
    )


def lacking_premium(terms: pl.DataFrame, lines: pl.DataFrame, cessions: pl.DataFrame) -> list[Problem]:
    by_rate = terms.join(lines.filter(col("premium_rate") > 0), on="treaty_id", how="semi")
    unpriced = cessions.filter(col("subject_premium") == 0, col("subject_incurred").abs() > 0.005)
    return row_problems(
        by_rate.join(unpriced, on="treaty_id", how="semi"),
        "treaty {treaty_id!r} has a premium_rate, and the book has no premium for the claims that it covers.",
        "Give that in inputs/policies or inputs/projections, or give the treaty a fixed premium.",
        "premium_rate",
    )


def lacking_projections(
    terms: pl.DataFrame, covered: pl.DataFrame, projected: pl.DataFrame, cessions: pl.DataFrame
) -> list[Problem]:
    """`projected` has the groups with projections."""
    general = terms.filter(GENERAL, QUOTA_SHARE)
    claims_alone = cessions.filter(col("subject_incurred").abs() > 0.005).join(covered, on="treaty_id", how="anti")
    lacking = [covered.join(projected, on="group_id", how="anti"), claims_alone]
    return row_problems(
        general.join(pl.concat(rows.select("treaty_id") for rows in lacking), on="treaty_id", how="semi"),
        "treaty {treaty_id!r} takes the general model from {portfolio}, so all that it covers needs projections.",
        'Give them in inputs/projections, or give it a held_portfolio that has model = "paa".',
        "held_portfolio",
    )


def with_paid_before(terms: pl.DataFrame, history: pl.DataFrame) -> pl.DataFrame:
    """Fills in what had been paid on a retroactive cover's years, from the gross triangles as it began."""
    asking = each_portfolio(terms.filter(RETROACTIVE, col("paid_before").is_null()))
    day, year = col("valuation_date"), col("accident_year")
    cells = asking.join(history.filter(side="issued"), on="portfolio").filter(
        day <= col("start_date"), year.is_between(col("first_accident_year").fill_null(0), "last_accident_year")
    )
    known = cells.filter(day >= col("start_date") - timedelta(1))
    lower = each_portfolio(terms).select("portfolio", lower="order", since="start_date")
    inuring = asking.join(lower, on="portfolio").filter(col("lower") < col("order"), col("since") < col("start_date"))
    lacking = [asking.join(known, on=["treaty_id", "portfolio"], how="anti"), inuring.select(asking.columns)]
    refuse_rows(
        pl.concat(lacking),
        "treaty {treaty_id!r} covers payments from {start_date}, and the book does not show what it would have seen "
        "paid by then.",
        "Give that amount as paid_before, net of any treaty of lower order.",
        "paid_before",
    )
    latest = cells.sort(day).unique(["treaty_id", "segment", "accident_year"], keep="last")
    return terms.update(latest.group_by("treaty_id").agg(paid_before=col("paid").sum()), on="treaty_id")
