"""Claims rows in one form: issued or held, claims or handling, and never net (CIA 222159, section 3)."""

import polars as pl

from ifrs17_pipeline.periods import month_number_of
from ifrs17_pipeline.problems import refuse_rows
from ifrs17_pipeline.settings import Settings

YEAR = ["segment", "side", "accident_year"]
# One series of estimates. Its `kind` is claims or handling, records or treaties, or the table that fed it in.
SERIES = [*YEAR, "kind", "group_id"]
CELL = ["valuation_date", "segment", "accident_year"]
BASIS, HELD = pl.col("basis"), pl.col("side") == "held"
FROM_INPUT = pl.col("kind").is_in(["claims", "handling"])
# Records and treaties give their whole position at each close, so their rows are cumulative and never rolled.
DERIVED, RECORDED = pl.col("kind").is_in(["records", "treaties"]), pl.col("kind") == "records"
CLAIMS = pl.col("kind").is_in(["claims", "records", "treaties"])


def tidy(claims: pl.DataFrame, paid_claims: pl.DataFrame, groups: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Both inputs as one, with each row's `portfolio`, `side` and `kind`. Amounts are positive on both sides."""
    rows = labelled(pl.concat([claims, paid_claims], how="diagonal"), groups, settings)
    _refuse_impossible(rows, settings.calendar.accident_lead)
    if "derived_from" in rows.columns:
        _refuse_recorded_twice(rows)
    if not (rows["basis"] == "net").any():
        return _once(rows)
    _refuse_net_beside_ceded(rows)
    return _ceded_from_net(_once(rows))


def labelled(rows: pl.DataFrame, groups: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    known = groups.select("group_id", group_portfolio="portfolio", group_side="side")
    rows = rows.join(known, on="group_id", how="left").with_columns(BASIS.fill_null("gross"))
    origins = [pl.col(name) for name in ("derived_from", "origin") if name in rows.columns]
    origin = pl.coalesce(*origins, pl.lit("input"))
    placed = [name for own, portfolio in settings.portfolios.items() for name in [own, *(portfolio.segments or [])]]
    by_segment = pl.col("segment").is_in(placed) | pl.col("group_id").is_null()
    return rows.with_columns(
        portfolio=pl.when(by_segment).then(settings.portfolio_of(pl.col("segment"))).otherwise("group_portfolio"),
        side=pl.when(BASIS.is_in(["ceded", "net"])).then(pl.lit("held")).otherwise(pl.col("group_side")),
        kind=pl.when(origin != "input").then(origin).when(BASIS == "handling").then(BASIS).otherwise(pl.lit("claims")),
    ).with_columns(pl.col("side").fill_null("issued"))


def cumulative(paid: pl.Expr, settings: Settings) -> pl.Expr:
    """Paid so far, for rows in date order."""
    if not has_increments(settings):
        return paid
    return pl.when(is_incremental(settings)).then(paid.cum_sum().over(SERIES)).otherwise(paid)


def has_increments(settings: Settings) -> bool:
    return any(policy.paid_amounts == "incremental" for policy in [settings.defaults, *settings.portfolios.values()])


def is_incremental(settings: Settings) -> pl.Expr:
    return (settings.policy_column("paid_amounts") == "incremental") & FROM_INPUT


def is_superseded(settings: Settings) -> pl.Expr:
    """Whether a series ended before another of its year began, where only one of the two names a group."""
    named, first = pl.col("group_id").is_not_null(), pl.col("first_date")

    def latest_start(among: pl.Expr) -> pl.Expr:
        return pl.when(among).then(first).max().over(*YEAR, "kind")

    successor = pl.when(named).then(latest_start(~named)).otherwise(latest_start(named))
    return (pl.col("reported_date") < successor).fill_null(False) & ~is_incremental(settings)


def history(claims: pl.DataFrame, paid_claims: pl.DataFrame, groups: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """The triangles: each year's cumulative `paid`, and its `unpaid` and `one_off` if given, at each date with a row.

    Where both records and other rows give a date, the one with an unpaid amount counts, or else the records.
    """
    key = ["valuation_date", *YEAR]
    rows = tidy(claims, paid_claims, groups, settings).filter(CLAIMS).sort("valuation_date")
    rows = rows.with_columns(paid=cumulative(pl.col("paid"), settings), recorded=RECORDED)
    cells = rows.group_by(*key, "recorded").agg(
        pl.col("paid", "one_off").sum(),
        pl.col("portfolio").min(),
        unpaid=pl.when(~_any_blank()).then(pl.col("unpaid").sum()),
    )
    if len(given := rows.filter(FROM_INPUT)) > given["group_id"].null_count():
        cells = _with_absent_groups(cells, given, settings)
    if rows["recorded"].any():
        cells = cells.sort(pl.col("unpaid").is_not_null(), "recorded").unique(key, keep="last")
    return cells.select(*key, "portfolio", "paid", "unpaid", "one_off")


def _with_absent_groups(cells: pl.DataFrame, rows: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """A group with no row at a date keeps what it has paid, if it is settled or its amounts are increments.

    Otherwise the year's total at that date is unknown, and is left out.
    """
    day, key = pl.col("valuation_date"), ["valuation_date", *YEAR, "recorded"]
    rows = rows.with_columns(first_date=day.min().over(SERIES), reported_date=day.max().over(SERIES))
    spans = rows.select(
        *YEAR,
        "recorded",
        last_row=day,
        next_row=day.shift(-1).over(SERIES),
        kept="paid",
        stands=(pl.col("unpaid") == 0).fill_null(False) | is_incremental(settings),
        superseded=is_superseded(settings),
    )
    ended = pl.col("next_row").is_null()
    gaps = spans.filter(~(ended & pl.col("superseded"))).join(
        cells.select(*YEAR, "recorded", last_row=day, following=day.shift(-1).over(*YEAR, "recorded", order_by=day)),
        on=[*YEAR, "recorded", "last_row"],
    )
    absent = (
        gaps.filter(pl.col("following").ne_missing(pl.col("next_row")))
        .join(cells.select(key), on=[*YEAR, "recorded"])
        .filter(day > pl.col("last_row"), ended | (day < pl.col("next_row")))
        .group_by(key)
        .agg(pl.col("kept").sum(), known=(ended | pl.col("stands")).all())
    )
    cells = cells.join(absent, on=key, how="left").filter(pl.col("known").fill_null(True))
    return cells.with_columns(pl.col("paid") + pl.col("kept").fill_null(0))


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


def _refuse_impossible(rows: pl.DataFrame, lead: int) -> None:
    refuse_rows(
        rows.filter(month_number_of(pl.col("valuation_date")) <= 12 * pl.col("accident_year") - lead),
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


def _refuse_recorded_twice(rows: pl.DataFrame) -> None:
    reviews = rows.filter(~HELD, pl.col("unpaid").is_not_null())
    refuse_rows(
        reviews.filter(kind="claims").join(reviews.filter(RECORDED), on=CELL, how="semi"),
        "{segment} {accident_year} has a gross row on {valuation_date}, and claim records or ultimates too.",
        "Remove the row, or the year's records, so that it counts once.",
        "unpaid",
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
    differ = [(pl.col(name).max() != pl.col(name).min()).over(key) for name in ("paid", "unpaid", "one_off")]
    refuse_rows(
        twice.filter(pl.any_horizontal(differ)),
        "{segment} {accident_year} has two rows on {valuation_date}, with different amounts.",
        "Keep one.",
        "paid",
    )
    return pl.concat(
        [rows.filter(~repeated), twice.sort("unpaid", "one_off", nulls_last=True).unique(key, keep="first")]
    )


def _ceded_from_net(rows: pl.DataFrame) -> pl.DataFrame:
    net = rows.filter(BASIS == "net")
    gross = (
        rows.filter(CLAIMS, ~HELD)
        .filter(RECORDED | ~RECORDED.any().over(CELL))
        .join(net, on=CELL, how="semi")
        .group_by(CELL)
        .agg(
            gross_paid=pl.col("paid").sum(),
            gross_unpaid=pl.when(~_any_blank()).then(pl.col("unpaid").sum()),
            gross_one_off=pl.col("one_off").sum(),
        )
    )
    net = net.join(gross, on=CELL, how="left")
    refuse_rows(
        net.filter(pl.col("gross_paid").is_null() | pl.col("unpaid").is_not_null() & pl.col("gross_unpaid").is_null()),
        "{segment} {accident_year} is given net on {valuation_date}, but not gross.",
        "Add its gross row, with the same amounts filled in.",
        "basis",
    )
    ceded = net.with_columns(
        (pl.col(f"gross_{name}") - pl.col(name)).alias(name) for name in ("paid", "unpaid", "one_off")
    )
    return pl.concat([rows.filter(BASIS != "net"), ceded], how="diagonal")
