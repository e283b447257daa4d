"""Claims rows in one form: issued or held, claims or handling, and never net (CIA 222159, section 3)."""

import polars as pl

from ifrs17_pipeline.claims.patterns.steps import YEAR
from ifrs17_pipeline.periods import month_number_of
from ifrs17_pipeline.problems import refuse_rows
from ifrs17_pipeline.settings import Settings

# One series of estimates. Its `kind` is claims, handling, or the name of the table that fed it in.
SERIES = [*YEAR, "kind", "group_id"]
CELL = ["valuation_date", "segment", "accident_year"]
BASIS, HELD = pl.col("basis"), pl.col("side") == "held"
CLAIMS = pl.col("kind") == "claims"


def tidy(claims: pl.DataFrame, paid_claims: pl.DataFrame, groups: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Both inputs as one, with each row's `portfolio`, `side` and `kind`. Amounts are positive on both sides."""
    known = groups.select("group_id", group_portfolio="portfolio", group_side="side")
    rows = pl.concat([claims, paid_claims], how="diagonal").join(known, on="group_id", how="left")
    rows = rows.with_columns(BASIS.fill_null("gross"))
    _refuse_impossible(rows)
    origin = pl.col("origin").fill_null("input") if "origin" in rows.columns else pl.lit("input")
    placed = [name for own, portfolio in settings.portfolios.items() for name in [own, *(portfolio.segments or [])]]
    by_segment = pl.col("segment").is_in(placed) | pl.col("group_id").is_null()
    rows = rows.with_columns(
        portfolio=pl.when(by_segment).then(settings.portfolio_of(pl.col("segment"))).otherwise("group_portfolio"),
        side=pl.when(BASIS.is_in(["ceded", "net"])).then(pl.lit("held")).otherwise(pl.col("group_side")),
        kind=pl.when(origin != "input").then(origin).when(BASIS == "handling").then(BASIS).otherwise(pl.lit("claims")),
    ).with_columns(pl.col("side").fill_null("issued"))
    if not (rows["basis"] == "net").any():
        return _once(rows)
    _refuse_net_beside_ceded(rows)
    return _ceded_from_net(_once(rows))


def cumulative(paid: pl.Expr, settings: Settings) -> pl.Expr:
    """Paid so far, for rows in date order."""
    if all(policy.paid_amounts == "cumulative" for policy in [settings.defaults, *settings.portfolios.values()]):
        return paid
    return pl.when(is_incremental(settings)).then(paid.cum_sum().over(SERIES)).otherwise(paid)


def is_incremental(settings: Settings) -> pl.Expr:
    return (settings.policy_column("paid_amounts") == "incremental") & pl.col("kind").is_in(["claims", "handling"])


def is_superseded(settings: Settings) -> pl.Expr:
    """Whether a series ended before another of its year began, where only one of the two names a group."""
    named, first = pl.col("group_id").is_not_null(), pl.col("first_date")

    def latest_start(among: pl.Expr) -> pl.Expr:
        return pl.when(among).then(first).max().over(*YEAR, "kind")

    successor = pl.when(named).then(latest_start(~named)).otherwise(latest_start(named))
    return (pl.col("reported_date") < successor).fill_null(False) & ~is_incremental(settings)


def history(claims: pl.DataFrame, paid_claims: pl.DataFrame, groups: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """The triangles: each year's cumulative `paid` and its `unpaid`, if given, at each valuation date."""
    day, key = pl.col("valuation_date"), ["valuation_date", *YEAR]
    rows = tidy(claims, paid_claims, groups, settings).filter(CLAIMS).sort("valuation_date")
    rows = rows.with_columns(paid=cumulative(pl.col("paid"), settings))
    cells = rows.group_by(key).agg(pl.col("paid", "unpaid").sum(), pl.col("portfolio").min(), blank=_any_blank())
    cells = cells.select(*key, "portfolio", "paid", unpaid=pl.when(~pl.col("blank")).then("unpaid"))
    if rows["group_id"].null_count() == len(rows):
        return cells
    # A group's row may be left out once it is settled. What it paid still belongs to the year.
    ended = (
        rows.group_by(SERIES)
        .agg(pl.col("portfolio").last(), first_date=day.min(), reported_date=day.max(), kept=pl.col("paid").last())
        .filter(~is_superseded(settings), pl.col("reported_date") < pl.col("reported_date").max().over(YEAR))
    )
    kept = cells.select(key).join(ended, on=YEAR).filter(day > pl.col("reported_date"))
    cells = cells.join(kept.group_by(key).agg(pl.col("kept").sum()), on=key, how="left")
    return cells.with_columns(pl.col("paid") + pl.col("kept").fill_null(0)).drop("kept")


def odd_cessions(rows: pl.DataFrame) -> list[str]:
    """Where gross less net is not a reasonable ceded reserve, among the tidy rows of one date."""
    gross, ceded = pl.col("gross_unpaid"), pl.col("unpaid")
    if (net := rows.filter(BASIS == "net")).is_empty():
        return []
    outside = net.filter(~ceded.is_between(gross.clip(upper_bound=0), gross.clip(lower_bound=0)))
    gross_only = rows.filter(CLAIMS, ~HELD, pl.col("unpaid") != 0).join(rows.filter(HELD), on=CELL, how="anti")
    lacking = gross_only.join(net, on="segment", how="semi").select("segment", "accident_year").unique()
    amounts = outside.select("segment", "accident_year", ceded, gross).rows()
    return sorted(
        [
            *(f"{name} {year} cedes {part:,.2f} of {whole:,.2f} unpaid" for name, year, part, whole in amounts),
            *(f"{name} {year} has no net row, so nothing is ceded" for name, year in lacking.rows()),
        ]
    )


def _any_blank() -> pl.Expr:
    return pl.col("unpaid").null_count() > 0


def _refuse_impossible(rows: pl.DataFrame) -> None:
    refuse_rows(
        rows.filter(month_number_of(pl.col("valuation_date")) <= 12 * pl.col("accident_year")),
        "accident year {accident_year} had not begun on {valuation_date}.",
        "Correct the year or the date.",
        "accident_year",
    )
    refuse_rows(
        rows.filter(pl.col("group_id").is_not_null(), pl.col("group_side").is_null()),
        "group {group_id!r} is not recognised by the close that holds {valuation_date}.",
        "Add it to the groups input, or correct its recognition_date.",
        "group_id",
    )
    refuse_rows(
        rows.filter(BASIS.is_in(["ceded", "net"]), pl.col("group_side") == "issued"),
        "a {basis} row gives reinsurance held, but group {group_id!r} is issued.",
        "Name the group of reinsurance held, or leave the cell blank.",
        "group_id",
    )


def _refuse_net_beside_ceded(rows: pl.DataFrame) -> None:
    held = rows.filter(HELD, CLAIMS)
    refuse_rows(
        held.filter(BASIS == "net", pl.struct("basis", "group_id").n_unique().over(CELL) > 1),
        "{segment} {accident_year} has a net row and another net or ceded row on {valuation_date}.",
        "Give one net row for the whole year, or ceded rows only.",
        "basis",
    )


def _once(rows: pl.DataFrame) -> pl.DataFrame:
    """A row that is in both inputs counts once, with its `unpaid`."""
    key = ["valuation_date", *SERIES]
    repeated = rows.select(pl.struct(key).is_duplicated()).to_series()
    if not repeated.any():
        return rows
    twice = rows.filter(repeated)
    differ = [(pl.col(name).max() != pl.col(name).min()).over(key) for name in ("paid", "unpaid")]
    refuse_rows(
        twice.filter(pl.any_horizontal(differ)),
        "{segment} {accident_year} has two rows on {valuation_date}, with different amounts.",
        "Keep one.",
        "paid",
    )
    return pl.concat([rows.filter(~repeated), twice.sort("unpaid", nulls_last=True).unique(key, keep="first")])


def _ceded_from_net(rows: pl.DataFrame) -> pl.DataFrame:
    net = rows.filter(BASIS == "net")
    gross = (
        rows.filter(CLAIMS, ~HELD)
        .join(net, on=CELL, how="semi")
        .group_by(CELL)
        .agg(gross_paid=pl.col("paid").sum(), gross_unpaid=pl.when(~_any_blank()).then(pl.col("unpaid").sum()))
    )
    net = net.join(gross, on=CELL, how="left")
    refuse_rows(
        net.filter(pl.col("gross_paid").is_null() | pl.col("unpaid").is_not_null() & pl.col("gross_unpaid").is_null()),
        "{segment} {accident_year} is given net on {valuation_date}, but not gross.",
        "Add its gross row, with the same amounts filled in.",
        "basis",
    )
    ceded = net.with_columns(
        paid=pl.col("gross_paid") - pl.col("paid"), unpaid=pl.col("gross_unpaid") - pl.col("unpaid")
    )
    return pl.concat([rows.filter(BASIS != "net"), ceded], how="diagonal")
